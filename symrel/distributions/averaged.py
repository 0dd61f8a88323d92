"""A distribution whose parameters are spread out: the mixture that `average` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from symrel.algebra.breakpoints import zeros
from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.powers import put
from symrel.algebra.steps import unrecorded
from symrel.distributions.atoms import Atom, has_density, mass_among, mass_at
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import KINKS, STEPS, finite_part
from symrel.distributions.equivalent import Compound
from symrel.distributions.interface import (
    atoms,
    excess,
    mass_at_infinity,
    replaced,
)
from symrel.errors import InputError
from symrel.uncertainty.averaging import HAIR, Spread, precise


class Averaged(Compound):
    """F(t) = ∫₀¹ F(t; θ(λ)) dλ. Densities and moments are averages too; ratios are taken afterwards."""

    _holds_everywhere = True

    def __init__(self, law: Distribution, spread: Spread) -> None:
        self._law, self._spread = law, spread
        self.discrete = law.discrete
        for point in spread.points():
            precise(law, point)
        for symbol, extent in spread.ranges.items():
            # A value that has a probability of its own must be valid as it is.
            if isinstance(extent, Distribution) and mass_at(extent, extent.support[0]).is_positive:
                replaced(law, {symbol: extent.support[0]})

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._reach(self._law.support[0], sp.Min), self._reach(self._law.support[1], sp.Max)

    def _reach(self, end: sp.Expr, extreme: Any) -> sp.Expr:
        """How far an end of the support goes as the parameters move."""
        moving = [symbol for symbol in self._spread.ranges if end.has(symbol)]
        if not moving:
            return end
        if any(end.diff(symbol).has(*moving) for symbol in moving):
            return sp.oo if extreme is sp.Max else sp.S.Zero if end.is_nonnegative else -sp.oo
        return extreme(*(end.subs(point, simultaneous=True) for point in self._spread.corners(far=sp.oo)))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self._law.free_symbols - set(self._spread.ranges) | self._spread.free_symbols

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return Averaged(replaced(self._law, mapping), self._spread.replaced(mapping))

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._spread.mean(self._law.cdf(t))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._spread.mean(self._law.reliability(t))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        if self._has_moving_atoms():
            # They spread out into a density, which only the averaged CDF shows.
            return super()._pdf(t)
        return self._spread.mean(self._law.pdf(t))

    def _has_moving_atoms(self) -> bool:
        return not self.discrete and any(atom.place.has(*self._spread.ranges) for atom in atoms(self._law))

    def _atoms(self) -> tuple[Atom, ...]:
        spread, found = self._spread, []
        for place, mass, runs in atoms(self._law):
            moving = [symbol for symbol in spread.ranges if sp.Tuple(place, *runs).has(symbol)]
            if not moving:
                found.append(Atom(place, spread.mean(mass), runs))
            elif len(moving) > 1 or sp.Tuple(*runs).has(*moving) or place.has(*STEPS, *KINKS):
                return self._jumps()
            elif isinstance(extent := spread.ranges[moving[0]], Distribution) and not (
                runs and has_density(extent)
            ):
                for value in (atom.renamed() for atom in atoms(extent)):
                    at = {moving[0]: value.place}
                    found.append(
                        Atom(put(place, at), value.mass * spread.mean(put(mass, at)), runs + value.runs)
                    )
            elif runs[1:] or (atoms(extent) if isinstance(extent, Distribution) else spread.rests(moving[0])):
                return self._jumps()
            elif runs:
                found += self._still(Atom(place, mass, runs), moving[0])
        return tuple(found)

    def _still(self, run: Atom, symbol: sp.Symbol) -> list[Atom]:
        """The atoms of a moving run that stay, as 0 does in θ times a count."""
        k = run.runs[0][0]
        indices = [j for j in zeros(run.place.diff(symbol), k) if j.is_Integer]
        counts = Atom(k, run.mass, run.runs)
        found = [Atom(put(run.place, {k: j}), self._spread.mean(mass_among([counts], j))) for j in indices]
        return [atom for atom in found if atom.mass != 0]

    def _jumps(self) -> tuple[Atom, ...]:
        if self._reliability(self._variable()).has(sp.Integral):
            raise InputError(f"the atoms of {self!r} cannot be found; average one parameter at a time")
        return super()._atoms()

    def _mass_at_minus_infinity(self) -> sp.Expr:
        return self._spread.mean(self._law.cdf(-sp.oo))

    def _never(self) -> sp.Expr:
        return self._spread.mean(mass_at_infinity(self._law))

    def _moment(self, n: sp.Expr) -> sp.Expr:
        moment = self._law.moment(n)
        # A moment has cases when it converges only for some parameters.
        if moment.has(sp.Piecewise) and self._diverges(lambda law: law.moment(n)):
            return sp.oo
        formula, condition = finite_part(moment)
        if all(condition.subs(point) == sp.true for point in self._spread.points(HAIR)):
            moment = formula
        return self._spread.mean(moment)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        # A distribution's formula holds only where it converges, which may end inside the range.
        return sp.oo if self._diverges(lambda law: law.mgf(s)) else self._spread.mean(self._law.mgf(s))

    def _diverges(self, mean: Callable[[Distribution], sp.Expr]) -> bool:
        with unrecorded():
            return any(mean(precise(self._law, point)) is sp.oo for point in self._spread.points(HAIR))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        mean = self._spread.mean(excess(self._law, t))
        if not mean.has(sp.Integral) or self.discrete:
            return mean
        x = self._variable(t)
        closed = closed_integral(self.reliability(x), x, t, self.support[1])
        return mean if closed is None else closed

    def _latex(self, printer: Any) -> str:
        return self._spread.latex_of(self._law, printer)

    def __repr__(self) -> str:
        return self._spread.repr_of(self._law)
