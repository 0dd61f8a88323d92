"""How the results and derivations of processes are written: names for unknowns, displays and signs."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain, count
from typing import Any

import sympy as sp

from symrel.algebra.signs import sign
from symrel.algebra.steps import Step, define, name, record, say
from symrel.algebra.tidying import shortest
from symrel.numerics.nodes import Computed

# A derivation shows the equation of each state up to this many.
SHOWN_STATES = 12
# A denominator that several results share is named if it has more characters than this.
_LONG_DENOMINATOR = 25
TOO_LONG = "the solution is too long to print, so the result is a node that holds these equations"


class StateNotation:
    """Subscripts for the states, and letters that the model's own symbols leave free."""

    def __init__(self, states: Sequence[Hashable], formulas: Iterable[sp.Basic]) -> None:
        self._taken = {symbol.name for formula in formulas for symbol in formula.free_symbols}
        self.states = [str(state) for state in states]
        short = all(re.fullmatch(r"[A-Za-z0-9]{1,8}", text) for text in self.states)
        self._own = short and len({*self.states, "i", "j"}) == len(self.states) + 2
        self.labels = self.states if self._own else [str(i) for i in range(len(states))]

    def introduce(self) -> None:
        """Number the states if their names cannot be subscripts."""
        if not self._own:
            say("number the states: {}", "; ".join(f"{i} is {text}" for i, text in enumerate(self.states)))

    def letter(self, choices: str) -> str:
        """The first of the choices that no symbol starts with. It is then taken."""
        first = choices.split()[0]
        for each in chain(choices.split(), (first * n for n in count(2))):
            if not any(re.fullmatch(rf"{each}([\d_^].*)?", name) for name in self._taken):
                break
        self._taken.add(each)
        return each

    def symbol(self, choices: str) -> sp.Symbol:
        return sp.Symbol(self.letter(choices), positive=True)

    def indexed(self, letter: str, states: Iterable[int]) -> dict[int, sp.Symbol]:
        return {i: sp.Symbol(f"{letter}_{self.labels[i]}", real=True) for i in states}

    def solved(self, values: Mapping[sp.Expr, sp.Expr], *parts: Step | None) -> Step | None:
        """Give the solution of some systems in one display, with a long shared denominator named once."""
        for unknown, value in values.items():
            name(unknown, value)
        if any(value.has(Computed) for value in values.values()):
            say(TOO_LONG)
            return None
        reason = f"solving {listing(len(parts))},"
        bottoms = [_denominator(value) for value in values.values()]
        shared = max(bottoms, key=lambda bottom: (bottoms.count(bottom), len(str(bottom))), default=sp.S.One)
        if bottoms.count(shared) < 2 or len(str(shared)) <= _LONG_DENOMINATOR:
            return display(reason, values.items(), *parts)
        short = self.symbol("D Delta")
        define("write", short, shared)
        pairs = [
            (x, value * shared / short if shared == bottom else value)
            for (x, value), bottom in zip(values.items(), bottoms, strict=True)
        ]
        return display(reason, pairs, *parts)


def as_printed(formula: sp.Expr) -> sp.Expr:
    """The shortest form, with (2 - g)/(1 - g) for (g - 2)/(g - 1): a transform is the small part."""
    formula = shortest(formula)
    flipped = sp.Add(*map(_with_positive_factors, sp.Add.make_args(formula)))
    return formula if flipped.is_Mul and flipped.could_extract_minus_sign() else flipped


def _with_positive_factors(term: sp.Expr) -> sp.Expr:
    factors, flips = [], 0
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer:
            plain = [
                term
                for term in base.args
                if term.is_polynomial(*term.free_symbols) and not term.atoms(sp.Function, sp.Integral)
            ]
            constants = [term for term in plain if term.is_Rational] or plain
            if len(constants) < len(base.args) and sign(sp.Add(*constants)) == -1:
                factor, flips = (-base) ** exponent, flips + exponent
        factors.append(factor)
    return sp.Mul((-1) ** flips, *factors)


def display(reason: str, equations: Iterable[tuple[sp.Expr, sp.Expr]], *parts: Any) -> Step | None:
    """Record equations under one number."""
    first = None
    for lhs, rhs in equations:
        step = record("", lhs, rhs) if first else record(reason, lhs, rhs, *parts)
        first = first or step
    return first


def listing(count: int, word: str = "and") -> str:
    """A template for this many items."""
    return ", ".join(["{}"] * (count - 1)) + f" {word} " * (count > 1) + "{}"


def weighted(weights: Mapping[Any, sp.Expr], unknowns: Mapping[Any, sp.Expr]) -> sp.Expr:
    """Σ weight·unknown, over the keys that both have."""
    return sp.Add(*(weight * unknowns[key] for key, weight in weights.items() if key in unknowns))


def equation(lhs: sp.Expr, rhs: sp.Expr) -> sp.Eq:
    """An equation to stand inside a sentence."""
    return sp.Eq(lhs, rhs, evaluate=False)


def _denominator(value: sp.Expr) -> sp.Expr:
    """The longest sum below the line."""
    sums = [x.base for x in sp.Mul.make_args(value) if x.is_Pow and x.exp == -1 and x.base.is_Add]
    return max(sums, key=lambda x: len(str(x)), default=sp.S.One)
