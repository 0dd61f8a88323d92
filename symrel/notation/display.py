"""Notebook display for objects that are not SymPy expressions."""

from __future__ import annotations

from typing import Any


class Displayed:
    """Typesets itself through `_latex`, the hook that both symrel's and SymPy's printers call."""

    def _latex(self, printer: Any) -> str:
        """Math-mode LaTeX. Print formulas with `printer._print`, and escape users' text."""
        raise NotImplementedError

    def _repr_latex_(self) -> str:
        from symrel.notation.writing import latex

        return f"$\\displaystyle {latex(self)}$"
