"""A system's probability as one SymPy node that holds the decision diagram."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import fmpq

from symrel.errors import LimitError
from symrel.numerics.balls import Ball, to_ball
from symrel.numerics.estimates import Estimate
from symrel.numerics.nodes import Computed
from symrel.systems import passes
from symrel.systems.diagram import Diagram
from symrel.systems.formulas import EXPANDABLE, READABLE, extent, multiplied_out, written_out, written_slopes

# Python refuses to print an integer of more than about 14,000 bits.
PRINTABLE_BITS = 12_000
_QUICK_WORK = 3 * 10**6
_PATIENT_WORK = 10**10

# The parts that move, each with its rate of change.
Motion = tuple[tuple[int, ...], tuple[sp.Expr, ...]]


def probability(
    diagram: Diagram, outcome: bool, works: Sequence[sp.Expr], fails: Sequence[sp.Expr]
) -> sp.Expr:
    """P(the diagram gives `outcome`): a number or a plain formula if that is readable, else one node."""
    if all(works[part].is_Rational for part in diagram.relevant):
        return compact(diagram, outcome, works, fails)
    formula = written_out(diagram, outcome, works, fails, READABLE)
    return compact(diagram, outcome, works, fails) if formula is None else formula


def compact(
    diagram: Diagram,
    outcome: bool,
    works: Sequence[sp.Expr],
    fails: Sequence[sp.Expr],
    motions: Sequence[Motion] = (),
) -> sp.Expr:
    """The node for a probability, or for its derivative along some motions."""
    if len(diagram.relevant) < diagram.parts:
        works = [value if part in diagram.relevant else sp.S.One for part, value in enumerate(works)]
        fails = [value if part in diagram.relevant else sp.S.Zero for part, value in enumerate(fails)]
    return _node(diagram, outcome, _tuple(works), _tuple(fails), motions)


def slopes(
    diagram: Diagram, works: Sequence[sp.Expr], fails: Sequence[sp.Expr], parts: Iterable[int]
) -> list[sp.Expr]:
    """The derivatives of P(true) by these parts' probabilities of working."""
    node = compact(diagram, True, works, fails)
    if node.is_Rational:
        true = [to_ball(value) if value.is_Rational else fmpq(1) for value in works]
        found = diagram.gradient(true, [1 - value for value in true], fmpq(0), fmpq(1))
        return [sp.Rational(int(found[part].p), int(found[part].q)) for part in parts]
    if (formulas := written_slopes(diagram, works, fails)) is not None:
        return [formulas[part] for part in parts]
    return [
        _node(diagram, True, *node.args[1:], [((part,), (sp.S.One,))])
        if part in diagram.relevant
        else sp.S.Zero
        for part in parts
    ]


def _node(
    diagram: Diagram, outcome: bool, works: sp.Tuple, fails: sp.Tuple, motions: Sequence[Motion]
) -> sp.Expr:
    # A fixed order lets equal mixed derivatives collect.
    if len(motions) > 1:
        motions = sorted(motions, key=sp.default_sort_key)
    label = Structure(diagram, outcome, tuple(parts for parts, _ in motions))
    return SystemProbability(label, works, fails, *(_tuple(rates) for _, rates in motions))


def _tuple(values: Iterable[sp.Expr]) -> sp.Tuple:
    return sp.Tuple(*values, sympify=False)


@lru_cache(maxsize=2**16)
def _symbols(formula: sp.Basic) -> frozenset[sp.Symbol]:
    return frozenset(formula.free_symbols)


class Structure(sp.Atom):
    """What a node holds besides formulas: the diagram, the outcome, and the parts in each motion."""

    def __new__(cls, diagram: Diagram, outcome: bool, moving: tuple[tuple[int, ...], ...]) -> Structure:
        self = super().__new__(cls)
        self.diagram, self.outcome, self.moving = diagram, outcome, moving
        return self

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Structure, (self.diagram, self.outcome, self.moving)

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.diagram.digest, self.outcome, self.moving

    def _sympystr(self, printer: Any) -> str:
        moving = f", along {self.moving}" if self.moving else ""
        return f"Structure({self.diagram.digest[:12]}, {self.outcome}{moving})"

    _sympyrepr = _sympystr


