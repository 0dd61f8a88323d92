"""Read formulas, equations and text together, so that one name is one symbol in all of them."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.exact import exact, is_multiprecision, precision_of
from symrel.algebra.steps import Step
from symrel.errors import InputError
from symrel.notation.names import canonical_name
from symrel.notation.parsing.guesses import Choices, Guess
from symrel.notation.reading import parse_chain
from symrel.notation.source import ParseError
from symrel.protocols import ExprLike, FuzzyLike, supports
from symrel.uncertainty.vertexwise import Vertexwise
from symrel.verification.numeric.decimals import PrintedNumber, printed_number

# A formula, a number, text, an equation, or several values such as the endpoints of an interval.
Claimed: TypeAlias = "ExprLike | sp.Basic | Step | FuzzyLike | Vertexwise | Sequence[Claimed]"

_APPROXIMATELY = re.compile(r"[\s&]*(?:\\approx|\\simeq|\\cong|\\doteq|[≈≃≅~])")
_CALL = re.compile(r"[^()+*/-]+\([^()+*/-]*\)\s*")


class _IsNamed(Protocol):
    """A measure of an unknown distribution, such as m_G. Naming its class would load every distribution."""

    def plain(self) -> sp.Expr:
        """The symbol or function that its printed form reads back as."""


@dataclass(frozen=True)
class Side:
    """One side of an equation. Floats are still in `expr`; `number` is set when it was typed as a decimal."""

    expr: sp.Expr
    number: PrintedNumber | None = None
    # Whether it may just name the quantity, as R and R(t) do.
    is_name: bool = False
    # As it was typed, if it was read from text.
    text: str = ""


@dataclass(frozen=True)
class Statement:
    """A formula, or a chain of them with relations between, and the conditions written after it."""

    sides: tuple[Side, ...]
    relations: tuple[str, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()
    from_text: bool = False
    # The relation after a label that the parser has dropped, as in "F(t) ≈ ...".
    opening: str = "="
    guesses: tuple[Guess, ...] = ()
    label: str = ""

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        parts = [*(side.expr for side in self.sides), *self.conditions]
        return {symbol for part in parts for symbol in symbols_in(part)}

    def renamed(self, mapping: dict[sp.Symbol, sp.Symbol]) -> Statement:
        mapping = {old: new for old, new in mapping.items() if old != new}
        if not mapping:
            return self
        sides = tuple(replace(side, expr=side.expr.xreplace(mapping)) for side in self.sides)
        return replace(self, sides=sides, conditions=tuple(c.xreplace(mapping) for c in self.conditions))


def symbols_in(expr: sp.Basic) -> set[sp.Symbol]:
    """The free symbols, where indexed data count by their name."""
    return {symbol for symbol in expr.free_symbols if symbol.is_Symbol and not isinstance(symbol, sp.Indexed)}


def name_of(key: object) -> str:
    """The canonical name of a symbol, or of a name."""
    if not isinstance(key, str | sp.Symbol):
        raise InputError(f"{key!r} is neither a symbol nor the name of one")
    return canonical_name(key if isinstance(key, str) else key.name)


def listed(names: Any) -> list[Any]:
    """Declared symbols or functions, which may come as one string of names or as a single item."""
    if isinstance(names, str):
        return names.split()
    return list(names) if isinstance(names, Iterable) else [] if names is None else [names]


def read_together(
    givens: Sequence[object],
    symbols: Sequence[Any],
    functions: Sequence[Any],
    ranged: Sequence[Any],
    twins: Iterable[sp.Symbol] = (),
    choices: Choices = frozenset(),
) -> list[Statement]:
    """Read each of `givens`.

    The symbols named in `ranged` have a range of their own, so text is read without assuming their sign.
    `twins` take the place of their namesakes, whatever those assume. `choices` settle guesses.
    """
    statements = {
        i: found for i, given in enumerate(givens) if (found := _without_parsing(given)) is not None
    }
    own = [s for statement in statements.values() for s in sp.ordered(statement.free_symbols)]
    own += [symbol for symbol in (*symbols, *ranged) if isinstance(symbol, sp.Symbol)]
    chosen = _chosen(own, statements.values()) | {name_of(twin): twin for twin in twins}
    texts = {i: given for i, given in enumerate(givens) if i not in statements and isinstance(given, str)}
    if texts:
        calls = {
            c.func for s in statements.values() for side in s.sides for c in side.expr.atoms(AppliedUndef)
        }
        functions = [*functions, *sorted(calls - set(functions), key=str)]
        known: dict[str, Any] = {name_of(name): name for name in symbols}
        known.update({key: symbol for key, symbol in chosen.items() if isinstance(key, str)})
        for key in map(name_of, ranged):
            whole = {"integer": True} if key in chosen and chosen[key].is_integer else {}
            known[key] = sp.Symbol(chosen[key].name if key in chosen else key, real=True, **whole)
        statements.update(zip(texts, _parsed(list(texts.values()), known, functions, choices), strict=True))
    for statement in statements.values():
        for symbol in sp.ordered(statement.free_symbols):
            chosen.setdefault(name_of(symbol), symbol)
    return [
        statements[i].renamed({s: _namesake(s, chosen) for s in statements[i].free_symbols})
        for i in range(len(givens))
    ]


def _chosen(symbols: list[sp.Symbol], statements: Iterable[Statement]) -> dict[Any, sp.Symbol]:
    """One symbol a name: the one with the most assumptions, since some formula may already rest on them."""
    apart = set()
    for statement in statements:
        names = {symbol.name for symbol in statement.free_symbols}
        keys = [canonical_name(name) for name in names]
        apart |= {key for key in keys if keys.count(key) > 1}
    chosen: dict[Any, sp.Symbol] = {}
    for symbol in symbols:
        # A formula that has both x1 and x_1 means two things by them.
        key = (symbol.name,) if name_of(symbol) in apart else name_of(symbol)
        if key not in chosen or len(symbol.assumptions0) > len(chosen[key].assumptions0):
            chosen[key] = symbol
    return chosen


def _namesake(symbol: sp.Symbol, chosen: dict[Any, sp.Symbol]) -> sp.Symbol:
    if isinstance(symbol, sp.Dummy):
        return symbol
    return chosen.get((symbol.name,)) or chosen[name_of(symbol)]


def _parsed(
    texts: list[str], known: dict[str, Any], functions: list[Any], choices: Choices
) -> list[Statement]:
    """A new symbol is positive, unless its sign matters in one of the texts: then it is real in all.

    A name that is a plain symbol in one text is one in all, so no text has to guess at it.
    """
    known = dict(known)
    for _ in range(2):
        statements, settled = [], True
        for text in texts:
            statement = read_statement(text, list(known.values()), functions, choices)
            guessed = {guess.name for guess in statement.guesses}
            for symbol in sp.ordered(statement.free_symbols):
                key = name_of(symbol)
                if not isinstance(known.get(key), sp.Symbol) and key not in guessed:
                    settled = settled and (bool(symbol.is_positive) or key not in known)
                    known[key] = symbol.name if symbol.is_positive else symbol
            statements.append(statement)
        if settled and not any(
            g.name in known and g.kind == "product" for s in statements for g in s.guesses
        ):
            break
    return statements


def read_statement(text: str, symbols: list[Any], functions: list[Any], choices: Choices) -> Statement:
    """One text, in which the declared names keep their meaning and any other is a new symbol."""
    chain = parse_chain(text, symbols, functions, strict=False, choices=choices)
    names = {name_of(symbol) for side in chain.sides for symbol in symbols_in(side)}
    if symbols and not names <= set(map(name_of, symbols)):
        # Held to the known names, a word such as np can still be read as their product.
        with suppress(ParseError):
            narrow = parse_chain(text, symbols, functions, strict=True, choices=choices)
            chain = narrow if narrow.label == chain.label else chain
    sides = []
    for expr, source in zip(chain.sides, chain.texts, strict=True):
        # The hazard λ(t) reads as a product when λ is also a parameter.
        call = expr.is_Mul and all(arg.is_Symbol for arg in expr.args) and _CALL.fullmatch(source)
        sides.append(Side(expr, printed_number(source), bool(call) or _is_name(expr), source))
    after_label = text.partition(chain.label)[2] if chain.label else ""
    opening = "≈" if _APPROXIMATELY.match(after_label) else "="
    return Statement(
        tuple(sides), chain.relations, chain.conditions, True, opening, chain.guesses, chain.label
    )


def _is_name(expr: sp.Expr) -> bool:
    return isinstance(expr.expr if isinstance(expr, sp.Derivative) else expr, sp.Symbol | AppliedUndef)


def _without_parsing(given: object) -> Statement | None:
    """The statement that `given` is, unless it is a formula in text."""
    if (number := printed_number(given)) is not None:
        return Statement((Side(number.value, number),))
    if isinstance(given, str):
        return None
    if isinstance(given, Statement):
        return given
    if isinstance(given, Step | sp.Eq):
        return Statement((_side(given.lhs), _side(given.rhs)), ("=",))
    if isinstance(given, bool | sp.logic.boolalg.BooleanAtom):
        raise InputError(f"the equation has already been reduced to {given}; pass its two sides apart")
    return Statement((_side(given),))


def _side(given: object) -> Side:
    expr = exact(given, "a side of the equation")
    if isinstance(given, sp.Expr):
        given = given.xreplace({n: n.plain() for n in given.atoms(sp.Expr) if supports(n, _IsNamed)})
        return Side(given, is_name=_is_name(given))
    if is_multiprecision(given) and expr.is_Rational:
        return Side(sp.Float(expr, precision=precision_of(given)))
    inexact = isinstance(given, numbers.Real) and not isinstance(given, numbers.Rational) and expr.is_Rational
    return Side(sp.Float(float(expr)) if inexact else expr)
