"""The names and sentences that the derivations of a distribution's measures share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.steps import define, name, record, recording, section, unrecorded
from symrel.algebra.tidying import shortest

MeasureKind: TypeAlias = Literal["density", "reliability", "CDF", "probability of each value"]
KINDS: dict[str, MeasureKind] = {"pdf": "density", "reliability": "reliability", "cdf": "CDF"}
LETTERS = {"density": "f", "reliability": "R", "CDF": "F", "probability of each value": "P"}
_printed: ContextVar[set[tuple[object, sp.Expr]] | None] = ContextVar("printed", default=None)


@contextmanager
def stating_once() -> Iterator[None]:
    """Inside the block, which concerns one distribution, each of its formulas is printed once."""
    token = _printed.set(set())
    try:
        yield
    finally:
        _printed.reset(token)


def unused_name(key: str, *beside: sp.Basic) -> str:
    """The name, with subscripts X added until no symbol or function in `beside` has it."""
    taken = {node.name for expr in beside for node in expr.atoms(sp.Symbol, AppliedUndef)}
    while key in taken:
        base, star, _ = key.partition("^*")
        key = f"{base}_X{star}"
    return key


def stated(
    kind: MeasureKind,
    formula: sp.Expr,
    x: sp.Symbol,
    whose: str = "",
    suffix: str = "",
) -> Callable[[sp.Expr], sp.Expr]:
    """Print a measure's formula under its usual name, and give that name. Call it inside a section."""
    function = sp.Function(unused_name(LETTERS[kind] + suffix, formula))
    printed = _printed.get()
    if printed is not None and (function, formula) in printed:
        name(function(x), formula)
    else:
        define(f"the {kind}{whose} is", function(x), formula)
    if printed is not None:
        printed.add((function, formula))
    return function


def worked(words: str, unknown: sp.Expr, definition: sp.Expr, work: Callable[[], sp.Expr]) -> sp.Expr:
    """Define a name, do the work, which records its own steps, and conclude."""
    define(words, unknown, definition)
    value = work()
    record("hence", unknown, value)
    return value


def named(letter: str, *beside: sp.Basic, at: sp.Expr | None = None) -> sp.Expr:
    """A symbol under a name that is free; a function, if it is taken `at` a symbol."""
    key = unused_name(letter, *beside, *([] if at is None else [at]))
    return sp.Function(key)(at) if at is not None and at.is_Symbol else sp.Symbol(key)


def weighted_sum(words: str, letter: str, parts: Sequence[tuple[sp.Expr, sp.Expr]], what: str) -> sp.Expr:
    """Σ weight · value in its shortest form. The values are listed first, under the sentence `what`."""
    value = shortest(sp.Add(*(weight * each for weight, each in parts)))
    if recording():
        with section():
            taken, terms = [formula for pair in parts for formula in pair], []
            for number, (weight, each) in enumerate(parts, 1):
                define(what if number == 1 else "", unknown := named(f"{letter}_{number}", *taken), each)
                terms.append(weight * unknown)
            worked(words, named(letter, *taken), sp.Add(*terms), lambda: value)
    return value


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
    kind: MeasureKind,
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
        words, unknown = mean_named(g, x, given)
        how = "integrating by parts, " if kind == "reliability" and g != x else ""
        return worked(f"{how}{words} is", unknown, definition(measure(x)), work)
