"""A system's probability as one SymPy node that holds the decision diagram."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import ctx

from symrel.algebra.exact import precision_of
from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.rational_functions.ring import rational
from symrel.errors import LimitError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.arithmetic.float_errors import TINY, Estimate
from symrel.numerics.evaluation.program import Program
from symrel.numerics.nodes import CompactNode, symbols_in
from symrel.systems.bdd import passes
from symrel.systems.bdd.diagram import Diagram
from symrel.systems.bdd.formulas import (
    READABLE,
    READABLE_NUMBER,
    PartFormulas,
    expansion,
    written_out,
    written_slopes,
)
from symrel.systems.bdd.polynomials import PRINTABLE_BITS, is_usable, multiplied_out

_QUICK_WORK = 3 * 10**6
_PATIENT_WORK = 10**10
_NOTHING = sp.Tuple()

# The parts that move, each with its rate of change.
Motion = tuple[tuple[int, ...], tuple[sp.Expr, ...]]


def probability(diagram: Diagram, outcome: bool, works: PartFormulas, fails: PartFormulas) -> sp.Expr:
    """P(the diagram gives `outcome`): a number or a plain formula if that is readable, else one node."""
    if all(works[part].is_Rational for part in diagram.relevant):
        return compact(diagram, outcome, works, fails)
    symbolic = any(symbols_in(works[part]) for part in diagram.relevant)
    formula = written_out(diagram, outcome, works, fails, READABLE if symbolic else READABLE_NUMBER)
    return compact(diagram, outcome, works, fails) if formula is None else formula


def compact(
    diagram: Diagram,
    outcome: bool,
    works: PartFormulas,
    fails: PartFormulas,
    motions: Sequence[Motion] = (),
) -> sp.Expr:
    """The node for a probability, or for its derivative along some motions."""
    if len(diagram.relevant) < diagram.parts:
        works = [value if part in diagram.relevant else sp.S.One for part, value in enumerate(works)]
        fails = [value if part in diagram.relevant else sp.S.Zero for part, value in enumerate(fails)]
    return _node(diagram, outcome, _tuple(works), _tuple(fails), motions)


def slopes(diagram: Diagram, works: PartFormulas, fails: PartFormulas, parts: Iterable[int]) -> list[sp.Expr]:
    """The derivatives of P(true) by these parts' probabilities of working."""
    node = compact(diagram, True, works, fails)
    if node.is_Rational:
        true = [balls.to_ball(value if value.is_Rational else sp.S.One) for value in works]
        found = passes.DiagramPass(diagram, true, [1 - value for value in true], exact=True).gradient
        return [rational(found[part]) for part in parts]
    if (formulas := written_slopes(diagram, works, fails)) is not None:
        return [formulas[part] for part in parts]
    # The arguments need no second look, and one for each part would take quadratic time.
    sealed, rest = node.args[0].sealed, (*node.args[1:], _tuple([sp.S.One]))
    return [
        sp.Expr.__new__(SystemProbability, Structure(diagram, True, ((part,),), sealed), *rest)
        if part in diagram.relevant
        else sp.S.Zero
        for part in parts
    ]


def weighted_slopes(
    diagram: Diagram, works: PartFormulas, fails: PartFormulas, rates: PartFormulas
) -> sp.Expr:
    """The sum of each part's Birnbaum importance times its rate."""
    moving = tuple(part for part, rate in enumerate(rates) if rate != 0)
    if (weights := written_slopes(diagram, works, fails)) is None:
        return compact(diagram, True, works, fails, [(moving, tuple(rates[part] for part in moving))])
    return sp.Add(*(weights[part] * rates[part] for part in moving))


def _node(
    diagram: Diagram, outcome: bool, works: sp.Tuple, fails: sp.Tuple, motions: Sequence[Motion]
) -> sp.Expr:
    # A fixed order lets equal mixed derivatives collect.
    if len(motions) > 1:
        motions = sorted(motions, key=sp.default_sort_key)
    structure = Structure(diagram, outcome, tuple(parts for parts, _ in motions), _NOTHING)
    return SystemProbability(structure, works, fails, *(_tuple(rates) for _, rates in motions))


class PartValues(sp.Tuple):
    """A Tuple that keeps its hash, which SymPy's own works out afresh each time."""

    __hash__ = sp.Basic.__hash__


def _tuple(values: Iterable[Any]) -> sp.Tuple:
    return PartValues(*values, sympify=False)


@lru_cache(maxsize=8)
def _sealed(works: sp.Tuple, fails: sp.Tuple) -> sp.Tuple:
    """One object for equal values, so that comparing two nodes does not walk through them."""
    return _tuple([works, fails])


