"""The former interface of `ExponentialField`."""

from __future__ import annotations

from typing import Any

from symrel.algebra.rational_functions.exponential import ExponentialField


class Forms:
    def __init__(self, formulas: Any) -> None:
        self._field = ExponentialField(formulas)
        self.formula = self._field.expanded

    def ratio(self, node: Any) -> tuple[Any, Any]:
        value = self._field.read(node)
        return value.top, value.bottom
