"""General clocks, and what sets off a transition of a regenerative process."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.distributions.base import Distribution
from symrel.distributions.interface import is_lifetime, mass_at_infinity
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.processes.markov import arguments
from symrel.protocols import ExprLike


class _Combinable(Displayed):
    """`p * clock` is a branch that the clock takes with probability p, and `+` joins two causes."""

    def __add__(self, other: ExprLike | _Combinable) -> Trigger:
        first, second = (as_trigger(each, "a rate beside a clock") for each in (self, other))
        return Trigger(first.rate + second.rate, first.branches + second.branches)

    def __mul__(self, share: ExprLike) -> Trigger:
        p, own = checks.probability(share, "the factor of a clock"), as_trigger(self, "")
        return Trigger(p * own.rate, tuple((clock, p * chance) for clock, chance in own.branches))

    __radd__, __rmul__ = __add__, __mul__


class Clock(_Combinable):
    """An activity of a `RegenerativeProcess`, such as a repair, whose duration has any distribution.

    A clock runs in each state that has a transition with it. It runs on through a transition that it did
    not fire if the next state has it too, and otherwise it starts afresh the next time that it is needed.
    `p * clock` is a transition that is taken with probability p when the clock fires, and `rate + clock`
    is one that has both causes.

    Parameters
    ----------
    duration : Distribution
        A time that is above 0 and finite. It may be `Distribution.unknown`.

    Raises
    ------
    InputError
        If the duration can be 0, negative or infinite.

    Examples
    --------
    >>> import symrel as sr
    >>> repair = sr.Clock(sr.Deterministic(2))
    >>> unit = sr.RegenerativeProcess({(0, 1): 0.1, (1, 0): 0.8 * repair, (1, 1): 0.2 * repair})
    >>> unit.availability([0])
    4/5
    """

    # Whether it starts afresh at every transition, as a bare distribution does.
    restarts = False

    def __init__(self, duration: Distribution) -> None:
        if not isinstance(duration, Distribution):
            raise InputError(
                f"a clock needs a distribution, not {duration!r}; for a fixed time write Deterministic(...)"
            )
        if not is_lifetime(duration) or duration.cdf(0).is_positive:
            raise InputError(
                f"a clock's duration must be above 0, but {duration!r} need not be; truncate it, or give "
                "the immediate outcome a transition of its own"
            )
        if mass_at_infinity(duration).is_positive:
            raise InputError(f"a clock must fire in the end, but {duration!r} may be infinite; truncate it")
        self._duration = duration

    @property
    def duration(self) -> Distribution:
        """The distribution of the time from its start until it fires."""
        return self._duration

    def __repr__(self) -> str:
        return repr(self._duration) if self.restarts else f"Clock({self._duration!r})"

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self._duration))


class RestartingClock(Clock):
    restarts = True


@dataclass(frozen=True, repr=False)
class Trigger(_Combinable):
    """The causes of one transition: a constant rate, and clocks, each with the chance of this branch."""

    rate: sp.Expr
    branches: tuple[tuple[Clock, sp.Expr], ...] = ()

    def _written(self, show: Callable[[Any], str], brackets: str, times: str) -> str:
        terms = [show(self.rate)] * (self.rate != 0 or not self.branches)
        for clock, p in self.branches:
            factor = brackets.format(show(p)) if p.is_Add else show(p)
            terms.append(show(clock) if p == 1 else f"{factor}{times}{show(clock)}")
        return " + ".join(terms)

    def __repr__(self) -> str:
        return self._written(lambda x: checks.shown(x) if isinstance(x, sp.Expr) else repr(x), "({})", "*")

    def _latex(self, printer: Any) -> str:
        return self._written(printer._print, r"\left({}\right)", r" \cdot ")


def as_trigger(value: object, name: str) -> Trigger:
    """Read a rate, a distribution, a clock, or a sum of them."""
    if isinstance(value, Trigger):
        return value
    if isinstance(value, Clock | Distribution):
        return Trigger(
            sp.S.Zero, ((value if isinstance(value, Clock) else RestartingClock(value), sp.S.One),)
        )
    return Trigger(arguments.rate(value, name))
