"""Integrals that give incomplete gamma, beta and error functions, and damped waves."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.integration.ranges import IntegrationRange, NoRule
from symrel.algebra.powers import held
from symrel.algebra.signs import sign
from symrel.algebra.tidying import factored


def _is_linear(expr: sp.Expr, x: sp.Symbol) -> bool:
    return bool(expr.has(x) and expr.is_polynomial(x) and not expr.diff(x).has(x))


def _linear_base(span: IntegrationRange, factor: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The one linear form whose awkward powers the integrand is made of."""
    x = span.x
    for part in (exponent, factor):
        for power in sp.preorder_traversal(part):
            if power.is_Pow and not (power.exp.is_Integer and power.exp > 0) and _is_linear(power.base, x):
                return sp.factor_terms(power.base).as_independent(x, as_Add=False)[1]
    return x


def monomials(expr: sp.Expr, u: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """{p: c} for a sum of c · u^p. The cofactors under a fractional power count as positive."""
    if not expr.has(u):
        return {sp.S.Zero: expr}
    if expr == u:
        return {sp.S.One: sp.S.One}
    if expr.is_Pow and not expr.exp.has(u):
        base = monomials(expr.base, u)
        if len(base) == 1:
            ((power, coefficient),) = base.items()
            if expr.exp.is_Integer or sign(coefficient) != -1:
                return {sp.expand(power * expr.exp): _raised(coefficient, expr.exp)}
        elif expr.exp.is_Integer and 0 < expr.exp <= 200:
            return monomials(sp.Mul(*[expr.base] * int(expr.exp), evaluate=False), u)
    if not (expr.is_Add or expr.is_Mul):
        raise NoRule
    found = monomials(expr.args[0], u)
    for part in (monomials(arg, u) for arg in expr.args[1:]):
        if expr.is_Add:
            pairs = [*found.items(), *part.items()]
        else:
            pairs = [(p + q, c * d) for p, c in found.items() for q, d in part.items()]
        found = {}
        for power, coefficient in pairs:
            found[power] = found.get(power, 0) + coefficient
    return {power: coefficient for power, coefficient in found.items() if coefficient != 0}


def _raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent, factor by factor where each is positive."""
    pairs = [factor.as_base_exp() for factor in sp.Mul.make_args(base)]
    if exponent.is_Integer or not all(sign(b) == 1 for b, _ in pairs):
        return base ** held(exponent)
    return sp.Mul(*(b ** held(sp.expand(e * exponent)) for b, e in pairs))


def powers_times_exp(span: IntegrationRange, factor: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The integral of a sum of powers of a linear form u, times exp(-c · u^k) for any k."""
    x, u = span.x, sp.Dummy("u", positive=True)
    base = _linear_base(span, factor, exponent)
    slope = base.diff(x)
    if span.unbounded and sign(slope) != 1:
        raise NoRule
    ends = [base.xreplace({x: end}) if end is not sp.oo else end for end in (span.lower, span.upper)]

    def in_u(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        inverse = (u - base.xreplace({x: 0})) / slope
        return monomials(expr.xreplace({base: u}).xreplace({x: inverse}), u)

    terms, decay = in_u(factor), in_u(exponent)
    scale = sp.exp(decay.pop(sp.S.Zero, 0)) / slope
    if len(decay) > 1 or any(sign(end) == -1 for end in ends):
        raise NoRule
    if not decay:
        return scale * sp.Add(*(c * _power(span, p, ends) for p, c in terms.items()))
    ((k, c),) = decay.items()
    if k.is_Integer and abs(k) > 1 and not all(end.is_extended_nonnegative for end in ends):
        # Such an integrand is real for negative u too, where these formulas do not hold.
        raise NoRule
    return scale * sp.Add(*(d * _gamma_kernel(p, -c, k, ends) for p, d in terms.items()))


def _power(span: IntegrationRange, p: sp.Expr, ends: list[sp.Expr]) -> sp.Expr:
    """The integral of u^p."""
    values = []
    for end in ends:
        if end != 0 and end is not sp.oo:
            values.append(sp.log(end) if p == -1 else end ** held(p + 1) / (p + 1))
            continue
        values.append(sp.S.Zero)
        # The primitive vanishes at this end if `margin` is positive.
        margin = p + 1 if end == 0 else -p - 1
        if sign(margin) is None:
            span.conditions.append(margin > 0)
        elif sign(margin) != 1:
            # Whether this cancels against another term is left to quadrature.
            raise NoRule
    return values[1] - values[0]


def _gamma_kernel(p: sp.Expr, c: sp.Expr, k: sp.Expr, ends: list[sp.Expr]) -> sp.Expr:
    """The integral of u^p · exp(-c · u^k)."""
    order = sp.cancel((p + 1) / k)
    if order.is_Rational and abs(order) > 500:
        raise NoRule

    def tail(end: sp.Expr) -> sp.Expr:
        """Minus k times a primitive."""
        if end == 0 or end is sp.oo:
            if sign(k) is None or sign(c) == -1:
                raise NoRule
            if (end is sp.oo) == (sign(k) == 1):
                return sp.S.Zero
            if sign(order) != 1:
                raise NoRule
            return _raised(c, -order) * sp.gamma(order)
        argument = c * end ** held(k)
        if (order.is_Integer and order <= 0) or sign(c) != 1:
            return end ** held(p + 1) * sp.expint(
                1 - order, argument, evaluate=(2 * order).is_Integer and order > 0
            )
        return _raised(c, -order) * sp.uppergamma(order, argument, evaluate=(2 * order).is_Integer)

    if sign(c) != 1 and any(end == 0 for end in ends) and not any(end is sp.oo for end in ends):
        raise NoRule
    if sign(c) is None and ends[1] is sp.oo and ends[0] != 0 and k != 1:
        raise NoRule
    return (tail(ends[0]) - tail(ends[1])) / k


def beta_kernel(span: IntegrationRange, factor: sp.Expr) -> sp.Expr:
    """The integral of x^p · (1 - x)^q inside [0, 1]."""
    x = span.x
    powers = factor.as_powers_dict()
    if set(powers) != {x, 1 - x} or span.unbounded or any(power.has(x) for power in powers.values()):
        raise NoRule
    a, b = powers[x] + 1, powers[1 - x] + 1
    at_zero, at_one = span.lower == 0 and sign(a) != 1, span.upper == 1 and sign(b) != 1
    if at_zero or at_one or span.lower.is_negative or (span.upper - 1).is_positive:
        raise NoRule
    if a.is_nonpositive or b.is_nonpositive:
        raise NoRule
    return sp.betainc(a, b, span.lower, span.upper)


def gaussian(span: IntegrationRange, polynomial: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """The integral of a polynomial times the exponential of a quadratic that opens downwards."""
    x, y = span.x, sp.Dummy("y", real=True)
    a, b, c = (factored(sp.Poly(exponent, x).nth(n)) for n in (2, 1, 0))
    if sign(-a) != 1:
        raise NoRule
    centre = sp.cancel(-b / (2 * a))
    height = factored(c - a * centre**2)
    shifted = sp.Poly(polynomial.xreplace({x: y + centre}), y)
    root = _raised(-a, sp.S.Half)

    def primitive(end: sp.Expr) -> sp.Expr:
        gap = end - centre
        bell = sp.exp(height + a * gap**2)
        # tails[n] is the integral of y^n times the bell, from `gap` to infinity.
        tails = [sp.exp(height) * sp.sqrt(sp.pi) / (2 * root) * sp.erfc(root * gap), bell / (-2 * a)]
        for n in range(2, shifted.degree() + 1):
            tails.append((gap ** (n - 1) * bell + (n - 1) * tails[n - 2]) / (-2 * a))
        return -sp.Add(*(coefficient * tails[n] for (n,), coefficient in shifted.terms()))

    return span.between(primitive)


def damped_wave(span: IntegrationRange, polynomial: sp.Expr, wave: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The integral of polynomial(x) · exp(-rate · x) · a sine or cosine of a linear form."""
    x, angle = span.x, wave.args[0]
    if not _is_linear(angle, x) or (span.unbounded and sign(rate) in (0, -1)):
        raise NoRule
    speed = angle.diff(x)
    norm = rate**2 + speed**2
    cosine, sine = (1, 0) if isinstance(wave, sp.cos) else (0, 1)
    terms: list[sp.Expr] = []
    derivative = sp.Poly(polynomial, x)
    while not derivative.is_zero:
        cosine, sine = (-rate * cosine - speed * sine) / norm, (speed * cosine - rate * sine) / norm
        terms.append(
            (-1) ** len(terms) * derivative.as_expr() * (cosine * sp.cos(angle) + sine * sp.sin(angle))
        )
        derivative = derivative.diff(x)
    primitive = sp.Add(*terms) * sp.exp(-rate * x)
    return span.between(lambda end: primitive.xreplace({x: end}))
