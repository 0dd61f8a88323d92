"""Judge a statement, compare its result with what the text implies, and learn what it defines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts import cues
from symrel.manuscripts.assertions import APPROXIMATION, Assertion, Firmness, Judgement
from symrel.manuscripts.claims import measures
from symrel.manuscripts.claims.distributions import Distributions
from symrel.manuscripts.claims.heads import Heads
from symrel.manuscripts.claims.links import defined_letter, is_read, judge_links, judge_two_sides
from symrel.manuscripts.claims.numbers import judge_numbers, judge_values, note_number
from symrel.manuscripts.claims.premises import Premises, is_transform_definition
from symrel.manuscripts.claims.roles import characteristic
from symrel.manuscripts.claims.rounding import is_number
from symrel.manuscripts.context import Context, Definition
from symrel.manuscripts.evidence import is_sequence
from symrel.manuscripts.quantities import in_words, is_quantity, solved_for_quantity
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.weighing import weigh
from symrel.notation.statements import WrittenSide

_EQUALS = ("=", ":=", "=:", "≈")


class Chains:
    def __init__(self, context: Context) -> None:
        self.context, self.distributions, self._premises = context, Distributions(context), Premises(context)
        self._heads = Heads(context, self.distributions, self._premises)
        self._last: PrintedEquation | None = None
        context.inferences[:] = [
            context.by_convention,
            self._premises.infer,
            partial(measures.expected, self.distributions),
        ]

    def judge(self, equation: PrintedEquation) -> Judgement:
        sides, relations = equation.sides, equation.statement.relations
        self.context.enter(equation.around.section)
        self.context.restrict(equation.conditions, equation.around.section)
        if not sides:
            if equation.statement.unread or not equation.conditions:
                return Judgement("unchecked", "it was not read: it is neither an equation nor a condition")
            return Judgement("given", "it states conditions")
        if len(sides) == 1 and is_read(sides[0]) and equation.caption:
            return self._defining([], sides[0].expr, None, [], equation) or Judgement(
                "given", "it gives a formula for its label"
            )
        cuts = [0, *(i + 1 for i, sign in enumerate(relations) if sign not in _EQUALS), len(sides)]
        runs = [(sides[a:b], relations[a : b - 1]) for a, b in pairwise(cuts) if b - a > 1]
        if not runs:
            if (
                len(sides) == 1
                and is_read(sides[0])
                and (restated := self._restated(sides[0].expr, equation))
            ):
                return restated
            unread = next((side for side in sides if side.expr is None), None)
            return (
                self._unread(unread, equation) if unread else Judgement("unchecked", "it is not an equation")
            )
        found = [self._chain(*run, equation) for run in runs]
        self._last = equation if equation.is_display and is_read(sides[-1]) else self._last
        worst = min(
            found, key=lambda each: ("refuted", "unchecked", "agrees", "proved", "given").index(each.status)
        )
        return (
            replace(worst, reason=f"{worst.reason}; its inequalities are not checked")
            if len(cuts) > 2 and worst.holds
            else worst
        )

    def _restated(self, formula: sp.Expr, equation: PrintedEquation) -> Judgement | None:
        """A formula that stands alone may be the last result in another form."""
        if (last := self._last) is None or last.around.display != equation.around.display - 1:
            return None
        claim = Assertion(
            formula, last.sides[-1].expr, f"the result of {last.mention}", Firmness.GUESSED, (last,)
        )
        return found if (found := weigh(claim, equation, self.context)).holds else None

    def abandon(self, equation: PrintedEquation) -> None:
        """Drop what an equation that could not be followed may have replaced."""
        if equation.head is not None:
            self.context.forget(equation.head)
            self.context.values.pop(equation.head, None)
        if equation.is_display and (
            cues.roles_in(equation.around.sentence + equation.caption) or equation.letter in ("f", "F")
        ):
            self.distributions.doubt(equation)

    @staticmethod
    def renamed(equation: PrintedEquation, found: Judgement) -> str:
        """The letter that the equation defines, if that was read as a standard function and is not one."""
        is_named = cues.STANDARD_NAME.search(equation.around.sentence + equation.around.after)
        is_open = "no formula" in found.reason or "not read" in found.reason
        letter = (
            defined_letter(equation)
            if found.status in ("given", "unchecked") and not (is_named and is_open)
            else ""
        )
        # Γ of one argument keeps its meaning, whatever Γ of two is said to be.
        return letter if letter != "Gamma" else ""

    def _unread(self, side: WrittenSide, equation: PrintedEquation) -> Judgement:
        self.abandon(equation)
        return Judgement(
            "unchecked", f"it was not read: {side.error or 'a side is a set, a vector or a matrix'}"
        )

    def _chain(
        self, sides: Sequence[WrittenSide], relations: Sequence[str], equation: PrintedEquation
    ) -> Judgement:
        if relations[-1] == "=:" or (len(sides) == 2 and self._is_reversed(sides)):
            sides, relations = sides[::-1], relations[::-1]
        if (
            len(sides) == 2
            and all(isinstance(side.expr, AppliedUndef) and side.expr.free_symbols for side in sides)
            and sides[0].expr.func == sides[1].expr.func
            and len(sides[0].expr.args) != len(sides[1].expr.args)
        ):
            return Judgement("given", "it shortens a function's name")
        count = self._head_count(sides, relations)
        heads, rest = [side.expr for side in sides[:count]], sides[count:]
        if not any(map(is_read, rest[-1:])) and not any(map(is_read, rest)):
            return self._unread(rest[0], equation)
        if not heads and len(rest) == 2 and all(map(is_read, rest)) and not all(map(is_number, rest)):
            return judge_two_sides(self.context, self._premises, rest, relations[0], equation)
        first_number = next((i for i in range(len(rest)) if all(map(is_number, rest[i:]))), len(rest))
        formulas, numbers = rest[:first_number], rest[first_number:]
        links, body, slip = judge_links(self.context, formulas, relations[count:], equation)
        is_exact = "≈" not in relations[: count + first_number]
        if body is not None and relations[max(count - 1, 0)] != "≈":
            links += filter(None, [self._defining(heads, body, slip, links, equation)])
        elif body is not None:
            links.append(APPROXIMATION)
        if numbers:
            links += self._numbers(
                heads, body, numbers, relations[count + first_number :], is_exact, equation
            )
        return _combined(links, heads)

    def _is_reversed(self, sides: Sequence[WrittenSide]) -> bool:
        """Whether it is a formula, and then a new function's name."""
        first, last = sides
        is_new = (
            isinstance(last.expr, AppliedUndef)
            and is_quantity(last.expr)
            and not any(self.context.definitions_of(last.expr))
        )
        return is_new and is_read(first) and not is_quantity(first.expr) and not first.expr.has(AppliedUndef)

    def _head_count(self, sides: Sequence[WrittenSide], relations: Sequence[str]) -> int:
        """How many of the first sides only name the result."""
        for i, side in enumerate(sides[:-1]):
            named = solved_for_quantity(side.expr, sp.S.One) if is_read(side) and not i else None
            quantity = named[0] if named else side.expr
            if not (is_read(side) and is_quantity(quantity)) or (i and relations[i - 1] == "≈"):
                return i
            # In x = f(x), and in a recurrence, nothing is defined outright.
            if len(sides) == 2 and is_read(sides[1]) and _recurs(quantity, sides[1].expr):
                return i
        return len(sides) - 1

    def _defining(
        self,
        heads: Sequence[sp.Expr],
        body: sp.Expr,
        slip: sp.Expr | None,
        links: Sequence[Judgement],
        equation: PrintedEquation,
    ) -> Judgement | None:
        """Compare the result with what its names stood for so far, and then make it their meaning."""
        if heads and is_transform_definition(heads[0], body):
            return None
        is_settled = any(link.status == "refuted" for link in links)
        found = None if is_settled else self._heads.judge(heads, body, equation)
        if found is not None and found.status == "refuted" and found.corrected is not None:
            body, slip = found.corrected, body
        if found is not None and found.is_special_case:
            return found
        definitions = []
        for head in heads:
            quantity, value = solved_for_quantity(head, body) or (head, body)
            earlier = [
                each for each in self.context.definitions_of(quantity) if each.binding(quantity) is not None
            ]
            # v = ... may restate v(x) = ..., which says more.
            is_restated = (
                found is not None
                and found.holds
                and not quantity.args
                and any(each.head.args and each.sources[-1] in found.uses for each in earlier)
            )
            if (
                is_restated
                or _recurs(quantity, value)
                or any(_is_solved_for(quantity, value, each) for each in earlier)
            ):
                continue
            wrong = None if slip is None else (solved_for_quantity(head, slip) or (head, slip))[1]
            conditions = tuple(
                c
                for c in equation.conditions
                if c.free_symbols & (quantity.free_symbols | value.free_symbols)
            )
            definitions.append(
                Definition(
                    quantity,
                    value,
                    (equation,),
                    conditions,
                    wrong,
                    is_doubtful=any(link.status in ("differs", "unchecked") for link in links),
                )
            )
            if found is None or not found.holds:
                definitions[-1].is_premise = self._premises.add(quantity, value, equation, is_definition=True)
            # A remark in the text, as in a proof, does not outlast its section if it overrides a display.
            is_parameter = any(
                quantity in each.members[0].function.parameters for each in self.distributions.recent()
            )
            is_passing = not (equation.is_display or equation.is_local) and any(
                each.sources[-1].is_display for each in earlier
            )
            is_passing |= (
                not (equation.is_display or equation.is_local)
                and cues.SPECIAL_CASE.match(equation.around.sentence) is not None
            )
            self.context.define(definitions[-1], is_passing or (is_parameter and not equation.is_local))
        if (
            heads
            and (found is None or found.status not in ("proved", "agrees", "refuted"))
            and not is_settled
        ):
            is_sure = cues.CONSEQUENCE.search(equation.around.sentence) and not cues.NEW_CASE.search(
                equation.around.sentence
            )
            found = (
                self._premises.judge_solution(
                    heads[0], body, Firmness.CERTAIN if is_sure else Firmness.GUESSED, equation
                )
                or found
            )
        functions = (characteristic(head, body, equation) for head in heads or [None])
        if (function := next(filter(None, functions), None)) is not None and not equation.is_local:
            related = self.distributions.add(function, equation, definitions)
            if related is not None and (found is None or found.status not in ("proved", "agrees", "refuted")):
                found = related
        return found

    def _numbers(
        self,
        heads: Sequence[sp.Expr],
        body: sp.Expr | None,
        numbers: Sequence[WrittenSide],
        relations: Sequence[str],
        is_exact: bool,
        equation: PrintedEquation,
    ) -> list[Judgement]:
        links = [judge_numbers(numbers, relations, equation, self.context)] if len(numbers) > 1 else []
        # An initial value is a premise, unless the function has just been given.
        checked = [
            head
            for head in heads
            if not _is_initial(head)
            or any(
                each.head.free_symbols and each.sources[-1].around.section == equation.around.section
                for each in self.context.definitions_of(head)
            )
        ]
        for formula in [body] if body is not None else checked:
            found = (
                weigh(
                    Assertion(numbers[0].expr, formula, "the formula", Firmness.GUESSED),
                    equation,
                    self.context,
                )
                if not numbers[0].decimals and formula not in self.context.values
                else None
            )
            if found is None or not found.holds:
                found = judge_values(
                    formula, numbers[0], is_exact and not equation.directive, equation, self.context
                )
            is_solved = body is not None and numbers[0].expr == 0
            if is_solved and not found.holds:
                self._premises.add(body, sp.S.Zero, equation)
            elif found.holds or found.status == "refuted":
                links.append(found)
            elif body is not None or (
                found.status == "differs"
                and len(numbers) == 1
                and cues.CONSEQUENCE.search(equation.around.sentence)
            ):
                links.insert(0, replace(found, status="open") if len(numbers) > 1 else found)
        wrong = any(link.status == "refuted" for link in links)
        for head in heads:
            quantity = (solved_for_quantity(head, sp.S.One) or (head,))[0]
            if (
                body is None
                and len(head.args) > is_sequence(head)
                and isinstance(head, AppliedUndef)
                and (head.free_symbols or head.args[-1] == 0)
            ):
                self.context.define(Definition(head, numbers[-1].expr, (equation,), equation.conditions))
                self._premises.changed()
            elif wrong or quantity is not head:
                self.context.values.pop(quantity, None)
            elif not (body is not None and numbers[0].expr == 0):
                note_number(
                    head,
                    numbers[-1],
                    body is None and len(numbers) == 1 and not links,
                    equation,
                    self.context,
                )
        if len(numbers) > 1 or body is not None:
            self.context.is_input[numbers[-1].expr] = False
        return links


