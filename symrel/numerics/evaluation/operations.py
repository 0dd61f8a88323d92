"""How each kind of SymPy node is computed from the values of its arguments."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpz
from sympy.codegen.cfunctions import expm1, log1p

from symrel.algebra.exact import exact
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import INFINITY, UNDEFINED, Ball, call, inexact, on_reals
from symrel.numerics.arithmetic.float_errors import ROUNDING, UNKNOWN, Estimate, in_range, total
from symrel.numerics.nodes import Computed
from symrel.numerics.special import arrays

# A condition's value is 1 or 0, or this when the balls do not decide it.
UNDECIDED = arb(0.5, 0.5)
_EXACT_FACTORIALS = 500
_SERIES_TERMS = 1_000_000


@dataclass(frozen=True)
class Operation:
    """A node's operands, and its value from theirs, on balls and on float arrays."""

    operands: Sequence[sp.Basic]
    on_balls: Callable[[Sequence[Ball]], Ball]
    on_arrays: Callable[[Sequence[Estimate]], Estimate | None] | None = None
    # False when the radius holds an error estimate, not a proved bound.
    certified: bool = True
    # How deeply integrals nest inside.
    depth: int = 0
    # Operands that the value jumps with, so that no limit is taken along them.
    discrete: Sequence[sp.Basic] = ()


class ExpDifference(sp.Function):
    """exp(a) - exp(b) from a, b and a - b: the form in which floats keep their digits."""


def _rounded(method: str, x: Ball) -> Ball:
    if balls.is_infinite(x):
        return x
    value = getattr(x, method)()
    if type(x) is fmpq:
        return fmpq(value)
    return fmpq(value.unique_fmpz()) if value.is_exact() and balls.magnitude(value) < 10**5 else value


def _extreme(direction: int, *values: Ball) -> Ball:
    def better(first: Ball, second: Ball) -> Ball:
        if first >= second or first <= second:
            return first if (first >= second) == (direction > 0) else second
        return (arb.max if direction > 0 else arb.min)(inexact(first), inexact(second))

    return reduce(better, values)


def _is_small_whole(x: Ball) -> bool:
    return type(x) is fmpq and x.q == 1 and 0 <= x <= _EXACT_FACTORIALS


def _gamma(x: Ball) -> Ball:
    return fmpq(fmpz.fac_ui(int(x.p) - 1)) if _is_small_whole(x - 1) else call("gamma", x)


def _erfc(x: Ball) -> Ball:
    value = call("erfc", x)
    # Far out, flint gives only a bound unless the argument is exact.
    if type(x) is arb and x > 100 and not value > 0:
        return call("gamma_upper", x * x, fmpq(1, 2)) / arb.pi().sqrt()
    return value


def _lowergamma(order: Ball, x: Ball) -> Ball:
    value = call("gamma_lower", x, order)
    if 2 * balls.accuracy(value) >= ctx.prec:
        return value
    # flint loses most digits at a large order. The upper function keeps them near x, and a series below.
    if acb not in (type(order), type(x)) and 0 < x < order - inexact(order).sqrt():
        return max(value, _gamma_series(inexact(order), inexact(x)), key=balls.accuracy)
    return max(value, _gamma(order) - call("gamma_upper", x, order), key=balls.accuracy)


def _gamma_series(a: arb, x: arb) -> arb:
    """γ(a, x) for x < a, by positive terms that each fall by more than x / a."""
    term = total = 1 / a
    small = term * (a - x) / a * arb(2) ** -ctx.prec
    for k in range(1, _SERIES_TERMS):
        term *= x / (a + k)
        total += term
        if not term > small:
            break
    return balls.widened(total, term * x / (a - x)) * (a * x.log() - x).exp()


def _binomial(n: Ball, k: Ball) -> Ball:
    if _is_small_whole(k) and type(n) is fmpq and n.q == 1 and 0 <= n < 2**32:
        return fmpq(fmpz.bin_uiui(int(n.p), int(k.p)))
    if _is_small_whole(k):
        return balls.multiply([fmpq(1), *((n - i) / (i + 1) for i in range(int(k.p)))])
    if type(k) is fmpq and k.q == 1 and k < 0:
        return fmpq(0)
    return _gamma(n + 1) * call("rgamma", k + 1) * call("rgamma", n - k + 1)


