"""Record how a result is derived, and write it out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symrel.algebra.steps import Step, recorded
from symrel.errors import InputError
from symrel.notation.escaping import escape_latex, escape_markdown
from symrel.notation.layout import display, inline
from symrel.notation.plain import plain

_NOTEBOOK_WIDTH = 520  # points


@dataclass(frozen=True, repr=False)
class Derivation:
    """The `steps` that led to a `result`. Each is a true equation, with a `reason`, an `lhs` and an `rhs`."""

    steps: tuple[Step, ...]
    result: Any

    def _entries(self) -> Iterator[tuple[str, Any]]:
        """Each heading with what stands under it. The result is added unless the last step ends in it."""
        for number, step in enumerate(self.steps, 1):
            yield f"{number}. {step.reason[:1].upper()}{step.reason[1:]}", step.equation
        if not (self.steps and isinstance(self.result, sp.Basic) and self.steps[-1].rhs == self.result):
            yield "Result", self.result

    def __repr__(self) -> str:
        return "\n".join(f"{heading}\n   {plain(content)}" for heading, content in self._entries())

    def _latex_body(self, width: float) -> str:
        return "\n\n".join(
            f"\\noindent {escape_latex(heading)}\\nopagebreak\n{display(content, width=width)}"
            for heading, content in self._entries()
        )

    def _repr_markdown_(self) -> str:
        return "\n\n".join(
            f"{escape_markdown(heading)}\n\n$${inline(content, _NOTEBOOK_WIDTH)}$$"
            for heading, content in self._entries()
        )


def derive(method: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Derivation:
    """Call `method`, and keep the equations that the models pass through on the way to its result.

    The steps are those of the real computation, and `symrel.verify(step.lhs, step.rhs)` checks each.
    To include the work of building a model, pass a function that builds it and asks for the measure.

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
    with recorded() as steps:
        result = method(*args, **kwargs)
    # Sides that differ only in SymPy's eyes make a step that shows nothing.
    telling = [step for step in steps if inline(step.lhs) != inline(step.rhs)]
    return Derivation(tuple(telling or steps), result)