def _is_initial(head: sp.Expr) -> bool:
    return isinstance(head, AppliedUndef) and len(head.args) > is_sequence(head) and head.args[-1] == 0


def _is_solved_for(quantity: sp.Expr, value: sp.Expr, earlier: Definition) -> bool:
    """Whether a known function is set equal to something else, as in F(x) = p, to find its variable."""
    if not isinstance(quantity, AppliedUndef) or is_sequence(quantity) or not earlier.head.args:
        return False
    x = quantity.args[0]
    is_new = bool(value.free_symbols - earlier.body.free_symbols - quantity.free_symbols)
    return (
        x.is_Symbol
        and not value.has(x)
        and earlier.body.has(earlier.head.args[0])
        and is_new
        and any(p.name in "puqU" for p in value.free_symbols)
    )


def _recurs(quantity: sp.Expr, formula: sp.Expr) -> bool:
    if not isinstance(quantity, AppliedUndef):
        return quantity in formula.free_symbols or (not quantity.is_Symbol and formula.has(quantity))
    same = [node for node in formula.atoms(AppliedUndef) if node.func == quantity.func]
    return any(
        node == quantity
        or (node.args[0].free_symbols and (quantity.args[0].free_symbols or not is_sequence(node)))
        for node in same
    )


def _combined(links: Sequence[Judgement], heads: Sequence[sp.Expr]) -> Judgement:
    """One verdict on a chain. Links that only state the model, at its start, are taken as given."""
    if refuted := [link for link in links if link.status == "refuted"]:
        return refuted[0]
    held = [link for link in links if link.holds]
    start = next((i for i, link in enumerate(links) if link.status != "open"), len(links))
    others = [
        link
        for link in links[start if held else 0 :]
        if not link.holds and not (held and link.status == "open" and links[-1].is_whole)
    ]
    if others:
        reason = others[0].reason + (
            f"; its other {len(held)} links hold" if len(held) > 1 else "; its other link holds" * len(held)
        )
        return replace(others[0], status="unchecked", reason=reason)
    if not held:
        return Judgement("given", f"it defines {in_words(heads[0])}" if heads else "it states a value")
    reason = held[0].reason if len(held) == 1 else f"its {len(held)} links hold; {held[-1].reason}"
    uses = tuple(dict.fromkeys(each for link in held for each in link.uses))
    assumed = tuple(dict.fromkeys(each for link in held for each in link.assumed))
    assumed += tuple(f"a link is taken as given, since {link.reason}" for link in links if not link.holds)[:1]
    status = "proved" if all(link.status == "proved" for link in held) else "agrees"
    return replace(held[-1], status=status, reason=reason, uses=uses, assumed=assumed)  # type: ignore[arg-type]
