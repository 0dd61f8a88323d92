"""Check a printed formula or number against a derived one."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from symrel.algebra.steps import Step
from symrel.errors import InputError
from symrel.notation.parsing.declarations import DeclaredNames
from symrel.notation.parsing.guesses import Choices, Guess
from symrel.protocols import NumberLike
from symrel.verification.assumptions import Assumptions
from symrel.verification.chains import check_chain
from symrel.verification.descriptions import components
from symrel.verification.effort import Effort
from symrel.verification.readings import ReadAs, under_each_reading
from symrel.verification.setting import read_problem
from symrel.verification.sides import Claimed, listed, name_of
from symrel.verification.verdict import Verdict, combined

_CALL = re.compile(r"(.+?)\s*(?:\\left|\\[bB]igg?l?)?\(")
_BRACKETED = re.compile(r"\$?\s*(?:\\left)?[\[(](.*?)(?:\\right)?[\])](?:_\{?\w+\}?)?\s*\$?", re.DOTALL)


def verify(
    printed: Claimed,
    derived: Claimed | None = None,
    domain: Mapping[Any, Any] | None = None,
    *,
    symbols: DeclaredNames = (),
    functions: DeclaredNames = (),
    seconds: NumberLike | None = None,
    assume: Assumptions = (),
    read_as: ReadAs = None,
) -> Verdict:
    r"""Decide whether `printed` equals `derived` wherever both have a value in `domain`.

    Of "A(t) = ..." the right-hand side is taken. A chain a = b = c is checked link by link, and needs no
    `derived`. Text that can be read in several ways is judged under each reading.

    Parameters
    ----------
    printed, derived : formula, LaTeX, plain text, number, interval or tuple
        Symbols are matched by name. A decimal such as "0.906" is judged at its own precision. Intervals and
        tuples are compared endpoint by endpoint.
    domain : dict, optional
        Maps a symbol or its name to a pair (open; its endpoints may hold other symbols), an `Interval`
        (closed), a `range`, one value, or "real", "positive" or "integer". Other symbols range over all
        that their assumptions allow.
    symbols, functions : names or SymPy objects, optional
        Further names for reading text.
    seconds : number, optional
        A time limit, in place of the limit on work.
    assume : text, SymPy condition, or a list of these, optional
        Further conditions, such as "0 < k <= n", "p + q = 1" or "n integer".
    read_as : dict, optional
        Settles a name as "product", "function" or "standard", or a superscript as "power" or "label".

    Returns
    -------
    Verdict
        "proved" comes only from exact algebra, and "refuted" only with a counterexample.

    Raises
    ------
    InputError
        If a text cannot be read, the domain has no point, or `printed` has a name that `derived` lacks.

    Examples
    --------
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
        check = partial(verify, symbols=symbols, functions=functions, seconds=seconds)
        verdicts = [check(a, b, domain, assume=assume, read_as=read_as) for a, b in pairs]
        return _by_component(verdicts)
    if isinstance(printed, Step):
        # The models take a symbol of unknown sign for a time, rate or scale.
        unsigned = {s: "positive" for s in printed.equation.free_symbols if s.is_real is None}
        named = {name_of(key) for key in domain or ()}
        domain = {**{s: word for s, word in unsigned.items() if name_of(s) not in named}, **(domain or {})}
    givens = [printed] if derived is None else [derived, printed]
    declared = [*listed(symbols), *(domain or ())]

    def read(choices: Choices) -> tuple[list[Guess], Callable[[], Verdict]]:
        statements, setting = read_problem(givens, domain, symbols, functions, assume, choices)
        source = None if derived is None else statements[0]
        guesses = [guess for statement in statements[: len(givens)] for guess in statement.guesses]
        if derived is None and not statements[0].relations and (call := _CALL.match(statements[0].label)):
            # With nothing else to compare, a label such as K_ν(x) may be the function of that name.
            guesses.append(Guess(name_of(call[1]), "function", ("standard",)))
        return guesses, partial(check_chain, statements[len(givens) - 1], source, setting, effort, declared)

    return under_each_reading(read, read_as)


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
