"""Quick verdicts on the many claims of a manuscript. Nothing here raises, and all work is limited.

Unlike `verify`, a search here stays near 1 in scale and inside the ranges, and only two finite real values
that differ are a counterexample.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import sympy as sp
from flint import arb

from symrel.algebra.breakpoints import free_parts
from symrel.algebra.exact import exact
from symrel.algebra.tidying import is_small
from symrel.algebra.work import Budget, OutOfWork
from symrel.errors import EvaluationError, SymrelError
from symrel.numerics.arithmetic import balls
from symrel.numerics.evaluation.refinement import refine
from symrel.numerics.quadrature.integrator import estimating
from symrel.verification.conditions import solved
from symrel.verification.data import SAMPLE, with_data
from symrel.verification.domain import Domain, Point
from symrel.verification.equations import in_callers_terms
from symrel.verification.hints.diagnosis import diagnose
from symrel.verification.numeric import decimals, sampling
from symrel.verification.numeric.evidence import agreement, refutation
from symrel.verification.numeric.probe import Outcome, Probe, Reading
from symrel.verification.numeric.rounding import is_within_rounding
from symrel.verification.numeric.values import carried_out, program_for
from symrel.verification.proof.cases import vanishes_by_cases
from symrel.verification.proof.normal_form import normal_form
from symrel.verification.setting import Setting
from symrel.verification.verdict import Verdict

WORK = 300_000
_VALUE_BITS = 40
_LARGEST, _LARGEST_TO_PROVE = 5_000, 500  # nodes
_DEEPEST = 4
_CANDIDATES = 30
# By how deeply integrals nest: the points that must agree, and the share of WORK that one may take.
_POINTS = (10, 3, 2)
_SHARE = (0.2, 0.2, 2.0)


def judge(
    printed: sp.Expr,
    derived: sp.Expr,
    conditions: Iterable[sp.Basic] = (),
    effort: float = 1,
    *,
    data: Iterable[Any] = (),
    start: Mapping[sp.Symbol, sp.Expr] | None = None,
    search: bool = True,
    prove: bool = True,
    hints: bool = True,
) -> Verdict:
    """Whether printed = derived wherever the conditions hold and both have a finite real value.

    `effort` multiplies the limits on work. `data` names the functions that are free data. `start` is a point
    to try first. `search`, `prove` and `hints` each allow one stage.

    >>> j, w = sp.symbols("j w", real=True)
    >>> judge(w / (1 - w) ** 2, sp.Sum(j * w**j, (j, 0, sp.oo))).status
    'agrees'
    """
    try:
        if _is_too_large(printed) or _is_too_large(derived):
            return Verdict("undecided", "the formulas are too large", printed, derived)
        sides, setting = _prepared([printed, derived], conditions, data)
        domain = setting.domain_for(sides)
        verdict = _decide(sides, domain, effort * WORK, start or {}, search, prove)
        if verdict.status == "refuted" and hints:
            budget = Budget(effort * WORK)
            with suppress(Exception), budget.enforced():  # a verdict stands without its hints
                found = diagnose(sides[0], sides[1], domain, verdict.counterexample or {}, budget, _compare)
                verdict = replace(verdict, hints=found)
        verdict = in_callers_terms(replace(verdict, printed=sides[0], derived=sides[1]), domain, setting)
    except Exception as error:  # SymPy fails in many ways on odd input, and one claim must not stop the rest
        verdict = _failure(error)
    return replace(verdict, printed=printed, derived=derived)


def judge_number(
    printed: str | sp.Expr,
    derived: sp.Expr,
    rounded: Mapping[sp.Symbol, str] | None = None,
    effort: float = 1,
) -> Verdict:
    """Whether a printed decimal, or a constant, is the constant `derived`.

    In either, the symbols in `rounded` stand for decimals that may have been rounded or truncated.

    >>> x = sp.Symbol("x")
    >>> judge_number("0.71653", sp.exp(-x), {x: "0.333"}).reason
    'equal within the rounding of the printed decimals'
    """
    try:
        numbers = {symbol: _number(text) for symbol, text in (rounded or {}).items()}
        values = {symbol: number.value for symbol, number in numbers.items()}
        derived = carried_out(exact(derived))
        with Budget(3 * effort * WORK).enforced():
            if isinstance(printed, str):
                own = sp.Dummy()
                numbers[own] = _number(printed)
                verdict = decimals.judge(numbers[own], derived.xreplace(values))
                verdict, printed = replace(verdict, printed=printed, derived=derived.xreplace(values)), own
            else:
                verdict = judge(printed.xreplace(values), derived.xreplace(values), (), effort, hints=False)
            if verdict.status == "refuted" and values and is_within_rounding(printed - derived, numbers):
                return decimals.within_rounding(verdict)
        return verdict
    except Exception as error:
        return _failure(error)


def values_at(
    exprs: Sequence[sp.Expr],
    points: Sequence[Mapping[sp.Symbol, sp.Expr]],
    data: Iterable[Any] = (),
    effort: float = 1,
    conditions: Iterable[sp.Basic] = (),
) -> list[list[arb | None]]:
    """For each point, each formula to about 12 digits; None where it has no finite real value, or is costly.

    The data depend on the point's position. Of the `conditions`, only those on the data are used.
    """
    data, conditions = list(data), list(conditions)
    columns = [_column(expr, points, data, conditions, effort * WORK) for expr in exprs]
    return [[column[row] for column in columns] for row in range(len(points))]


@estimating()
def _column(
    expr: sp.Expr, points: Sequence[Mapping[sp.Symbol, sp.Expr]], data: Any, conditions: Any, work: float
) -> list[arb | None]:
    column: list[arb | None] = [None] * len(points)
    if _is_too_large(expr):
        return column
    with suppress(Exception):
        (expr,), _ = with_data([_plain(expr)], conditions, data)
        program = program_for([expr], list(sp.ordered(expr.free_symbols)))
        bits = _VALUE_BITS if program.depth < 2 else 24
        work *= _SHARE[min(max(program.depth, _nesting(expr)), 2)]
        for row, point in enumerate(points):
            with suppress(Exception), Budget(work).enforced():
                given = {**point, SAMPLE: sp.Integer(2 * row)}
                inputs = [balls.to_ball(given[symbol]) for symbol in program.inputs]
                value = balls.real_part(refine(program, inputs, bits, spare=30 if program.depth else 400)[0])
                with balls.precision(2 * bits):
                    value = balls.inexact(value)
                known = balls.accuracy(value) >= bits // 2 or abs(value) < arb(2) ** -bits
                column[row] = value if value.is_finite() and known else None
    return column


def _nesting(expr: sp.Basic) -> int:
    """How deeply integrals and infinite series nest, where a finite sum inside one counts too."""
    if not expr.has(sp.oo):
        return 0
    if isinstance(expr, sp.Sum | sp.Integral) and any(limit.has(sp.oo) for limit in expr.limits):
        return len(expr.limits) + max(_nesting(expr.function), expr.function.has(sp.Sum, sp.Product))
    return max(map(_nesting, expr.args), default=0)


def _is_too_large(expr: sp.Basic) -> bool:
    return isinstance(expr, sp.Basic) and (not is_small(expr, _LARGEST) or _nesting(expr) > _DEEPEST)


def _number(text: str) -> decimals.PrintedNumber:
    if (number := decimals.printed_number(text)) is None:
        raise EvaluationError(f"{text} is not a decimal")
    return number


def _failure(error: Exception) -> Verdict:
    if isinstance(error, OutOfWork):
        return Verdict("undecided", "the values take too much work to compute")
    known = isinstance(error, SymrelError)
    return Verdict(
        "undecided", str(error) if known else f"the sides cannot be computed ({type(error).__name__})"
    )


def _plain(expr: sp.Expr) -> sp.Expr:
    return carried_out(exact(expr))


def _prepared(
    exprs: list[sp.Expr], conditions: Iterable[sp.Basic], data: Any
) -> tuple[list[sp.Expr], Setting]:
    sides, conditions = with_data(list(map(_plain, exprs)), conditions, data)
    # An author who writes a sum means it to have a term.
    for node in free_parts(sides):
        for _, first, last in node.limits[-1:] if isinstance(node, sp.Sum | sp.Product) else ():
            conditions += [last >= first] if (last - first).free_symbols and last is not sp.oo else []
    fixed, conditions = solved(conditions)
    setting = Setting({}, fixed, tuple(conditions), {})
    return list(map(setting.fill, sides)), setting


def _decide(
    sides: list[sp.Expr], domain: Domain, work: float, start: Mapping[Any, Any], search: bool, prove: bool
) -> Verdict:
    printed, derived = sides
    if printed == derived:
        return Verdict("proved", "the two sides are the same formula")
    verdict = Verdict("undecided", "no proof was found")
    if search:
        try:
            verdict = _compare(printed, derived, domain, Budget(8 * work), work, start)
        except EvaluationError as error:
            verdict = Verdict("undecided", f"no proof was found, and {error}")
        else:
            # A proof says nothing of sides that have no value, as when they divide by a hidden 0.
            prove = prove and verdict.status != "refuted" and verdict.points > 0
    difference = sp.Add(printed, -derived, evaluate=False)
    if prove and is_small(difference, _LARGEST_TO_PROVE):
        with suppress(OutOfWork), Budget(work).enforced():
            form = normal_form(difference, domain)
            if form is not None and (form.expr == 0 or vanishes_by_cases(difference, domain, 2)):
                return Verdict("proved", "the two sides have the same normal form")
    return verdict


def _compare(
    printed: sp.Expr,
    derived: sp.Expr,
    domain: Domain,
    budget: Budget,
    work: float = WORK,
    start: Mapping[Any, Any] | None = None,
) -> Verdict:
    probe = Probe(printed, derived, domain.symbols, quick=True)
    depth = min(max(probe.depth, *map(_nesting, (printed, derived))), 2)
    budget = budget.part(5 * work * _SHARE[depth])
    readings: list[Reading] = []

    def read(points: Iterable[Point]) -> Iterator[Reading]:
        """The readings that have two finite real values."""
        for point in points:
            if budget.exhausted:
                return
            reading = Reading(point, Outcome.UNKNOWN, balls.UNDEFINED, balls.UNDEFINED)
            with suppress(OutOfWork), Budget(work * _SHARE[depth]).enforced():
                reading = probe.at(point)
            if reading.gap is None or reading.complex_sides:
                reading = replace(reading, outcome=Outcome.UNKNOWN)
            readings.append(reading)
            if reading.outcome is not Outcome.UNKNOWN:
                yield reading

    def first_different(found: Iterable[Reading]) -> Reading | None:
        return next((reading for reading in found if reading.outcome is Outcome.DIFFERENT), None)

    listed = sampling.all_points(domain)
    wanted = len(listed) if listed is not None else _POINTS[max(depth, not probe.certified)]
    given = {symbol: ({SAMPLE: sp.S.Zero} | dict(start or {})).get(symbol) for symbol in domain.symbols}
    first = [given] if start and None not in given.values() and domain.admits(given) else []
    points = listed if listed is not None else sampling.scattered_points(domain, _CANDIDATES, 1, digits=3)
    if found := first_different(islice(read(chain(first, points)), wanted + len(first))):
        # A counterexample in small numbers is easier to check by hand.
        simple = sampling.simple_points(domain) if listed is None else ()
        found = first_different(islice(read(simple), 4 // (1 + depth))) or found
        return refutation(found, readings, probe.certified)
    equal = sum(reading.outcome is Outcome.EQUAL for reading in readings)
    if equal and equal >= min(wanted, 2 if depth else 3):
        return agreement(readings, probe.certified)
    reason = f"both sides had a finite real value at only {equal} of {len(readings)} points"
    return Verdict("undecided", reason, points=equal)
