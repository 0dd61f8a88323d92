"""Values of formulas at the points of a domain, as Arb balls."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import mpmath
import sympy as sp
from flint import acb, arb, fmpq

from symrel.algebra.leibniz import with_derivatives_taken
from symrel.algebra.limits import substitute
from symrel.algebra.powers import Held, put
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.evaluation.program import Program
from symrel.numerics.quadrature.integrator import estimating
from symrel.verification.domain import Point
from symrel.verification.numeric.series import with_series

_LARGEST_ORDER = 1000
_EAGER = (
    sp.gamma,
    sp.loggamma,
    sp.polygamma,
    sp.factorial,
    sp.binomial,
    sp.uppergamma,
    sp.lowergamma,
    sp.expint,
)


def program_for(exprs: Sequence[sp.Basic], symbols: Sequence[sp.Symbol]) -> Program:
    """The program for formulas that are to be tried at many points, some of them unfit."""
    return Program([with_series(carried_out(expr)) if expr.has(sp.Sum) else expr for expr in exprs], symbols)


def carried_out(expr: sp.Basic) -> sp.Basic:
    """The formula with its derivatives taken, and with the values of each `Subs` put in."""
    if not expr.has(sp.Derivative, sp.Subs):
        return expr
    if isinstance(expr, sp.Derivative):
        return with_derivatives_taken(sp.Derivative(carried_out(expr.expr), *expr.variable_count))
    if isinstance(expr, sp.Subs):
        inner, values = carried_out(expr.expr), dict(zip(expr.variables, expr.point, strict=True))
        return substitute(inner, *values.popitem()) if len(values) == 1 else put(inner, values)
    return expr.func(*map(carried_out, expr.args))


class Values:
    """Several formulas, compiled together."""

    def __init__(self, exprs: Sequence[sp.Basic], symbols: Sequence[sp.Symbol]) -> None:
        self._program = program_for(exprs, symbols)
        self.certified, self.depth = self._program.certified, self._program.depth

    def at(self, point: Point, bits: int) -> list[Ball]:
        with balls.precision(bits), estimating():
            return self._program.on_balls([balls.to_ball(point[symbol]) for symbol in self._program.inputs])


def unexpanded(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """`value`, wrapped if putting it for `symbol` would have SymPy write out a huge power or factorial."""
    if not (value.is_Rational and abs(value) > _LARGEST_ORDER):
        return value
    orders = [power.exp for power in expr.atoms(sp.Pow)] + list(expr.atoms(*_EAGER))
    return Held(value) if any(order.has(symbol) for order in orders) else value


def midpoint(value: Ball) -> Fraction:
    """The centre of a finite real ball of moderate size."""
    if type(value) is fmpq:
        return Fraction(int(value.p), int(value.q))
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def has_value(value: Ball) -> bool:
    return balls.is_finite(value) or balls.is_infinite(value)


def is_complex(value: Ball) -> bool:
    """Whether the value is certainly not real."""
    return type(value) is acb and not value.imag.contains(0)


def is_nonzero(value: Ball, margin: int = 1) -> bool:
    """Whether the ball stays clear of 0, even with its radius multiplied by `margin`."""
    if type(value) is fmpq:
        return bool(value != 0)
    if type(value) is acb:
        return is_nonzero(value.real, margin) or is_nonzero(value.imag, margin)
    return bool(value.is_finite() and not value.contains(0) and abs(value.mid()) > margin * value.rad())


def shown_value(value: Ball, digits: int = 12) -> str:
    """A value in decimals, with no more digits than are known."""
    if is_complex(value):
        imaginary = shown_value(value.imag, digits)
        return f"{shown_value(value.real, digits)} {'-' if value.imag < 0 else '+'} {imaginary.lstrip('-')}i"
    value = balls.real_part(value)
    if not has_value(value):
        return "undefined"
    if balls.is_infinite(value):
        return "oo" if value > 0 else "-oo"
    if not is_nonzero(value):
        return "0" if balls.is_exact(value) else f"0 ± {arb(value).abs_upper().str(1, radius=False)}"
    digits = max(1, int(min(digits, balls.accuracy(value) * 0.3)))
    number = balls.to_mpf(value, 4 * digits + 20)
    if abs(balls.magnitude(value)) > 2**64:
        return "too large to show" if abs(number) > 1 else "too small to show"
    return str(mpmath.nstr(number, digits, min_fixed=-6, max_fixed=max(digits, 9))).removesuffix(".0")
