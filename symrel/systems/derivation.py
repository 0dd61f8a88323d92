"""A system's probability derived as a paper does it: the parts, each group of them, and the whole."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import comb
from typing import Any

import sympy as sp
from flint import fmpz_poly

from symrel.algebra.steps import Step, define, name, record, say
from symrel.processes.markov.notation import StateNotation, display, listing
from symrel.systems.bdd.diagram import Diagram, NodeTable
from symrel.systems.bdd.formulas import written_slopes
from symrel.systems.components import Component

# The equations are written out for up to this many different parts or groups, and nodes in a group.
_SHOWN, _SHOWN_NODES = 14, 24
_WORDS = {"R": "reliability", "Q": "unreliability", "A": "availability", "U": "unavailability"}
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


class SystemSection:
    """The notation of one derivation. Make it inside a `section()`.

    `letter` is R, Q, A or U, and `values` are that measure of the parts. Parts that are alike share a name.
    """

    def __init__(
        self, diagram: Diagram, leaves: Sequence[Component], letter: str, values: Sequence[sp.Expr], t: Any
    ) -> None:
        self.diagram, self.leaves, self.values = diagram, leaves, values
        self.outcome, self.words = letter in "RA", _WORDS[letter]
        self.arguments = (t,) if isinstance(t, sp.Symbol) else ()
        self.notation = StateNotation((), [*set(values), *self.arguments])
        self.letter = self.notation.letter(f"{letter} P W")
        self.kinds: dict[sp.Expr, list[int]] = {}
        for place in sorted(diagram.relevant):
            self.kinds.setdefault(values[place], []).append(place)
        self.names = {value: self.unknown(self.letter, i) for i, value in enumerate(self.kinds, 1)}
        self.whole = self.unknown(self.letter)
        self.is_shown = 0 < len(self.kinds) <= _SHOWN and diagram.size <= _SHOWN * _SHOWN_NODES

    def unknown(self, letter: str, index: object = "") -> sp.Expr:
        key = f"{letter}_{index}" if index else letter
        return sp.Function(key)(*self.arguments) if self.arguments else sp.Symbol(key, real=True)

    def derive(self, result: sp.Expr) -> sp.Expr:
        """Write the way to the result, and give its name."""
        groups = self._groups() if self.is_shown else None
        if groups is None:
            self.is_shown = False
            say(
                "the system has {} independent parts, and the disjoint paths of its binary decision diagram, "
                "which has {} nodes, are summed",
                *(f"{count:,}" for count in (len(self.diagram.relevant), self.diagram.size)),
            )
        if groups is None or self.diagram.root == 2 + 2 * min(self.diagram.relevant):
            define(f"the {self.words} is", self.whole, result)
            return self.whole
        given = self._parts()
        for unknown, (reason, formula) in groups.items():
            if unknown == self.whole:
                define(f"{reason}, so the system's {self.words} is", unknown, formula)
            else:
                define(f"in a group, {reason}, so its {self.words} is", unknown, formula)
        record("substituting {},", self.whole, result, given)
        return self.whole

    def _parts(self) -> Step | None:
        texts: list[Any] = []
        for value, places in self.kinds.items():
            own = [self.leaves[place].name for place in places]
            own = [f"part {each[1:]}" if each.startswith("#") else each for each in own]
            shown = own if len(own) < 7 else [*own[:3], "…", own[-1]]
            texts += self.names[value], "each of " * (len(own) > 1) + listing(len(shown)).format(*shown)
            name(self.names[value], value)
        template = (
            listing(len(self.kinds)).replace("{}", "{} that of {}").replace("that", f"be the {self.words}", 1)
        )
        say(f"the parts are independent. Let {template}", *texts)
        return display("by the model,", ((unknown, value) for value, unknown in self.names.items()))

    def _groups(self) -> dict[sp.Expr, tuple[str, sp.Expr]] | None:
        """Each module's name, with how it is built and its formula in the names below it."""
        diagram, truths = self.diagram, self.diagram.truths(self.outcome)
        # For each part and module, the name of the probability of the literal that `truths` makes true.
        named = [sp.S.One, *(self.names.get(value, sp.S.One) for value in self.values)]
        known: dict[sp.Expr, sp.Expr] = {}
        groups: dict[sp.Expr, tuple[str, sp.Expr]] = {}
        for index, (table, inputs) in enumerate(diagram.modules):
            sides = [(named[each >> 1], truths[each]) for each in inputs]
            found = _described(table, sides, truths[2 * (1 + diagram.parts + index)], self.outcome)
            if found is None or len(groups) == _SHOWN:
                return None
            if index == len(diagram.modules) - 1:
                groups[self.whole] = (
                    found[0],
                    found[1] if truths[diagram.root] == self.outcome else 1 - found[1],
                )
            elif found[1] not in known:
                known[found[1]] = self.unknown(self.letter, len(self.kinds) + len(groups) + 1)
                groups[known[found[1]]] = found
            named.append(known.get(found[1], self.whole))
        return groups or {self.whole: ("the one part is negated", 1 - named[diagram.root >> 1])}

    def importances(self) -> list[sp.Expr] | None:
        """Each part's Birnbaum importance in the parts' names, if those were given and it is short."""
        if not self.is_shown:
            return None
        for value, unknown in self.names.items():
            name(unknown, value)
        named = [self.names.get(value, sp.S.One) for value in self.values]
        sides = named, [1 - each for each in named]
        return written_slopes(self.diagram, *(sides if self.outcome else sides[::-1]))


