"""Read the conditions that a caller gives as `assume`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from symrel.errors import InputError
from symrel.notation.source import ParseError
from symrel.verification.conditions import normalised
from symrel.verification.sides import Side, Statement, listed, read_statement

Assumptions: TypeAlias = str | sp.Basic | Iterable[str | sp.Basic]

_EQUATION = re.compile(r"([^=<>!]+)==?([^=<>,]+)")
_INTEGER = re.compile(r"(\S+) (?:is )?(?:an )?integer")


def read_assumptions(assume: Assumptions) -> tuple[list[Statement | str], list[str]]:
    """For each condition, something to read whose one side is 0; and the names that may be 0 or negative."""
    givens: list[Statement | str] = []
    signed: list[str] = []
    for condition in [assume] if isinstance(assume, str) else listed(assume):
        if isinstance(condition, bool | Boolean) and not isinstance(condition, sp.Symbol):
            givens.append(Statement((Side(sp.S.Zero),), conditions=(sp.S(condition),)))
        elif not isinstance(condition, str):
            raise InputError(f"assume takes conditions such as '0 < p < 1', not {condition!r}")
        elif match := _INTEGER.fullmatch(condition.strip()):
            givens.append(f"floor({match[1]}) - {match[1]}".replace("\\", ""))
        elif match := _EQUATION.fullmatch(condition.strip(" $")):
            givens.append(f"({match[1]}) - ({match[2]})")
        else:
            givens.append(text := f"0, {condition.strip(' $')}")
            signed += _signed(text, condition)
    return givens, signed


def _signed(text: str, condition: str) -> list[str]:
    """The names that the condition bounds from below by something that is not positive, as in -g < k."""
    try:
        names = {symbol.name for symbol in read_statement(text, [], [], frozenset()).free_symbols}
        # A condition that positive symbols always meet, such as -g < k, has just been dropped with its names.
        whole = read_statement(re.sub(r"^0,", "", text), [], [], frozenset())
        names |= {symbol.name for symbol in whole.free_symbols}
    except ParseError:
        names = set()
    try:
        reals = [sp.Symbol(name, real=True) for name in sorted(names)]
        found = normalised(read_statement(text, reals, [], frozenset()).conditions)
    except ParseError as error:
        problem = str(error).partition(": ")[2].splitlines()[0]
        raise InputError(f"cannot read the condition {condition!r}: {problem}") from error
    bounds = [
        each for each in found if isinstance(each, sp.Lt | sp.Le | sp.Gt | sp.Ge) and each.gts.is_Symbol
    ]
    return [b.gts.name for b in bounds if b.lts == 0 or b.lts.could_extract_minus_sign()]
