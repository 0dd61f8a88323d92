"""The pictures of `symrel verify` and `symrel audit`."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from symrel.errors import InputError
from symrel.notation.names import canonical_name
from symrel.plotting.canvas import literal, typeset
from symrel.plotting.curves import measure
from symrel.verification.audits.findings import AuditResult
from symrel.verification.verdict import Verdict

_COLOURS = {
    "proved": "C0",
    "agrees": "C9",
    "refuted": "C3",
    "undecided": "C1",
    "error": "C5",
    "unchecked": "0.8",
}
_WORDS = {"refuted": "does not follow", "unchecked": "derived only"}


def tally(results: Sequence[AuditResult], ax: Axes) -> None:
    """One bar for each audit, divided by the verdicts on its claims."""
    counts = [Counter(finding.status for finding in result.findings) for result in results]
    start = np.zeros(len(results))
    for status, colour in _COLOURS.items():
        if any(lengths := [count[status] for count in counts]):
            ax.barh(range(len(results)), lengths, left=start, color=colour, label=_WORDS.get(status, status))
            start += lengths
    ax.set_yticks(range(len(results)), [literal(textwrap.fill(each.audit.authors, 24)) for each in results])
    ax.set(xlabel="claims", xlim=(0, 1.05 * start.max()), ylim=(len(results) - 0.4, -0.6))
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


def sides(verdict: Verdict, domain: Mapping[str, tuple[float, float]], ax: Axes) -> None:
    """Both sides along one symbol, through the counterexample if there is one.

    `domain` holds the ends of the ranges that were given in numbers, by the symbols' canonical names.
    """
    verdict = next((part for part in verdict.parts if part.status == verdict.status), verdict)
    formulas = {"derived": verdict.derived, "printed": verdict.printed}
    symbols = sorted({x for side in formulas.values() for x in getattr(side, "free_symbols", ())}, key=str)
    ranges = {
        x.name: domain.get(canonical_name(x.name), (0 if x.is_nonnegative else -np.inf, np.inf))
        for x in symbols
    }
    varying = [x for x in symbols if not x.is_integer and ranges[x.name][0] < ranges[x.name][1]]
    if not varying or not all(isinstance(side, sp.Expr) for side in formulas.values()):
        raise InputError("there are no two formulas in a continuous symbol to draw")
    variable = next((x for x in varying if x.name == "t"), varying[-1])
    # Unequal values keep clear of the usual singular points.
    point: dict[str, Any] = {
        name: _inside(*ends, rank) for rank, (name, ends) in enumerate(ranges.items(), 1)
    }
    point |= {str(key): value for key, value in (verdict.counterexample or {}).items()}
    centre, (low, high) = float(point.pop(variable.name)), ranges[variable.name]
    reach = 2 * abs(centre) or 2
    span = low if np.isfinite(low) else centre - reach, high if np.isfinite(high) else centre + reach
    for (label, formula), line in zip(formulas.items(), ("-", "--"), strict=True):
        measure(formula, (variable, *span), point, label=label, linestyle=line, ax=ax)
    others = [f"{typeset(x)} = {typeset(point[x.name])}" for x in symbols if x != variable]
    ax.set_title("; ".join([verdict.status, *others]))


def _inside(low: float, high: float, rank: int) -> float:
    if np.isfinite(high):
        return low + (high - low) * rank / (rank + 1) if np.isfinite(low) else high - rank
    return max(low, 0) + rank
