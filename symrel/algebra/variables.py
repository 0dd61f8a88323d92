"""Bound variables that read well and collide with nothing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import chain, count

import sympy as sp


@cache
def _dummy(name: str, *assumptions: str) -> sp.Dummy:
    return sp.Dummy(name, **dict.fromkeys(assumptions, True))


def bound_variable(names: str, *beside: sp.Basic, assumption: str = "positive") -> sp.Dummy:
    """A variable under the first of `names` that no symbol in `beside` has.

    The same name always gives the same variable, so that a formula derived twice is equal to itself.
    `assumption` may list several, as in "nonnegative integer".
    """
    taken = {symbol.name for expr in beside for symbol in expr.atoms(sp.Symbol)}
    listed = names.split()
    numbered: Iterator[str] = (f"{listed[0]}_{n}" for n in count(1))
    return _dummy(next(name for name in chain(listed, numbered) if name not in taken), *assumption.split())
