"""What is in force at one place of a manuscript: definitions, values and ranges."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts.evidence import is_sequence, states_integer
from symrel.manuscripts.quantities import RANDOM, is_random_variable, name_of
from symrel.manuscripts.statements import PrintedEquation


@dataclass(eq=False)
class Definition:
    """`head` = `body`, under `conditions`, as `sources` state or imply."""

    head: sp.Expr
    body: sp.Expr
    sources: tuple[PrintedEquation, ...]
    conditions: tuple[sp.Basic, ...] = ()
    # The body as it was printed, where that is refuted and `body` is what it should be.
    slip: sp.Expr | None = None
    # What was taken for granted to get it.
    assumed: str = ""
    # Whether it may only confirm, since the text may mean something else.
    is_doubtful: bool = False
    # Whether it conflicts with another equation, and it is not known yet which is wrong.
    is_disputed: bool = False
    # Whether it is one of a system of equations, whose solution says more.
    is_premise: bool = False
    # The abbreviations that were in force when it was made, since their letters may be used again.
    abbreviations: tuple[Definition, ...] = ()

    def binding(self, node: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
        """The values of the head's variables that make it `node`, if there are any."""
        head = self.head
        if isinstance(head, RANDOM):
            return _matched(head, node)
        if node != head and is_sequence(node) and not node.free_symbols and self.body.has(node):
            return None  # a_n = a_0 + y says nothing of a_0
        if not (head.args and node.args):
            # F and F(x) are one function.
            return {} if all(argument.is_Symbol for argument in (*head.args, *node.args)) else None
        pairs = list(zip(head.args, node.args, strict=False))
        if len(head.args) != len(node.args):
            if is_sequence(head) and self._lacks_variable(node):
                return None
            if not all(extra.is_Symbol for extra in (*head.args[len(pairs) :], *node.args[len(pairs) :])):
                return None
            # F(x) and F(x; α, τ) are one function too, with the parameters known by name.
            pairs = [pair for i, pair in enumerate(pairs) if i <= is_sequence(head) or not pair[1].is_Symbol]
        elif set(head.args[1:]) == set(node.args[1:]) and not is_sequence(head):
            pairs = pairs[:1]
        bound: dict[sp.Expr, sp.Expr] = {}
        for own, given in pairs:
            is_variable = own.is_Symbol and not (is_sequence(head) and is_random_variable(own))
            if (bound.setdefault(own, given) if is_variable else own) != given:
                return None
        return bound

    def _lacks_variable(self, node: sp.Expr) -> bool:
        return min(len(self.head.args), len(node.args)) == 1 and not self.body.has(*RANDOM)


