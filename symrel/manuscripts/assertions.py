"""A claim that an equation may make, and the judgement on it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import sympy as sp

from symrel.manuscripts.statements import PrintedEquation
from symrel.verification.verdict import Verdict

Standing = Literal["proved", "agrees", "refuted", "given", "unchecked", "open", "differs"]


class Firmness(IntEnum):
    """How sure it is that the author asserts a claim."""

    GUESSED = 0  # it may only be confirmed
    LIKELY = 1  # it is refuted if a small edit makes it true, which shows that it was meant
    CERTAIN = 2


@dataclass(frozen=True)
class Assertion:
    """`printed` = `derived`, where `against` says in words what the derived side is."""

    printed: sp.Expr
    derived: sp.Expr
    against: str
    firmness: Firmness
    uses: tuple[PrintedEquation, ...] = ()
    assumed: tuple[str, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()
    # Formulas that are positive wherever the claim is meant.
    positive: tuple[sp.Expr, ...] = ()
    kept: frozenset[sp.Basic] = frozenset()


@dataclass(frozen=True)
class Judgement:
    """Beside a finding's statuses, "open" means that a quantity has no formula, and "differs" that the sides
    are not equal but may not be meant to be."""

    status: Standing
    reason: str
    printed: sp.Expr | None = None
    derived: sp.Expr | None = None
    uses: tuple[PrintedEquation, ...] = ()
    assumed: tuple[str, ...] = ()
    verdict: Verdict | None = None
    # What the printed formula should have been.
    corrected: sp.Expr | None = None
    # Whether it holds only at values that the text has just fixed, as after "for α = 1".
    is_special_case: bool = False
    # Whether it is on a chain's result, and so spans the links between.
    is_whole: bool = False

    @property
    def holds(self) -> bool:
        return self.status in ("proved", "agrees")


APPROXIMATION = Judgement(
    "unchecked", "it is an approximation, which does not say how close its sides should be"
)
