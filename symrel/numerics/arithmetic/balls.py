"""Arithmetic on balls: exact rationals where possible, then real balls, then complex ones."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import mpmath
import sympy as sp
from flint import acb, arb, ctx, fmpq

Ball: TypeAlias = Any  # fmpq | arb | acb

UNDEFINED = arb.nan()
INFINITY = arb.pos_inf()
# Rationals stay exact up to this size, so that equalities and zeros are decided, not approximated.
EXACT_BITS = 4096

# flint keeps its precision in one global, so threads take turns.
_lock = threading.Lock()


class _Turn(threading.local):
    outermost: precision | None = None


_turn = _Turn()


class precision:
    """Work at `bits` of precision inside the block, and restore what the caller had.

    Ctrl-C can skip an inner block's exit, or put it off. So only the outermost block holds the lock, and an
    inner one does nothing once that has ended.
    """

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def __enter__(self) -> None:
        if _turn.outermost is None:
            _lock.acquire()
            _turn.outermost = self
        self.outermost, self.before = _turn.outermost, ctx.prec
        ctx.prec = self.bits

    def __exit__(self, *_: object) -> None:
        if self.outermost is _turn.outermost:
            ctx.prec = self.before
        if self is _turn.outermost:
            _turn.outermost = self.outermost = None  # type: ignore[assignment]
            _lock.release()


def to_ball(value: sp.Expr) -> Ball:
    """A SymPy rational, or an infinity, as an exact ball."""
    if value.is_Rational:
        return fmpq(value.p, value.q)
    return {sp.oo: INFINITY, -sp.oo: arb.neg_inf()}[value]


def to_mpf(value: Ball, bits: int) -> mpmath.mpf:
    """The midpoint of a real ball, rounded to `bits`."""
    if is_infinite(value):
        return mpmath.inf if value > 0 else -mpmath.inf
    with precision(bits + 32):
        mantissa, exponent = inexact(value).mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent), bits, "n"))


def inexact(value: Ball) -> Ball:
    """The value as a ball with a radius, at the working precision."""
    return arb(value) if isinstance(value, fmpq | int) else value


def is_finite(value: Ball) -> bool:
    """Whether the ball is bounded."""
    return type(value) is fmpq or value.is_finite()


def is_infinite(value: Ball) -> bool:
    """Whether the value is exactly plus or minus infinity."""
    return type(value) is arb and not value.is_finite() and value.is_exact()


def is_exact(value: Ball) -> bool:
    """Whether the ball is a single point."""
    return type(value) is fmpq or value.is_exact()


def accuracy(value: Ball) -> float:
    """How many leading bits are known."""
    if is_exact(value):
        return float("inf")
    return value.rel_accuracy_bits() if value.is_finite() else -float("inf")


def magnitude(value: Ball) -> int:
    """The binary exponent of an upper bound on a finite ball's size; 0 for an exact 0."""
    mantissa, exponent = inexact(value).abs_upper().man_exp()
    return int(exponent) + mantissa.bit_length()


def real_part(value: Ball) -> Ball:
    """The value as a real ball, or UNDEFINED if it is surely not real."""
    if type(value) is not acb:
        return value
    return value.real if value.is_finite() and value.imag.contains(0) else UNDEFINED


def sign(value: Ball) -> int | None:
    """1, 0 or -1, or None when the ball does not tell."""
    value = real_part(value)
    if value > 0:
        return 1
    if value < 0:
        return -1
    return 0 if value == 0 else None


def widened(value: Ball, radius: Ball) -> Ball:
    """The ball with `radius` added."""
    error = arb(0, inexact(radius).abs_upper())
    return value + (acb(error, error) if type(value) is acb else error)


def union(first: Ball, second: Ball) -> Ball:
    """A ball that holds both."""
    if type(first) is type(second) and is_exact(first) and first == second:
        return first
    if not (is_finite(first) and is_finite(second)):
        return UNDEFINED
    if acb in (type(first), type(second)):
        return acb(first).union(acb(second))
    return inexact(first).union(inexact(second))