def _betainc(regularized: int, a: Ball, b: Ball, lower: Ball, upper: Ball) -> Ball:
    a, b = arb(a), arb(b)
    return arb(upper).beta_lower(a, b, regularized) - arb(lower).beta_lower(a, b, regularized)


def _lambert(x: Ball, branch: Ball = 0) -> Ball:
    k = int(fmpq(branch).p)
    value = arb(x).lambertw(k) if type(x) is not acb and k in (0, -1) else UNDEFINED
    return value if value.is_finite() else acb(x).lambertw(k)


def _sign(x: Ball) -> Ball:
    known = balls.sign(x)
    return arb(0, 1) if known is None else fmpq(known)


def _heaviside(x: Ball, at_zero: Ball) -> Ball:
    return {1: fmpq(1), 0: at_zero, -1: fmpq(0), None: UNDECIDED}[balls.sign(x)]


def _truth(test: Callable[[Any, int], bool], gap: Ball) -> Ball:
    known = balls.sign(gap)
    return UNDECIDED if known is None else fmpq(int(test(known, 0)))


def _piecewise(*pairs: Ball) -> Ball:
    possible = []
    for piece, condition in zip(pairs[::2], pairs[1::2], strict=True):
        if condition == 0:
            continue
        possible.append(piece)
        if condition == 1:
            return reduce(balls.union, possible)
    return UNDEFINED


def _all(*conditions: Ball) -> Ball:
    if any(condition == 0 for condition in conditions):
        return fmpq(0)
    return fmpq(1) if all(condition == 1 for condition in conditions) else UNDECIDED


def _any(*conditions: Ball) -> Ball:
    return 1 - _all(*(1 - condition for condition in conditions))


def _named(method: str) -> Callable[..., Ball]:
    """A flint method; SymPy puts the order first, flint the argument."""
    return lambda *values: call(method, values[-1], *values[:-1])


def _with_poles(method: str, poles: Mapping[int, Ball]) -> Callable[[Ball], Ball]:
    """A function that grows too slowly at the ends of its domain for a numeric limit to show it."""

    def apply(x: Ball) -> Ball:
        value = call(method, x)
        return value if value.is_finite() else next((y for pole, y in poles.items() if x == pole), value)

    return apply