@lru_cache(maxsize=8)
def _program(sealed: sp.Tuple) -> Program:
    return Program([value for side in sealed for value in side], [])


@lru_cache(maxsize=8)
def _sealed_point(diagram: Diagram, sealed: sp.Tuple, precision: int) -> passes.DiagramPass:
    values = _program(sealed).on_balls([])
    return passes.DiagramPass(diagram, values[: diagram.parts], values[diagram.parts :])


class Structure(sp.Atom):
    """What a node holds out of SymPy's sight: the diagram, the outcome, and the parts in each motion.

    When the parts' probabilities are all numbers, they are `sealed` in here too. Then nothing walks
    through them, and the results for each of a thousand parts cost little more than one.
    """

    def __new__(
        cls, diagram: Diagram, outcome: bool, moving: tuple[tuple[int, ...], ...], sealed: sp.Tuple
    ) -> Any:
        self = super().__new__(cls)
        self.diagram, self.outcome, self.moving, self.sealed = diagram, outcome, moving, sealed
        return self

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Structure, (self.diagram, self.outcome, self.moving, self.sealed)

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.diagram.digest, self.outcome, self.moving, self.sealed

    def _sympystr(self, printer: Any) -> str:
        moving = f", along {self.moving}" if self.moving else ""
        return f"Structure({self.diagram.digest[:12]}, {self.outcome}{moving})"

    _sympyrepr = _sympystr


