"""The k-th smallest of n independent copies of a variable, for k and n that may be symbols."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.powers import power, put
from symrel.algebra.steps import record, recording, say, unrecorded
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import Atom, atoms_among, reliability_before
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import as_positive, finite_part, order_of, when, where_finite
from symrel.distributions.equivalent import Compound
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.interface import atoms, inside, mass_at_infinity, replaced, summed
from symrel.errors import InputError
from symrel.numerics.evaluation.roots import Root
from symrel.protocols import ExprLike

# Binomial tails of more terms are incomplete beta functions.
_MAX_TERMS = 60


def at_least(least: sp.Expr, n: sp.Expr, p: sp.Expr, q: sp.Expr) -> sp.Expr:
    """The probability of at least so many successes in n trials, each with probability p = 1 - q."""
    if p in (0, 1):
        return p
    if least in (1, n):
        return raised(p, n) if least == n else 1 - raised(q, n)
    if (n - least).is_Integer and n - least < _MAX_TERMS:
        ways = [sp.expand_func(sp.binomial(n, j)) for j in range(n - least + 1)]
        return sp.Add(*(way * raised(p, n - j) * q**j for j, way in enumerate(ways)))
    if least.is_Integer and least < _MAX_TERMS:
        return 1 - sp.Add(
            *(sp.expand_func(sp.binomial(n, j)) * p**j * raised(q, n - j) for j in range(least))
        )
    if n.is_number and least.is_number:
        return sp.betainc_regularized(least, n - least + 1, 0, p)
    i = bound_variable("i j l", p, q, n, least, assumption="integer")
    return sp.Sum(sp.binomial(n, i) * raised(p, i) * raised(q, n - i), (i, least, n))


class OrderStatistic(Compound):
    """X_{k:n}, which outlives t if at least n - k + 1 of the copies do."""

    def __init__(self, law: Distribution, k: ExprLike, n: ExprLike) -> None:
        self._law, self.discrete = law, law.discrete
        self._k, self._n = checks.count(k, "the rank k", 1), checks.count(n, "the sample size n", 1)
        if order_of(self._k, self._n) == 1:
            raise InputError(f"the rank k = {self._k} is above the sample size n = {self._n}; take k ≤ n")

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._law.support

    def _formulas(self) -> Iterable[sp.Expr | Distribution]:
        return self._law, self._k, self._n

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return OrderStatistic(replaced(self._law, mapping), put(self._k, mapping), put(self._n, mapping))

    @property
    def _survivors(self) -> sp.Expr:
        """How many copies are left just before the k-th fails."""
        return self._n - self._k + 1

    def _tails(self, t: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return inside(self._law, "reliability", t), inside(self._law, "cdf", t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        say(
            "the {}-th of {} failures comes after {} if at least {} units last that long.",
            self._k,
            self._n,
            t,
            self._survivors,
        )
        return at_least(self._survivors, self._n, *self._tails(t))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return at_least(self._k, self._n, *self._tails(t)[::-1])

    def _ways(self) -> sp.Expr:
        """n!/((k - 1)!·(n - k)!)."""
        k, n = self._k, self._n
        short = next((each for each in (k, self._survivors) if each.is_Integer and each < _MAX_TERMS), None)
        return k * sp.binomial(n, k) if short is None else short * sp.expand_func(sp.binomial(n, short))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self.discrete:
            return super()._pdf(t)
        working, failed = self._tails(t)
        weight = raised(failed, self._k - 1) * raised(working, self._n - self._k)
        return sp.powsimp(self._ways() * weight * inside(self._law, "pdf", t), combine="exp")

    def _surviving_share(self, reliability: sp.Expr) -> sp.Expr:
        return at_least(self._survivors, self._n, reliability, 1 - reliability)

    def _atoms(self) -> tuple[Atom, ...]:
        def mass(t: sp.Expr) -> sp.Expr:
            before, after = reliability_before(self._law, t), self._law.reliability(t)
            return self._surviving_share(before) - self._surviving_share(after)

        return atoms_among(atoms(self._law), mass)

    def _never(self) -> sp.Expr:
        return self._surviving_share(mass_at_infinity(self._law))

    def _mass_at_minus_infinity(self) -> sp.Expr:
        return 1 - self._surviving_share(self._law.reliability(-sp.oo))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        if self._k in (1, self._n):
            root = 1 / self._n
            found = self._law.quantile(1 - (1 - p) ** root if self._k == 1 else p**root)
            if not found.has(Root):
                return shortest(found)
        return super()._quantile(p)

    def _cumulant(self, order: int, rate: sp.Expr) -> sp.Expr:
        """Rényi: the gaps between exponential failures are exponential, of rates nλ, (n - 1)λ and so on."""
        j = bound_variable("j i l", *self.free_symbols, assumption="integer")
        value = summed(lambda j: 1 / j**order, self._survivors, self._n) / rate**order
        if recording():
            say("while {} units work, the time to the next failure is exponential with rate {}.", j, j * rate)
            record(
                "adding these independent times,",
                sp.Sum((j * rate) ** -order, (j, self._survivors, self._n)),
                value,
            )
        return math.factorial(order - 1) * value

    def _moment(self, n: sp.Expr) -> sp.Expr:
        if isinstance(self._law, Exponential) and n.is_Integer and n < _MAX_TERMS:
            cumulants, moments = [self._cumulant(j + 1, self._law.rate) for j in range(n)], [sp.S.One]
            for order in range(n):
                terms = (math.comb(order, j) * cumulants[j] * moments[order - j] for j in range(order + 1))
                moments.append(sp.Add(*terms))
            return shortest(moments[-1])
        if self.discrete or (self._n.is_Integer and self._n < _MAX_TERMS):
            return super()._moment(n)
        for route in (self._by_quantiles, self._by_minima):
            with unrecorded():
                found = route(n)
            if found is not None:
                return route(n) if recording() else found
        return super()._moment(n)

    def _by_quantiles(self, order: sp.Expr) -> sp.Expr | None:
        """X_{k:n} is the quantile at a level with a beta distribution."""
        u = bound_variable("u v w", order, *self.free_symbols)
        quantile = self._law.quantile(u)
        if quantile.has(Root, sp.Piecewise):
            return None
        # Under a name of its own, the number of survivors is known to be positive.
        m = self._survivors if self._survivors.is_number else sp.Dummy("m", positive=True)
        integrand, k = quantile**order * u ** (self._k - 1) * (1 - u) ** (m - 1), self._k
        with unrecorded():
            found = as_positive(integrand, lambda posed: closed_integral(posed, u, 0, 1) or sp.nan)
        if found.has(sp.nan, sp.Integral):
            return None
        found = found.replace(sp.beta, lambda *args: sp.beta(*args).rewrite(sp.gamma))
        ways, back = sp.gamma(k + m) / (sp.gamma(k) * sp.gamma(m)), {m: self._survivors}
        value = shortest(where_finite(lambda integral: shortest(ways * integral), found).xreplace(back))
        definition = self._ways() * sp.Integral(integrand.xreplace(back), (u, 0, 1))
        record(
            "the CDF at the order statistic has a beta distribution. With it as the variable,",
            definition,
            value,
        )
        return value

    def _by_minima(self, order: sp.Expr) -> sp.Expr | None:
        """By inclusion and exclusion, from the moments of the least of j copies."""
        if self.support != (0, sp.oo) or self._n.is_number:
            return None
        x, j, first = self._variable(order), sp.Dummy("j", positive=True), self._survivors
        least = closed_integral(order * x ** (order - 1) * raised(self._tails(x)[0], j), x, 0, sp.oo)
        if least is None or least.has(sp.Integral):
            return None
        least, condition = finite_part(least)

        def term(i: sp.Expr) -> sp.Expr:
            ways = sp.binomial(i - 1, first - 1) * sp.binomial(self._n, i) if first != self._n else 1
            return (-1) ** (i - first) * ways * put(least, {j: i})

        # The least of the fewest copies has the heaviest tail.
        value = when(condition.subs(j, first), lambda: shortest(summed(term, first, self._n)), sp.oo)
        if recording():
            definition = sp.Integral(order * x ** (order - 1) * self._reliability(x), (x, 0, sp.oo))
            record("expanding in powers of the reliability and integrating each,", definition, value)
        return value

    def _variance_formula(self) -> sp.Expr:
        if isinstance(self._law, Exponential):
            return self._cumulant(2, self._law.rate)
        return super()._variance_formula()

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        if not isinstance(self._law, Exponential):
            return super()._mgf(s)
        first, n, z = self._survivors, self._n, s / self._law.rate
        if (first - z).is_nonpositive:
            return sp.oo
        if self._k.is_Integer and self._k < _MAX_TERMS:
            return shortest(sp.Mul(*((n - j) / (n - j - z) for j in range(self._k))))
        return sp.gamma(n + 1) * sp.gamma(first - z) / (sp.gamma(first) * sp.gamma(n + 1 - z))

    def _latex(self, printer: Any) -> str:
        law, k, n = map(printer._print, (self._law, self._k, self._n))
        return rf"X_{{{k}:{n}}}, \quad X \sim {law}"

    def __repr__(self) -> str:
        return f"{self._law!r}.order_statistic({self._k}, {self._n})"


def raised(probability: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power of a probability. It is positive, so exponents merge whatever SymPy knows of the symbols."""
    if probability == 0 and not exponent.is_number:
        return sp.Piecewise((1, sp.Eq(exponent, 0)), (0, True))
    base, inner = probability.as_base_exp()
    return (
        power(base, inner * exponent)
        if base is sp.E or not inner.is_Integer
        else power(probability, exponent)
    )
