"""Solve a model's balance, differential and transformed equations, to test its printed solutions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.rational_functions.field import Field, Ratio, TooLarge
from symrel.manuscripts.assertions import Assertion, Firmness, Judgement
from symrel.manuscripts.context import Context, Definition, key_of
from symrel.manuscripts.evidence import is_sequence
from symrel.manuscripts.quantities import is_quantity, name_of, unknowns_in
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.unfolding import Unfolding, substituted
from symrel.manuscripts.weighing import weigh
from symrel.numerics.transforms.residues import inverse_terms

_MOST_UNKNOWNS, _MOST_TERMS = 16, 400
# The letters of states' probabilities and of passage times. Other subscripted symbols are parameters.
_STATE_LETTERS = ("p", "P", "pi", "q", "T", "m", "M", "tau", "E", "W", "phi", "V", "nu", "N", "U")
S, TIME = sp.Symbol("s", real=True), sp.Symbol("t", real=True)


@dataclass(frozen=True)
class _ModelEquation:
    left: sp.Expr
    right: sp.Expr
    source: PrintedEquation


def original_of(node: sp.Expr, t: sp.Expr = TIME) -> sp.Expr | None:
    """The function of time whose Laplace transform the node's name marks, as p*(s) does that of p(t)."""
    if not isinstance(node, AppliedUndef) or (is_sequence(node) and len(node.args) < 2):
        return None
    name = name_of(node)
    is_accented = name.accents in (("tilde",), ("hat",), ("overline",)) and node.args[-1] in (S, 0)
    if name.sup != ("*",) and not is_accented:
        return None
    return sp.Function(replace(name, sup=(), accents=()).key + "_" * is_sequence(node))(*node.args[:-1], t)


def laplace(formula: sp.Expr, t: sp.Symbol, s: sp.Expr) -> sp.Expr:
    return sp.Integral(sp.exp(-s * t) * formula, (t, 0, sp.oo))


def is_transform_definition(quantity: sp.Expr, body: sp.Expr) -> bool:
    """Whether it only says that a marked name is the transform, which is taken for granted anyway."""
    if not isinstance(body, sp.Integral) or (original := original_of(quantity, body.variables[0])) is None:
        return False
    return bool(body == laplace(original, body.variables[0], quantity.args[-1]))


def _family(node: sp.Expr) -> tuple[object, ...]:
    name = name_of(node)
    return name.base, name.accents, name.sup, len(node.args) - is_sequence(node)


