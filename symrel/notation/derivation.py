"""Record how a result is derived, and write it out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import sympy as sp

from symrel.algebra.steps import Sentence, Step, recorded
from symrel.errors import InputError
from symrel.notation.escaping import escape_latex, escape_markdown
from symrel.notation.layout import display, inline
from symrel.notation.terminal import readable

_NOTEBOOK_WIDTH = 520  # points
_TAG_WIDTH = 30


@dataclass(frozen=True, repr=False)
class Derivation:
    """The `steps` that led to a `result`, with the `sentences` that stand before each numbered display.

    Each step is a true equation with a `reason`, an `lhs` and an `rhs`. It is printed in named unknowns,
    as its `written` pair, while `lhs` and `rhs` hold their values.
    `symrel.latex` writes it as the section of a paper.

    Examples
    --------
    >>> import symrel as sr
    >>> lam, mu = sr.symbols("lambda mu")
    >>> derivation = sr.derive(sr.MarkovChain({(2, 1): lam, (1, 0): mu}).time_to_failure([2, 1]).mttf)
    >>> all(sr.verify(step).holds for step in derivation.steps)
    True
    """

    steps: tuple[Step, ...]
    result: Any
    sentences: dict[int, list[Sentence]] | None = None

    def _passages(self) -> Iterator[tuple[list[Sentence], list[Any], int | None]]:
        """Each display's sentences, content and number. The result is added unless a step ends in it."""
        steps = [replace(step, number=step.number or i) for i, step in enumerate(self.steps, 1)]
        sentences = self.sentences or {step.number: [(step.reason,)] for step in steps}
        number = 0
        for number, group in groupby(steps, lambda step: step.number):
            equations = [sp.Eq(*(step.written or (step.lhs, step.rhs)), evaluate=False) for step in group]
            yield sentences.get(number, []), equations, number
        closing = sentences.get(number + 1, [])
        last = [step for step in steps if step.number == number]
        if not (isinstance(self.result, sp.Basic) and any(step.rhs == self.result for step in last)):
            yield [*closing, ("The result is",)], [self.result], None
        elif closing:
            yield closing, [], None

    def __repr__(self) -> str:
        lines = []
        for sentences, content, number in self._passages():
            lines += [
                _prose(sentences, bool(content), str, readable),
                *(f"    {readable(x)}" for x in content),
            ]
            lines[-1] += f"    ({number})" if number else ""
        return "\n".join(lines)

    def _latex_body(self, width: float) -> str:
        passages = []
        for sentences, content, number in self._passages():
            tag, room = f" \\tag{{{number}}}" if number else "", width - _TAG_WIDTH
            passages.append(_prose(sentences, bool(content), escape_latex, _in_line) + "\\nopagebreak")
            if len(content) > 1:
                rows = ", \\\\\n".join(inline(each, room) for each in content)
                passages.append(f"\\begin{{gather*}}\n{rows}{tag}\n\\end{{gather*}}")
            elif content:
                shown = display(content[0], width=room)
                end = " \\]" if shown.endswith("\\]") else "\n\\end{align*}"
                passages.append(shown.removesuffix(end) + tag + end)
        return "\n".join(passages)

    def _repr_markdown_(self) -> str:
        passages = []
        for sentences, content, number in self._passages():
            passages.append(_prose(sentences, bool(content), _markdown, _in_line))
            rows = [inline(each, _NOTEBOOK_WIDTH) for each in content]
            tags = [""] * (len(rows) - 1) + [f" \\tag{{{number}}}" if number else ""]
            passages += [f"$${row}{tag}$$" for row, tag in zip(rows, tags, strict=False)]
        return "\n\n".join(passages)


def _in_line(formula: sp.Basic) -> str:
    return f"${inline(formula, None)}$"


def _markdown(text: str) -> str:
    return " " * text.startswith(" ") + escape_markdown(text)


def _prose(
    sentences: Sequence[Sentence], opens: bool, text: Callable[[str], str], formula: Callable[[sp.Basic], str]
) -> str:
    """The sentences as a paragraph. If it `opens` a display, the last one has no full stop."""
    written = []
    for i, (first, *rest) in enumerate(sentences, 1):
        parts = (str(first)[:1].upper() + str(first)[1:], *rest)
        words = "".join(text(part) if isinstance(part, str) else formula(part) for part in parts).strip()
        is_whole = words.endswith((".", ":", ",")) or (opens and i == len(sentences))
        written += [words if is_whole else words + "."] if words else []
    return " ".join(written)


def derive(method: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Derivation:
    """Call `method`, and keep the equations that the models pass through on the way to its result.

    The steps are those of the real computation, and `symrel.verify(step.lhs, step.rhs)` checks each.
    To include the work of building a model, pass a function that builds it and asks for the measure.

    Parameters
    ----------
    method
        A model's method, such as `X.cdf`, or any function that calls symrel.
    *args, **kwargs
        Its arguments.

    Returns
    -------
    Derivation
        The steps and the method's result.

    Examples
    --------
    >>> import symrel as sr
    >>> t, lam, a, b = sr.symbols("t lambda a b")
    >>> X = sr.average(sr.Exponential(rate=lam), {lam: (a, b)})
    >>> derivation = sr.derive(X.cdf, t)
    >>> derivation.result == X.cdf(t), len(derivation.steps) > 0
    (True, True)
    """
    if not callable(method) or isinstance(method, sp.Basic):
        raise InputError(
            "derive needs the method itself and then its arguments: derive(X.cdf, t), not derive(X.cdf(t))"
        )
    with recorded() as notes:
        result = method(*args, **kwargs)
    return Derivation(tuple(notes.steps), result, notes.sentences)
