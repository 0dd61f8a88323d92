"""Whether a formula is a density or a CDF at all, and on which support."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import sympy as sp

from symrel.algebra.leibniz import derivative
from symrel.manuscripts import readings
from symrel.manuscripts.assertions import Judgement
from symrel.manuscripts.claims.roles import Characteristic
from symrel.manuscripts.evidence import (
    are_close,
    compare,
    integers_in,
    relevant,
    sample_points,
    stated_ends,
    tabulate,
)
from symrel.manuscripts.quantities import in_words
from symrel.manuscripts.unfolding import substituted
from symrel.verification.claims import values_at
from symrel.verification.domain import Point
from symrel.verification.verdict import Verdict

ONE, ZERO = sp.S.One, sp.S.Zero


@dataclass(frozen=True)
class Support:
    lower: sp.Expr
    upper: sp.Expr
    is_discrete: bool = False
    is_stated: bool = False

    def total(self, term: sp.Expr, x: sp.Symbol) -> sp.Expr:
        return (sp.Sum if self.is_discrete else sp.Integral)(term, (x, self.lower, self.upper))

    def __str__(self) -> str:
        return f"{'the integers ' * self.is_discrete}from {in_words(self.lower)} to {in_words(self.upper)}"


def supports(density: Characteristic, conditions: Sequence[sp.Basic]) -> list[Support]:
    """The stated support, and then the usual ones and those at whose ends the formula breaks down."""
    x, body = density.variable, density.body
    lower, upper = stated_ends(x, conditions)
    is_discrete = (
        density.is_discrete
        or x in integers_in(conditions)
        or any(f.has(x) for f in body.atoms(sp.factorial, sp.binomial))
    )
    found = (
        [Support(lower[0] if lower else -sp.oo, upper[0] if upper else sp.oo, is_discrete, True)]
        if lower or upper
        else []
    )
    if is_discrete:
        counts = [n for n in sp.ordered(density.parameters) if n.name in ("n", "N", "K", "m", "c", "r", "k")]
        ends = [(first, last) for last in (sp.oo, *counts) for first in (ZERO, ONE)] + [
            (n, sp.oo) for n in counts
        ]
        return list(dict.fromkeys([*found, *(Support(*pair, True) for pair in ends)]))
    edges = list(dict.fromkeys(_edges(body, x)))[:3]
    shifts = [
        a
        for a in sp.ordered(density.parameters)
        if any(power.base.has(a) and power.base.has(x) for power in body.atoms(sp.Pow)) or not edges
    ]
    ends = [
        (ZERO, sp.oo),
        *((a, sp.oo) for a in edges),
        *((ZERO, a) for a in edges),
        (-sp.oo, sp.oo),
        (ZERO, ONE),
    ]
    ends += [(a, b) for a in edges for b in edges if a != b] + [(-sp.oo, a) for a in edges]
    named = {a.name: a for a in density.parameters}
    ends += [(named[a], named[b]) for a, b in ("ab", "lu", "LU") if a in named and b in named]
    ends += [(ONE, sp.oo), *((a, sp.oo) for a in shifts[:3]), *((ZERO, a) for a in shifts[:3])]
    usual = [Support(*pair) for pair in ends if pair[0] != pair[1]]
    return list(dict.fromkeys([*found, *usual[:14], Support(ZERO, sp.oo, True), Support(ONE, sp.oo, True)]))


def _edges(body: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    for node in sp.ordered(body.atoms(sp.Pow, sp.log)):
        base = node.args[0]
        if node.is_Pow and node.exp.is_Integer and node.exp > 0:
            continue
        for factor in sp.Mul.make_args(base):
            if factor.is_Add and factor.has(x):
                inner = [each for each in factor.atoms(sp.Pow) if each.base == x]
                if not (slope := factor.diff(x)).has(x) and slope != 0:
                    yield sp.cancel(-factor.xreplace({x: 0}) / slope)
                elif inner and factor.xreplace({x: 1}) == 0:
                    yield ONE


def normalised_on(density: Characteristic, conditions: Sequence[sp.Basic]) -> Support | None:
    """The support over which the formula's total is 1."""
    for support in supports(density, conditions):
        others = [*(c for c in conditions if not c.has(density.variable)), support.lower < support.upper]
        total = support.total(density.body, density.variable)
        if (
            _may_hold_mass(density, support, others)
            and compare(total, ONE, others, quick=True).kind == "equal"
        ):
            return support
    return None


