"""The common-cause models of the format: the share of a member's failures that each shared event has."""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp

from symrel.errors import InputError

# Each model, with the level of its first factor.
FIRST_LEVEL = {"beta-factor": 2, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}
_MAX_EVENTS = 5000


def shares(model: str, factors: Sequence[sp.Expr], members: int) -> dict[int, sp.Expr]:
    """Qₖ/Q by k, for the event that fails one given set of k members. Later factors count as 0."""
    found: dict[int, sp.Expr] = {}
    if model == "beta-factor":
        return {1: 1 - factors[0], members: factors[0]} if members > 1 else {1: sp.S.One}
    if model == "MGL":
        for k, following in enumerate([*factors, sp.S.Zero], 1):
            found[k] = sp.Mul(*factors[: k - 1]) * (1 - following) / math.comb(members - 1, k - 1)
    elif model == "alpha-factor":
        total = sp.Add(*(k * alpha for k, alpha in enumerate(factors, 1)))
        if total == 0:
            raise InputError("the alpha factors are all 0; they must sum to 1")
        found = {k: k * alpha / total / math.comb(members - 1, k - 1) for k, alpha in enumerate(factors, 1)}
    else:
        found = dict(enumerate(factors, 1))
    found = {k: share for k, share in found.items() if k == 1 or share != 0}
    if (count := sum(math.comb(members, k) for k in found)) > _MAX_EVENTS:
        raise InputError(
            f"the group needs {count:,} events, and the limit is {_MAX_EVENTS:,}; "
            "use fewer members or factors, or the beta-factor model"
        )
    return found