class SystemProbability(CompactNode):
    """The reliability or unreliability of a large system, or a derivative of one.

    Its arguments are a `Structure`, the parts' probabilities of working and of having failed, and the
    rates of each motion. Working with it costs the diagram's size; `doit()` writes it out.
    """

    def __new__(cls, structure: Structure, works: sp.Tuple, fails: sp.Tuple, *rates: sp.Tuple) -> sp.Expr:
        if any(all(rate == 0 for rate in each) for each in rates):
            return sp.S.Zero
        self = super().__new__(cls, structure, works, fails, *rates)
        if structure.sealed or any(map(symbols_in, works.args)):
            return self
        values = set(self.operands)
        if all(value.is_Rational for value in values):
            if (number := self._rational(PRINTABLE_BITS, _QUICK_WORK)) is not None:
                return number
        elif all(value.is_Rational or value.is_Float for value in values):
            return self._eval_evalf(max(precision_of(value) for value in values if value.is_Float))
        elif len(rates) == 1 and set(works) <= {0, 1} and all(rate.is_finite for rate in set(rates[0])):
            # A density at time 0, say, is a plain sum of the parts' own.
            found = slopes(structure.diagram, works.args, fails.args, structure.moving[0])
            total = sp.Add(*(slope * rate for slope, rate in zip(found, rates[0], strict=True) if slope != 0))
            return total if structure.outcome else -total
        if any(symbols_in(value) or value.has(sp.Float, sp.nan, sp.zoo) for value in {*works, *fails}):
            return self
        structure = Structure(structure.diagram, structure.outcome, structure.moving, _sealed(works, fails))
        return super().__new__(cls, structure, _NOTHING, _NOTHING, *rates)

    @property
    def certified(self) -> bool:
        return _program(self.args[0].sealed).certified

    @property
    def depth(self) -> int:
        return _program(self.args[0].sealed).depth

    @property
    def groups(self) -> tuple[sp.Tuple, ...]:
        """The parts' probabilities of working and of having failed, sealed or not, and then the rates."""
        return (*(self.args[0].sealed or self.args[1:3]), *self.args[3:])

    @property
    def _rises_with(self) -> PartFormulas | None:
        """The probabilities of which the value is a non-decreasing function, if that is known."""
        structure = self.args[0]
        if structure.moving or not structure.diagram.monotone:
            return None
        return self.groups[0 if structure.outcome else 1].args

    def _directions(self, rates: Sequence[Any]) -> list[passes.Direction]:
        """The motions with these values for their rates. Equal motions give one object."""
        known: dict[Any, passes.Direction] = {}
        directions, values = [], iter(rates)
        for motion in zip(self.args[0].moving, self.args[3:], strict=True):
            directions.append(known.setdefault(motion, {part: next(values) for part in motion[0]}))
        return directions

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        structure, n = self.args[0], len(self.args[1])
        if structure.sealed:
            point = _sealed_point(structure.diagram, structure.sealed, ctx.prec)
        else:
            point = passes.point_at(structure.diagram, values[:n], values[n : 2 * n])
        return point.value(structure.outcome, self._directions(values[2 * n :]))

    def on_arrays(self, values: Sequence[Estimate]) -> Estimate | None:
        structure, n = self.args[0], len(self.args[1])
        if not structure.sealed:
            directions = self._directions(values[2 * n :])
            return passes.on_arrays(
                structure.diagram, structure.outcome, values[:n], values[n : 2 * n], directions
            )
        number = 0.0 if self.free_symbols else float(self)
        return Estimate(number) if abs(number) >= TINY else None

    def _rational(self, most_bits: int, most_work: int) -> sp.Rational | None:
        diagram, groups = self.args[0].diagram, self.groups
        bits, work = passes.exact_cost(diagram, groups[0].args)
        if bits > most_bits or work > most_work:
            return None
        exact = {value: balls.to_ball(value) for group in groups for value in set(group)}
        works, fails, *rates = ([exact[value] for value in group] for group in groups)
        directions = self._directions([rate for each in rates for rate in each])
        value = passes.DiagramPass(diagram, works, fails, exact=True).value(self.args[0].outcome, directions)
        return rational(value)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        structure, (works, fails, *rates) = self.args[0], self.groups
        motions = [(parts, each.args) for parts, each in zip(structure.moving, rates, strict=True)]
        variants = [[*motions, _motion(range(len(works)), works.args, symbol)]]
        for place, motion in enumerate(motions):
            variants.append([*motions[:place], _motion(*motion, symbol), *motions[place + 1 :]])
        return sp.Add(*(_node(structure.diagram, structure.outcome, works, fails, each) for each in variants))

    def doit(self, **hints: Any) -> sp.Expr:
        """The same value as a plain formula or an exact number, or a LimitError that gives its size."""
        structure, groups = self.args[0], self.groups
        if all(value.is_Rational for group in groups for value in group):
            if (number := self._rational(10**7, _PATIENT_WORK)) is not None:
                return number
            digits = passes.exact_cost(structure.diagram, groups[0].args)[0] * 3 // 10
            raise LimitError(
                f"the exact value takes {structure.diagram.size:,} steps on about {digits:,} digits; "
                "symrel.evaluate gives as many digits as are needed"
            )
        deep = hints.get("deep", True)
        works, fails, *rates = ([x.doit(**hints) if deep else x for x in group] for group in groups)
        directions = self._directions([rate for each in rates for rate in each])
        return expansion(structure.diagram, structure.outcome, works, fails, directions)

    def _eval_half_line_integral(self, t: sp.Symbol) -> sp.Expr | None:
        structure = self.args[0]
        if structure.moving:
            return None
        terms = multiplied_out(structure.diagram, structure.outcome, self.groups[0].args)
        value = None if terms is None else closed_integral(terms, t, 0, sp.oo)
        return value if is_usable(value) else None

    def _eval_is_extended_real(self) -> bool | None:
        return True if all(value.is_extended_real for value in set(self.operands)) else None

    def _listed(self, printer: Any, dots: str) -> tuple[str, list[tuple[str, str]]]:
        """The probabilities, and for each motion the parts, counted from 1, and their rates."""

        def short(values: Sequence[Any]) -> str:
            shown = values if len(values) < 5 else [*values[:2], dots, values[-1]]
            return ", ".join(dots if value is dots else printer._print(value) for value in shown)

        structure, (works, fails, *rates) = self.args[0], self.groups
        side = works if structure.outcome else fails
        return short([side[part] for part in sorted(structure.diagram.relevant)]), [
            (short([part + 1 for part in parts]), short(each.args))
            for parts, each in zip(structure.moving, rates, strict=True)
        ]

    def _sympystr(self, printer: Any) -> str:
        structure, (values, motions) = self.args[0], self._listed(printer, "...")
        size = f"{len(structure.diagram.relevant)} parts, {structure.diagram.size} nodes"
        along = "".join(f"; d[{parts}]*({rates})" for parts, rates in motions)
        return f"{'Reliability' if structure.outcome else 'Unreliability'}[{size}]({values}{along})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        structure, (values, motions) = self.args[0], self._listed(printer, r"\ldots")
        size = f"{len(structure.diagram.relevant)} parts"
        text = rf"{'R' if structure.outcome else 'F'}_{{\text{{{size}}}}}\left({values}\right)"
        for parts, rates in motions:
            weights = "" if rates == "1" else rf"\left({rates}\right) \cdot "
            text = rf"{weights}\nabla_{{{parts}}} {text}"
        text = rf"\left[{text}\right]" if motions or exp else text
        return f"{text}^{{{exp}}}" if exp else text


def _motion(parts: Iterable[int], values: PartFormulas, symbol: sp.Symbol) -> Motion:
    rates = {
        value: value.diff(symbol)
        for value in set(values)
        if not symbol.is_Symbol or symbol in symbols_in(value)
    }
    moving = {
        part: rates[value] for part, value in zip(parts, values, strict=True) if rates.get(value, 0) != 0
    }
    return tuple(moving), tuple(moving.values())
