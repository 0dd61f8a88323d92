"""Common-cause failures by the beta-factor model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power, put
from symrel.distributions.base import Distribution
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.interface import replaced
from symrel.errors import InputError
from symrel.protocols import ExprLike
from symrel.systems.assembly import census
from symrel.systems.components import Component, PartLike, Varying, of_failure, text, unchecked
from symrel.systems.repair.repairable import Repairable
from symrel.systems.structures import read_parts, series
from symrel.systems.system import System


def common_cause(parts: Iterable[PartLike], beta: ExprLike, name: str = "") -> tuple[System, ...]:
    """Parts that are alike, remade so that a share of their failures strikes all of them at once.

    A hazard rate h splits into (1 - β) h and β h, and a probability of failure q into (1 - β) q and β q
    (Fleming, 1975). The shared cause of Repairable parts has their repair and their tests.

    Parameters
    ----------
    parts : list
        Lifetimes, precise probabilities or Repairables, bare or named.
    beta : number or formula
        The share β.
    name : str, optional
        The name of the shared cause: by default after the parts, as in "a+b".

    Returns
    -------
    tuple of System
        For each part, the series of its own cause and the shared one, to use in place of the part.

    Raises
    ------
    InputError
        If the parts are not alike.

    Examples
    --------
    >>> import symrel as sr
    >>> pumps = sr.common_cause([sr.Exponential(rate=sr.symbols("lambda"))] * 2, beta=0.1)
    >>> sr.parallel(*pumps).mttf()
    28/(19*lambda)
    """
    beta = checks.probability(beta, "beta")
    members = read_parts(parts, "common_cause")
    members = [each if isinstance(each, Component) else unchecked(Component, "", each) for each in members]
    first = members[0]
    for member in members:
        if _description(member) != _description(first):
            raise InputError(
                f"the beta-factor model needs parts that are alike, but {text(member.part)} differs from "
                f"{text(first.part)}; for unequal parts, put one shared Component in series with each"
            )
    if len(set(members)) < len(members):
        raise InputError("a Component appears twice in common_cause; give each part its own name")
    name = name or ("+".join(each.name for each in members) if all(each.name for each in members) else "")
    own, shared = _share(first, 1 - beta), unchecked(type(first), str(name), _share(first, beta))
    return tuple(series(unchecked(type(first), member.name, own), shared) for member in members)


def _description(member: Component) -> Any:
    part = member.part
    if isinstance(part, sp.Expr):
        return 1 - part if of_failure(member) else part
    if isinstance(part, Distribution) and census(part).timed and census(part).plain:
        return part.reliability(_TIME)
    if isinstance(part, Varying):
        return part.at(_TIME)
    if isinstance(part, Repairable):
        times = (part.life, part.repair, part.test_interval, part.first_test)
        return [each.reliability(_TIME) if isinstance(each, Distribution) else each for each in times]
    raise InputError(
        f"common_cause takes lifetimes or precise probabilities, not {part!r}; "
        "for an imprecise one, use a symbol and then bounds or extend"
    )


_TIME = sp.Dummy("t", positive=True)


def _share(member: Component, share: sp.Expr) -> Any:
    """The part that has this share of the member's failures."""
    part = member.part
    if isinstance(part, Repairable):
        if share == 0:
            return sp.Integer(not of_failure(member))
        life = _share(unchecked(Component, "", part.life), share)
        if isinstance(part.life, Exponential):
            life = Exponential(rate=share * part.life.rate)
        return Repairable(life, part.repair, test_interval=part.test_interval, first_test=part.first_test)
    if isinstance(part, Varying):
        return Varying(share * part.formula, part.time)
    if isinstance(part, sp.Expr):
        return share * part if of_failure(member) else 1 - share * (1 - part)
    if isinstance(part, Exponential) and share.is_positive and share.is_number:
        return Exponential(rate=share * part.rate)
    return _HazardShare(part, share)


class _HazardShare(Distribution):
    """The lifetime whose hazard is a share, perhaps 0, of another's."""

    def __init__(self, law: Distribution, share: sp.Expr) -> None:
        self._law, self._share, self.discrete = law, checks.probability(share, "beta"), law.discrete

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._law.support[0], sp.oo if self._share == 0 else self._law.support[1]

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        reliability = self._law.reliability(t)
        if isinstance(reliability, sp.exp):
            return sp.exp(self._share * reliability.args[0])
        return power(reliability, self._share)

    def _formulas(self) -> Iterable[Any]:
        return self._law, self._share

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return _HazardShare(
            replaced(self._law, mapping),
            put(self._share, mapping),
        )

    def __repr__(self) -> str:
        return f"<{text(self._share)} of the hazard of {self._law!r}>"

    def _latex(self, printer: Any) -> str:
        return rf"{printer._print(self._law)}^{{{printer._print(self._share)}}}"