class Premises:
    """The systems of equations in force. Each is linear in one family of unknowns, such as p₀, p₁, ..."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._all: list[_ModelEquation] = []
        self._systems: defaultdict[tuple[object, ...], list[_ModelEquation]] = defaultdict(list)
        self._solved: dict[
            tuple[object, ...], dict[sp.Expr, tuple[sp.Expr | Ratio, tuple[PrintedEquation, ...]]]
        ] = {}

    def add(
        self, left: sp.Expr, right: sp.Expr, source: PrintedEquation, is_definition: bool = False
    ) -> bool:
        """Take an equation as a premise, and tell whether it belongs to a linear system."""
        premise, residual = _ModelEquation(left, right, source), left - right
        if not is_definition:
            self._all = [*self._all[-30:], premise]
        unknowns = self._unknowns(residual)
        if not unknowns or (is_definition and (len(unknowns) < 2 or left not in unknowns)):
            return False
        family = _family(unknowns[0])
        system = self._systems[family]
        is_differential = residual.has(sp.Derivative)
        if system and (
            system[-1].source.around.section != source.around.section or self._repeats(premise, system)
        ):
            system.clear()
        if is_differential and not system:
            self._context.forget_all(lambda old: self._is_outdated(old, family, source))
        system.append(premise)
        self._solved.clear()
        if (
            len(system) > 1
            and not any(each.left.has(sp.Derivative) for each in system)
            and not self._solution(family)
        ):
            system[:] = [each for each in system if each.source.around.display == source.around.display]
            self._solved.clear()
        return True

    def changed(self) -> None:
        """Note that a definition has come, which may be an initial value."""
        self._solved = {family: found for family, found in self._solved.items() if found}

    @staticmethod
    def _repeats(premise: _ModelEquation, system: Sequence[_ModelEquation]) -> bool:
        """Whether it gives a derivative that the system has already, and so starts another model."""
        slopes = (premise.left - premise.right).atoms(sp.Derivative)
        return any(slopes & (old.left - old.right).atoms(sp.Derivative) for old in system)

    @staticmethod
    def _is_outdated(old: Definition, family: tuple[object, ...], source: PrintedEquation) -> bool:
        if not isinstance(old.head, AppliedUndef) or _family(original_of(old.head) or old.head) != family:
            return False
        return not (old.head.args[-1] == 0 and old.sources[-1].around.section == source.around.section)

    def _unknowns(self, residual: sp.Expr) -> list[sp.Expr]:
        """The members of the family in which the equation is linear."""
        families = defaultdict(list)
        for node in sp.ordered(residual.atoms(AppliedUndef) | residual.free_symbols):
            is_state = name_of(node).base in _STATE_LETTERS and (name_of(node).sub or is_sequence(node))
            if is_state or (len(node.args) > is_sequence(node) and node.args[-1].is_Symbol):
                families[_family(node)].append(node)
        for nodes in sorted(families.values(), key=len, reverse=True):
            is_numbered = not any(is_sequence(node) and node.args[0].free_symbols for node in nodes)
            if (
                is_numbered
                and not residual.has(sp.Integral, sp.Sum)
                and _coefficients(residual, nodes) is not None
            ):
                return nodes
        return []

    def infer(self, node: sp.Expr, equation: PrintedEquation) -> Definition | None:
        """The value of an unknown, or of its transform, as the equations give it."""
        if not isinstance(node, sp.Symbol | AppliedUndef):
            return None
        original = original_of(node)
        for wanted in filter(None, (node, original)):
            for unknown, (value, sources) in self._solution(_family(wanted)).items():
                if key_of(unknown) != key_of(wanted) or (
                    is_sequence(wanted) and unknown.args[0] != wanted.args[0]
                ):
                    continue
                if not isinstance(value, Ratio):
                    return Definition(unknown, value, sources) if wanted is node else None
                if wanted is original:
                    return Definition(node.func(*node.args[:-1], S), value.field.write(value), sources)
                try:
                    return Definition(unknown, sp.Add(*inverse_terms(value, unknown.args[-1])), sources)
                except TooLarge:
                    return None
        if original is not None and any(self._context.definitions_of(original)):
            assumed = "a marked function is a Laplace transform"
            return Definition(
                node.func(*node.args[:-1], S),
                laplace(original, TIME, S),
                (equation,),
                assumed=assumed,
                is_doubtful=True,
            )
        return None

    def _solution(
        self, family: tuple[object, ...]
    ) -> dict[sp.Expr, tuple[sp.Expr | Ratio, tuple[PrintedEquation, ...]]]:
        if self._systems.get(family) and family not in self._solved:
            self._solved[family] = {}
            with suppress(TooLarge, ZeroDivisionError):
                self._solved[family] = self._solve(family)
        return self._solved.get(family, {})

    def _solve(
        self, family: tuple[object, ...]
    ) -> dict[sp.Expr, tuple[sp.Expr | Ratio, tuple[PrintedEquation, ...]]]:
        system = self._systems[family]
        residuals = [each.left - each.right for each in system]
        nodes = set[sp.Expr]().union(*(each.atoms(AppliedUndef) | each.free_symbols for each in residuals))
        # The first state is eliminated last, so that the others are given in terms of it.
        unknowns = [node for node in sp.ordered(nodes) if _family(node) == family][::-1]
        rows = [_coefficients(each, unknowns) for each in residuals]
        if len(unknowns) > _MOST_UNKNOWNS or any(row is None for row in rows):
            return {}
        expand = Unfolding(replace(self._context, inferences=[]), system[-1].source)
        is_differential = any(each.has(sp.Derivative) for each in residuals)
        if is_differential:
            starts = [expand(node.func(*node.args[:-1], sp.S.Zero)) for node in unknowns]
            known = [start for start in starts if not start.has(AppliedUndef)]
            # If one state is certain at the start, the others have probability 0.
            starts = [
                sp.S.Zero if start.has(AppliedUndef) and sp.Add(*known) == 1 else start for start in starts
            ]
            t = unknowns[0].args[-1]
            if any(start.has(AppliedUndef) for start in starts) or any(
                x.has(t, S) for row in rows for x in sp.flatten(row)
            ):
                return {}
            matrix = [
                [
                    *(a + S * b for a, b in zip(own, slopes, strict=True)),
                    rest / S - sum(b * x for b, x in zip(slopes, starts, strict=True)),
                ]
                for own, slopes, rest in filter(None, rows)
            ]
        else:
            matrix = [[*own, rest] for own, _, rest in filter(None, rows)]
        sources = tuple(dict.fromkeys((*(each.source for each in system), *expand.sources)))
        field = Field([entry for row in matrix for entry in row], _MOST_TERMS, S)
        pivots = _reduced([[field.read(entry) for entry in row] for row in matrix])
        if len(unknowns) in pivots or not any(row[-1] or sum(map(bool, row)) > 1 for row in pivots.values()):
            return {}
        if is_differential:
            return {
                unknowns[j]: (-row[-1], sources) for j, row in pivots.items() if sum(map(bool, row[:-1])) == 1
            }
        return {
            unknowns[j]: (
                -sp.Add(
                    *(
                        field.write(c) * x
                        for c, x in zip(row, [*unknowns, 1], strict=True)
                        if x != unknowns[j]
                    )
                ),
                sources,
            )
            for j, row in pivots.items()
        }

    def judge_solution(
        self, head: sp.Expr, body: sp.Expr, firmness: Firmness, equation: PrintedEquation
    ) -> Judgement | None:
        """Put a printed solution, once it is in force, into the premises that hold its name."""
        found = [
            weigh(claim, equation, self._context)
            for claim in self._substituted(head, body, firmness, equation)
        ]
        held = [each for each in found if each.holds]
        if refuted := [each for each in found if each.status == "refuted"]:
            for definition in self._context.definitions_of(head):
                definition.is_disputed = True
            return replace(refuted[0], reason=refuted[0].reason.replace("does not equal", "is not"))
        if not held or (head.args and any(each.status == "differs" for each in found[-len(held) - 1 :])):
            return None
        return replace(
            held[-1],
            reason=held[-1].reason.replace("equals", "is"),
            uses=tuple(dict.fromkeys(e for each in held for e in each.uses)),
        )

    def _substituted(
        self, head: sp.Expr, body: sp.Expr, firmness: Firmness, equation: PrintedEquation
    ) -> Iterator[Assertion]:
        for premise in self._all[-12:]:
            left, right, source = premise.left, premise.right, premise.source
            if source.around.section < equation.around.section - 1 or not isinstance(
                head, sp.Symbol | AppliedUndef
            ):
                continue
            is_next = (
                source.around.section == equation.around.section
                and equation.around.display - source.around.display in (1, 2, 3)
            )
            against = f"a solution of {source.mention}"
            if isinstance(head, AppliedUndef) and any(
                node.func == head.func for node in (left - right).atoms(AppliedUndef)
            ):
                yield Assertion(
                    *balanced(left, right),
                    against,
                    firmness if is_next else Firmness.GUESSED,
                    (source,),
                    conditions=source.conditions,
                )
            elif head in (left - right).free_symbols:
                yield Assertion(
                    *balanced(left, right), against, firmness if is_next else Firmness.GUESSED, (source,)
                )
            elif not head.args or is_sequence(head):
                # A root or an estimate is named after the unknown, as s₁ is after s.
                unknown = sp.Symbol(name_of(head).base, real=True)
                if unknown in left.free_symbols | right.free_symbols | {
                    x for d in left.atoms(sp.Derivative) for x, _ in d.variable_count
                }:
                    residual = Unfolding(self._context, source, frozenset([unknown]))(left - right)
                    if not unknowns_in([residual]) and not body.has(unknown):
                        first, *others = sp.Add.make_args(residual)
                        a, b = (substituted(each, {unknown: body}) for each in (first, -sp.Add(*others)))
                        yield Assertion(a, b, against, Firmness.GUESSED, (source,))


def balanced(left: sp.Expr, right: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The sides with no constant alone on one, since a symbol on one side only never refutes."""
    if not (right.is_number and left.free_symbols):
        return left, right
    if left.is_Add:
        term = max(left.args, key=lambda each: (len(each.free_symbols), sp.default_sort_key(each)))
        return term, right - (left - term)
    factor = next((each for each in sp.Mul.make_args(left) if is_quantity(each)), None)
    return (left, right) if factor is None or right == 0 else (factor, right * factor / left)


