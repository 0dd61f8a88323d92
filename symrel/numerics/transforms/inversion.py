"""Numerical inversion of a Laplace transform, with a checked error.

The trapezoidal rule on a Bromwich line gives a Fourier series (Dubner and Abate), which serves one octave
of times. It is summed under an erfc window (Boyd), so only the function near the time matters. The error is
the change between two lengths of the series, plus the alias from one period later.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from symrel.algebra.leibniz import derivative
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.ball_keys import BallKey
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.nodes import unused_symbol
from symrel.numerics.quadrature.tanh_sinh import Unresolved
from symrel.numerics.transforms.delays import DelaySeries, sums_up_to
from symrel.numerics.transforms.spectra import Spectrum
from symrel.numerics.transforms.timed import FunctionOfTime

# Delayed terms are inverted one by one: up to the first number at once, and to the second if need be.
_FEW_DELAYS, _MAX_DELAYS = 40, 300
_MAX_TERMS = 2**14
_ROUGH_BITS = 20
_MAX_BITS = 1200


class InverseLaplace(FunctionOfTime):
    """`InverseLaplace(Lambda(s, F), t)`: the real function whose transform F is analytic for Re s > 0.

    F may hold delays exp(-d·s), and integrals of h(x)·exp(-s·x). At a jump the value is that from the right.
    """

    @staticmethod
    def _bound_assumptions(given: sp.Symbol) -> dict[str, bool]:
        return {}

    @property
    def transform(self) -> sp.Lambda:
        return self.functions[0]

    def _at(self, values: Sequence[Ball], t: fmpq, bits: int) -> Ball:
        if t < 0:
            return fmpq(0)
        if bits > _MAX_BITS:
            raise EvaluationError(
                "an inverse Laplace transform is too near 0, or too many digits were asked for"
            )
        return _inverter(self.transform, BallKey(values), bits).value(t)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        # The impulses that s·F adds at the jumps play no part at any other time.
        ((s,), transform), t = self.transform.args, self.args[-1]
        slopes = [(t.diff(symbol), s * transform), (1, derivative(transform, symbol) if symbol != s else 0)]
        return sp.Add(*(a * InverseLaplace(sp.Lambda(s, f), t) for a, f in slopes if a != 0 and f != 0))

    def _eval_integral_of_product(
        self, t: sp.Symbol, others: Sequence[Any], rate: sp.Expr, power: int
    ) -> sp.Expr | None:
        """The integral of t^power·exp(-rate·t) times the function is a derivative of its transform."""
        (s,), transform = self.transform.args
        if others or self.args[-1] != t or not rate.is_positive or transform.has_free(t):
            return None
        return (-1) ** power * derivative(transform, s, power).subs(s, rate)

    def _shown(self, printer: Any) -> Iterator[str]:
        s = unused_symbol("s", self.free_symbols)
        return map(printer._print, (self.transform(s), s, self.args[-1]))

    def _sympystr(self, printer: Any) -> str:
        return "InverseLaplace({}, {}, {})".format(*self._shown(printer))

    def _tex(self, printer: Any) -> str:
        transform, s, t = self._shown(printer)
        return rf"\mathcal{{L}}^{{-1}}_{{{s}}}\left[{transform}\right]\left({t}\right)"


@lru_cache(maxsize=16)
def _inverter(transform: sp.Lambda, values: BallKey, bits: int) -> _Inverter:
    given = dict(
        zip(
            ordered_symbols(transform),
            (x if type(x) is fmpq else x.mid() for x in values.values),
            strict=True,
        )
    )
    return _Inverter(Spectrum(transform, given), bits)


def _octave(t: fmpq) -> fmpq:
    """The half period T, a power of 2, that has t between 2T/3 and 4T/3."""
    return fmpq(2) ** (balls.magnitude(3 * t / 2) - 1)


def _depth(bits: int) -> int:
    """The bits that the sum must keep, since it is multiplied by up to 2 to the power 2·bits/3."""
    return 5 * bits // 3 + 4


@lru_cache(maxsize=32)
def _window(count: int, bits: int) -> list[arb]:
    edge = arb(_depth(bits) * math.log(2)).sqrt()
    return [(edge * (2 * k - count) / count).erfc() / (2 if k else 4) for k in range(count)]


class _Inverter:
    def __init__(self, spectrum: Spectrum, bits: int) -> None:
        self.spectrum, self.bits = spectrum, bits
        self._line = lru_cache(maxsize=64)(self._new_line)
        self._least_terms = lru_cache(maxsize=64)(self._scan)

    def value(self, t: fmpq) -> Ball:
        if t == 0:
            return self._initial_value()
        spectrum = self.spectrum
        horizon = int((4 * _octave(t) / 3 / spectrum.unit).floor())
        can_expand = spectrum.delays and spectrum.parts is not None
        sums = sums_up_to(spectrum.delays.values(), horizon, _MAX_DELAYS) if can_expand else None
        if sums is None or len(sums) > _FEW_DELAYS:
            try:
                return self._term(t, None, 0, _MAX_TERMS if sums is None else 2048)
            except Unresolved:
                if sums is None:
                    raise
        total, first = arb(0), self._line(_octave(t), _ROUGH_BITS, 1, horizon)[0]
        if min(first) < 0:
            raise Unresolved("a Laplace transform grows with s, so it has no inverse")
        for delay in first:
            if (time := t - delay * spectrum.unit) > 0:
                total += self._term(time, horizon, delay, _MAX_TERMS)
            elif time == 0:
                total += self._at_start(t / 2 ** (self.bits + 16), horizon, delay)
        return total

    def _initial_value(self) -> Ball:
        """The limit of s·F(s) as s grows, if two far points show it."""
        points = (acb(2) ** (k * self.bits) for k in (6, 12))
        near, far = (
            (s * self.spectrum.value(s, [rule.at(s) for rule in self.spectrum.rules(s, self.bits)])).real
            for s in points
        )
        if far == 0 or abs(far) < abs(near) / 2**16:
            return fmpq(0)
        return near.union(far) if balls.accuracy(near.union(far)) > self.bits - 12 else UNDEFINED

    def _at_start(self, soon: fmpq, horizon: int, delay: int) -> arb:
        """The limit of a term that starts just now. Most often it is 0, which a rough value shows."""
        rough = self._sums(soon, _ROUGH_BITS, self._count(_ROUGH_BITS), horizon, delay)
        if (size := abs(rough[1]) + rough[2]) < arb(2) ** -self.bits:
            return arb(0, size)
        near, nearer = (self._term(soon / 2**k, horizon, delay, _MAX_TERMS) for k in (0, 16))
        return near.union(nearer)

    def _term(self, t: fmpq, horizon: int | None, delay: int, most: int) -> arb:
        """The inverse of one delayed term, or of the whole transform if there is no horizon."""
        half, bits = _octave(t), self.bits
        count = self._count(bits)
        while horizon is None and count < self._least_terms(half):
            count *= 2
        while count <= most:
            shorter, value, size = self._sums(t, bits, count, horizon, delay)
            if not value.is_finite():
                raise Unresolved("a Laplace transform has no value at a point right of the imaginary axis")
            change = abs(value.mid() - shorter.mid())
            if change <= 4 * value.rad() + (size + abs(value)) * arb(2) ** (8 - bits):
                later = self._sums(t + 2 * half, _ROUGH_BITS, self._count(_ROUGH_BITS), horizon, delay)
                alias = (4 * (abs(later[0]) + abs(later[1])) + size) * arb(2) ** -bits
                return balls.widened(value, change + alias)
            count *= 2
        raise Unresolved(
            "an inverse Laplace transform does not converge: the function jumps or oscillates near this time"
        )

    @staticmethod
    def _count(bits: int) -> int:
        return 5 * (_depth(bits) // 3 + 3)

    def _sums(self, t: fmpq, bits: int, count: int, horizon: int | None, delay: int) -> tuple[arb, arb, arb]:
        """The series cut off at 4/5 of the terms and at all of them, and the size of its terms."""
        half = _octave(t)
        line = self._line(half, bits, count, horizon)
        with balls.precision(_depth(bits) + 32):
            angle = arb(t / half)
            terms = [(each[delay] * acb(k * angle).exp_pi_i()).real for k, each in enumerate(line)]
            scale = arb(2) ** (bits * angle / 2) / half
            shorter, value = (
                scale * sum(w * term for w, term in zip(_window(n, bits), terms, strict=False))
                for n in (4 * count // 5, count)
            )
            return shorter, value, max(term.abs_upper() for term in terms) / half

    def _new_line(self, half: fmpq, bits: int, count: int, horizon: int | None) -> list[DelaySeries]:
        spectrum = self.spectrum
        with balls.precision(_depth(bits) + 32):
            start, step = bits * arb.const_log2() / (2 * half), arb.pi() / half
            rules = spectrum.rules(acb(start, step * count).mid(), _depth(bits))
            columns = [rule.along(start, step, count) for rule in rules]
            points = [(acb(start, k * step), [column[k] for column in columns]) for k in range(count)]
            if horizon is None:
                return [{0: spectrum.value(*point)} for point in points]
            return [spectrum.terms(*point, horizon) for point in points]

    def _scan(self, half: fmpq) -> int:
        """How many terms reach past the frequencies at which the function may still oscillate.

        A nearly periodic function has poles close to the line, far up, and a short series converges without
        them. They make the transform rough, by about the share of a wave that survives one cycle.
        """
        places = [self._count(self.bits) / 4 * 2 ** (j / 4) for j in range(41)]
        start, step, values = self.bits * arb.const_log2() / (2 * half), arb.pi() / half, []
        with suppress(Unresolved):
            for first in range(0, len(places), 8):
                points = [acb(start, step * k).mid() for k in places[first : first + 8]]
                rules = self.spectrum.rules(points[-1], _ROUGH_BITS, 600)
                values += [self.spectrum.value(s, [rule.at(s) for rule in rules]) for s in points]
        ratios = [b / a for a, b in pairwise(values)]
        gains = [float((b / a - 1).abs_lower()) / 2 for a, b in pairwise(ratios)]
        lasting = [k for k, gain in zip(places[1:], gains, strict=False) if gain > 2 ** (-2 * self.bits / k)]
        return int(4 * max(lasting, default=0))
