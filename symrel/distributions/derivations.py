"""The names and sentences that the derivations of a distribution's measures share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.steps import define, record, recording, section, unrecorded
from symrel.algebra.tidying import shortest

_LETTERS = {"density": "f", "reliability": "R", "CDF": "F", "probability of each value": "P"}


def unused_name(key: str, *beside: sp.Basic) -> str:
    """The name, with subscripts X added until no symbol or function in `beside` has it."""
    taken = {node.name for expr in beside for node in expr.atoms(sp.Symbol, AppliedUndef)}
    while key in taken:
        base, star, _ = key.partition("^*")
        key = f"{base}_X{star}"
    return key


def stated(
    kind: Literal["density", "reliability", "CDF", "probability of each value"],
    formula: sp.Expr,
    x: sp.Symbol,
    whose: str = "",
    suffix: str = "",
) -> Callable[[sp.Expr], sp.Expr]:
    """Print a measure's formula under its usual name, and give that name. Call it inside a section."""
    function = sp.Function(unused_name(_LETTERS[kind] + suffix, formula))
    define(f"the {kind}{whose} is", function(x), formula)
    return function


def worked(words: str, name: sp.Expr, definition: sp.Expr, work: Callable[[], sp.Expr]) -> sp.Expr:
    """Define a name, do the work, which records its own steps, and conclude."""
    define(words, name, definition)
    value = work()
    record("hence", name, value)
    return value


def named(letter: str, *beside: sp.Basic, at: sp.Expr | None = None) -> sp.Expr:
    """A symbol under a name that is free; a function, if it is taken `at` a symbol."""
    key = unused_name(letter, *beside, *([] if at is None else [at]))
    return sp.Function(key)(at) if at is not None and at.is_Symbol else sp.Symbol(key)


def added(words: str, letter: str, terms: list[sp.Expr]) -> sp.Expr:
    """The sum in its shortest form, told as a step."""
    value = shortest(sp.Add(*terms))
    with section():
        return worked(words, named(letter, *terms), sp.Add(*terms), lambda: value) if recording() else value


def mean_named(g: sp.Expr, x: sp.Symbol, *beside: sp.Basic) -> tuple[str, sp.Expr]:
    """What E g(X) is called, in words and as a name."""
    base, exponent = g.as_base_exp()
    if base == x:
        words = "the mean" if exponent == 1 else f"the moment of order {exponent}"
        return words, named(f"m_{exponent}" if exponent.is_Integer or exponent.is_Symbol else "m", g, *beside)
    if base is sp.E and (s := exponent / x).could_extract_minus_sign():
        return "the Laplace transform", named("f^*" if (-s).is_Symbol else "L", g, *beside, at=-s)
    if base is sp.E:
        return "the moment generating function", named("M", g, *beside, at=s)
    return "the expectation", named("I", g, *beside)


def derived_mean(
    g: sp.Expr,
    x: sp.Symbol,
    kind: Literal["density", "reliability", "probability of each value"],
    formula: Callable[[], sp.Expr],
    definition: Callable[[sp.Expr], sp.Expr],
    work: Callable[[], sp.Expr],
) -> sp.Expr:
    """E g(X) by `work`, told from one of the distribution's formulas and the `definition` in its name."""
    if not recording():
        return work()
    with section():
        with unrecorded():
            given = formula()
        measure = stated(kind, given, x)
        words, name = mean_named(g, x, given)
        how = "integrating by parts, " if kind == "reliability" and g != x else ""
        return worked(f"{how}{words} is", name, definition(measure(x)), work)
