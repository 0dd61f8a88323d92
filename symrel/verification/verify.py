"""Check a printed formula or number against a derived one."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import sympy as sp

from symrel.algebra.steps import Step
from symrel.errors import InputError
from symrel.notation.names import parse_name
from symrel.notation.parsing.declarations import DeclaredNames
from symrel.protocols import NumberLike
from symrel.verification.descriptions import components
from symrel.verification.effort import Effort
from symrel.verification.equations import check_equation
from symrel.verification.setting import Setting, read_problem
from symrel.verification.sides import Claimed, Side, Statement, listed, name_of
from symrel.verification.verdict import Verdict, combined

_BRACKETED = re.compile(r"\$?\s*(?:\\left)?[\[(](.*?)(?:\\right)?[\])](?:_\{?\w+\}?)?\s*\$?", re.DOTALL)


def verify(
    printed: Claimed,
    derived: Claimed | None = None,
    domain: Mapping[Any, Any] | None = None,
    *,
    symbols: DeclaredNames = (),
    functions: DeclaredNames = (),
    seconds: NumberLike | None = None,
) -> Verdict:
    r"""Decide whether `printed` equals `derived` wherever both have a value in `domain`.

    Either may be a SymPy formula, LaTeX or plain text; symbols are matched by name. Of "A(t) = ..." the
    right-hand side is taken. A chain a = b = c is checked link by link, and needs no `derived`. A decimal
    such as "0.906" is judged at its own precision. Intervals and tuples are compared end by end.

    `domain` maps a symbol or its name to a pair (open; its ends may hold other symbols), an `Interval`
    (closed), a `range`, one value, or "real", "positive" or "integer". Other symbols range over all that
    their assumptions allow. `symbols` and `functions` declare further names for reading text, and
    `seconds` puts a time limit in place of the limit on work.

    "proved" comes only from exact algebra, and "refuted" only with a counterexample; see `Verdict`.

    >>> import symrel as sr
    >>> lam, mu = sr.symbols("lambda mu")
    >>> sr.verify(r"A = 1 - \frac{\lambda}{\lambda + \mu}", mu / (lam + mu)).status
    'proved'
    >>> verdict = sr.verify(r"\frac{\mu}{\lambda - \mu}", mu / (lam + mu))
    >>> verdict.status, verdict.counterexample
    ('refuted', {lambda: 1, mu: 2})
    """
    effort = Effort.within(seconds)
    if (ends := components(derived)) is not None:
        pairs = zip(_printed_components(printed, len(ends)), ends, strict=True)
        verdicts = [
            verify(a, b, domain, symbols=symbols, functions=functions, seconds=seconds) for a, b in pairs
        ]
        return _by_component(verdicts)
    if isinstance(printed, Step):
        # The models take a symbol of unknown sign for a time, rate or scale.
        unsigned = {s: "positive" for s in printed.equation.free_symbols if s.is_real is None}
        named = {name_of(key) for key in domain or ()}
        domain = {**{s: word for s, word in unsigned.items() if name_of(s) not in named}, **(domain or {})}
    givens = [printed] if derived is None else [derived, printed]
    statements, setting = read_problem(givens, domain, symbols, functions)
    links = _links(statements[-1], None if derived is None else statements[0])
    verdicts = [_check_link(*link, setting, effort) for link in links]
    if derived is not None and statements[1].from_text and not all(verdict.holds for verdict in verdicts):
        declared = [*listed(symbols), *(domain or ())]
        _check_names([link[0] for link in links], statements[0], declared)
    if len(verdicts) == 1:
        return verdicts[0]
    return combined(((f"link {i}", verdict) for i, verdict in enumerate(verdicts, 1)), "links")


def _printed_components(printed: Any, count: int) -> Sequence[Any]:
    parts: Sequence[Any] | None = components(printed)
    if isinstance(printed, str) and (match := _BRACKETED.fullmatch(printed.rpartition("=")[2].strip())):
        parts = _split_at_commas(match[1])
    if parts is None or len(parts) != count or count == 0:
        raise InputError(
            f"the derived value has {count} parts, so the printed one needs as many, not {printed!r}"
        )
    return parts


def _split_at_commas(text: str) -> list[str]:
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character in ",;" and depth == 0 and not parts[-1].endswith("\\"):
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _by_component(verdicts: list[Verdict]) -> Verdict:
    labels = ["lower", "upper"] if len(verdicts) == 2 else [f"value {i + 1}" for i in range(len(verdicts))]
    whole = combined(zip(labels, verdicts, strict=True), "values")
    return replace(
        whole, printed=tuple(v.printed for v in verdicts), derived=tuple(v.derived for v in verdicts)
    )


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
            after = Side(after.expr)
        links.append((after, before, relation))
    return links


def _check_link(printed: Side, derived: Side, relation: str, setting: Setting, effort: Effort) -> Verdict:
    verdict = check_equation(printed, derived, setting, effort)
    if verdict.status == "refuted" and relation == "≈" and printed.number is None:
        reason = "the sides are not equal, and an approximation does not say how close they should be"
        return replace(verdict, status="undecided", reason=reason, hints=())
    return verdict


def _check_names(printed: list[Side], derived: Statement, declared: list[Any]) -> None:
    """A name that the derived side lacks may just be the paper's notation, which refutes nothing."""
    names = sorted(symbol.name for symbol in derived.free_symbols)
    # A lower bound in place of an upper one is a slip to report, not a foreign name.
    known = {_undecorated(name_of(key)) for key in (*names, *declared)}
    for symbol in sp.ordered({symbol for side in printed for symbol in side.expr.free_symbols}):
        if names and _undecorated(symbol.name) not in known:
            unused = set(names) - {s.name for side in printed for s in side.expr.free_symbols}
            near = get_close_matches(symbol.name, sorted(unused) or names, n=1, cutoff=0)[0]
            raise InputError(
                f"the printed formula has {symbol.name}, which the derived one has not; did you mean {near}? "
                f"If {symbol.name} is a quantity of its own, declare it in symbols"
            )


def _undecorated(name: str) -> str:
    parts = parse_name(name)
    return replace(parts, accents=tuple(a for a in parts.accents if a not in ("underline", "overline"))).key
