"""A user's own distribution, from its CDF, density or hazard rate."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact, matching_symbols
from symrel.algebra.integration.definite import closed_integral, integrate
from symrel.algebra.limits import is_undefined, substitute
from symrel.algebra.powers import put
from symrel.algebra.signs import sign
from symrel.algebra.steps import define, recording, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import Atom
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import STEPS, side_of, where_finite
from symrel.distributions.derivations import named, worked
from symrel.distributions.interface import (
    Measure,
)
from symrel.distributions.jumps import atoms_of_formula, beside, jump_places, right_continuous
from symrel.errors import EvaluationError, InputError
from symrel.numerics.arithmetic import balls
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.evaluate import enclose, evaluate
from symrel.numerics.evaluation.program import Program
from symrel.numerics.nodes import Quadrature
from symrel.uncertainty.interval import as_interval


class _Stated(Distribution):
    """A distribution from one formula. With no parameters left, it is checked at points of all scales."""

    kind: ClassVar[str]

    def __init__(self, formula: Any, t: sp.Symbol | str, support: Any = None) -> None:
        formula = exact(formula, f"the {self.kind}")
        self._ends = tuple(as_interval((0, sp.oo) if support is None else support, "the support"))
        if self._ends[0] == self._ends[1]:
            raise InputError(f"the support has no width: both ends are {self._ends[0]}")
        # The variable is renamed, so that the caller's symbol stays free for other uses.
        self._x = sp.Dummy(str(t).lstrip("_"), **{self._assumption(): True})
        self._formula = formula.subs(dict.fromkeys(matching_symbols([t], formula.free_symbols)[t], self._x))
        with unrecorded():
            self._check(support is None)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._ends[0], self._ends[1]

    def _formulas(self) -> Iterable[sp.Basic]:
        return sp.Lambda(self._x, self._formula), *self._ends

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        formula, *ends = (put(each, mapping) for each in (self._formula, *self._ends))
        return type(self)(formula, self._x, ends)

    def _stated(self, t: sp.Expr) -> sp.Expr:
        return substitute(self._formula, self._x, t)

    def _integral(self, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        y = bound_variable("y z u", self._formula, lower, upper, assumption=self._assumption())
        value = shortest(integrate(self._stated(y), y, lower, upper))
        # SymPy evaluates a number as it goes into exp, and its own quadrature fails on a step.
        return value.xreplace({each: Quadrature(*each.args) for each in value.atoms(sp.Integral)})

    def _check(self, support_assumed: bool) -> None:
        if sign(self._formula) == -1 and self._is_lifetime():
            raise InputError(f"a {self.kind} cannot be negative, but {self._shown()} is")
        for point, value in self._samples():
            if value < 0:
                raise InputError(f"a {self.kind} cannot be negative, but {self._shown()} is at {point}")

    def _samples(self) -> list[tuple[str, Any]]:
        """The formula's values across the support, in order; none while it has parameters."""
        if self.free_symbols or self._formula.has(sp.Integral):
            return []
        lower, upper = self.support
        steps = [sp.Integer(2) ** k for k in range(-45, 46)]
        if lower is -sp.oo:
            middle = 0 if upper is sp.oo else upper
            points = [middle - step for step in reversed(steps)] + steps * (upper is sp.oo)
        else:
            points = [
                lower + (step if upper is sp.oo else (upper - lower) * step / (1 + step)) for step in steps
            ]
        program, samples = Program([self._formula], [self._x]), []
        with balls.precision(128):
            values = [program.on_balls([x])[0] for x in Program(points, []).on_balls([])]
        for point, value in zip(points, values, strict=True):
            place = f"{self._x.name} = {float(point):.6g}"
            if balls.is_finite(value) and not balls.is_finite(balls.real_part(value)):
                raise InputError(f"{self._shown()} is not real at {place}; state the support")
            samples.append((place, balls.real_part(value)))
        return samples

    def _shown(self) -> sp.Expr:
        return self._formula.xreplace({self._x: sp.Symbol(self._x.name)})

    def _latex(self, printer: Any) -> str:
        letter = {"CDF": "F", "density": "f", "hazard": "h"}[self.kind]
        x, formula, lower, upper = map(printer._print, (self._x, self._formula, *self._ends))
        return rf"{letter}\left({x}\right) = {formula}, \quad {lower} < {x} < {upper}"

    def __repr__(self) -> str:
        return f"<Distribution with {self.kind} {self._shown()} on {self._ends}>"


