"""Tables as pandas DataFrames. pandas is imported here alone, and only when asked for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import mpmath
import sympy as sp

from symrel.errors import SymrelError
from symrel.numerics.evaluation.evaluate import evaluate


class MissingPackageError(SymrelError, ImportError):
    """An optional package that a call needs is not installed."""


def frame(records: Iterable[Mapping[str, Any]]) -> Any:
    """A DataFrame with one row for each record. Numbers become floats, and formulas stay formulas."""
    try:
        import pandas
    except ImportError as error:
        raise MissingPackageError("to_pandas needs the package pandas; install it with pip") from error
    return pandas.DataFrame([{name: _cell(value) for name, value in row.items()} for row in records])


def _cell(value: Any) -> Any:
    if isinstance(value, sp.Expr):
        return value if value.free_symbols else float(evaluate(value))
    return float(value) if isinstance(value, mpmath.mpf) else value