class SystemProbability(Computed):
    """The reliability or unreliability of a large system, or a derivative of one.

    Its arguments are a `Structure`, the parts' probabilities of working and of having failed, and the
    rates of each motion. Working with it costs the diagram's size; `doit()` writes it out.
    """

    def __new__(cls, structure: Structure, works: sp.Tuple, fails: sp.Tuple, *rates: sp.Tuple) -> sp.Expr:
        if any(all(rate == 0 for rate in each) for each in rates):
            return sp.S.Zero
        self = super().__new__(cls, structure, works, fails, *rates)
        if all(value.is_Rational for value in self.operands):
            found = self._rational(PRINTABLE_BITS, _QUICK_WORK)
            return self if found is None else found
        if all(value.is_Rational or value.is_Float for value in self.operands):
            return self._eval_evalf(max(value._prec for value in self.operands if value.is_Float))
        return self

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return [value for group in self.args[1:] for value in group.args]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*map(_symbols, self.args[1:]))

    @property
    def _rises_with(self) -> Sequence[sp.Expr] | None:
        """The probabilities of which the value is a non-decreasing function, if that is known."""
        structure = self.args[0]
        if structure.moving or not structure.diagram.monotone:
            return None
        return self.args[1 if structure.outcome else 2].args

    def _unpacked(self, values: Sequence[Any]) -> tuple[Any, ...]:
        structure, n = self.args[0], self.args[0].diagram.parts
        directions, start = [], 2 * n
        known: dict[Any, passes.Direction] = {}
        for parts, rates in zip(structure.moving, self.args[3:], strict=True):
            direction = dict(zip(parts, values[start : start + len(parts)], strict=True))
            directions.append(known.setdefault((parts, rates), direction))
            start += len(parts)
        return structure.diagram, structure.outcome, values[:n], values[n : 2 * n], directions

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        return passes.on_balls(*self._unpacked(values))

    def on_arrays(self, values: Sequence[Estimate]) -> Estimate | None:
        return passes.on_arrays(*self._unpacked(values))

    def _rational(self, most_bits: int, most_work: int) -> sp.Rational | None:
        bits, work = passes.exact_cost(self.args[0].diagram, self.args[1].args)
        if bits > most_bits or work > most_work:
            return None
        value = passes.computed(*self._unpacked(list(map(to_ball, self.operands))), fmpq)
        return sp.Rational(int(value.p), int(value.q))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        structure, works, fails, *rates = self.args
        motions = [(parts, each.args) for parts, each in zip(structure.moving, rates, strict=True)]
        variants = [[*motions, _motion(range(len(works)), works.args, symbol)]]
        for place, motion in enumerate(motions):
            variants.append([*motions[:place], _motion(*motion, symbol), *motions[place + 1 :]])
        return sp.Add(*(_node(structure.diagram, structure.outcome, works, fails, each) for each in variants))

    def subs(self, *args: Any, **options: Any) -> sp.Expr:
        # SymPy would rebuild the node once for each symbol.
        if len(args) == 1 and isinstance(args[0], Mapping):
            values = args[0]
            if all(isinstance(key, sp.Symbol) and _is_number(value) for key, value in values.items()):
                return self._mapped(
                    lambda x: x.subs([(s, values[s]) for s in sp.ordered(_symbols(x)) if s in values])
                )
        return super().subs(*args, **options)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr | None:
        if not old.is_Symbol:
            return None
        return self._mapped(lambda x: x._subs(old, new) if old in _symbols(x) else x)

    def _mapped(self, change: Any) -> sp.Expr:
        changed = {value: change(value) for value in set(self.operands)}
        return self.func(self.args[0], *(_tuple(map(changed.get, group.args)) for group in self.args[1:]))

    def doit(self, **hints: Any) -> sp.Expr:
        """The same value as a plain formula or an exact number, or a LimitError that gives its size."""
        node = self._mapped(lambda value: value.doit(**hints)) if hints.get("deep", True) else self
        if not isinstance(node, SystemProbability):
            return node
        diagram, outcome, works, fails, directions = node._unpacked(node.operands)
        if all(value.is_Rational for value in node.operands):
            if (number := node._rational(10**7, _PATIENT_WORK)) is not None:
                return number
            digits = passes.exact_cost(diagram, works)[0] * 3 // 10
            raise LimitError(
                f"the exact value takes {diagram.size:,} steps on about {digits:,} digits; "
                "symrel.evaluate gives as many digits as are needed"
            )
        steps = [sp.Dummy() for _ in directions]
        moved = {part: sp.Dummy() for direction in directions for part in direction}
        formula = written_out(
            diagram,
            outcome,
            [moved.get(part, value) for part, value in enumerate(works)],
            [1 - moved[part] if part in moved else value for part, value in enumerate(fails)],
            EXPANDABLE,
        )
        if formula is None:
            size = extent(diagram, outcome)
            raise LimitError(
                f"written out, this result has {_count(size.factors)} factors nested {size.depth:,} deep "
                f"(the limits are {EXPANDABLE.factors:,} and {EXPANDABLE.depth}); leave it compact: "
                "evaluate, lambdify, diff and subs work on it as it is"
            )
        path = {
            x: x + sum(step * each.get(part, 0) for step, each in zip(steps, directions, strict=True))
            for part, x in moved.items()
        }
        formula = formula.xreplace(path).diff(*steps) if steps else formula
        return formula.xreplace(dict.fromkeys(steps, sp.S.Zero) | {x: works[i] for i, x in moved.items()})

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        return self

    def _eval_half_line_integral(self, t: sp.Symbol) -> sp.Expr | None:
        from symrel.algebra.integrals import integrate

        diagram, outcome, works, _, directions = self._unpacked(self.operands)
        terms = None if directions else multiplied_out(diagram, outcome, works)
        return None if terms is None else printable(integrate(terms, t, sp.S.Zero, sp.oo))

    def _eval_is_extended_real(self) -> bool | None:
        return True if all(value.is_extended_real for value in set(self.operands)) else None

    def _pieces(self, show: Any, dots: str) -> tuple[Structure, str, list[str]]:
        structure = self.args[0]
        relevant = sorted(structure.diagram.relevant)
        side = self.args[1 if structure.outcome else 2]
        lists = []
        for values in ([side[part] for part in relevant], *(rates.args for rates in self.args[3:])):
            shown = map(show, values) if len(values) < 5 else [*map(show, values[:2]), dots, show(values[-1])]
            lists.append(", ".join(shown))
        return structure, f"{len(relevant)} parts", lists

    def _sympystr(self, printer: Any) -> str:
        structure, parts, (values, *rates) = self._pieces(printer._print, "...")
        name = "Reliability" if structure.outcome else "Unreliability"
        along = "".join(
            f"; d[{_places(moving, '...')}]*({each})"
            for moving, each in zip(structure.moving, rates, strict=True)
        )
        return f"{name}[{parts}, {structure.diagram.size} nodes]({values}{along})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        structure, parts, (values, *rates) = self._pieces(printer._print, r"\ldots")
        text = rf"{'R' if structure.outcome else 'F'}_{{\text{{{parts}}}}}\left({values}\right)"
        for moving, each in zip(structure.moving, rates, strict=True):
            places = _places(moving, r"\ldots")
            weight = "" if each == "1" else rf"\left({each}\right) \cdot "
            text = rf"{weight}\nabla_{{{places}}} {text}"
        text = rf"\left[{text}\right]" if rates or exp else text
        return f"{text}^{{{exp}}}" if exp else text

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sp.sstr(self))


def printable(result: sp.Expr) -> sp.Expr | None:
    """The result, unless it is left as an integral or holds a fraction too long to print."""
    longest = max((max(abs(x.p), x.q).bit_length() for x in result.atoms(sp.Rational)), default=0)
    return None if longest > PRINTABLE_BITS or result.has(sp.Integral) else result


def _motion(parts: Iterable[int], values: Sequence[sp.Expr], symbol: sp.Symbol) -> Motion:
    rates = {
        value: value.diff(symbol)
        for value in set(values)
        if not symbol.is_Symbol or symbol in _symbols(value)
    }
    moving = {
        part: rates[value] for part, value in zip(parts, values, strict=True) if rates.get(value, 0) != 0
    }
    return tuple(moving), tuple(moving.values())


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | sp.Number)


def _places(parts: tuple[int, ...], dots: str) -> str:
    numbers = [str(part + 1) for part in parts]
    return ", ".join(numbers if len(numbers) < 4 else [numbers[0], dots, numbers[-1]])


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**12 else f"about 10^{int((number.bit_length() - 1) * 0.30103)}"
