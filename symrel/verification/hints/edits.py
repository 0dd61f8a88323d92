"""The small edits that could fix one part of a formula."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import TypeGuard

import sympy as sp
from flint import acb, arb

from symrel.verification.numeric.values import midpoint

# A formula's values at each of a few points.
Samples = tuple[acb, ...]

_TOLERANCE = arb("1e-28")
_MAX_HEIGHT = 10**9
_MAX_GROUPED_TERMS = 9
_MAX_PART_SIZE = 16
_POWERS = [sp.Rational(p) for p in ("2", "3", "-1", "1/2", "1/3", "4", "-2", "3/2", "2/3")]


@dataclass(frozen=True)
class Edit:
    """Put `new` in a part's place. `template` describes it, with a {} for each of `formulas`."""

    kind: str
    new: sp.Expr
    template: str
    formulas: tuple[sp.Expr, ...]


def size(expr: sp.Basic) -> int:
    return sum(1 for _ in sp.preorder_traversal(expr))


def same(a: Samples, b: Samples) -> bool:
    return all(_close(x, y) for x, y in zip(a, b, strict=True))


def _close(x: acb, y: acb) -> bool:
    gap = abs(x - y)
    return bool(gap <= _TOLERANCE * abs(y) or gap < _TOLERANCE**2)


def ratio(a: Samples, b: Samples) -> sp.Rational | None:
    """The simple rational number that a/b is at every point, if there is one."""
    first = a[0] / b[0]
    if not all(_close(x / y, first) for x, y in zip(a[1:], b[1:], strict=True)):
        return None
    if not (first.is_finite() and 1 / _MAX_HEIGHT < abs(first.real) < _MAX_HEIGHT):
        return None
    guess = midpoint(first.real).limit_denominator(_MAX_HEIGHT)
    fits = _close(acb(guess.numerator) / guess.denominator, first)
    return sp.Rational(guess.numerator, guess.denominator) if fits else None


def _is_simple(number: sp.Rational | None) -> TypeGuard[sp.Rational]:
    return number is not None and max(abs(number.p), number.q) <= 1000


def _replacement(kind: str, old: sp.Expr, new: sp.Expr) -> Edit:
    return Edit(kind, new, "{} should be {}", (old, new))


def _scaled(whole: sp.Expr, part: sp.Expr, factor: sp.Expr) -> Edit:
    """Multiply `part`, which is `whole` or some of its terms."""
    new = (
        whole * factor
        if part == whole
        else whole - part + sp.Add(*(factor * t for t in sp.Add.make_args(part)))
    )
    if factor == -1:
        return Edit("sign", new, "the sign of {} should be reversed", (part,))
    return Edit("factor", new, "a factor {} is missing from {}", (factor, part))


def _without(part: sp.Expr, place: int) -> Edit:
    rest = part.func(*part.args[:place], *part.args[place + 1 :])
    return Edit(
        "extra", rest, f"the {'term' if part.is_Add else 'factor'} {{}} is extra", (part.args[place],)
    )


