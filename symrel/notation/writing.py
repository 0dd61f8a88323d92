"""LaTeX as a journal prints it."""

from __future__ import annotations

import sympy as sp


def latex(anything: object) -> str:
    """Math-mode LaTeX with no delimiters."""
    return str(sp.latex(anything))
