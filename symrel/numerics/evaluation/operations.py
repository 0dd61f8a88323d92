"""How each kind of SymPy node is computed from the values of its arguments."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, Protocol

import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb, ctx, fmpq

from symrel.algebra.exact import exact
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, call, inexact, on_reals
from symrel.numerics.arithmetic.float_errors import ROUNDING, UNKNOWN, Estimate, in_range, total
from symrel.numerics.special import arrays
from symrel.numerics.special.lookup import looked_up
from symrel.numerics.special.table import FUNCTIONS
from symrel.protocols import supports

# A condition's value is 1 or 0, or this when the balls do not decide it.
UNDECIDED = arb(0.5, 0.5)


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
    # Whether an operation that is not certified gives a proof unless it counts an estimate.
    may_prove: bool = False


class ComputesItself(Protocol):
    """A node that is its own operation. `nodes.Computed` is the base class, and describes the members."""

    @property
    def operands(self) -> Sequence[sp.Expr]: ...

    def on_balls(self, values: Sequence[Ball]) -> Ball: ...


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


# The nodes that are not in the table of named functions.
_OPERATORS: dict[type, tuple[Callable[..., Ball], Callable[..., Estimate] | None]] = {
    sp.Pow: (balls.power, arrays.power),
    ExpDifference: (lambda a, b, gap: call("exp", a) - call("exp", b), arrays.exp_difference),
    # SymPy writes polylog(s, -1) through this.
    sp.dirichlet_eta: (partial(call, "dirichlet_eta"), None),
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
}
_FUNCTIONS = _OPERATORS | {kind: (record.ball, record.array) for kind, record in FUNCTIONS.items()}
_SLOW_IN_SCIPY = (sp.expint, sp.uppergamma, sp.lowergamma, sp.Ei)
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
        return arb(value) if isinstance(value, context.mpf) else acb(arb(value.real), arb(value.imag))

    def on_balls(*values: Ball) -> Ball:
        if any(balls.accuracy(value) < 16 for value in values):
            return UNDEFINED
        centre = at(values, ctx.prec + 32)
        moved = at([x if type(x) is fmpq else x.upper() for x in values], ctx.prec + 8)
        return balls.widened(centre, 16 * abs(centre - moved) + abs(centre) * arb(2) ** -ctx.prec)

    operands = [*(item for group in groups for item in group), expr.args[-1]]
    return Operation(operands, lambda values: on_reals(on_balls)(*values), certified=False)


def _hypergeometric(expr: sp.hyper) -> Operation:
    """flint proves pFq wherever it converges for all z, and 2F1 everywhere. mpmath continues the others."""
    p, q = map(len, expr.args[:2])
    estimated = _by_mpmath(expr)
    is_proved = (
        p <= q
        or (p, q) == (2, 1)
        or bool(p == q + 1 and expr.argument.is_Rational and abs(expr.argument) < 1)
    )
    # Irrational parameters may differ by an integer, which balls cannot show.
    is_proved &= all(
        part.is_Rational or part.free_symbols
        for a in estimated.operands[:-1]
        for part in sp.preorder_traversal(a)
    )

    def on_balls(values: Sequence[Ball]) -> Ball:
        value = FUNCTIONS[sp.hyper].ball(values[:p], values[p:-1], values[-1])
        return value if is_proved or balls.accuracy(value) > ctx.prec // 2 else estimated.on_balls(values)

    return Operation(estimated.operands, on_balls, certified=is_proved)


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
    if supports(expr, ComputesItself):
        node: Any = expr
        return Operation(node.operands, node.on_balls, node.on_arrays, node.certified, node.depth)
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
    if isinstance(expr, sp.Mod | sp.frac):
        a, b = (*expr.args, 1)[:2]
        return Operation([a - b * sp.floor(a / b)], lambda values: values[0], lambda values: values[0])
    if isinstance(expr, sp.hyper):
        return _hypergeometric(expr)
    if isinstance(expr, sp.meijerg):
        return _by_mpmath(expr)
    kind = next((kind for kind in type(expr).__mro__ if kind in _FUNCTIONS), None)
    if kind is None and expr.is_Function and (gammas := expr.rewrite(sp.gamma, deep=False)) != expr:
        return Operation([gammas], lambda values: values[0], lambda values: values[0])
    if kind is None:
        raise EvaluationError(f"symrel cannot compute {type(expr).__name__}; put a formula in its place")
    on_balls, on_arrays = _FUNCTIONS[kind]
    is_slow = kind in FUNCTIONS and (on_arrays is None or kind in _SLOW_IN_SCIPY)

    def in_floats(values: Sequence[Estimate]) -> Estimate | None:
        return (looked_up(kind, values) if is_slow else None) or (on_arrays(*values) if on_arrays else None)

    return Operation(
        expr.args,
        lambda values: on_balls(*values),
        in_floats,
        discrete=expr.args if kind in (sp.floor, sp.ceiling, sp.KroneckerDelta) else (),
    )