class Editor:
    """Proposes edits from the values of the parts of both formulas, which `samples` holds."""

    def __init__(
        self, printed: sp.Expr, samples: dict[sp.Expr, Samples], symbols: Sequence[sp.Symbol]
    ) -> None:
        self._samples, self._symbols = samples, symbols
        sizes = {part: size(part) for part in samples if not part.is_Rational or part == 1}
        # Taking the whole formula away from itself explains nothing.
        sizes.pop(printed if printed.args else None, None)
        self._stock = sorted(
            (part for part in sizes if sizes[part] <= 3 * _MAX_PART_SIZE), key=sizes.__getitem__
        )

    def reaching(self, part: sp.Expr, wanted: Samples) -> Iterator[Edit]:
        """The plainest edits that give `part` the values `wanted`."""
        now = self._samples[part]
        factor = ratio(wanted, now)
        if factor == -1:
            yield _scaled(part, part, factor)
        elif factor is not None and part.is_Rational:
            yield _replacement("number", part, part * factor)
        elif _is_simple(factor):
            yield _scaled(part, part, factor)
        if part.is_Symbol:
            yield from (
                _replacement("symbol", part, s) for s in self._symbols if same(self._samples[s], wanted)
            )
        if part.is_Add:
            yield from self._regrouped(part, _minus(wanted, now))
        if part.is_Add or part.is_Mul:
            for place, arg in enumerate(part.args):
                rest = (_minus if part.is_Add else _over)(now, self._samples[arg])
                if not (part.is_Mul and arg.is_Rational) and same(rest, wanted):
                    yield _without(part, place)
        if not (part.is_Rational or part.is_Pow):
            for power in _POWERS:
                if _close(now[0] ** (acb(power.p) / power.q), wanted[0]):
                    yield Edit("exponent", part**power, "{} should have the exponent {}", (part, power))

    def completing(self, part: sp.Expr, wanted: Samples) -> Iterator[Edit]:
        """Edits that bring in a term or a factor, or change a symbol that had merged with its like."""
        now = self._samples[part]
        lack, quotient = _minus(wanted, now), _over(wanted, now)
        for old, new in permutations(self._symbols, 2):
            if old not in part.free_symbols or part == old:
                continue
            pair = self._samples[new], self._samples[old]
            if same(quotient, _over(*pair)):
                yield Edit("symbol", part * new / old, "one {} in {} should be {}", (old, part, new))
            elif _is_simple(count := ratio(lack, _minus(*pair))):
                yield Edit(
                    "symbol", part + count * (new - old), "one {} in {} should be {}", (old, part, new)
                )
        for item in self._stock:
            values = self._samples[item]
            if item != part and _is_simple(count := ratio(lack, values)):
                yield Edit(
                    "missing", part + count * item, "a term {} is missing beside {}", (count * item, part)
                )
            for power, found in ((1, values), (-1, _over(self._samples[sp.S.One], values))):
                if item not in (1, part) and same(quotient, found):
                    yield Edit(
                        "missing", part * item**power, "a factor {} is missing from {}", (item**power, part)
                    )

    def replacing(self, part: sp.Expr, wanted: Samples) -> Iterator[Edit]:
        """Put a small part of either formula in place of a small part."""
        if size(part) <= _MAX_PART_SIZE:
            for item in self._stock:
                if (count := ratio(wanted, self._samples[item])) in (1, -1) and size(item) <= _MAX_PART_SIZE:
                    yield _replacement("part", part, count * item)

    def blind(self, part: sp.Expr, bound: Sequence[sp.Symbol]) -> Iterator[Edit]:
        """The likeliest edits, for a part whose wanted values cannot be worked out."""
        yield _scaled(part, part, sp.S.NegativeOne)
        if part.is_Symbol:
            yield from (_replacement("symbol", part, s) for s in (*self._symbols, *bound) if s != part)
        if part.is_Add or part.is_Mul:
            yield from (_without(part, place) for place in range(len(part.args)))
        if part.is_Rational:
            others = (part + 1, part - 1, 2 * part, part / 2, 3 * part, part / 3)
            yield from (_replacement("number", part, other) for other in others)
            return
        yield from (_scaled(part, part, sp.Rational(factor)) for factor in ("2", "1/2", "3", "1/3"))
        for term in (sp.S.One, sp.S.NegativeOne):
            yield Edit("missing", part + term, "a term {} is missing beside {}", (term, part))
        if not part.is_Pow:
            yield Edit("exponent", part**2, "{} should have the exponent {}", (part, sp.Integer(2)))

    def _regrouped(self, part: sp.Add, lack: Samples) -> Iterator[Edit]:
        """A wrong sign or factor on a bracket, which SymPy has multiplied out into several terms."""
        count = len(part.args)
        for length in range(2, count if count <= _MAX_GROUPED_TERMS else 3 if count <= 40 else 0):
            for group in combinations(part.args, length):
                total = tuple(
                    sum(column, acb(0)) for column in zip(*(self._samples[t] for t in group), strict=True)
                )
                if _is_simple(change := ratio(lack, total)) and change != -1:
                    yield _scaled(part, sp.Add(*group), change + 1)


def _minus(a: Samples, b: Samples) -> Samples:
    return tuple(x - y for x, y in zip(a, b, strict=True))


def _over(a: Samples, b: Samples) -> Samples:
    return tuple(x / y for x, y in zip(a, b, strict=True))