def _kept_small(value: Ball) -> Ball:
    return arb(value) if value.height_bits() > max(EXACT_BITS, 4 * ctx.prec) else value


def add(terms: Sequence[Ball]) -> Ball:
    """The sum."""
    total = terms[0]
    for term in terms[1:]:
        total = total + term
    if type(total) is fmpq:
        return _kept_small(total)
    if total.is_finite():
        return total
    unbounded = [term for term in terms if not is_finite(term)]
    if all(map(is_infinite, unbounded)) and len({term > 0 for term in unbounded}) == 1:
        return unbounded[0]
    return UNDEFINED


def multiply(factors: Sequence[Ball]) -> Ball:
    """The product."""
    product = factors[0]
    for factor in factors[1:]:
        product = product * factor
    if type(product) is fmpq:
        return _kept_small(product)
    if product.is_finite():
        return product
    signs = [sign(factor) for factor in factors]
    if all(signs) and any(map(is_infinite, factors)):
        return -INFINITY if signs.count(-1) % 2 else INFINITY
    return UNDEFINED


def power(base: Ball, exponent: Ball) -> Ball:
    """The principal value of base ** exponent."""
    if is_infinite(base):
        if base > 0 and sign(exponent):
            return INFINITY if sign(exponent) == 1 else fmpq(0)
        return UNDEFINED
    if type(exponent) is fmpq and exponent.q == 1:
        return _whole_power(base, int(exponent.p))
    if not (is_finite(base) and is_finite(exponent)):
        return UNDEFINED
    base = inexact(base)
    value = base.sqrt() if type(exponent) is fmpq and 2 * exponent == 1 else base ** inexact(exponent)
    if value.is_finite():
        return value
    if type(base) is arb and base.contains(0) and type(exponent) is not acb and exponent > 0:
        top = (base.abs_upper() ** inexact(exponent)).abs_upper()
        return arb(0).union(top) if base >= 0 else acb(arb(0, top), arb(0, top))
    return acb(base) ** acb(exponent)


def _whole_power(base: Ball, exponent: int) -> Ball:
    if type(base) is fmpq:
        if base == 0 and exponent < 0:
            return UNDEFINED
        if base.height_bits() * abs(exponent) <= max(EXACT_BITS, 4 * ctx.prec) or base in (0, 1, -1):
            return base**exponent if base not in (0, 1, -1) else base ** _parity(exponent)
        base = arb(base)
    if exponent == -1:
        return 1 / base
    value = base**exponent
    if value.is_finite() or exponent < 0 or not base.is_finite():
        return value
    # flint gives up on powers of a ball around 0.
    top = (base.abs_upper() ** exponent).abs_upper()
    if type(base) is acb:
        return acb(arb(0, top), arb(0, top))
    return arb(0, top) if exponent % 2 else arb(0).union(top)


def _parity(exponent: int) -> int:
    return 0 if exponent == 0 else 2 - exponent % 2


def call(method: str, argument: Ball, *parameters: Ball) -> Ball:
    """A flint function by name, on real balls if it has a real value and on complex ones otherwise."""
    argument = inexact(argument)
    if parameters:
        parameters = tuple(map(inexact, parameters))
        if not all(parameter.is_finite() for parameter in parameters):
            return UNDEFINED
    if not argument.is_finite():
        return argument.exp() if method == "exp" and is_infinite(argument) else UNDEFINED
    if type(argument) is arb and acb not in map(type, parameters) and hasattr(arb, method):
        value = getattr(argument, method)(*parameters)
        if value.is_finite():
            return value
    if not hasattr(acb, method):
        return UNDEFINED
    value = getattr(acb(argument), method)(*map(acb, parameters))
    if not value.is_finite():
        return UNDEFINED
    return value.real if value.imag.is_zero() else value


def on_reals(function: Callable[..., Ball]) -> Callable[..., Ball]:
    """Restrict a function to real arguments."""

    def restricted(*values: Ball) -> Ball:
        reals = [real_part(value) for value in values]
        return function(*reals) if all(is_finite(x) or is_infinite(x) for x in reals) else UNDEFINED

    return restricted
