"""Long-run means for a system with proof-tested parts: exact integrals over the tests' common period."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.steps import define, record, recording, say, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.errors import InputError, LimitError
from symrel.numerics.nodes import Computed, Quadrature
from symrel.processes.markov.notation import StateNotation
from symrel.systems.bdd.polynomials import is_usable
from symrel.systems.repair.models import PartMeasures, PeriodicTest

_MAX_TESTS = 1000
_SHOWN_SPANS = 6


class UntestedSpan(NamedTuple):
    """A time in which no part is tested, and the tested parts' measures at x from its start."""

    length: sp.Expr
    parts: dict[int, PartMeasures]


def periodic_mean(
    tested: Mapping[int, PeriodicTest],
    measure: Callable[[dict[int, PartMeasures]], sp.Expr],
    called: tuple[str, str],
    *beside: sp.Expr,
) -> sp.Expr:
    """The long-run mean of a measure of the tested parts' states. `called` is its letter and its name."""
    notation = StateNotation((), beside)
    x = notation.symbol("u x y")
    period, spans = _stretches(tested, x)
    with unrecorded():
        pieces = Counter((measure(parts), length) for length, parts in spans)
        value = (
            sp.Add(*(n * _integrated(f, x, sp.S.Zero, length) for (f, length), n in pieces.items())) / period
        )
        constant, rest = sp.expand_mul(value).as_coeff_Add()
        mean = min(shortest(value), constant + sp.factor_terms(rest), key=sp.count_ops)
    if recording():
        letter, words = notation.letter(called[0]), called[1]
        say("a failure stays hidden until the next test, and the tests repeat with the period {}", period)
        with section():
            total = sp.Symbol(f"{letter}_avg", positive=True)
            if len(pieces) > _SHOWN_SPANS:
                define(f"integrating between each test and the next, the mean {words} is", total, mean)
                return mean
            names = [
                sp.Function(f"{letter}_{i}" if len(pieces) > 1 else letter)(x)
                for i in range(1, len(pieces) + 1)
            ]
            integrals = []
            for unknown, ((formula, length), count) in zip(names, pieces.items(), strict=True):
                where = "a span" if count == 1 else f"each of {count} spans"
                reason = f"at a time {{}} into {where} of length {{}} with no test, the system's {words} is"
                define(reason, unknown, formula, x, length)
                integrals.append(count * sp.Integral(unknown, (x, 0, length)))
            define("its mean over a period is", total, sp.Add(*integrals) / period)
            record("", total, mean)
    return mean


def _integrated(formula: sp.Expr, x: sp.Symbol, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    value = None if formula.has(Computed) else closed_integral(formula, x, start, end)
    return value if is_usable(value) else Quadrature(formula, (x, start, end))


def _stretches(tested: Mapping[int, PeriodicTest], x: sp.Symbol) -> tuple[sp.Expr, list[UntestedSpan]]:
    """The common period, and the stretches into which the tests and the ends of fixed repairs cut it."""
    unit = next(iter(tested.values())).interval
    ratios = {key: sp.cancel(model.interval / unit) for key, model in tested.items()}
    if not all(ratio.is_Rational for ratio in ratios.values()):
        raise InputError(
            "the test intervals have no common period that is known; give them as numbers, or as multiples "
            "of one symbol, such as T and 2*T"
        )
    cycle = sp.Rational(math.lcm(*(r.p for r in ratios.values())), math.gcd(*(r.q for r in ratios.values())))
    if (count := sum(cycle / ratio for ratio in set(ratios.values()))) > _MAX_TESTS:
        raise LimitError(
            f"the tests repeat only after {int(count):,} of them, and the limit is {_MAX_TESTS:,}; "
            "round the intervals, so that they have a shorter common period"
        )
    # For each time in the period, counted in units: the parts whose test or end of repair falls there.
    moments: dict[sp.Expr, list[tuple[int, bool]]] = {}
    for key, model in tested.items():
        for time, is_test in _moments(model, unit, ratios[key], cycle):
            moments.setdefault(time, []).append((key, is_test))
    times = _in_order(list(moments))
    last: dict[int, sp.Expr] = {}
    delay_over: dict[int, bool] = {}
    stretches = []
    # The first lap only finds each part's last test.
    for lap in (-cycle, sp.S.Zero):
        for time, following in zip(times, [*times[1:], times[0] + cycle], strict=True):
            for key, is_test in moments[time]:
                delay_over[key] = not is_test
                last |= {key: time + lap} if is_test else {}
            if lap == 0:
                parts = {
                    key: model.after_test(
                        x + sp.expand((time - last[key]) * unit), model.found, delay_over[key]
                    )
                    for key, model in tested.items()
                }
                stretches.append(UntestedSpan(sp.expand((following - time) * unit), parts))
    return cycle * unit, stretches


def _moments(
    model: PeriodicTest, unit: sp.Expr, ratio: sp.Rational, cycle: sp.Rational
) -> Iterator[tuple[sp.Expr, bool]]:
    for shift, is_test in [(sp.S.Zero, True), *[(model.delay, False)] * (model.delay is not None)]:
        number, rest = sp.expand((model.first + shift) / unit).as_independent(*_symbols(model), as_Add=True)
        yield from ((number % ratio + k * ratio + rest, is_test) for k in range(cycle / ratio))


def _symbols(model: PeriodicTest) -> set[sp.Symbol]:
    return {sp.Dummy()} | sp.Tuple(model.interval, model.first, model.delay or 0).free_symbols


def _in_order(times: list[sp.Expr]) -> list[sp.Expr]:
    """The times of one period, sorted. Of two, a symbolic one counts as lying within one interval."""
    if len(times) == 1 or all(time.is_number for time in times):
        return sorted(times)
    if len(times) == 2 and (0 in times or (times[1] - times[0]).is_number):
        return sorted(times, key=lambda time: (time != 0, time.as_coeff_Add()[0]))
    raise InputError(
        "the order of the tests and repairs within a period is not known; give their times as numbers, "
        "or as fractions of the interval, such as first_test=T/3"
    )
