"""A formula's value, with every requested digit right."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import mpmath
import sympy as sp
from flint import acb

from symrel.algebra import checks
from symrel.algebra.exact import ReadsOwnValue, bind_exact, exact
from symrel.algebra.powers import put
from symrel.errors import EvaluationError, InputError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.program import compiled
from symrel.numerics.evaluation.refinement import settled
from symrel.protocols import ExprLike, HoldsFormulas, Substitution, supports

Evaluable: TypeAlias = "ExprLike | HoldsFormulas | Sequence[Evaluable] | Mapping[Any, Evaluable]"

MAX_DIGITS = 100_000
_EXPANSION_SIZE = 400


@dataclass(frozen=True)
class Enclosure:
    """A ball around a value. Unless `certified`, its radius rests on quadrature or a numeric limit."""

    ball: Ball
    certified: bool


def evaluate(expr: Evaluable, values: Substitution | None = None, digits: int = 15) -> Any:
    """The value of a formula as an `mpf`, right to `digits` significant digits, or an error.

    `values` maps symbols, or their names, to numbers; 0.02 means exactly 1/50. The working precision rises
    under cancellation, a removable singularity gives its limit, and integrals are done by quadrature.
    Intervals, fuzzy numbers, lists, tuples and dicts are evaluated formula by formula.

    Parameters
    ----------
    expr : formula, or a container of formulas
    values : dict, optional
        A number for each symbol. The keys are symbols or their names.
    digits : int
        Significant digits, up to 100,000.

    Returns
    -------
    mpmath.mpf
        Or the same container, holding such numbers.

    Raises
    ------
    InputError
        If a symbol has no value, or one that breaks its assumptions.
    EvaluationError
        If the value is not real, does not exist, or cannot be established to so many digits.

    Examples
    --------
    >>> import symrel as sr, sympy as sp
    >>> t, lam = sr.symbols("t lambda")
    >>> print(sr.evaluate((1 - sp.exp(-lam * t)) / t, {lam: 0.02, t: 0}))
    0.02
    """
    if supports(expr, HoldsFormulas):
        return expr._map_formulas(lambda formula: evaluate(formula, values, digits))
    if isinstance(expr, Mapping):
        return {key: evaluate(formula, values, digits) for key, formula in expr.items()}
    if isinstance(expr, list | tuple):
        numbers = [evaluate(formula, values, digits) for formula in expr]
        return numbers if isinstance(expr, list) else tuple(numbers)
    return rounded(enclose(expr, values, digits).ball, digits)


def bits_for(digits: int) -> int:
    """The bits that make `digits` digits safe. Never fewer than a float's, since an mpf prints 15 digits."""
    digits = checks.whole(digits, "digits", 1)
    if digits > MAX_DIGITS:
        raise InputError(f"digits is {digits}; the limit is {MAX_DIGITS:,}")
    return math.ceil(max(digits, 15) * math.log2(10)) + 10


def rounded(ball: Ball, digits: int) -> mpmath.mpf:
    """The ball's midpoint, if the ball is real and tight enough for `digits` digits."""
    bits = bits_for(digits)
    real = balls.real_part(ball)
    if type(ball) is acb and not balls.is_finite(real):
        raise EvaluationError(
            f"the value is not real ({ball.str(8, radius=False)}); check the inputs' ranges"
        )
    if min(balls.accuracy(ball), balls.accuracy(real)) >= bits:
        return balls.to_mpf(real, 53 if digits <= 15 else bits)
    if balls.sign(real) is None:
        raise EvaluationError(
            f"the value cannot be told from 0: its size is below {real.abs_upper().str(2, radius=False)}, "
            "but it could not be shown to be exactly 0"
        )
    known = max(0, int(balls.accuracy(ball) / math.log2(10)) - 3)
    raise EvaluationError(f"only {known} of the {digits} digits could be established; ask for fewer")


def enclose(expr: ExprLike, values: Substitution | None = None, digits: int = 15) -> Enclosure:
    """The best ball found around a formula's value. Unlike `evaluate`, it may be wide, complex or hold 0."""
    formula = exact(expr, "the formula")
    inputs = ordered_symbols(formula)
    point = bind_exact(values, inputs)
    if named := {symbol: value for symbol, value in point.items() if supports(symbol, ReadsOwnValue)}:
        return enclose(formula.subs(named), values, digits)
    missing = [symbol.name for symbol in inputs if symbol not in point]
    if missing:
        names = ", ".join(missing[:10]) + (", …" if missing[10:] else "")
        raise InputError(f"no value was given for {names}; pass one, as in {{{missing[0]!r}: 1}}")
    return enclose_at(formula, inputs, [point[symbol] for symbol in inputs], bits_for(digits))