def _may_hold_mass(density: Characteristic, support: Support, conditions: Sequence[sp.Basic]) -> bool:
    """A cheap test before quadrature: the formula is not negative inside, and is small far out."""
    lower, upper, far = support.lower, support.upper, sp.Integer(300)
    if lower.is_infinite or upper.is_infinite:
        start = ZERO if lower.is_infinite and upper.is_infinite else upper if lower.is_infinite else lower
        ways = [way for way, end in ((-1, lower), (1, upper)) if end.is_infinite]
        places = [
            start + way * step
            for way in ways
            for step in (far, 3, 1 if support.is_discrete else sp.Rational(1, 7))
        ]
    else:
        places = [lower, upper] if support.is_discrete else [(lower + 6 * upper) / 7, (6 * lower + upper) / 7]
    total = support.total(density.body, density.variable)
    for point in islice(sample_points([total], conditions), 3):
        points = [{**point, density.variable: place.xreplace(point)} for place in places]
        values = [row[0] for row in values_at([density.body], points, effort=0.2)]
        is_far = [
            bool(place.is_number and abs(place) > far / 2)
            for place in (each[density.variable] for each in points)
        ]
        if all(
            (value is None and out) or (value is not None and not value < 0 and not (out and value > 0.002))
            for value, out in zip(values, is_far, strict=True)
        ):
            return True
    return False


def _refuted(reason: str, formula: sp.Expr, point: Point, values: tuple[float, str]) -> Judgement:
    verdict = Verdict(
        "refuted", reason, formula, counterexample=dict(point), values=(f"{values[0]:.7g}", values[1])
    )
    return Judgement("refuted", reason, formula, verdict=verdict)


def why_no_density(density: Characteristic, conditions: Sequence[sp.Basic]) -> Judgement | None:
    """A refutation, for a formula whose total is 1 on none of its `supports`."""
    x, body = density.variable, density.body
    rows = list(islice(tabulate([body], conditions), 14))
    if len(rows) > 9 and all(value < 0 for _, (value,) in rows):
        return _refuted(
            "it is negative, so it is no density", body, rows[0][0], (float(rows[0][1][0]), "at least 0")
        )
    others = [c for c in conditions if not c.has(x)]
    candidates = supports(density, conditions)
    if any(condition.has(x) for condition in body.atoms(sp.Eq)) and not candidates[0].is_discrete:
        return None
    # A factor that the text does not define is a normalising constant.
    if any(not rest.has(a) for a in density.parameters for rest in (body / a, body * a)):
        return None
    for support in candidates[: 1 if candidates[0].is_stated else 3]:
        total = support.total(body, x)
        evidence = compare(total, ONE, others)
        totals = (
            [value for _, (value,) in islice(tabulate([total], others), 3)]
            if evidence.kind == "differ"
            else []
        )
        is_constant = (
            len(totals) == 3 and all(are_close(totals[0], each) for each in totals) and support.upper is sp.oo
        )
        if evidence.kind == "differ" and evidence.values[0] and (support.is_stated or is_constant):
            totals_again = [substituted(total, values) for values in readings.relations(density.parameters)]
            totals_again += [reread(total) for _, reread in readings.conventions([total])]
            # There may be an atom at an end, if the total is less than 1 and varies.
            may_have_atom = (
                not is_constant and all(0 < each < 1 for each in totals) and not support.is_discrete
            )
            if may_have_atom or any(
                compare(each, ONE, others, quick=True).kind == "equal" for each in totals_again
            ):
                return None
            reason = f"its total {'over ' * support.is_discrete}{support} is not 1, so it is no density"
            found = _refuted(reason, total, evidence.points[0], (evidence.values[0], "1"))
            return replace(
                found,
                derived=ONE,
                assumed=() if support.is_stated else ("no other usual support gives 1 either",),
            )
    return None


def why_no_level(level: Characteristic, conditions: Sequence[sp.Basic]) -> Judgement | None:
    """A refutation of a CDF or a survival function that runs the wrong way, or leaves [0, 1]."""
    x, survival = level.variable, level.survival_at(level.variable)
    if survival.has(sp.uppergamma, sp.betainc):  # authors differ on what these mean
        return None
    rows = list(islice(tabulate([survival, derivative(survival, x), level.body], conditions), 14))
    if len(rows) > 5 and all(slope > 0 and 0 < value < 1 for _, (value, slope, _) in rows):
        way = "falls" if level.role == "CDF" else "rises"
        return _refuted(
            f"it {way} as {in_words(x)} grows, so it is no {level.role}",
            level.body,
            rows[0][0],
            (float(rows[0][1][2]), f"a function that never {way}"),
        )
    kept = relevant(conditions, level.body.free_symbols)
    # A value outside [0, 1] counts only where every range is stated.
    if level.role != "cumulative hazard" and all(stated_ends(a, kept)[0] for a in level.body.free_symbols):
        lower = stated_ends(x, kept)[0][0]
        near = (
            []
            if lower.is_infinite
            else list(islice(tabulate([level.at(x), x], [*kept, x < lower + sp.Rational(1, 10)]), 8))
        )
        for point, value in [*((p, v[2]) for p, v in rows), *((p, v[0]) for p, v in near)]:
            if value < -1e-6 or value > 1 + 1e-6:
                return _refuted(
                    f"it leaves the range from 0 to 1, so it is no {level.role}",
                    level.body,
                    point,
                    (float(value), "between 0 and 1"),
                )
    return None
