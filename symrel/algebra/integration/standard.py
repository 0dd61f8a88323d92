"""The standard integrals that substitutions aim at, each with the conditions under which it converges.

The formulas are those of Euler and the Mellin transforms in the NIST Digital Library of Mathematical
Functions, chapters 5, 7, 8, 10, 13, 15 and 25.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import sympy as sp

from symrel.algebra.integration.integrands import HALF_LINE, LINE, UNIT, Integrand, Y, raised
from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.signs import parameter_sign
from symrel.algebra.tidying import factored

_MAX_LOGS, _MAX_POLE, _MAX_ARGUMENT = 6, 6, 500
_A, _B = sp.Dummy("a", positive=True), sp.Dummy("b", positive=True)


@dataclass(frozen=True)
class Evaluated:
    """The value of an integral where all the `margins` are positive.

    Elsewhere it is `divergence` times oo, or unknown if that is None. `rule` names the last rule used.
    """

    value: sp.Expr
    margins: tuple[sp.Expr, ...] = ()
    divergence: int | None = 1
    rule: str = ""
    # The arguments of `record` for each step; filled only while a derivation is recorded.
    steps: tuple[tuple[object, ...], ...] = field(default=(), repr=False)


def _in_powers(exponent: sp.Expr, y: sp.Symbol = Y) -> dict[sp.Expr, sp.Expr]:
    """{n: c} for a sum of c·y^n."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(exponent) if exponent != 0 else ():
        c, n = term.as_coeff_exponent(y)
        if c.has(y):
            raise NoRule
        found[n] = found.get(n, 0) + c
    return {n: factored(c) for n, c in found.items()}


def _take(product: Integrand, *bases: sp.Expr, others: int = 0) -> list[sp.Expr]:
    """The powers of these bases, if there are just so many others; then each other base and its power."""
    rest = [each for pair in product.powers.items() if pair[0] not in bases for each in pair]
    if len(rest) != 2 * others:
        raise NoRule
    return [*(product.powers.get(base, sp.S.Zero) for base in bases), *rest]


def _count(n: sp.Expr) -> int:
    if not (n.is_Integer and 0 <= n <= _MAX_LOGS):
        raise NoRule
    return int(n)


def _gamma(z: sp.Expr) -> sp.Expr:
    """Γ(z), not worked out for a large number. A pole is outside the margins, so it is given as 1."""
    z = sp.expand_mul(z)
    if z.is_number and z.is_nonpositive:
        return sp.S.One
    return sp.gamma(z, evaluate=not (z.is_Rational and z > _MAX_ARGUMENT))


