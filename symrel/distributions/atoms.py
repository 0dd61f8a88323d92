"""Atoms: the points that have a probability of their own. A distribution is these and a density."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from symrel.algebra.powers import put
from symrel.algebra.tidying import tidy
from symrel.distributions.conditions import equal, is_null, less, side_of, when
from symrel.distributions.interface import Measure, MeasureName, atoms, inside, summed, variable_of
from symrel.uncertainty.order import greatest, least

if TYPE_CHECKING:
    from symrel.distributions.measures import Measures


class Atom(NamedTuple):
    """A `mass` at a finite `place`. With `runs` (k, first, last), there is one for each integer k.

    Masses at one place add up, and a mass may be 0 for some values of the parameters.
    """

    place: sp.Expr
    mass: sp.Expr
    runs: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...] = ()

    def renamed(self) -> Atom:
        """The same atoms under new indices, for a pair that must run independently."""
        new = {k: run_index() for k, _, _ in self.runs}
        runs = tuple((new[k], first, last) for k, first, last in self.runs)
        return Atom(self.place.xreplace(new), self.mass.xreplace(new), runs)


def run_index() -> sp.Symbol:
    return sp.Dummy("_", integer=True)


def over_atoms(law: Measures, g: Measure, above: sp.Expr = -sp.oo, upto: sp.Expr = sp.oo) -> sp.Expr:
    """Σ mass · g(place), over the atoms with above < place ≤ upto."""
    return total(atoms(law), g, above, upto)


def total(listed: Iterable[Atom], g: Measure, above: sp.Expr = -sp.oo, upto: sp.Expr = sp.oo) -> sp.Expr:
    """`over_atoms` for a list of atoms."""
    return sp.Add(*(_total(atom, g, above, upto) for atom in listed))


def _total(atom: Atom, g: Measure, above: sp.Expr, upto: sp.Expr) -> sp.Expr:
    if not atom.runs:
        return when(
            sp.And(_lies_in(atom.place, above, upto), atom.mass != 0), lambda: atom.mass * g(atom.place)
        )
    if _line(atom):
        atom, above, upto = restricted(atom, above, upto), -sp.oo, sp.oo
    place, mass, ((k, first, last), *rest) = atom
    steps = [place.diff(j) for j, _, _ in atom.runs]
    if rest and upto is not sp.oo and all(step.is_number and step > 0 for step in steps):
        # No atom of a sum of runs is below the one at which the other runs start.
        start = place.xreplace({k: sp.S.Zero} | {j: low for j, low, _ in rest})
        last = (
            last
            if start.is_infinite
            else greatest(first - 1, least(last, sp.floor((upto - start) / steps[0])))
        )

    def term(j: sp.Expr) -> sp.Expr:
        return _total(Atom(put(place, {k: j}), put(mass, {k: j}), tuple(rest)), g, above, upto)

    return summed(term, first, last) if first is not -sp.oo else summed(lambda j: term(-j), -last, sp.oo)


def _lies_in(place: sp.Expr, above: sp.Expr, upto: sp.Expr) -> sp.Basic:
    return sp.And(less(above, place), sp.Not(less(upto, place)))


def restricted(atom: Atom, above: sp.Expr, upto: sp.Expr) -> Atom:
    """The atoms with above < place ≤ upto. For evenly spaced ones, that is a range of the index."""
    if not (line := _line(atom)):
        return atom._replace(mass=when(_lies_in(atom.place, above, upto), lambda: atom.mass))
    ((k, first, last),), (step, start) = atom.runs, line
    low, high = (None if end.is_infinite else (end - start) / step for end in (above, upto))
    if side_of(step) == 1:
        first = first if low is None else greatest(first, sp.floor(low) + 1)
        last = last if high is None else least(last, sp.floor(high))
    else:
        first = first if high is None else greatest(first, sp.ceiling(high))
        last = last if low is None else least(last, sp.ceiling(low) - 1)
    return atom if low is high is None else atom._replace(runs=((k, first, greatest(last, first - 1)),))


def _line(atom: Atom) -> tuple[sp.Expr, sp.Expr] | None:
    """The step and the start of evenly spaced atoms."""
    if len(atom.runs) != 1 or not atom.place.is_polynomial(k := atom.runs[0][0]):
        return None
    step = atom.place.diff(k)
    return (step, atom.place.xreplace({k: sp.S.Zero})) if not step.has(k) and side_of(step) else None


def mass_at(law: Measures, t: sp.Expr) -> sp.Expr:
    """P(X = t)."""
    return law.pdf(t) if law.discrete and not t.is_infinite else mass_among(atoms(law), t)


def mass_among(listed: Iterable[Atom], t: sp.Expr) -> sp.Expr:
    """The mass that a list of atoms has at t."""
    return sp.S.Zero if t.is_infinite else sp.Add(*(_mass_at(atom, t) for atom in listed))


def _mass_at(atom: Atom, t: sp.Expr) -> sp.Expr:
    if not (line := _line(atom)):
        last = t if atom.runs else sp.oo
        return total([atom], lambda place: when(equal(place, t), lambda: sp.S.One), upto=last)
    ((k, first, last),), index = atom.runs, tidy((t - line[1]) / line[0])
    is_hit = sp.And(is_integer(index), sp.Not(less(index, first)), sp.Not(less(last, index)))
    return when(is_hit, lambda: put(atom.mass, {k: sp.floor(index)}))


def is_integer(value: sp.Expr) -> sp.Basic:
    """The condition that a value is an integer."""
    return sp.Eq(sp.floor(value), value) if value.is_integer is None else sp.S(value.is_integer)


def reliability_before(law: Measures, t: sp.Expr) -> sp.Expr:
    """P(X ≥ t)."""
    return law.reliability(sp.ceiling(t) - 1) if law.discrete else law.reliability(t) + mass_at(law, t)


def cdf_before(law: Measures, t: sp.Expr) -> sp.Expr:
    """P(X < t)."""
    return law.cdf(sp.ceiling(t) - 1) if law.discrete else law.cdf(t) - mass_at(law, t)


def tail(law: Measures, name: MeasureName, t: sp.Expr) -> sp.Expr:
    """The CDF or the reliability. A few integer values give cases, which integrate better than a floor."""
    if not law.discrete or t.is_number or t.is_integer or any(atom.runs for atom in atoms(law)):
        return getattr(law, name)(t)
    return over_atoms(law, lambda _: sp.S.One, *((-sp.oo, t) if name == "cdf" else (t, sp.oo)))


def density(law: Measures, t: sp.Expr) -> sp.Expr:
    """The density of the continuous part, which a discrete distribution lacks."""
    return sp.S.Zero if law.discrete else law.pdf(t)


def has_density(law: Measures) -> bool:
    """Whether the distribution may have a continuous part."""
    return not (law.discrete or (atoms(law) and inside(law, "pdf", variable_of(law)) == 0))


def atoms_among(candidates: Sequence[Atom], mass: Measure) -> tuple[Atom, ...]:
    """The atoms at the candidates' places, where `mass` gives P(X = t). Each place counts once."""
    found = []
    marks = [Atom(place, sp.S.One, runs).renamed() for place, _, runs in candidates]
    for number, (place, _, runs) in enumerate(candidates):
        own = Atom(place, sp.S.One, runs)
        is_new = sp.And(*(_is_zero(_mass_at(earlier, place)) for earlier in marks[:number]))
        if is_new != sp.false and not is_null(value := mass(place)):
            repeats = _mass_at(marks[number], place) if runs and not _line(own) else 1
            found.append(Atom(place, sp.Piecewise((value / repeats, is_new), (0, True)), runs))
    return tuple(found)


