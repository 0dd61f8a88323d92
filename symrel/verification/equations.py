"""The verdict on one equation that has been read, in the caller's own terms."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.breakpoints import free_parts
from symrel.algebra.exact import exact, precision_of
from symrel.algebra.leibniz import with_derivatives_taken
from symrel.errors import InputError
from symrel.notation.plain import plain
from symrel.notation.reports.blocks import listing, parts_of, short
from symrel.verification.data import SAMPLE, as_written, with_data, with_items
from symrel.verification.domain import Domain, SymbolRange
from symrel.verification.effort import Effort
from symrel.verification.hints.diagnosis import diagnose
from symrel.verification.numeric.comparison import compare
from symrel.verification.numeric.decimals import FLOAT_DIGITS, judge
from symrel.verification.numeric.values import carried_out
from symrel.verification.setting import Setting
from symrel.verification.sides import Side, name_of, symbols_in
from symrel.verification.verdict import Hint, Verdict

_LOST_BITS = 5  # what a few operations on floats may cost


class Counterexample(dict[Any, sp.Expr]):
    """Values by symbol, which can also be looked up by name."""

    def __missing__(self, key: object) -> sp.Expr:
        for symbol, value in self.items():
            if isinstance(key, str | sp.Symbol) and symbol.is_Symbol and name_of(symbol) == name_of(key):
                return value
        raise KeyError(key)


def check_equation(
    printed: Side, derived: Side, setting: Setting, effort: Effort, hints: bool = True
) -> Verdict:
    """Whether `printed` equals `derived`; a decimal is held only to its own digits."""
    sides = [setting.fill(exact(side.expr)) for side in (printed, derived)]
    if printed.number is not None and not sides[1].free_symbols:
        verdict = replace(judge(printed.number, sides[1]), printed=printed.number.text, derived=sides[1])
        return in_callers_terms(verdict, Domain({}), setting)
    sides, setting = _with_data(sides, setting)
    sides, unknowns = _without_functions(sides)
    domain = setting.domain_for(sides)
    verdict = compare(sides[0], sides[1], domain, effort.budget())
    if verdict.status == "refuted" and (lone := _on_one_side(sides, unknowns)):
        reason = f"{plain(lone)} is on one side only, and nothing says what function it is"
        verdict = Verdict("undecided", reason)
    if verdict.status == "refuted" and printed.number is not None and not printed.number.is_lone_digit:
        names = sorted(symbol.name for symbol in sides[1].free_symbols)
        raise InputError(
            f"{printed.number.text} is a number, but the derived side depends on {', '.join(names)}; "
            f"give values, as in domain={{{names[0]!r}: 1}}"
        )
    if verdict.status == "refuted" and not unknowns and SAMPLE not in domain.ranges:
        verdict = _allowing_for_floats(verdict, [printed.expr, derived.expr], setting, domain, effort)
    if verdict.status == "refuted" and hints:
        found = diagnose(sides[0], sides[1], domain, verdict.counterexample or {}, effort.budget(1 / 3))
        verdict = replace(
            verdict, hints=found, notes=(*verdict.notes, *_advice(verdict, sides, domain, effort))
        )
    return in_callers_terms(replace(verdict, printed=sides[0], derived=sides[1]), domain, setting, unknowns)


def in_callers_terms(
    verdict: Verdict, domain: Domain, setting: Setting, unknowns: dict[sp.Symbol, sp.Expr] | None = None
) -> Verdict:
    """Add the domain and the fixed values, and put back what stand-ins replaced."""
    unknowns = unknowns or {}
    sides = [side for side in (verdict.printed, verdict.derived) if isinstance(side, sp.Basic)]
    counterexample = verdict.counterexample
    if counterexample is not None:
        back = {**setting.originals, **unknowns}
        values = {
            **{s: value.xreplace(counterexample) for s, value in setting.fixed.items()},
            **with_items(counterexample, sides),
        }
        counterexample = Counterexample(sorted(((back.get(s, s), v) for s, v in values.items()), key=str))
    fixed = [[symbol, " = ", short(value)] for symbol, value in setting.fixed.items()]

    def restored(expr: Any) -> Any:
        return as_written(expr).xreplace(unknowns) if isinstance(expr, sp.Basic) else expr

    def reworded(old: Hint) -> Hint:
        new = Hint.of(map(restored, parts_of(old)))
        new.kind, new.corrected = old.kind, restored(old.corrected)
        return new

    return replace(
        verdict,
        printed=restored(verdict.printed),
        derived=restored(verdict.derived),
        domain=listing(map(restored, item) for item in [*domain.describe(), *fixed]),
        counterexample=counterexample,
        hints=tuple(map(reworded, verdict.hints)),
    )


def _with_data(sides: list[sp.Expr], setting: Setting) -> tuple[list[sp.Expr], Setting]:
    """Give values to indexed data. Beside x_i, the symbols x_1 and x_n are items too."""
    arrays = {name_of(item.base.label): item.base for side in sides for item in side.atoms(sp.Indexed)}
    if not arrays:
        return sides, setting
    symbols = {name_of(symbol): symbol for side in sides for symbol in symbols_in(side)}
    items = {}
    for key, symbol in symbols.items():
        stem, _, index = key.rpartition("_")
        index = index.strip("{}")
        if stem in arrays and (index.isdecimal() or index in symbols):
            items[symbol] = arrays[stem][symbols.get(index) or int(index)]
    ranges, conditions = dict(setting.ranges), [c.xreplace(items) for c in setting.conditions]
    for array in arrays.values():
        # What is said of the name is said of each item.
        span = ranges.pop(array.label, None) or SymbolRange.assumed(array.label)
        span = replace(span, lower=sp.S.NegativeOne) if span == SymbolRange() else span
        own = [c for c in conditions if c.has(array.label) and not c.has(sp.Indexed)]
        conditions = [c.xreplace({array.label: array[1]}) if c in own else c for c in conditions]
        conditions += span.conditions(array[1])
    sides, conditions = with_data([carried_out(side.xreplace(items)) for side in sides], conditions)
    return sides, replace(setting, ranges=ranges, conditions=tuple(conditions))


def _on_one_side(sides: list[sp.Expr], unknowns: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """A call of an unknown function that the other side lacks, which makes the claim its definition."""
    left, right = (
        {c.func for s in side.free_symbols & unknowns.keys() for c in unknowns[s].atoms(AppliedUndef)}
        for side in sides
    )
    return next((c for c in sp.ordered(unknowns.values()) if c.func in left ^ right), None)


def _without_functions(sides: list[sp.Expr]) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """An unknown function met at one argument, and each of its derivatives there, can take any value."""
    if not any(side.has(AppliedUndef) for side in sides):
        return sides, {}
    worked = list(map(with_derivatives_taken, sides))
    calls = {call for side in worked for call in side.atoms(AppliedUndef)}
    binders = (sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Subs)
    hidden = any(node.has(AppliedUndef) for side in worked for node in side.atoms(*binders))
    if hidden or len({call.func for call in calls}) < len(calls):
        return worked, {}
    derivatives = [node for node in free_parts(worked) if isinstance(node, sp.Derivative)]
    if any(node.expr not in calls for node in derivatives):
        return worked, {}
    stand_ins = {node: sp.Symbol(str(node), real=True) for node in (*derivatives, *calls)}
    return [side.xreplace(stand_ins) for side in worked], {symbol: node for node, symbol in stand_ins.items()}


def _allowing_for_floats(
    verdict: Verdict, sides: list[sp.Expr], setting: Setting, domain: Domain, effort: Effort
) -> Verdict:
    """A float that fills its digits, as 0.1 + 0.2 does, is not exact, so its last bits cannot refute."""
    long = {number for side in sides for number in side.atoms(sp.Float) if _fills_its_digits(number)}
    if not long:
        return verdict
    stand_ins = {number: sp.Dummy(real=True) for number in long}
    blur = {
        symbol: (exact(number), precision_of(number) - _LOST_BITS) for number, symbol in stand_ins.items()
    }
    printed, derived = (setting.fill(exact(side.xreplace(stand_ins))) for side in sides)
    loose = compare(printed, derived, domain, effort.budget(), blur)
    if loose.status == "refuted":
        return loose
    return replace(loose, notes=(*loose.notes, "The sides differ only by the rounding of their floats."))


def _fills_its_digits(number: sp.Float) -> bool:
    digits = max(FLOAT_DIGITS, precision_of(number) * 3 // 10) - 2
    value = exact(number)
    return bool(value != sp.Rational(str(sp.Float(value, digits))))


def _advice(verdict: Verdict, sides: list[sp.Expr], domain: Domain, effort: Effort) -> list[str]:
    """What may lie behind a refutation, other than a slip."""
    notes = []
    negative = [s for s, value in (verdict.counterexample or {}).items() if value <= 0]
    signed = [s for s, span in domain.stated.items() if span == SymbolRange(whole=span.whole)]
    if set(negative) & set(signed):
        positive = {s: replace(domain.stated[s], lower=sp.S.Zero) for s in signed}
        narrower = Domain({**domain.stated, **positive}, domain.conditions)
        if compare(sides[0], sides[1], narrower, effort.budget(1 / 3)).holds:
            names = ", ".join(sorted(symbol.name for symbol in signed))
            notes.append(f"The claim holds for positive {names}; if that is meant, say so in the domain.")
    if 2 <= (verdict.digits or 0) <= FLOAT_DIGITS and any(n.q >= 50 for n in sides[0].atoms(sp.Rational)):
        notes.append(f"About {verdict.digits} digits agree there. Decimals in a formula are taken as exact.")
    return notes