def _coefficients(
    residual: sp.Expr, unknowns: Sequence[sp.Expr]
) -> tuple[list[sp.Expr], list[sp.Expr], sp.Expr] | None:
    """Those of the unknowns and of their first derivatives, and the rest; or None if it is not linear."""
    own, slopes = ([sp.Dummy() for _ in unknowns] for _ in range(2))
    derivatives = {
        node: slopes[unknowns.index(node.expr)]
        for node in residual.atoms(sp.Derivative)
        if node.expr in unknowns and node.expr.args and node.variable_count == ((node.expr.args[-1], 1),)
    }
    if len(derivatives) < len(residual.atoms(sp.Derivative)):
        return None
    linear = residual.xreplace(derivatives | dict(zip(unknowns, own, strict=True)))
    found = [linear.diff(x) for x in (*own, *slopes)]
    if any(each.has(*own, *slopes) for each in found):
        return None
    return found[: len(own)], found[len(own) :], linear.xreplace(dict.fromkeys([*own, *slopes], sp.S.Zero))


def _reduced(rows: list[list[Ratio]]) -> dict[int, list[Ratio]]:
    """The reduced row echelon form, by the column of each row's pivot (Gauss–Jordan elimination)."""
    pivots: dict[int, list[Ratio]] = {}
    for row in rows:
        for j, other in pivots.items():
            row = [a - row[j] * b for a, b in zip(row, other, strict=True)]
        if (column := next((j for j, entry in enumerate(row) if entry), None)) is not None:
            row = [entry / row[column] for entry in row]
            pivots = {
                j: [a - other[column] * b for a, b in zip(other, row, strict=True)]
                for j, other in pivots.items()
            }
            pivots[column] = row
    return pivots