class FromCdf(_Stated):
    """The distribution with a given CDF. One that stays below 1 is a lifetime that may never end."""

    kind = "CDF"

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return substitute(self._continuous_from_right, self._x, t)

    @cached_property
    def _continuous_from_right(self) -> sp.Expr:
        """A user may write t ≤ 1 for t < 1, or leave Heaviside's value of 1/2 at a jump."""
        if not self._formula.has(*STEPS):
            return self._formula
        formula, x = right_continuous(self._formula, self._x), self._x
        try:
            places = [atom.place for atom in jump_places(formula, x, *self.support) if not atom.runs]
        except InputError:
            return formula
        # A piece such as exp(-1/(t - 1)) has only a limit where it starts.
        starts = [place for place in places if is_undefined(put(formula, {x: place}))]
        limits = [(substitute(beside(formula, x, at, 1), x, at), sp.Eq(x, at)) for at in starts]
        return sp.Piecewise(*limits, (formula, True))

    def _check(self, support_assumed: bool) -> None:
        if not self._formula.has(self._x):
            raise InputError(f"the CDF {self._formula} does not depend on {self._x.name}")
        if self._is_lifetime() and not self._formula.has(*STEPS) and sign(self._formula.diff(self._x)) == -1:
            raise InputError(f"a CDF cannot fall, but {self._shown()} does; for a reliability R, pass 1 - R")
        if support_assumed and _differs(self._stated(sp.S.Zero), 0):
            raise InputError(
                f"the CDF {self._shown()} is not 0 at 0; state its support: (0, oo) for an atom at 0"
            )
        super()._check(support_assumed)
        samples = self._samples()
        for (_, before), (point, value) in pairwise(samples):
            if value > 1 or value < before:
                fault = "exceeds 1" if value > 1 else "falls"
                raise InputError(
                    f"{self._shown()} is not a CDF: it {fault} at {point}; check it and its support"
                )


class FromPdf(_Stated):
    """The distribution with a given density."""

    kind = "density"

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._stated(t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._integral(self.support[0], t)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._integral(t, self.support[1]) if t != self.support[0] else sp.S.One

    def _expectation(self, g: Measure, *beside: sp.Expr) -> sp.Expr:
        x = self._variable(*beside)
        definition = g(x) * self._stated(x), x, *self.support
        return self._by_definition(g, lambda: where_finite(shortest, integrate(*definition)))

    def _atoms(self) -> tuple[Atom, ...]:
        return ()

    def _excess(self, t: sp.Expr) -> sp.Expr:
        x, (lower, upper) = self._variable(t), self.support
        start = t if lower is -sp.oo or (lower == 0 and side_of(t) == 1) else sp.Max(t, lower)
        return integrate((x - t) * self._stated(x), x, start, upper)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        return sp.Integer(usual)

    def _check(self, support_assumed: bool) -> None:
        if self._formula.has(sp.DiracDelta):
            raise InputError("a density cannot hold an atom; use from_cdf, or a mixture with Deterministic")
        super()._check(support_assumed)
        if self.free_symbols:
            mass = closed_integral(self._formula, self._x, *self.support)
        else:
            mass = self._integral(*self.support)
        if mass is not None and _differs(mass, 1):
            total = (
                checks.shown(mass) if mass.is_Atom or mass.free_symbols else f"{float(evaluate(mass)):.12g}"
            )
            raise InputError(
                f"the density {self._shown()} integrates to {total}, not 1; check it and its support"
            )


class FromHazard(_Stated):
    """The distribution with a given hazard rate."""

    kind = "hazard"

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        def work() -> sp.Expr:
            return shortest(sp.exp(-self._integral(self.support[0], t)))

        if not recording():
            return work()
        with section():
            y = bound_variable("y z u", self._formula, t, assumption=self._assumption())
            define("the hazard rate is", hazard := named("h", self._formula, at=y), self._stated(y))
            definition = sp.exp(-sp.Integral(hazard, (y, self.support[0], t)), evaluate=False)
            return worked("the reliability is", named("R", self._formula, at=t), definition, work)

    def _atoms(self) -> tuple[Atom, ...]:
        lower, upper = self.support
        if upper is sp.oo:
            return ()
        x = self._variable()
        found = atoms_of_formula(self._reliability(x), x, lower, upper, continuous=True)
        return tuple(atom for atom in found if atom.place == upper)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._stated(t) * self._reliability(t)

    def _check(self, support_assumed: bool) -> None:
        super()._check(support_assumed)
        lower, upper = self.support
        inside = (lower + upper) / 2 if upper is not sp.oo else lower + 1
        if inside.is_finite and self._integral(lower, inside) is sp.oo:
            raise InputError(
                f"the hazard {self._shown()} has no finite integral from {lower}; state the support"
            )


def _differs(value: sp.Expr, wanted: int) -> bool:
    """Whether a value is surely not `wanted`. A formula is tried at one arbitrary point."""
    # A power of 0 has a value only for some parameters, which the trial point need not be among.
    at_zero = any(power.base == 0 for power in value.atoms(sp.Pow))
    if value.free_symbols and (at_zero or value.has(sp.Piecewise, sp.Limit, sp.Min, sp.Max)):
        return False
    point = {
        symbol: (-1 if symbol.is_negative else 1)
        * (3 + n if symbol.is_integer else sp.Rational(31 + n, 47 + n))
        for n, symbol in enumerate(ordered_symbols(value))
    }
    try:
        ball = enclose(value, point).ball
    except EvaluationError:
        return False
    return bool(ball != wanted)
