"""What a paper claims, and how to derive each claim. No verdict is stored here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from symrel.errors import InputError


@dataclass(frozen=True, eq=False)
class Claim:
    """One printed formula, number or table, with a function that derives it from the model.

    `printed` is LaTeX or a number as text. A tuple of texts is compared with a derived tuple, interval
    or triangular number, and a dict (a table) with a derived dict of the same keys. With None the derived
    value is only shown. `readings` are other ways to read the paper, each a label and a function.
    """

    place: str
    printed: Any
    derive: Callable[[], Any]
    _: KW_ONLY
    about: str = ""
    domain: Mapping[Any, Any] | None = None
    symbols: Iterable[Any] = ()
    functions: Iterable[Any] = ()
    note: str = ""
    readings: Mapping[str, Callable[[], Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not all(map(callable, [self.derive, *self.readings.values()])):
            raise InputError(
                f"claim {self.place}: derive and each reading must be a function of no arguments"
            )


@dataclass(frozen=True, eq=False)
class Audit:
    """The claims of one paper."""

    title: str
    authors: str
    claims: Iterable[Claim]
    source: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "claims", tuple(self.claims))
