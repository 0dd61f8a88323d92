"""Judge a chain a = b = c link by link. A link may put values in, or round them."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice, pairwise, product
from typing import Any

import sympy as sp

from symrel.algebra.exact import exact
from symrel.errors import InputError, SymrelError
from symrel.notation.names import parse_name
from symrel.notation.plain import plain
from symrel.notation.reports.blocks import listing, short
from symrel.verification.effort import Effort
from symrel.verification.equations import check_equation
from symrel.verification.numeric.decimals import PrintedNumber, printed_number, within_rounding
from symrel.verification.numeric.rounding import is_within_rounding, with_decimals_named
from symrel.verification.numeric.values import Values, has_value, is_nonzero
from symrel.verification.readings import ForeignNameError
from symrel.verification.setting import Setting
from symrel.verification.sides import Side, Statement, name_of, read_statement, symbols_in
from symrel.verification.verdict import Verdict, combined

_NUMBER = re.compile(r"\d*\.?\d+(?:[eE][+-]?\d+|\s*(?:\\times|\\cdot|[×·*])\s*10\^\{?-?\d+\}?)?")
# A decimal with no more digits than this is taken for an exact input, unless the chain shows its source.
_INPUT_DIGITS = 2
_MOST_ASSIGNMENTS = 5000


def check_chain(
    printed: Statement, derived: Statement | None, setting: Setting, effort: Effort, declared: Collection[Any]
) -> Verdict:
    """The verdict on all links, starting from `derived` if that is given."""
    links = _links(printed, derived)
    known = {name_of(key) for key in (*declared, *(derived.free_symbols if derived else ()))}
    verdicts = []
    for place, (after, before, relation) in enumerate(links):
        is_open = printed.from_text and (derived is None or place > 0 or not derived.free_symbols)
        loose = _one_sided(after, before, setting, known) if is_open else []
        # A lone number against a formula is an error to explain, but in a chain it follows from values.
        unrounded = Side(after.expr, text=after.text) if loose and len(links) > 1 else after
        verdict = check_equation(unrounded, before, setting, effort, hints=not loose)
        if verdict.status == "refuted" and loose:
            verdict = _with_loose_symbols(verdict, after, before, loose, setting, effort)
        if verdict.status == "refuted" and printed.from_text:
            earlier = [side for link in links[: place + 1] for side in link[1::-1] if side is not after]
            verdict = within_rounding(verdict) if _is_rounded(after, earlier, setting) else verdict
        if verdict.status == "refuted" and relation == "≈" and after.number is None:
            reason = "the sides are not equal, and an approximation does not say how close they should be"
            verdict = replace(verdict, status="undecided", reason=reason, hints=())
        verdicts.append(verdict)
    if derived is not None and printed.from_text and not all(verdict.holds for verdict in verdicts):
        _check_names([link[0] for link in links], derived, list(declared))
    if len(verdicts) == 1:
        return verdicts[0]
    return combined(((f"link {i}", verdict) for i, verdict in enumerate(verdicts, 1)), "links")


def _links(printed: Statement, derived: Statement | None) -> list[tuple[Side, Side, str]]:
    """Each equation to check: a side, the one that it should follow from, and the sign between them."""
    sides, relations = list(printed.sides), list(printed.relations)
    if other := next((relation for relation in relations if relation not in ("=", "≈")), None):
        raise InputError(f"verify checks equations, but this has the relation {other}")
    if derived is not None:
        if relations and (sides[0].is_name or (derived.relations and sides[0].expr == derived.sides[0].expr)):
            sides = sides[1:]
        else:
            relations = [printed.opening, *relations]
        sides = [Side(derived.sides[-1].expr), *sides]
    elif not relations:
        raise InputError(
            "there is nothing to compare with; give the derived side, or an equation with two sides"
        )
    links = []
    for (before, after), relation in zip(pairwise(sides), relations, strict=True):
        if before.number is not None and after.number is None:
            before, after = after, before
        # In "... = 1" the 1 is meant exactly.
        if (
            after.number is not None
            and after.number.is_lone_digit
            and len(printed.sides) > 1
            and relation == "="
        ):
            after = replace(after, number=None)
        links.append((after, before, relation))
    return links


def _one_sided(after: Side, before: Side, setting: Setting, known: set[str]) -> list[sp.Symbol]:
    """The undeclared symbols that only one side has. The paper may define them elsewhere."""
    exprs = [setting.fill(side.expr) for side in (after, before)]
    arrays = {name_of(item.base.label) for expr in exprs for item in expr.atoms(sp.Indexed)}

    def names(symbol: sp.Symbol) -> set[str]:
        # Beside x_i, the symbol x_n is an item of the same data.
        stem, _, index = name_of(symbol).rpartition("_")
        return {stem, index.strip("{}")} if stem in arrays else {name_of(symbol)}

    left, right = ({name for symbol in symbols_in(expr) for name in names(symbol)} for expr in exprs)
    stated = {name_of(symbol) for condition in setting.conditions for symbol in symbols_in(condition)}
    loose = (left ^ right) - known - stated
    return [s for s in sp.ordered(symbols_in(exprs[0]) | symbols_in(exprs[1])) if name_of(s) in loose]


def _with_loose_symbols(
    verdict: Verdict, after: Side, before: Side, loose: list[sp.Symbol], setting: Setting, effort: Effort
) -> Verdict:
    """A counterexample stands only if it does not matter what the loose symbols mean."""
    gap = after.expr - before.expr
    others = {symbol: sp.Symbol(f"{symbol.name}''", **symbol.assumptions0) for symbol in loose}
    if check_equation(Side(gap), Side(gap.xreplace(others)), setting, effort, hints=False).holds:
        return check_equation(after, before, setting, effort)
    unjudged = Verdict("undecided", "", verdict.printed, verdict.derived, verdict.domain)
    for numeric, formula in ((after, before), (before, after)):
        if values := _values_put_in(numeric, formula, loose, setting, effort):
            put_in = listing([symbol, " = ", short(value)] for symbol, value in values.items())
            return replace(unjudged, status="agrees", reason=f"it puts in {put_in}")
    names = ", ".join(map(plain, loose))
    reason = (
        f"the sides differ, but only one has {names}, which may be defined elsewhere; "
        "give the values in domain, or declare free names in symbols"
    )
    return replace(unjudged, reason=reason)


def _values_put_in(
    numeric: Side, formula: Side, loose: list[sp.Symbol], setting: Setting, effort: Effort
) -> dict[sp.Symbol, sp.Expr] | None:
    """Which of the numbers typed in one side, put for the loose symbols of the other, give that side."""
    target, expr = (setting.fill(exact(side.expr)) for side in (numeric, formula))
    if printed_number(numeric.text) or not set(loose) <= expr.free_symbols or expr.has(sp.Indexed):
        return None
    typed = [number for text in _NUMBER.findall(numeric.text) if (number := printed_number(text))]
    # Beside other symbols, a small integer is more likely a slip than a value.
    typed = [n for n in typed if not (target.free_symbols and n.is_lone_digit)]
    numbers = list(dict.fromkeys(number.value for number in typed))
    with suppress(SymrelError):
        rest = {s: sp.Integer(2 + place) for place, s in enumerate(sp.ordered(target.free_symbols))}
        gap = Values([sp.Add(target, -expr, evaluate=False)], [*loose, *rest])
        tries = _MOST_ASSIGNMENTS if gap.certified else 30
        for chosen in islice(product(numbers, repeat=len(loose)), tries):
            values = dict(zip(loose, chosen, strict=True))
            value = gap.at(values | rest, 128 if gap.certified else 56)[0]
            if has_value(value) and not is_nonzero(value):
                filled = replace(setting, fixed=setting.fixed | values)
                if check_equation(Side(target), Side(expr), filled, effort, hints=False).holds:
                    return values
    return None


def _is_rounded(after: Side, earlier: Sequence[Side], setting: Setting) -> bool:
    """Whether a constant side is an earlier one, but for the rounding of the decimals in either."""
    constants = [side for side in earlier if not setting.fill(side.expr).free_symbols]
    if setting.fill(after.expr).free_symbols or not constants:
        return False
    with suppress(SymrelError):
        typed = next((side for side in (*constants, after) if side.text), after)
        inputs = {
            n.text for n in _named(typed, setting)[1].values() if n.digits <= _INPUT_DIGITS or n.unit >= 1
        }
        expr, numbers = _named(after, setting)
        inexact = {s: n for s, n in numbers.items() if n.text not in inputs or after.number}
        for side in constants:
            source, own = _named(side, setting)
            # The same decimal on both sides is the same number.
            long = {s: n for s, n in own.items() if n.digits > _INPUT_DIGITS and n.text not in inputs}
            exact_ones = {s: n.value for s, n in (numbers | own).items() if s not in inexact | long}
            gap = (expr - source).xreplace(exact_ones)
            if (inexact or long) and is_within_rounding(gap, inexact | long, long.keys() - inexact.keys()):
                return True
    return False


def _named(side: Side, setting: Setting) -> tuple[sp.Expr, dict[sp.Symbol, PrintedNumber]]:
    """The side with a symbol for each of its decimals, named by its digits; and those decimals."""
    expr = setting.fill(exact(side.expr))
    if side.number is not None and not side.number.is_lone_digit:
        return (symbol := sp.Symbol(side.number.text, real=True)), {symbol: side.number}
    text, numbers = with_decimals_named(side.text, integers=True)
    with suppress(SymrelError):
        stand_ins = {sp.Symbol(name, positive=True): number for name, number in numbers.items()}
        named = read_statement(text, [*stand_ins, *symbols_in(side.expr)], [], frozenset()).sides[-1].expr
        if (named := setting.fill(named)).free_symbols <= stand_ins.keys():
            by_digits = {old: sp.Symbol(number.text, real=True) for old, number in stand_ins.items()}
            return named.xreplace(by_digits), {by_digits[old]: n for old, n in stand_ins.items()}
    return expr, {}


def _check_names(printed: list[Side], derived: Statement, declared: list[Any]) -> None:
    """A name that the derived side lacks may just be the paper's notation, which refutes nothing."""
    names = sorted(symbol.name for symbol in derived.free_symbols)
    # A lower bound in place of an upper one is a slip to report, not a foreign name.
    known = {_undecorated(name_of(key)) for key in (*names, *declared)}
    for symbol in sp.ordered({symbol for side in printed for symbol in symbols_in(side.expr)}):
        if names and _undecorated(symbol.name) not in known:
            unused = set(names) - {s.name for side in printed for s in symbols_in(side.expr)}
            near = get_close_matches(symbol.name, sorted(unused) or names, n=1, cutoff=0)[0]
            raise ForeignNameError(
                f"the printed formula has {symbol.name}, which the derived one has not; did you mean {near}? "
                f"If {symbol.name} is a quantity of its own, declare it in symbols"
            )


def _undecorated(name: str) -> str:
    parts = parse_name(name)
    return replace(parts, accents=tuple(a for a in parts.accents if a not in ("underline", "overline"))).key