def enclose_at(
    formula: sp.Expr, inputs: Sequence[sp.Symbol], point: Sequence[sp.Expr], bits: int
) -> Enclosure:
    """`enclose`, for exact values already lined up with their symbols."""
    for symbol, value in zip(inputs, point, strict=True):
        check_value(symbol, value)
    pairs = list(zip(inputs, point, strict=True))
    if not all(value.is_Rational or value.is_infinite for value in point):
        return _enclose_irrational(formula, pairs, bits)
    program = compiled(formula, tuple(inputs))
    found = Enclosure(*settled(program, [balls.to_ball(value) for value in point], bits))
    if balls.accuracy(found.ball) < bits and (simpler := _cancelled(formula, dict(pairs))) is not None:
        other = compiled(simpler, ())
        if other.depth == 0:
            again = Enclosure(*settled(other, [], bits))
            if balls.accuracy(again.ball) >= bits:
                return again
    return found


def _enclose_irrational(formula: sp.Expr, pairs: list[tuple[sp.Symbol, sp.Expr]], bits: int) -> Enclosure:
    """An irrational value enters as itself plus an offset of 0, along which a limit can still be taken."""
    shifted, inputs, point = {}, [], []
    for symbol, value in pairs:
        if not (value.is_Rational or value.is_infinite):
            offset = sp.Dummy(symbol.name, real=True)
            shifted[symbol], symbol, value = value + offset, offset, sp.S.Zero
        inputs.append(symbol)
        point.append(value)
    return enclose_at(put(formula, shifted), inputs, point, bits)


def check_value(symbol: sp.Symbol, value: sp.Expr) -> None:
    """Refuse a value that breaks its symbol's assumptions. A positive symbol may be 0, as a limit."""
    if value.is_Rational and value.p >= 0 and symbol.is_nonpositive is not True and not symbol.is_integer:
        return
    if not value.is_Rational and (not value.is_number or value.is_extended_real is False):
        raise InputError(f"the value of {symbol.name} must be a real number, not {value}")
    for assumed, broken, word in (
        (symbol.is_nonnegative, "is_extended_negative", "a positive number"),
        (symbol.is_nonpositive, "is_extended_positive", "a negative number"),
        (symbol.is_integer, "is_noninteger", "an integer"),
    ):
        if assumed and getattr(value, broken):
            raise InputError(
                f"{symbol.name} stands for {word}, but was given {checks.shown(value)}; "
                "if that is meant, build the formula with symrel.symbols(..., positive=False)"
            )


def _cancelled(formula: sp.Expr, point: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """The formula at the point, after the exact cancellations that no precision can show; None if too big."""
    # At a time of 0 the exponentials go, and even a long formula collapses.
    nodes, most = [], _EXPANSION_SIZE * (50 if 0 in point.values() else 1)
    for node in sp.preorder_traversal(formula):
        nodes.append(node)
        if len(nodes) > most:
            return None
    orders = [node.exp for node in nodes if node.is_Pow]
    orders += [node.args[0] for node in nodes if isinstance(node, _EAGER)]
    if any(
        order.is_Rational and max(abs(order), order.q) > 64
        for order in (each.xreplace(point) for each in orders)
    ):
        return None
    value = formula.subs(point, simultaneous=True)
    value = value.replace(sp.erf, lambda x: 1 - sp.erfc(x))
    value = value.replace(sp.lowergamma, lambda a, x: sp.gamma(a) - sp.uppergamma(a, x))
    value = value.replace(lambda node: isinstance(node, _EXPONENTIAL), lambda node: node.rewrite(sp.exp))
    value = value.replace(lambda node: isinstance(node, sp.log) and node.args[0].is_Rational, _split_log)
    if _terms_when_expanded(value) > 50 * _EXPANSION_SIZE or value.has(sp.nan, sp.zoo):
        return None
    numerator, denominator = value.as_numer_denom()
    return sp.expand(numerator) / denominator


_EAGER = sp.gamma | sp.factorial | sp.binomial | sp.uppergamma | sp.lowergamma | sp.expint
_EXPONENTIAL = sp.sinh | sp.cosh | sp.tanh | sp.sin | sp.cos


def _split_log(node: sp.log) -> sp.Expr:
    factors = sp.factorrat(node.args[0], limit=10_000)
    return sp.Add(*(power * sp.log(factor) for factor, power in factors.items()))


def _terms_when_expanded(expr: sp.Expr) -> int:
    if expr.is_Add:
        return sum(map(_terms_when_expanded, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        n = abs(int(expr.exp))
        return math.comb(_terms_when_expanded(expr.base) + n - 1, n)
    return math.prod(map(_terms_when_expanded, expr.args))