def _with_logs(slopes: list[tuple[sp.Symbol, sp.Expr]], values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The factor that differentiation brings down, given the logarithmic derivative by each variable."""
    factor = sp.S.One
    for variable, slope in slopes:
        factor = factor * slope + factor.diff(variable)
    if not slopes or any(value.is_nonpositive for value in values.values()):
        return sp.S.One
    if any(value.is_Rational and value > _MAX_ARGUMENT for value in values.values()):
        raise NoRule

    def as_harmonic(node: sp.polygamma) -> sp.Expr:
        m, z = node.args
        if m == 0:
            return sp.harmonic(z - 1) - sp.EulerGamma
        return (-1) ** m * sp.factorial(m) * (sp.harmonic(z - 1, m + 1) - sp.zeta(m + 1))

    return factor.xreplace(values).replace(
        lambda n: isinstance(n, sp.polygamma) and n.args[1].is_integer, as_harmonic
    )


def _gamma_integral(product: Integrand) -> Evaluated:
    p, logs = _take(product, Y, sp.log(Y))
    decay = _in_powers(product.exponent)
    if set(decay) != {1} or parameter_sign(rate := -decay[sp.S.One]) == -1:
        raise NoRule
    factor = _with_logs([(_A, sp.digamma(_A) - sp.log(rate))] * _count(logs), {_A: p + 1})
    value = _gamma(p + 1) * raised(rate, -p - 1) * factor
    return Evaluated(value, (p + 1, rate), None if logs % 2 else 1, "Euler's gamma integral")


def _bessel_integral(product: Integrand) -> Evaluated:
    (p,), decay = _take(product, Y), _in_powers(product.exponent)
    if set(decay) != {1, -1} or -1 in {parameter_sign(-c) for c in decay.values()}:
        raise NoRule
    a, b, order = -decay[sp.S.One], -decay[sp.S.NegativeOne], p + 1
    z, order_size = (
        2 * raised(a, sp.S.Half) * raised(b, sp.S.Half),
        -order if parameter_sign(order) == -1 else order,
    )
    bessel = sp.besselk(order_size, z)
    if (2 * order).is_odd and order.is_number and order_size < _MAX_POLE:
        n = order_size - sp.S.Half
        terms = (
            sp.factorial(n + j) / sp.factorial(j) / sp.factorial(n - j) / (2 * z) ** j for j in range(n + 1)
        )
        bessel = sp.sqrt(sp.pi / 2) * raised(z, -sp.S.Half) * sp.exp(-z) * sp.Add(*terms)
    value = 2 * raised(b, order / 2) * raised(a, -order / 2) * bessel
    # At a margin of exactly 0 the integral may still converge.
    return Evaluated(value, (a, b), None, "the integral for Bessel's function K")


def _mellin_transform(product: Integrand) -> Evaluated:
    p, function, count = _take(product, Y, others=1)
    s, scale = p + 1, function.args[-1] / Y if function.is_Function else Y
    if count != 1 or product.exponent != 0 or scale.has(Y) or parameter_sign(scale) != 1:
        raise NoRule
    order = function.args[0]
    if isinstance(function, sp.erfc):
        value, margins = _gamma((s + 1) / 2) / (s * sp.sqrt(sp.pi)), [s]
    elif isinstance(function, sp.uppergamma):
        value, margins = _gamma(s + order) / s, [s, s + order]
    elif isinstance(function, sp.expint):
        value, margins = _gamma(s) / (s + order - 1), [s, s + order - 1]
    elif isinstance(function, sp.besselk):
        value, margins = (
            2 ** (s - 2) * _gamma((s - order) / 2) * _gamma((s + order) / 2),
            [s - order, s + order],
        )
    else:
        raise NoRule
    return Evaluated(value * raised(scale, -s), tuple(margins), 1, "a Mellin transform")


def _gaussian_integral(product: Integrand) -> Evaluated:
    (p,), terms = _take(product, LINE.y), _in_powers(product.exponent, LINE.y)
    if not set(terms) <= {1, 2} or parameter_sign(a := -terms.get(sp.Integer(2), sp.S.Zero)) != 1:
        raise NoRule
    b = terms.get(sp.S.One, sp.S.Zero)
    factor = _with_logs([(_A, _A / (2 * a))] * _count(p), {}).xreplace({_A: b})
    return Evaluated(
        sp.sqrt(sp.pi) * raised(a, -sp.S.Half) * sp.exp(b**2 / (4 * a)) * factor, rule="Gauss's integral"
    )


def _beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    if a.is_nonpositive or b.is_nonpositive:
        return sp.S.One
    for first, second in (a, b), (b, a):
        if first.is_Integer and first <= _MAX_POLE:
            return sp.factorial(first - 1) / sp.Mul(*(second + j for j in range(first)))
    return _gamma(a) * _gamma(b) / _gamma(a + b)


def _beta_integral(product: Integrand) -> Evaluated:
    p, q, m, n = _take(product, Y, 1 - Y, -sp.log(Y), -sp.log(1 - Y))
    a, b = p + 1, q + 1
    # A logarithm vanishes at the other end, so the integral may converge beyond that margin.
    eased = [margin for margin, logs in ((a, n), (b, m)) if logs != 0 and parameter_sign(margin) != 1]
    if product.exponent != 0 or any(parameter_sign(margin) is not None for margin in eased):
        raise NoRule
    slopes = [(v, sp.digamma(v) - sp.digamma(_A + _B)) for v in [_A] * _count(m) + [_B] * _count(n)]
    value = (-1) ** (m + n) * _beta(a, b) * _with_logs(slopes, {_A: a, _B: b})
    rule = "the derivative of Euler's beta integral" if slopes else "Euler's beta integral"
    return Evaluated(value, (a, b), None if eased else 1, rule)


def _pole_place(base: sp.Expr) -> sp.Expr:
    """The z of a base 1 - z·y, which counts as not vanishing inside the range unless it is seen to."""
    z = factored((1 - base) / Y)
    if z.has(Y) or parameter_sign(z - 1) == 1:
        raise NoRule
    return z


def _polylog_integral(product: Integrand) -> Evaluated:
    """The sum over k of the gamma integrals of y^(a + k - 1)·(-log y)^(s - 1), from a geometric series."""
    p, logs, base, pole = _take(product, Y, -sp.log(Y), others=1)
    a, s, z = p + 1, logs + 1, _pole_place(base)
    whole = a.is_Integer and 0 < a <= _MAX_POLE
    if (
        product.exponent != 0
        or logs == 0
        or not (pole.is_Integer and 0 < -pole <= _MAX_POLE)
        or not (whole or z == 1)
    ):
        raise NoRule
    # The series' coefficient, as a polynomial in k + a.
    weights = sp.Poly(sp.Mul(*((_A - a + j) / j for j in range(1, -pole))), _A).terms()

    def lerch(order: sp.Expr) -> sp.Expr:
        if not whole:
            return sp.zeta(order, a)
        return (_polylog(order, z) - sp.Add(*(z**j / j**order for j in range(1, a)))) / z**a

    margins = (a, s + pole if z == 1 else s)
    if any(margin.is_nonpositive for margin in margins):
        return Evaluated(sp.S.One, margins)
    value = _gamma(s) * sp.Add(*(c * lerch(s - n) for (n,), c in weights))
    return Evaluated(value, margins, 1, "the integral for the polylogarithm")


def _polylog(order: sp.Expr, z: sp.Expr) -> sp.Expr:
    if z == 1:
        return sp.zeta(order)
    if order.is_Integer and order <= 1:
        return (
            -sp.log(1 - z) if order == 1 else factored(z * _polylog(order + 1, _B).diff(_B).xreplace({_B: z}))
        )
    if z == -1 and order.is_number:
        return (2 ** (1 - order) - 1) * sp.zeta(order)
    return sp.polylog(order, z, evaluate=False)


def _gauss_hypergeometric(product: Integrand) -> Evaluated:
    p, q, base, n = _take(product, Y, 1 - Y, others=1)
    if product.exponent != 0 or (n.is_Integer and n > 0):
        raise NoRule
    value = _beta(p + 1, q + 1) * sp.hyper([-n, p + 1], [p + q + 2], _pole_place(base))
    return Evaluated(value, (p + 1, q + 1), 1, "Euler's hypergeometric integral")


def _kummer_hypergeometric(product: Integrand) -> Evaluated:
    (p, q), growth = _take(product, Y, 1 - Y), _in_powers(product.exponent)
    if set(growth) != {1}:
        raise NoRule
    value = _beta(p + 1, q + 1) * sp.hyper([p + 1], [p + q + 2], growth[sp.S.One])
    return Evaluated(value, (p + 1, q + 1), 1, "Kummer's integral")


Rule = Callable[[Integrand], Evaluated]
# Each rule integrates the product without its coefficient, or raises NoRule.
STANDARD: dict[object, list[Rule]] = {
    HALF_LINE: [_gamma_integral, _bessel_integral, _mellin_transform],
    UNIT: [_beta_integral, _polylog_integral],
    LINE: [_gaussian_integral],
}
# These are tried last, since they also fit integrals that have simpler forms.
HYPERGEOMETRIC: list[Rule] = [_gauss_hypergeometric, _kummer_hypergeometric]
