"""Have notebooks typeset formulas as `latex` writes them."""

from __future__ import annotations

import sys
from collections.abc import Mapping

import sympy as sp

from symrel.errors import SymrelError
from symrel.notation.layout import inline

_WIDTH = 600  # points
_MOST_ITEMS = 200
_TYPES = (sp.Basic, sp.MatrixBase, list, tuple, dict)


def init_printing(enable: bool = True) -> None:
    """Make a notebook show formulas as `latex` writes them, in place of SymPy's own style.

    Lists, tuples and dicts of formulas are typeset too. Outside IPython and Jupyter, nothing changes.

    Parameters
    ----------
    enable : bool
        False goes back to SymPy's style.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.init_printing()
    """
    # A notebook has imported IPython already.
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None:
        return
    formatter = shell.display_formatter.formatters["text/latex"]
    for kind in _TYPES:
        if enable:
            formatter.for_type(kind, _typeset)
        elif formatter.type_printers.get(kind) is _typeset:
            formatter.pop(kind)


def _typeset(value: object) -> str | None:
    """None leaves the value to the notebook's plain text."""
    if not isinstance(value, sp.Basic | sp.MatrixBase) and not _holds_formulas(value):
        return None
    try:
        return f"$\\displaystyle {inline(value, _WIDTH)}$"
    except SymrelError:
        return None


def _holds_formulas(value: object) -> bool:
    items = list(value.values()) if isinstance(value, Mapping) else value
    if not isinstance(items, list | tuple) or len(items) > _MOST_ITEMS:
        return False
    is_mathematics = all(isinstance(item, sp.Basic | int | float) for item in items)
    return is_mathematics and any(isinstance(item, sp.Basic) for item in items)
