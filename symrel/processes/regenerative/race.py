"""Clocks that start together: how long they run until the first fires, and which one that is."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import combinations

import sympy as sp

from symrel.algebra.exponentials import exponential_terms
from symrel.algebra.integration.definite import integrate
from symrel.algebra.leibniz import derivative
from symrel.algebra.limits import substitute
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import has_density, mass_at, over_atoms
from symrel.distributions.base import Distribution
from symrel.distributions.interface import inside
from symrel.errors import InputError
from symrel.uncertainty.order import compare, least

# The time since the clocks were started.
AGE = sp.Dummy("t", positive=True)
_POINT = sp.Dummy("s", positive=True)


class InfiniteMean(InputError):
    """A moment of a clock that a result needs is infinite."""


class Race:
    """Integrals of h(t)·exp(-st) over the time T at which the first of some independent clocks fires."""

    def __init__(self, durations: Sequence[Distribution]) -> None:
        self.durations = durations
        self._transforms: dict[tuple[int, sp.Expr, int], sp.Expr] = {}
        self._tie = sp.S.Zero
        for first, second in combinations(durations, 2):
            self._tie += over_atoms(first, partial(mass_at, second))
            if self._tie.is_positive:
                raise InputError(
                    f"{first!r} and {second!r} can fire at the same moment, so the next state is not "
                    "defined; use one clock with branches, as in p * clock"
                )

    def lasting(self, h: sp.Expr, s: sp.Expr) -> sp.Expr:
        """∫₀^∞ h(t)·exp(-st)·P(T > t) dt, for a formula h in AGE."""
        if (modes := _real_modes(h)) is None:
            return self._integral(h, s, None)
        return sp.Add(*(c * self._transform(-1, s + rate, k) for (rate, k), c in modes.items()))

    def firing(self, winner: int, h: sp.Expr, s: sp.Expr) -> sp.Expr:
        """E[h(T)·exp(-sT); this clock is the first]."""
        if (modes := _real_modes(h)) is not None:
            return sp.Add(*(c * self._transform(winner, s + rate, k) for (rate, k), c in modes.items()))
        if len(self.durations) > 1:
            return self._integral(h, s, winner)
        # By parts, which needs no density.
        later = self.lasting(h.diff(AGE), s)
        return substitute(h, AGE, sp.S.Zero) + (later - s * self.lasting(h, s) if s != 0 else later)

    def _transform(self, winner: int, z: sp.Expr, k: int) -> sp.Expr:
        """For h = tᵏ. The winner -1 stands for `lasting`."""
        if (key := (winner, z, k)) not in self._transforms:
            value = self._alone(winner, z, k) if len(self.durations) < 2 else None
            if value is None:
                value = self._integral(AGE**k, z, None if winner < 0 else winner)
            if value is sp.oo:
                raise InfiniteMean(
                    f"{self.durations[0]!r} has an infinite mean, so there is no long run; truncate it"
                )
            self._transforms[key] = value
        return self._transforms[key]

    def _alone(self, winner: int, z: sp.Expr, k: int) -> sp.Expr:
        """With one clock, all comes from its own transform and moments."""
        if not self.durations:
            return sp.factorial(k) / z ** (k + 1)
        if z == 0:
            return self.durations[0].moment(k + 1) / (k + 1) if winner < 0 else self.durations[0].moment(k)
        if winner < 0:
            return ((k * self._transform(-1, z, k - 1) if k else 1) - self._transform(0, z, k)) / z
        return (-1) ** k * substitute(derivative(self._laplace, _POINT, k) if k else self._laplace, _POINT, z)

    @cached_property
    def _laplace(self) -> sp.Expr:
        return self.durations[0].laplace(_POINT)

    def _integral(self, h: sp.Expr, s: sp.Expr, winner: int | None) -> sp.Expr:
        rivals = [each for place, each in enumerate(self.durations) if place != winner]
        x = bound_variable("x y", h, s, *(each.reliability(AGE) for each in self.durations))
        body = h.xreplace({AGE: x}) * sp.exp(-s * x)
        end = least(*(each.support[1] for each in self.durations))
        surviving = sp.Mul(*(_before_its_end(each, x) for each in rivals))
        if winner is None:
            # Values at which two clocks tie leave the model undefined.
            return sp.Piecewise((integrate(body * surviving, x, 0, end), self._tie <= 0))
        own = self.durations[winner]
        total = over_atoms(
            own, lambda t: substitute(body, x, t) * sp.Mul(*(r.reliability(t) for r in rivals))
        )
        if has_density(own) and compare(start := own.support[0], end) not in (0, 1):
            total += integrate(body * surviving * inside(own, "pdf", x), x, least(start, end), end)
        return total


def _before_its_end(duration: Distribution, x: sp.Symbol) -> sp.Expr:
    """The reliability at a time that is known to lie below the upper end of the support."""
    start, end = duration.support
    if start == end:
        return sp.S.One
    return (
        inside(duration, "reliability", x)
        if start == 0 and not duration.discrete
        else duration.reliability(x)
    )


def _real_modes(h: sp.Expr) -> dict[tuple[sp.Expr, int], sp.Expr] | None:
    """{(rate, k): c} for h = Σ c·tᵏ·exp(-rate·t), if the rates are real."""
    terms = None if h.has(sp.cos, sp.sin) else exponential_terms(h, AGE)
    return None if terms is None else {(rate, int(k)): c for (rate, k), c in terms.items()}