_SAME_NAME = [sp.cot, sp.sec, sp.csc, sp.coth, sp.sech, sp.csch, sp.asin, sp.acos, sp.asinh, sp.acosh]
_SAME_NAME += [sp.atanh, sp.erfi, sp.polygamma, sp.polylog]
_FUNCTIONS: dict[type, tuple[Callable[..., Ball], Callable[..., Estimate] | None]] = {
    sp.Pow: (balls.power, arrays.power),
    sp.exp: (partial(call, "exp"), arrays.exp),
    sp.log: (_with_poles("log", {0: -INFINITY}), arrays.log),
    expm1: (_named("expm1"), arrays.expm1),
    log1p: (_named("log1p"), arrays.log1p),
    ExpDifference: (lambda a, b, gap: call("exp", a) - call("exp", b), arrays.exp_difference),
    sp.sin: (_named("sin"), arrays.sin),
    sp.cos: (_named("cos"), arrays.cos),
    sp.tan: (_named("tan"), lambda x: arrays.sin(x) / arrays.cos(x)),
    sp.sinh: (_named("sinh"), arrays.sinh),
    sp.cosh: (_named("cosh"), arrays.cosh),
    sp.tanh: (_named("tanh"), arrays.tanh),
    sp.atan: (_named("atan"), arrays.atan),
    sp.erf: (_named("erf"), arrays.erf),
    sp.erfc: (_erfc, arrays.erfc),
    sp.erfinv: (_with_poles("erfinv", {-1: -INFINITY, 1: INFINITY}), arrays.erfinv),
    sp.erfcinv: (_with_poles("erfcinv", {0: INFINITY, 2: -INFINITY}), arrays.erfcinv),
    sp.Ei: (_named("ei"), arrays.ei),
    sp.expint: (_named("expint"), arrays.expint),
    sp.gamma: (_gamma, arrays.gamma),
    sp.loggamma: (_named("lgamma"), arrays.loggamma),
    sp.uppergamma: (_named("gamma_upper"), arrays.uppergamma),
    sp.lowergamma: (_lowergamma, arrays.lowergamma),
    sp.factorial: (lambda n: _gamma(n + 1), lambda n: arrays.gamma(n + 1)),
    sp.binomial: (
        _binomial,
        lambda n, k: arrays.gamma(n + 1) / arrays.gamma(k + 1) / arrays.gamma(n + 1 - k),
    ),
    sp.beta: (lambda a, b: _gamma(a) * _gamma(b) * call("rgamma", a + b), None),
    sp.betainc: (on_reals(partial(_betainc, 0)), None),
    sp.betainc_regularized: (on_reals(partial(_betainc, 1)), None),
    sp.RisingFactorial: (lambda x, n: call("rising", x, n), None),
    sp.harmonic: (lambda n, m=1: call("digamma", n + 1) + arb.const_euler() if m == 1 else UNDEFINED, None),
    sp.LambertW: (_lambert, None),
    sp.Abs: (lambda x: abs(x), arrays.absolute),
    sp.re: (lambda x: x.real if type(x) is acb else x, None),
    sp.im: (lambda x: x.imag if type(x) is acb else 0 * x, None),
    sp.conjugate: (lambda x: x.conjugate() if type(x) is acb else x, None),
    sp.sign: (on_reals(_sign), arrays.stepwise(np.sign)),
    sp.Heaviside: (on_reals(_heaviside), None),
    sp.DiracDelta: (lambda x, order=0: fmpq(0) if balls.sign(x) else UNDEFINED, None),
    sp.KroneckerDelta: (lambda i, j: _truth(operator.eq, i - j), None),
    sp.floor: (on_reals(partial(_rounded, "floor")), arrays.stepwise(np.floor)),
    sp.ceiling: (on_reals(partial(_rounded, "ceil")), arrays.stepwise(np.ceil)),
    sp.Min: (on_reals(partial(_extreme, -1)), arrays.extreme(np.minimum)),
    sp.Max: (on_reals(partial(_extreme, 1)), arrays.extreme(np.maximum)),
    sp.And: (_all, arrays.extreme(np.minimum)),
    sp.Or: (_any, arrays.extreme(np.maximum)),
    sp.Not: (lambda x: 1 - x, lambda x: Estimate(1 - x.value, x.error)),
    sp.ITE: (lambda test, yes, no: _piecewise(yes, test, no, fmpq(1)), None),
    sp.UnevaluatedExpr: (lambda x: x, lambda x: x),
    sp.besselj: (_named("bessel_j"), None),
    sp.besseli: (_named("bessel_i"), None),
    sp.besselk: (_named("bessel_k"), None),
    sp.bessely: (_named("bessel_y"), None),
    **{function: (_named(function.__name__), None) for function in _SAME_NAME},
    sp.zeta: (lambda s, *shift: call("zeta", s, *shift), None),
}
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RELATIONS |= {"==": operator.eq, "!=": operator.ne}
_CONSTANTS: dict[sp.Basic, Callable[[], Ball]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.I: lambda: acb(0, 1),
    sp.true: lambda: fmpq(1),
    sp.false: lambda: fmpq(0),
    sp.nan: arb.nan,
    sp.zoo: arb.nan,
}


def _constant(make: Callable[[], Ball]) -> Operation:
    def on_arrays(_: Sequence[Estimate]) -> Estimate:
        with balls.precision(64):
            ball = inexact(make())
        if type(ball) is acb or ball.is_nan():
            return UNKNOWN
        if balls.is_infinite(ball):
            return Estimate(float(ball), np.inf)
        value = np.float64(float(ball))
        return in_range(value, 0.0 if ball == float(value) else ROUNDING, zero=ball.is_zero())

    return Operation((), lambda _: make(), on_arrays)