def _described(
    table: NodeTable, sides: list[tuple[sp.Expr, bool]], wanted: bool, works: bool
) -> tuple[str, sp.Expr] | None:
    """How a module is built, and the probability that it is `wanted`. A side is a name and its truth."""
    n, names, x = len(sides), [each for each, _ in sides], fmpz_poly([0, 1])
    ends = (0, 1) if wanted else (1, 0)
    polynomial = table.total(*_weights((x, plain) for _, plain in sides), ends)
    k = next((k for k in range(1, n + 1) if polynomial == _tail(k, n, x)), None)
    if k in (1, n):
        reason = f"{_spelled(n)} parts are in {'series' if (k == n) == works else 'parallel'}"
        return reason, sp.Mul(*names) if k == n else 1 - sp.Mul(*(1 - each for each in names))
    if k is None and len(set(names)) == 1 and n < _SHOWN:
        # Σ Nⱼ xʲ (1 - x)ⁿ⁻ʲ: a shift by 1 turns the reversed polynomial into the reversed counts.
        counts = fmpz_poly([polynomial[n - j] for j in range(n + 1)])(1 + x)
        terms = (int(counts[n - j]) * names[0] ** j * (1 - names[0]) ** (n - j) for j in range(n + 1))
        state = "working" if works else "failed"
        return f"each term counts the sets of {state} parts of one size that suffice", sp.Add(*terms)
    if k is None:
        reason = "the states of the parts are taken in turn (pivotal decomposition)"
    else:
        reason = f"at least {_spelled(k)} of {_spelled(n)} parts must {'work' if works else 'fail'}"
        if len(set(names)) == 1 and n - k < _SHOWN:
            return reason, _tail(k, n, names[0])
    if len(table) > _SHOWN_NODES or table.total([1] * n, [1] * n, (1, 1)) > 2 * _SHOWN_NODES:
        return None
    return reason, table.total(*_weights(sides), ends)


def _spelled(count: int) -> str:
    return _NUMBERS[count] if count < len(_NUMBERS) else str(count)


def _weights(sides: Iterable[tuple[Any, bool]]) -> tuple[Sequence[Any], Sequence[Any]]:
    true, false = zip(*((x, 1 - x) if plain else (1 - x, x) for x, plain in sides), strict=True)
    return true, false


def _tail(k: int, n: int, p: Any) -> Any:
    return sum(comb(n, j) * p**j * (1 - p) ** (n - j) for j in range(k, n + 1))


def record_moment(reliability: sp.Expr, n: sp.Expr, terms: sp.Expr | None, value: sp.Expr) -> None:
    """From the reliability, by name, to its moment. `terms` is the reliability multiplied out, if it is."""
    t = reliability.args[0]
    if terms is not None:
        record("multiplying out,", reliability, terms)
    letter = StateNotation((), [reliability, value, n]).letter("MTTF" if n == 1 else "m")
    moment, words = sp.Symbol(letter, positive=True), "mean time to failure" if n == 1 else "moment"
    define(f"the {words} is", moment, sp.Integral(n * t ** (n - 1) * reliability, (t, 0, sp.oo)))
    if terms is not None and not value.is_infinite:
        record("integrating term by term,", moment, value)
    else:
        say(
            "failure is not certain, so it is infinite" if value is sp.oo else "it is evaluated by quadrature"
        )


def time_symbol(taken: Iterable[sp.Basic]) -> sp.Symbol:
    """A symbol for the time that the model does not use."""
    return StateNotation((), taken).symbol("t x u")
