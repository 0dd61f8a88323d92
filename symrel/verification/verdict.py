"""The answer to "is this right?", with its evidence."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy as sp

from symrel.errors import SymrelError
from symrel.notation.reports.blocks import Block, Phrase, short
from symrel.notation.reports.report import Reportable
from symrel.verification.descriptions import describe_verdict, verdict_data

Status = Literal["proved", "agrees", "refuted", "undecided"]
Rounding = Literal["rounded", "truncated"]

_WORST_FIRST: tuple[Status, ...] = ("refuted", "undecided", "agrees", "proved")


class Hint(Phrase):
    """What to change, in words. For a formula, `corrected` is the edited formula, which verifies.

    `kind` is "sign", "factor", "exponent", "number", "symbol", "missing", "extra", "part" or "digits".
    """

    kind: str
    corrected: sp.Expr | None


def hint(kind: str, template: str, *formulas: sp.Expr, corrected: sp.Expr | None = None) -> Hint:
    """A hint whose `template` has a {} for each of `formulas`."""
    first, *words = template.split("{}")
    shown = [short(each) if getattr(each, "q", 1) > 1000 else each for each in formulas]
    made = Hint.of([first, *(part for pair in zip(shown, words, strict=True) for part in pair)])
    made.kind, made.corrected = kind, corrected
    return made


@dataclass(frozen=True, repr=False)
class Verdict(Reportable):
    """Whether a printed formula or number follows, and how that is known.

    As a bool it is `holds`, except that an undecided verdict raises.

    Attributes
    ----------
    status : {"proved", "agrees", "refuted", "undecided"}
        "proved" is by exact algebra. "agrees" means equal to `digits` digits at `points` points, or at the
        printed precision.
    reason, notes : str, tuple of str
        Why, and what else to know.
    printed, derived, domain
        The two sides and the ranges, as they were read.
    counterexample, values : dict, pair of str
        For a refutation, exact values by symbol or name, and the two sides there.
    hints : tuple of str
        What to change. Each also has a `kind`, and for a formula the `corrected` one, which verifies.
    rounding : {"rounded", "truncated", None}
        How a printed number comes from the derived one.
    certified : bool
        False when the verdict rests on an error estimate, as of quadrature.
    parts : tuple of Verdict
        For a chain, table or system, a verdict on each claim, with its `label`. The status is the worst one.

    Examples
    --------
    >>> import symrel as sr
    >>> verdict = sr.verify("(a + b)^2 = a^2 - 2 a b + b^2")
    >>> verdict.holds, verdict.counterexample["b"], verdict.hints[0].kind
    (False, 2, 'sign')
    """

    status: Status
    reason: str
    printed: sp.Expr | str | tuple[Any, ...] | None = None
    derived: sp.Expr | tuple[Any, ...] | None = None
    domain: str = ""
    counterexample: dict[Any, sp.Expr] | None = None
    values: tuple[str, str] | None = None
    hints: tuple[Hint, ...] = ()
    notes: tuple[str, ...] = ()
    points: int = 0
    digits: int | None = None
    rounding: Rounding | None = None
    certified: bool = True
    label: str = ""
    parts: tuple[Verdict, ...] = ()

    @property
    def holds(self) -> bool:
        """Whether the status is "proved" or "agrees"."""
        return self.status in ("proved", "agrees")

    def __bool__(self) -> bool:
        if self.status == "undecided":
            raise SymrelError(f"an undecided verdict is neither true nor false ({self.reason}); test .status")
        return self.holds

    def __repr__(self) -> str:
        return f"<Verdict {self.status}: {self.reason}>"

    def _blocks(self) -> list[Block]:
        return describe_verdict(self)

    def _data(self) -> dict[str, Any]:
        return verdict_data(self)

    def _records(self) -> list[dict[str, Any]]:
        names = ("label", "status", "printed", "derived", "reason")
        return [{name: getattr(part, name) for name in names} for part in self.parts or [self]]


def combined(labelled: Iterable[tuple[str, Verdict]], noun: str) -> Verdict:
    """One verdict on several claims, with the evidence of the worst. `noun` names them, in the plural."""
    parts = tuple(replace(verdict, label=label) for label, verdict in labelled)
    worst = min(parts, key=lambda part: _WORST_FIRST.index(part.status))
    if worst.holds:
        reason = f"{len(parts)} of {len(parts)} {noun} hold"
    else:
        count = sum(part.status == worst.status for part in parts)
        reason = f"{count} of {len(parts)} {noun} {worst.status}; {worst.label}: {worst.reason}"
    roundings = {part.rounding for part in parts}
    return Verdict(
        worst.status,
        reason,
        domain=worst.domain,
        counterexample=worst.counterexample,
        values=worst.values,
        hints=tuple(dict.fromkeys(hint for part in parts for hint in part.hints)),
        points=sum(part.points for part in parts),
        digits=min((part.digits for part in parts if part.digits is not None), default=None),
        rounding=next((r for r in ("truncated", "rounded") if r in roundings and worst.holds), None),
        certified=all(part.certified for part in parts),
        parts=parts,
    )
