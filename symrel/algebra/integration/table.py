"""The table of integrals: split the range at breakpoints and the integrand into terms, and match each."""

from __future__ import annotations

from typing import Any, Protocol

import sympy as sp
from sympy.simplify.fu import TR8

from symrel.algebra.exponentials import multiplied_out
from symrel.algebra.integration import special
from symrel.algebra.integration.ranges import IntegrationRange, NoRule
from symrel.algebra.integration.rational import degree_bound, polynomial_primitive, rational_times_exp
from symrel.algebra.leibniz import KINKS, unevaluated
from symrel.algebra.limits import is_undefined
from symrel.algebra.signs import sign
from symrel.algebra.tidying import is_small
from symrel.protocols import supports

_FADING = sp.erfc | sp.uppergamma | sp.expint
_BY_PARTS = _FADING | sp.log | sp.erf | sp.lowergamma | sp.Ei | sp.atan
# How many cases of "where does this breakpoint lie" one integral may open.
_MAX_CASES = 3


class _ComputedOnBalls(Protocol):
    def on_balls(self, values: Any) -> Any: ...


def definite(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The integral by the table's rules, or NoRule. The limits must not hold x."""
    try:
        found = _definite(expr, x, lower, upper, _MAX_CASES)
    except sp.polys.polyerrors.BasePolynomialError as error:
        raise NoRule from error
    if is_undefined(found):
        raise NoRule
    return found


def _definite(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, cases: int) -> sp.Expr:
    if lower == upper or expr == 0:
        return sp.S.Zero
    if lower is sp.oo or upper is -sp.oo or (upper - lower).is_negative:
        return -_definite(expr, x, upper, lower, cases)
    if expr.has(sp.Piecewise, *KINKS):
        found = _by_pieces(expr, x, lower, upper, cases)
        if found is not None:
            return found
    if lower is -sp.oo:
        y = sp.Dummy(x.name, real=True)
        middle = sp.S.Zero if upper is sp.oo else upper
        return _definite(expr.subs(x, -y), y, -middle, sp.oo, cases) + _definite(
            expr, x, middle, upper, cases
        )
    terms = multiplied_out(_in_fading_terms(expr, x) if upper is sp.oo else expr, x)
    if terms is None:
        raise NoRule
    span = IntegrationRange(x, lower, upper)
    parts = []
    for (exponent, factor), span.weight in terms.items():
        parts.append(span.weight * _term(span, factor, exponent, cases))
    value = span.divergence() or sp.Add(*parts, span.deferred())
    if span.conditions:
        return sp.Piecewise((value, sp.And(*span.conditions)), (unevaluated(expr, x, lower, upper), True))
    return value


def _in_fading_terms(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Write error and incomplete gamma functions as their limits less parts that vanish as x grows."""
    fading = {}
    for function in expr.atoms(sp.erf, sp.erfc, sp.lowergamma):
        z = function.args[-1]
        side = sign(z.diff(x))
        if side and isinstance(function, sp.lowergamma):
            order = function.args[0]
            fading[function] = sp.gamma(order, evaluate=False) - sp.uppergamma(order, z, evaluate=False)
        elif side:
            erf = side * (1 - sp.erfc(side * z, evaluate=False))
            fading[function] = erf if isinstance(function, sp.erf) else 1 - erf
    return expr.xreplace(fading)


def _by_pieces(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, cases: int) -> sp.Expr | None:
    """Split the range at the first breakpoint; None if no piece depends on x."""
    if not is_small(expr, 2_000):
        raise NoRule
    kinks = [kink for kink in expr.atoms(*KINKS) if kink.has(x)]
    if any(
        node.is_number and supports(node, _ComputedOnBalls) for kink in kinks for node in kink.atoms(sp.Expr)
    ):
        # SymPy would sort the breakpoints by computing such a number thousands of times.
        raise NoRule
    if not x.is_real:
        real = sp.Dummy(x.name, real=True)
        expr, x = expr.subs(x, real), real
    expr = in_pieces(expr, x)
    pieces = sorted((piece for piece in expr.atoms(sp.Piecewise) if piece.has(x)), key=sp.default_sort_key)
    if not pieces:
        return None
    if not pieces[0].free_symbols <= expr.free_symbols:
        # The cases turn on a variable that an inner integral or sum binds.
        raise NoRule
    if (found := first_break(expr, x)) is None:
        outcomes = [(expr.xreplace({pieces[0]: value}), condition) for value, condition in pieces[0].args]
        if cases == 0:
            raise NoRule
        return sp.Piecewise(*((_definite(each, x, lower, upper, cases - 1), test) for each, test in outcomes))
    point, left, right = found
    before, after = sides_of(point, lower, upper)
    if before or after:
        return _definite(right if before else left, x, lower, upper, cases)
    if None in (before, after):
        if cases == 0:
            raise NoRule
        cases -= 1
    outcomes = []
    if before is None:
        outcomes.append((_definite(right, x, lower, upper, cases), point <= lower))
    if after is None:
        outcomes.append((_definite(left, x, lower, upper, cases), point >= upper))
    split = _definite(left, x, lower, point, cases) + _definite(right, x, point, upper, cases)
    return sp.Piecewise(*outcomes, (split, True))


def in_pieces(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The formula with each kink in the real x as a Piecewise."""
    return expr.replace(
        lambda node: isinstance(node, KINKS) and node.has(x), lambda node: node.rewrite(sp.Piecewise)
    )


def first_break(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """A point at which the first Piecewise switches, and the formula to its left and right; None if none."""
    pieces = sorted((piece for piece in expr.atoms(sp.Piecewise) if piece.has(x)), key=sp.default_sort_key)
    tests = [
        test for piece in pieces[:1] for _, case in piece.args for test in case.atoms(sp.Rel) if test.has(x)
    ]
    if not tests:
        return None
    test = min(tests, key=sp.default_sort_key)
    gap = test.lhs - test.rhs
    slope = gap.diff(x)
    if slope.has(x) or not (slope.is_positive or slope.is_negative) or gap.has(sp.floor, sp.Piecewise):
        raise NoRule
    point = -gap.xreplace({x: 0}) / slope
    left, right = (expr.xreplace({test: test.func(side * slope, 0)}) for side in (-1, 1))
    return point, left, right


def sides_of(point: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> tuple[bool | None, bool | None]:
    """Whether the point lies before the range, and whether after it."""
    before, after = (point - lower).is_extended_nonpositive, (point - upper).is_extended_nonnegative
    return False if lower is -sp.oo else before, False if upper is sp.oo else after


def _term(span: IntegrationRange, factor: sp.Expr, exponent: sp.Expr, cases: int) -> sp.Expr:
    """The integral of factor(x) · exp(exponent(x))."""
    x = span.x
    rate = sp.Add(*(-term / x for term in sp.Add.make_args(exponent)))
    linear = not rate.has(x)
    if linear and factor.is_rational_function(x):
        return rational_times_exp(span, factor, rate)
    factors = sp.Mul.make_args(factor)
    odd = [each for each in factors if each.has(x) and not _is_algebraic(each, x)]
    if not odd:
        if factor.is_polynomial(x) and exponent.is_polynomial(x) and degree_bound(exponent, x) == 2:
            return special.gaussian(span, factor, exponent)
        if exponent == 0 and len(factors) == 2 and {each.as_base_exp()[0] for each in factors} == {x, 1 - x}:
            return special.beta_kernel(span, factor)
        return special.powers_times_exp(span, factor, exponent)
    rest = sp.Mul(*(each for each in factors if each not in odd))
    if len(odd) == 1 and isinstance(odd[0], sp.Sum):
        return _under_sum(span, odd[0], rest * sp.exp(exponent), cases)
    if len(odd) == 1 and isinstance(odd[0], _BY_PARTS) and linear:
        return _by_parts(span, odd[0], rest, rate, cases)
    if linear and rest.is_polynomial(x) and all(isinstance(f.as_base_exp()[0], sp.cos | sp.sin) for f in odd):
        if len(odd) == 1 and not odd[0].is_Pow:
            return special.damped_wave(span, rest, odd[0], rate)
        waves = TR8(sp.Mul(*odd))
        if waves != sp.Mul(*odd) and cases:
            return _finite(_definite(waves * rest * sp.exp(exponent), x, span.lower, span.upper, cases - 1))
    raise NoRule


def _is_algebraic(factor: sp.Expr, x: sp.Symbol) -> bool:
    base, power = factor.as_base_exp()
    return bool(base.is_rational_function(x) and not power.has(x))


def _finite(value: sp.Expr) -> sp.Expr:
    """A part of a sum may diverge and still cancel against another, so it decides nothing."""
    if value.has(sp.oo, -sp.oo):
        raise NoRule
    return value


def _under_sum(span: IntegrationRange, series: sp.Sum, rest: sp.Expr, cases: int) -> sp.Expr:
    indices = set(series.variables)
    if span.unbounded or rest.free_symbols & indices or sp.Tuple(*series.limits).has(span.x, sp.oo, -sp.oo):
        raise NoRule
    inner = _definite(series.function * rest, span.x, span.lower, span.upper, cases)
    return sp.Sum(_finite(inner), *series.limits)


def _by_parts(span: IntegrationRange, function: sp.Expr, rest: sp.Expr, rate: sp.Expr, cases: int) -> sp.Expr:
    """The integral of rest · exp(-rate · x) · function, whose derivative the table knows."""
    x = span.x
    if any(order.has(x) for order in function.args[:-1]) or not function.args[-1].has(x):
        raise NoRule
    if isinstance(function, sp.expint) and not (function.args[0].is_Integer and 0 < function.args[0] < 50):
        # Each derivative lowers the order by 1, which must come to an end.
        raise NoRule
    if rest.is_polynomial(x):
        primitive = polynomial_primitive(rest, rate, x)
    else:
        powers = special.monomials(rest, x)
        if rate != 0 or -1 in powers or not span.lower.is_nonnegative:
            raise NoRule
        primitive = sp.Add(*(c * x ** (p + 1) / (p + 1) for p, c in powers.items()))

    def boundary(end: sp.Expr) -> sp.Expr:
        argument = function.args[-1].xreplace({x: end})
        value = (primitive * function).xreplace({x: end})
        if not (is_undefined(value) or value.has(sp.oo, -sp.oo) or argument.has(sp.zoo)):
            return value
        # At 0, these functions grow no faster than a log, which any positive power overcomes.
        tame = not isinstance(function, sp.uppergamma | sp.expint | sp.Ei) or function.args[0] == 1
        if end == 0 and tame and rate == 0 and all(sign(p) == 1 for p in special.monomials(primitive, x)):
            return sp.S.Zero
        raise NoRule

    damped = isinstance(function, sp.log) and function.args[0].is_rational_function(x) and sign(rate) == 1
    fading = (
        not damped and span.unbounded and isinstance(function, _FADING) and _grows(function.args[-1], x, rate)
    )
    if span.unbounded and not (damped or fading):
        raise NoRule
    remainder = _definite(primitive * function.diff(x), x, span.lower, span.upper, cases)
    return span.between(boundary) - _finite(remainder)


def _grows(argument: sp.Expr, x: sp.Symbol, rate: sp.Expr) -> bool:
    """Whether the argument grows like a power, so that a fading function of it beats the primitive."""
    moving = {p: c for p, c in special.monomials(argument, x).items() if p != 0}
    return (
        len(moving) == 1 and sign(rate) in (0, 1) and all(sign(p) == sign(c) == 1 for p, c in moving.items())
    )