def _is_zero(count: sp.Expr) -> sp.Basic:
    if not isinstance(count, sp.Piecewise):
        return sp.Eq(count, 0)
    zero = sp.false
    for value, condition in reversed(count.args):
        zero = sp.Or(sp.And(condition, _is_zero(value)), sp.And(sp.Not(condition), zero))
    return zero


def merged(listed: Iterable[Atom]) -> tuple[Atom, ...]:
    """The atoms with those of one place added up, and those with no mass left out."""
    masses: dict[tuple[sp.Expr, tuple[Any, ...]], sp.Expr] = {}
    for place, mass, runs in listed:
        masses[place, runs] = masses.get((place, runs), sp.S.Zero) + mass
    return tuple(Atom(place, mass, runs) for (place, runs), mass in masses.items() if mass != 0)


def paired(first: Iterable[Atom], second: Iterable[Atom]) -> list[tuple[Atom, Atom]]:
    """Each atom of one variable with each atom of an independent one."""
    others = [atom.renamed() for atom in second]
    return [(atom, other) for atom in first for other in others]


def atoms_of_sum(first: Iterable[Atom], second: Iterable[Atom]) -> tuple[Atom, ...]:
    return merged(Atom(a.place + b.place, a.mass * b.mass, a.runs + b.runs) for a, b in paired(first, second))
