"""Record a derivation as the section of a paper, while someone is listening.

A model writes its equations in named unknowns, such as p₁(t), and gives their values with `name`.
A sentence is a template with a {} for each of its parts: a formula, a user's text, or an earlier step,
which prints as its number.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef


@dataclass(frozen=True)
class Step:
    """One true equation, `lhs` = `rhs`, with the `reason` why it holds.

    `written` is the equation as it is printed, in named unknowns; `lhs` and `rhs` have their values in
    place of the names. Steps that share a display share a `number`.
    """

    reason: str
    lhs: sp.Expr
    rhs: sp.Expr
    written: tuple[sp.Expr, sp.Expr] | None = field(default=None, compare=False)
    number: int = field(default=0, compare=False)

    @property
    def equation(self) -> sp.Eq:
        """The step as an unevaluated SymPy equation."""
        return sp.Eq(self.lhs, self.rhs, evaluate=False)


SentencePart: TypeAlias = str | sp.Basic | Step | None
Sentence: TypeAlias = tuple[str | sp.Basic, ...]


@dataclass
class Recording:
    """The steps so far, and the sentences that stand before each display, by its number."""

    steps: list[Step] = field(default_factory=list)
    sentences: dict[int, list[Sentence]] = field(default_factory=dict)
    names: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    # The first step of the open section.
    start: int = 0

    @property
    def next_number(self) -> int:
        return self.steps[-1].number + 1 if self.steps else 1


_recording: ContextVar[Recording | None] = ContextVar("recording", default=None)


def recording() -> bool:
    """Whether steps are wanted. Skip caches when they are, and skip building steps when they are not."""
    return _recording.get() is not None


def say(template: str, *parts: SentencePart) -> None:
    """Add a sentence with no equation of its own: the model, its notation or a remark."""
    if (notes := _recording.get()) is not None:
        sentences = notes.sentences.setdefault(notes.next_number, [])
        if (sentence := _sentence(template, parts)) not in sentences:
            sentences.append(sentence)


def record(reason: str, lhs: sp.Expr, rhs: sp.Expr, *parts: SentencePart) -> Step | None:
    """Add an equation after the sentence `reason`. With an empty reason, it joins the display before it.

    An equation that says nothing is left out, and one that the section has already is not repeated.
    """
    if (notes := _recording.get()) is None:
        return None
    lhs, rhs = sp.sympify(lhs, strict=True), sp.sympify(rhs, strict=True)
    # Sides that differ only in SymPy's eyes make a step that shows nothing.
    if str(lhs) == str(rhs):
        return None
    if old := next((step for step in notes.steps[notes.start :] if step.written == (lhs, rhs)), None):
        return old
    if reason or not notes.steps or notes.next_number in notes.sentences:
        say(reason, *parts)
        words, number = "".join(map(str, _sentence(reason, parts))), notes.next_number
    else:
        words, number = notes.steps[-1].reason, notes.steps[-1].number
    notes.steps.append(Step(words, lhs, rhs, (lhs, rhs), number))
    return notes.steps[-1]


def name(unknown: sp.Expr, value: sp.Expr) -> None:
    """Give the value of a symbol, or of a function of symbols such as p(t), at any time in its section."""
    if (notes := _recording.get()) is not None:
        notes.names[unknown] = sp.sympify(value, strict=True)


def define(reason: str, unknown: sp.Expr, value: sp.Expr, *parts: SentencePart) -> Step | None:
    """Print `unknown` = `value`, and make that the unknown's value."""
    name(unknown, value)
    return record(reason, unknown, value, *parts)


@contextmanager
def section() -> Iterator[None]:
    """Keep the names given inside the block to it, so that another model may use them again."""
    notes = _recording.get()
    if notes is None:
        yield
        return
    outer, notes.names, notes.start = (notes.names, notes.start), {}, len(notes.steps)
    try:
        yield
        notes.steps[notes.start :] = [
            replace(step, lhs=_with_values(step.lhs, notes.names), rhs=_with_values(step.rhs, notes.names))
            for step in notes.steps[notes.start :]
        ]
    finally:
        notes.names, notes.start = outer


@contextmanager
def recorded() -> Iterator[Recording]:
    """Collect what is recorded inside the block."""
    with _listening(notes := Recording()), section():
        yield notes


@contextmanager
def unrecorded() -> Iterator[None]:
    """Leave the work inside the block out of the derivation."""
    with _listening(None):
        yield


@contextmanager
def _listening(notes: Recording | None) -> Iterator[None]:
    token = _recording.set(notes)
    try:
        yield
    finally:
        _recording.reset(token)


def _sentence(template: str, parts: tuple[SentencePart, ...]) -> Sentence:
    first, *words = template.split("{}") if parts else [template]
    shown = (f"({p.number})" if isinstance(p, Step) else "the above" if p is None else p for p in parts)
    return first, *(each for pair in zip(shown, words, strict=True) for each in pair)


def _with_values(expr: sp.Expr, names: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    functions = {unknown.func: unknown for unknown in names if isinstance(unknown, AppliedUndef)}
    if not expr.has(*names, *functions):
        return expr

    def filled(node: sp.Basic, open_names: frozenset[sp.Expr]) -> sp.Basic:
        unknown = node if node in names else functions.get(node.func)
        if unknown is not None and unknown not in open_names:
            value = filled(names[unknown], open_names | {unknown})
            arguments = zip(unknown.args, (filled(each, open_names) for each in node.args), strict=True)
            return value.subs({old: new for old, new in arguments if old != new}, simultaneous=True)
        arguments_now = tuple(filled(each, open_names) for each in node.args)
        return node if arguments_now == node.args else node.func(*arguments_now)

    return filled(expr, frozenset())