def _matched(head: sp.Expr, node: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
    if head == node:
        return {}
    # Only an order or a bound may vary, as r does in E[X^r]. The random variable is a capital.
    wilds = {x: sp.Wild(x.name) for x in head.free_symbols if name_of(x).base[0].islower()}
    if wilds.keys() == head.free_symbols:
        return None
    found = node.match(head.xreplace(wilds)) if len(wilds) == 1 and type(node) is type(head) else None
    if not found or any(name_of(x).base[0].isupper() for value in found.values() for x in value.free_symbols):
        return None
    return {symbol: found[wild] for symbol, wild in wilds.items()}


@dataclass(frozen=True)
class GivenValue:
    """A number for a quantity, which may be off by `radius` through rounding."""

    number: sp.Expr
    radius: sp.Expr
    source: PrintedEquation
    # Whether it is data, and not the result of a calculation.
    is_input: bool = True
    # Whether the section gives the quantity other values too.
    varies: bool = False


def key_of(quantity: sp.Expr) -> str:
    return quantity.name if isinstance(quantity, sp.Symbol | AppliedUndef) else type(quantity).__name__


@dataclass
class Context:
    # Conditions that the caller or a directive states. They always apply.
    assumed: list[sp.Basic] = field(default_factory=list)
    values: dict[sp.Expr, GivenValue] = field(default_factory=dict)
    # Whether the text last gave a number as data, and not as a result that may be rounded.
    is_input: dict[sp.Expr, bool] = field(default_factory=dict)
    # Equations between symbols that are not identities, such as p + q = 1.
    constraints: list[tuple[sp.Expr, PrintedEquation]] = field(default_factory=list)
    # Ways to find what no equation states outright, such as E[X] from a density.
    inferences: list[Callable[[sp.Expr, PrintedEquation], Definition | None]] = field(default_factory=list)
    _definitions: defaultdict[str, list[Definition]] = field(default_factory=lambda: defaultdict(list))
    _former: defaultdict[str, list[Definition]] = field(default_factory=lambda: defaultdict(list))
    _ranges: dict[sp.Symbol, tuple[sp.Basic, ...]] = field(default_factory=dict)
    _before: dict[str, list[Definition]] = field(default_factory=dict)
    _section: int = 0
    _sections: dict[sp.Symbol, int] = field(default_factory=dict)
    _integers: dict[sp.Symbol, sp.Basic] = field(default_factory=dict)

    def define(self, definition: Definition, is_passing: bool = False) -> None:
        """A definition replaces those that it covers, such as an earlier one of the same name.

        One that `is_passing` ends with its section, and those that it replaced come back.
        """
        head = definition.head
        if is_passing:
            self._before.setdefault(key_of(head), list(self._definitions[key_of(head)]))
        else:
            self._before.pop(key_of(head), None)
        self.forget(
            head, lambda old: definition.binding(old.head) is not None and not _is_special(old, definition)
        )
        symbols = sp.ordered(definition.body.free_symbols - head.free_symbols)
        definition.abbreviations = tuple(
            old for x in symbols for old in self.definitions_of(x) if old.head == x
        )
        self._definitions[key_of(head)].append(definition)
        self.values.pop(head, None)

    def enter(self, section: int) -> None:
        if section != self._section:
            for key, definitions in self._before.items():
                self._former[key] += [each for each in self._definitions[key] if each not in definitions][-1:]
                self._definitions[key] = definitions
            self._before, self._section = {}, section

    def forget(self, quantity: sp.Expr, chosen: Callable[[Definition], bool] = bool) -> None:
        key = key_of(quantity)
        dropped = list(filter(chosen, self._definitions[key]))
        self._former[key] = [*self._former[key], *dropped][-_REMEMBERED:]
        self._definitions[key] = [old for old in self._definitions[key] if old not in dropped][-_MOST:]

    def forget_all(self, chosen: Callable[[Definition], bool]) -> None:
        for definition in list(filter(chosen, self.all_definitions())):
            self.forget(definition.head, chosen)

    def all_definitions(self) -> list[Definition]:
        return [definition for group in self._definitions.values() for definition in group]

    def latest_with_base(self, symbol: sp.Symbol) -> sp.Symbol | None:
        """The last defined name that is this one with a subscript, as a table's heading may leave out."""
        found = [
            each
            for each in self.all_definitions()
            if each.head.is_Symbol and name_of(each.head).base == symbol.name
        ]
        return (
            max(found, key=lambda each: each.sources[-1].around.display).head
            if found and len(symbol.name) > 1
            else None
        )

    def definitions_of(self, quantity: sp.Expr) -> Iterator[Definition]:
        """Those in force under the quantity's name: special values first, and then the latest."""
        latest_first = self._definitions.get(key_of(quantity), [])[::-1]
        return iter(
            sorted(
                latest_first,
                key=lambda each: len(each.head.free_symbols),
            )
        )

    def by_convention(self, node: sp.Expr, equation: PrintedEquation) -> Definition | None:
        """A CDF's name with a bar is its complement, and in lower case it is its density."""
        if not isinstance(node, AppliedUndef) or is_sequence(node) or (name := name_of(node)).sup:
            return None
        is_complement = name.accents == ("overline",) and name.base in ("F", "G", "H", "B")
        if is_complement or (not name.accents and name.base in ("f", "g")):
            cdf = sp.Function(replace(name, base=name.base.upper(), accents=()).key)
            for known in self.definitions_of(cdf(0)):
                if known.head.args and (x := known.head.args[0]).is_Symbol:
                    body = 1 - known.head if is_complement else sp.Derivative(known.head, x)
                    role = "complement" if is_complement else "density"
                    assumed = f"{name.base.upper()} is a CDF, with its usual {role}"
                    return Definition(
                        node.func(*known.head.args),
                        body,
                        known.sources,
                        assumed=assumed,
                        is_doubtful=not is_complement,
                    )
        return None

    def former_definitions_of(self, quantity: sp.Expr) -> list[Definition]:
        return self._former.get(key_of(quantity), [])[::-1]

    def give_value(
        self, quantity: sp.Expr, number: sp.Expr, radius: sp.Expr, source: PrintedEquation, is_input: bool
    ) -> None:
        old = self.values.get(quantity)
        varies = (
            old is not None
            and old.source.around.section == source.around.section
            and (old.varies or old.number != number)
        )
        self.values[quantity] = GivenValue(number, radius, source, is_input, varies)
        self.is_input[number] = is_input

    def restrict(self, conditions: Iterable[sp.Basic], section: int) -> None:
        """Each symbol keeps the conditions of the last statement that gave it any."""
        parts = [part for condition in conditions for part in sp.And.make_args(condition)]
        for symbol in set[sp.Symbol]().union(*(part.free_symbols for part in parts)):
            own = tuple(part for part in parts if symbol in part.free_symbols and not isinstance(part, sp.Eq))
            # A bound by another symbol, as in t < θ, does not replace that symbol's own range.
            is_own = any(part.free_symbols == {symbol} for part in own)
            kept = () if is_own else [c for c in self._ranges.get(symbol, ()) if c.free_symbols == {symbol}]
            self._ranges[symbol], self._sections[symbol] = (*kept, *own), section
        self._integers |= {x: part for part in parts if states_integer(part) for x in part.free_symbols}

    def ranges_of(self, symbols: Iterable[sp.Symbol], section: int | None = None) -> list[sp.Basic]:
        """The conditions on the symbols: all that stand, or those that one section gave."""
        ordered = sorted((x for x in symbols if section in (None, self._sections.get(x))), key=str)
        stated = [condition for symbol in ordered for condition in self._ranges.get(symbol, ())]
        return [
            *stated,
            *(self._integers[x] for x in ordered if x in self._integers and x.name in "ijklmnrcKMN"),
        ]


_REMEMBERED, _MOST = 3, 40


def _is_special(old: Definition, new: Definition) -> bool:
    """Whether `old` is a special value, such as p₀, that a general formula nearby leaves standing."""
    is_nearby = old.sources[-1].around.section == new.sources[-1].around.section
    return is_nearby and any(
        a.is_number and not b.is_number for a, b in zip(old.head.args, new.head.args, strict=False)
    )