def _by_mpmath(expr: sp.Expr) -> Operation:
    """A hypergeometric or Meijer function. Its error is estimated by moving the arguments."""
    groups = [*expr.args[:2]] if isinstance(expr, sp.hyper) else [*expr.args[0], *expr.args[1]]

    def at(numbers: Sequence[Ball], bits: int) -> Ball:
        queue = iter([balls.to_mpf(number, bits) for number in numbers])
        lists = [[next(queue) for _ in group] for group in groups]
        context = mpmath.mp.clone()
        context.prec = bits
        try:
            if isinstance(expr, sp.hyper):
                value = context.hyper(*lists, next(queue))
            else:
                value = context.meijerg(lists[:2], lists[2:], next(queue))
        except (ValueError, ZeroDivisionError, mpmath.libmp.NoConvergence):
            return UNDEFINED
        return arb(value) if hasattr(value, "_mpf_") else acb(arb(value.real), arb(value.imag))

    def on_balls(*values: Ball) -> Ball:
        if any(balls.accuracy(value) < 16 for value in values):
            return UNDEFINED
        centre = at(values, ctx.prec + 32)
        moved = at([x if type(x) is fmpq else x.upper() for x in values], ctx.prec + 8)
        return balls.widened(centre, 16 * abs(centre - moved) + abs(centre) * arb(2) ** -ctx.prec)

    operands = [*(item for group in groups for item in group), expr.args[-1]]
    return Operation(operands, lambda values: on_reals(on_balls)(*values), certified=False)


def _terms(expr: sp.Add) -> Sequence[sp.Expr]:
    """A sum's terms. SymPy writes erfc(-z) as 2 - erfc(z), which no precision can resolve far out."""
    constant, *terms = expr.args
    for term in terms if constant.is_Rational else ():
        weight, function = term.as_coeff_Mul()
        if isinstance(function, sp.erfc) and constant == -2 * weight:
            tail = sp.Mul(-weight, sp.erfc(-function.args[0], evaluate=False), evaluate=False)
            return [tail, *(other for other in terms if other is not term)]
    return expr.args


def _only_if_chosen(piece: sp.Tuple, cases: sp.Piecewise) -> sp.Expr:
    """A piece's value, with each sum up to a time cut short wherever the piece is not the chosen one."""
    shortened = {}
    for series in piece.expr.atoms(sp.Sum):
        *inner, (index, first, last) = series.limits
        if series.has(sp.floor):
            ends = [(last if other is piece else first, other.cond) for other in cases.args]
            shortened[series] = sp.Sum(series.function, *inner, (index, first, sp.Piecewise(*ends)))
    return piece.expr.xreplace(shortened)


def operation_for(expr: sp.Basic) -> Operation:
    """The operation for a node that binds no variable."""
    if expr.is_Add:
        return Operation(_terms(expr), balls.add, total)
    if expr.is_Mul:
        return Operation(expr.args, balls.multiply, arrays.product)
    if expr.is_Atom and expr in _CONSTANTS:
        return _constant(_CONSTANTS[expr])
    if expr.is_Number:
        number = balls.to_ball(exact(expr))
        return _constant(lambda: number)
    if isinstance(expr, Computed):
        return Operation(expr.operands, expr.on_balls, expr.on_arrays, expr.certified, expr.depth)
    if expr.is_Relational:
        test = _RELATIONS[expr.rel_op]
        sign = arrays.stepwise(np.sign)

        def compared(values: Sequence[Estimate]) -> Estimate:
            known = sign(values[0])
            return Estimate(test(known.value, 0) * 1.0, known.error)

        return Operation([expr.lhs - expr.rhs], lambda values: _truth(test, values[0]), compared)
    if isinstance(expr, sp.Piecewise):
        pairs = [part for piece in expr.args for part in (_only_if_chosen(piece, expr), piece.cond)]
        return Operation(pairs, lambda values: _piecewise(*values), lambda values: arrays.piecewise(*values))
    if isinstance(expr, sp.hyper | sp.meijerg):
        return _by_mpmath(expr)
    kind = next((kind for kind in type(expr).__mro__ if kind in _FUNCTIONS), None)
    if kind is None and expr.is_Function and (gammas := expr.rewrite(sp.gamma, deep=False)) != expr:
        return Operation([gammas], lambda values: values[0], lambda values: values[0])
    if kind is None:
        raise EvaluationError(f"symrel cannot compute {type(expr).__name__}; put a formula in its place")
    on_balls, on_arrays = _FUNCTIONS[kind]
    return Operation(
        expr.args,
        lambda values: on_balls(*values),
        None if on_arrays is None else lambda values: on_arrays(*values),
        discrete=expr.args if kind in (sp.floor, sp.ceiling, sp.KroneckerDelta) else (),
    )
