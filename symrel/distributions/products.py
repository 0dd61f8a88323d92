"""Products and ratios of independent variables, and the probability that one exceeds another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.integration.definite import integrate
from symrel.algebra.powers import put
from symrel.algebra.steps import record, recording, say, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.distributions.atoms import (
    Atom,
    cdf_before,
    density,
    has_density,
    mass_at,
    merged,
    over_atoms,
    paired,
)
from symrel.distributions.base import Distribution, Operand
from symrel.distributions.combination import sum_of
from symrel.distributions.conditions import equal, finite_part, less, order_of, side_of, when, where_finite
from symrel.distributions.convolution import Scaled
from symrel.distributions.derivations import KINDS, LETTERS, named, stated, worked
from symrel.distributions.deterministic import Deterministic
from symrel.distributions.equivalent import Compound
from symrel.distributions.expectations import expectation
from symrel.distributions.families.lognormal import LogNormal
from symrel.distributions.families.normal import Normal
from symrel.distributions.interface import (
    MeasureName,
    atoms,
    excess,
    inside,
    is_lifetime,
    mass_at_infinity,
    replaced,
    variable_of,
)
from symrel.errors import InputError
from symrel.uncertainty.order import greatest, least


def product_of(first: Operand, second: Operand, power: int) -> Distribution:
    """first · second^power, for a power of 1 or -1. Either operand may be a number or a formula."""
    x, y = (
        each.value
        if isinstance(each, Deterministic)
        else each
        if isinstance(each, Distribution)
        else checks.real(each, "a factor")
        for each in (first, second)
    )
    if power < 0 and (y.is_zero if isinstance(y, sp.Expr) else mass_at(y, sp.S.Zero) != 0):
        raise InputError(f"the divisor {second!r} can be 0; truncate it first")
    if isinstance(y, sp.Expr):
        return sum_of((y**power, x))
    if isinstance(x, sp.Expr):
        variable = sp.Dummy("x")
        return sum_of((x, y)) if power > 0 or x == 0 else y.transformed(x / variable, variable)
    if isinstance(x, LogNormal) and isinstance(y, LogNormal):
        return LogNormal(x.mu + power * y.mu, sp.sqrt(x.sigma**2 + y.sigma**2))
    return IndependentProduct(x, y, power)


class IndependentProduct(Compound):
    """X · Y^power: each measure of X at t / y^power, averaged over Y."""

    def __init__(self, first: Distribution, second: Distribution, power: int) -> None:
        self._operands, self._power = (first, second), power
        # Averaging over atoms needs no integral.
        self._first, self._second = (
            (second, first) if power > 0 and not has_density(first) else (first, second)
        )
        self.discrete = power > 0 and first.discrete and second.discrete
        for one, other, is_divisor in ((first, second, False), (second, first, power < 0)):
            if one.cdf(-sp.oo) != 0 or (
                mass_at_infinity(one) != 0 and (is_divisor or not is_lifetime(one) or other.cdf(0) != 0)
            ):
                raise InputError(
                    f"{one!r} may be infinite, so it can only be a lifetime that is multiplied or divided by "
                    "a positive variable; truncate it first"
                )

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        (a, b), (c, d) = self._first.support, self._second.support
        if is_lifetime(self._first) and is_lifetime(self._second):
            c, d = (c, d) if self._power > 0 else (1 / d, sp.oo if c == 0 else 1 / c)
            return a * c, sp.oo if sp.oo in (b, d) else b * d
        if any(end.is_infinite for end in (a, b, c, d)) or (
            self._power < 0 and order_of(c * d, sp.S.Zero) != 1
        ):
            return -sp.oo, sp.oo
        corners = [x * y**self._power for x in (a, b) for y in (c, d)]
        return least(*corners), greatest(*corners)

    def _formulas(self) -> Iterable[Distribution]:
        return self._operands

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        first, second = (replaced(law, mapping) for law in self._operands)
        return product_of(first, second, self._power)

    def _averaged_over_second(self, name: MeasureName, t: sp.Expr) -> sp.Expr:
        """Over Y ≠ 0. Where Y is negative, the product is that of -X and -Y."""
        pairs = [(self._first, self._second)]
        if not is_lifetime(self._second):
            pairs.append((Scaled(sp.S.NegativeOne, self._first), Scaled(sp.S.NegativeOne, self._second)))

        def work() -> sp.Expr:
            value = sp.Add(*(self._over_positive(name, first, second, t) for first, second in pairs))
            return value if value.has(sp.Integral) else shortest(value)

        say("the two variables are independent, so condition on the value of the second.")
        if not recording() or pairs[1:] or any(atoms(law) or mass_at_infinity(law) != 0 for law in pairs[0]):
            return work()
        with section():
            x, y = variable_of(self._first, t), variable_of(self._second, t)
            with unrecorded():
                measure, weight = getattr(self._first, name)(x), inside(self._second, "pdf", y)
            g = stated(KINDS[name], measure, x, " of the first", "_1")(t / y**self._power)
            f = stated("density", weight, y, " of the second", "_2")(y)
            definition = sp.Integral(
                f * g / (y**self._power if name == "pdf" else 1), (y, *self._second.support)
            )
            words = f"the {KINDS[name]} of the {'product' if self._power > 0 else 'ratio'} is"
            return worked(words, named(LETTERS[KINDS[name]], measure, weight, at=t), definition, work)

    def _over_positive(
        self, name: MeasureName, first: Distribution, second: Distribution, t: sp.Expr
    ) -> sp.Expr:
        power = self._power

        def given(y: sp.Expr) -> sp.Expr:
            x = t / y**power
            return density(first, x) / y**power if name == "pdf" else getattr(first, name)(x)

        if (
            atoms(first)
            or atoms(second)
            or not (is_lifetime(first) and is_lifetime(second))
            or side_of(t) != 1
        ):
            return expectation(second, given, above=sp.S.Zero)
        # Only between these values of Y does the quotient lie in the support of X.
        ends = [sp.S.Zero if end is sp.oo else sp.oo if end == 0 else t / end for end in first.support[::-1]]
        low, high = ends if power > 0 else [end if end is sp.oo else end / t for end in first.support]
        x, (c, d) = variable_of(first, t), second.support
        with unrecorded():
            formula = inside(first, name, x)
            y = variable_of(second, t, formula, inside(second, "pdf", x))
            weight = inside(second, "pdf", y) / (y**power if name == "pdf" else 1)
        # The two ranges overlap, since t lies in the support.
        limits = greatest(c, low), least(d, high)
        middle = integrate(put(formula, {x: t / y**power}) * weight, y, *limits)
        if name == "pdf":
            return middle
        if (name == "cdf") == (power > 0):
            return middle + second.probability(0, low)
        return middle + second.reliability(high) - mass_at_infinity(second) if high is not sp.oo else middle

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        zero = when(sp.Not(less(t, sp.S.Zero)), lambda: mass_at(self._second, sp.S.Zero))
        return self._averaged_over_second("cdf", t) + zero

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        zero = when(less(t, sp.S.Zero), lambda: mass_at(self._second, sp.S.Zero))
        return self._averaged_over_second("reliability", t) + zero + mass_at_infinity(self._second)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self.discrete:
            return super()._pdf(t)

        def spread(x: sp.Expr) -> sp.Expr:
            """The density that an atom of X at x gives the product."""
            y, slope = (t / x, 1 / abs(x)) if self._power > 0 else (x / t, abs(x) / t**2)
            return when(sp.Not(equal(x, sp.S.Zero)), lambda: self._second.pdf(y) * slope)

        value = self._averaged_over_second("pdf", t) if has_density(self._first) else sp.S.Zero
        return value + (over_atoms(self._first, spread) if has_density(self._second) and t != 0 else 0)

    def _atoms(self) -> tuple[Atom, ...]:
        first, second = (mass_at(law, sp.S.Zero) for law in (self._first, self._second))
        found = [Atom(sp.S.Zero, first + second - first * second)]
        for x, y in paired(atoms(self._first), atoms(self._second)):
            is_zero = sp.Or(equal(x.place, sp.S.Zero), equal(y.place, sp.S.Zero))
            mass = sp.Piecewise((0, is_zero), (x.mass * y.mass, True))
            found.append(Atom(x.place * y.place**self._power, mass, x.runs + y.runs))
        return merged(found)

    def _never(self) -> sp.Expr:
        return 1 - (1 - mass_at_infinity(self._first)) * (1 - mass_at_infinity(self._second))

    def _moment(self, n: sp.Expr) -> sp.Expr:
        first, second = self._first, self._second
        factors = (
            first.moment(n),
            second.moment(n) if self._power > 0 else product_of(1, second, -1).moment(n),
        )
        is_signed = not (is_lifetime(first) and is_lifetime(second)) and not n.is_even
        if is_signed and any(factor.has(sp.oo, -sp.oo, sp.nan) and factor.is_number for factor in factors):
            raise InputError(f"the moment of order {n} is oo - oo, so it does not exist")
        value = where_finite(lambda x, y: shortest(x * y), *factors)
        if recording():
            record("the moments of independent factors multiply:", sp.Mul(*factors, evaluate=False), value)
        return value

    def _excess(self, t: sp.Expr) -> sp.Expr:
        if not is_lifetime(self._second) or self._never() != 0:
            return super()._excess(t)

        def given(y: sp.Expr) -> sp.Expr:
            return y**self._power * finite_part(excess(self._first, t / y**self._power))[0]

        zero = when(less(t, sp.S.Zero), lambda: -t * mass_at(self._second, sp.S.Zero))
        return where_finite(lambda _: expectation(self._second, given, above=sp.S.Zero) + zero, self.mean())

    def _latex(self, printer: Any) -> str:
        first, second = map(printer._print, self._operands)
        return rf"{'X Y' if self._power > 0 else 'X / Y'}, \quad X \sim {first},\ Y \sim {second}"

    def __repr__(self) -> str:
        return f"({self._operands[0]!r} {'*' if self._power > 0 else '/'} {self._operands[1]!r})"


def stress_strength(strength: Operand, stress: Operand) -> sp.Expr:
    """The stress-strength reliability P(strength > stress), for independent variables.

    Parameters
    ----------
    strength, stress : Distribution, number or formula
        A strength may be a system: `k_of_n(2, [X] * 4)` needs two of four parts to bear one stress. The
        distribution of the margin is `strength - stress`.

    Returns
    -------
    sympy.Expr
        A probability. A tie counts as a failure.

    Examples
    --------
    >>> import symrel as sr
    >>> a, b = sr.symbols("a b")
    >>> sr.stress_strength(sr.Exponential(rate=a), sr.Exponential(rate=b))
    b/(a + b)
    """
    x, y = (
        each
        if isinstance(each, Distribution)
        else Deterministic(checks.real(each, f"the {name}, unless it is a distribution,"))
        for each, name in ((strength, "strength"), (stress, "stress"))
    )
    if isinstance(x, LogNormal) and isinstance(y, LogNormal):
        return product_of(x, y, -1).reliability(1)
    if isinstance(x, Normal) and isinstance(y, Normal):
        return (x - y).reliability(0)

    def over_stress() -> sp.Expr:
        return expectation(y, x.reliability) + y.cdf(-sp.oo) * x.reliability(-sp.oo)

    def over_strength() -> sp.Expr:
        never = mass_at_infinity(x) * (1 - mass_at_infinity(y))
        return expectation(x, lambda value: cdf_before(y, value)) + never

    def finished() -> sp.Expr:
        value = route()
        return value if value.has(sp.Integral) else shortest(value)

    # The first route with a closed form; one over atoms alone has no integral.
    routes = [over_stress, over_strength] if has_density(x) else [over_strength, over_stress]
    with unrecorded():
        route = next((each for each in routes if not each().has(sp.Integral)), routes[0])
    if not recording() or any(atoms(law) or mass_at_infinity(law) != 0 for law in (x, y)):
        return finished()
    with section():
        outer, inner, whose = (y, x, 1) if route is over_stress else (x, y, 0)
        u, names = variable_of(outer, *inner.free_symbols), (" of the strength", " of the stress")
        with unrecorded():
            weight, chance = inside(outer, "pdf", u), inner.reliability(u) if whose else inner.cdf(u)
        f = stated("density", weight, u, names[whose])
        g = stated("reliability" if whose else "CDF", chance, u, names[1 - whose])
        definition = sp.Integral(f(u) * g(u), (u, *outer.support))
        return worked(
            "the strength exceeds the stress with the probability",
            named("P", weight, chance),
            definition,
            finished,
        )
