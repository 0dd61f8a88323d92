"""Entries of sequences, such as p_{n+1} and P_i(t), as applications of undefined functions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symrel.notation.names import Name, parse_name


def sequence(key: str, count: int) -> UndefinedFunction:
    """The function whose first `count` arguments print as scripts. It equals `sp.Function(key)`.

    The key ends in "_". Before that, "()" puts the subscript in brackets, and "^" raises the last index.
    """
    return sp.Function(key, __dict__={"script_count": count})


class WrittenCall(NamedTuple):
    name: Name
    below: Sequence[sp.Basic]
    above: Sequence[sp.Basic]
    arguments: Sequence[sp.Basic]
    is_ordered: bool = False  # the subscript is in brackets, as an order statistic's is


def as_written(call: AppliedUndef) -> WrittenCall:
    """The parts of any undefined function's application. A sequence with no known count has one index."""
    key = call.name
    if not key.endswith("_") or len(key) < 2:
        return WrittenCall(parse_name(key), (), (), call.args)
    count = getattr(call, "script_count", 1)
    stem = key[:-1].removesuffix("()")
    cut = count - stem.endswith("^")
    name = parse_name(stem.removesuffix("^"))
    return WrittenCall(name, call.args[:cut], call.args[cut:count], call.args[count:], key.endswith("()_"))
