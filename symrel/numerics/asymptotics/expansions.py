"""The transseries of a formula as one variable grows, given values for the others."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, reduce

import sympy as sp
from flint import arb, fmpq

from symrel.algebra.work import spend
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.asymptotics.transseries import (
    OSCILLATION,
    UNITY,
    NoExpansion,
    Transseries,
    TransseriesRing,
    X,
    raised,
)
from symrel.numerics.special.rewrites import Upper
from symrel.numerics.special.table import FUNCTIONS

_Z = sp.Dummy("z", real=True)


class AsymptoticExpansion:
    """`value` gives the ball of a formula that is free of x, with any values given for further symbols."""

    def __init__(self, x: sp.Symbol, value: Callable[..., Ball], length: int) -> None:
        self.x, self.value, self.ring = x, value, TransseriesRing(length)
        self._known: dict[sp.Basic, Transseries] = {x: Transseries(((fmpq(1), X),))}

    def of(self, node: sp.Basic) -> Transseries:
        """Raises NoExpansion."""
        if node not in self._known:
            spend(10 * self.ring.length**2)
            self._known[node] = self._compute(node)
        return self._known[node]

    def _compute(self, node: sp.Basic) -> Transseries:
        ring = self.ring
        if not _holds(node, self.x):
            return Transseries.constant(self.value(node))
        if node.is_Add:
            return ring.add([*map(self.of, node.args)])
        if node.is_Mul:
            return reduce(ring.multiply, map(self.of, node.args))
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sp.exp | sp.log):
            return (ring.exp if isinstance(node, sp.exp) else ring.log)(self.of(node.args[0]))
        if isinstance(node, sp.Piecewise):
            return self._piecewise(node)
        if isinstance(node, sp.Min | sp.Max):
            first, other = node.args[0], node.func(*node.args[1:])
            return self.of(first if (self._sign(first, other) > 0) == isinstance(node, sp.Max) else other)
        if isinstance(node, sp.Abs):
            inner = self.of(node.args[0])
            return inner.scaled(OSCILLATION if _oscillates(inner) else fmpq(inner.sign))
        if isinstance(node, sp.sign | sp.Heaviside):
            return self.of(node.func(self.of(node.args[0]).sign, *node.args[1:]))
        if isinstance(node, sp.floor | sp.ceiling):
            share = arb(0.5 if isinstance(node, sp.ceiling) else -0.5, 0.5)
            return ring.add([self.of(node.args[0]), Transseries.constant(share)])
        if isinstance(node, Upper):
            return self.of(sp.uppergamma(*node.args, evaluate=False))
        if node.func in FUNCTIONS:
            return self._function(node)
        raise NoExpansion

    def _sign(self, first: sp.Expr, second: sp.Expr) -> int:
        return self.ring.add([self.of(first), self.of(second).scaled(fmpq(-1))]).sign

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Transseries:
        ring, series = self.ring, self.of(base)
        if not _holds(exponent, self.x):
            return ring.power(series, self.value(exponent))
        if series.order is None and self.of(exponent).sign > 0:
            return series
        # A negative base makes the terms of a sum alternate.
        size = ring.exp(ring.multiply(self.of(exponent), ring.log(series.scaled(fmpq(series.sign)))))
        return size if series.sign > 0 else size.scaled(OSCILLATION)

    def _piecewise(self, node: sp.Piecewise) -> Transseries:
        try:
            return self.of(next((piece for piece, test in node.args if self._is_true(test)), sp.nan))
        except NoExpansion:
            return self.ring.add([self.of(piece).scaled(OSCILLATION) for piece, _ in node.args])

    def _is_true(self, test: sp.Basic) -> bool:
        """Whether a condition holds from some point on."""
        if not _holds(test, self.x):
            return bool(self.value(test) == 1)
        if test.is_Relational:
            return bool(test.func(self._sign(*test.args), 0))
        if isinstance(test, sp.And | sp.Or | sp.Not | sp.ITE):
            return bool(test.func(*map(self._is_true, test.args)))
        raise NoExpansion

    def _function(self, node: sp.Function) -> Transseries:
        record = FUNCTIONS[node.func]
        argument, parameters = record.split(node.args)
        if not any(_holds(parameter, self.x) for parameter in parameters):
            series = self.of(argument)
            if not series.grows:
                return self._at_finite_point(node, series)
            if isinstance(node, sp.sin | sp.cos):
                return Transseries.constant(OSCILLATION)
            if isinstance(node, sp.erf) or (isinstance(node, sp.erfc) and series.sign < 0):
                tail = sp.erfc(series.sign * argument, evaluate=False)
                return self.of(series.sign * (1 - tail) if isinstance(node, sp.erf) else 2 - tail)
            if record.asymptote and series.sign > 0:
                error = Transseries(((fmpq(1), UNITY),), raised(series.order, fmpq(-1)))
                return self.ring.multiply(self.of(record.asymptote(*node.args)), error)
        if isinstance(node, sp.binomial):
            return self.of(node.rewrite(sp.gamma, deep=False))
        holds = not record.rewrite_where or self.of(record.rewrite_where(*node.args)).sign >= 0
        if (
            record.rewrite
            and record.rewrite is not Upper
            and holds
            and (other := record.rewrite(*node.args)) is not None
        ):
            return self.of(other)
        raise NoExpansion

    def _at_finite_point(self, node: sp.Function, argument: Transseries) -> Transseries:
        _, centre, small = argument.split()
        if isinstance(node, sp.lowergamma) and centre == 0:
            a, z = node.args
            return self.ring.add([self.of(z**a / a), Transseries((), self.of(z ** (a + 1)).order)])
        coefficients = [self.value(each, {_Z: centre}) for each in _taylor_coefficients(node)]
        for coefficient in coefficients:
            Transseries.constant(coefficient)
        return self.ring.taylor(coefficients[:-1], small)


@lru_cache(maxsize=4096)
def _holds(node: sp.Basic, x: sp.Symbol) -> bool:
    return x in node.free_symbols


def _oscillates(series: Transseries) -> bool:
    return series.order is not None and not (series.terms and abs(series.terms[0][0]) > 0)


@lru_cache(maxsize=256)
def _taylor_coefficients(node: sp.Function) -> list[sp.Expr]:
    arguments = list(node.args)
    arguments[FUNCTIONS[node.func].argument] = _Z
    return [node.func(*arguments).diff(_Z, k) / sp.factorial(k) for k in range(4)]
