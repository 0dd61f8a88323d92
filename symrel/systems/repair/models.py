"""How one repairable part's state changes over time. A time of None stands for the long-run mean."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from symrel.algebra.integration.definite import integrate
from symrel.algebra.powers import put
from symrel.algebra.signs import sign
from symrel.algebra.steps import say, unrecorded
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.base import Distribution
from symrel.distributions.families.exponential import Exponential
from symrel.errors import InputError
from symrel.processes.regenerative.clock import Clock
from symrel.processes.regenerative.process import RegenerativeProcess


class PartMeasures(NamedTuple):
    """The probabilities of being up and of being down, and the expected failures in unit time."""

    works: sp.Expr
    fails: sp.Expr
    frequency: sp.Expr


@dataclass(frozen=True, eq=False)
class RepairModel:
    life: Distribution

    @property
    def first_life(self) -> Distribution | None:
        """The time to the first failure. It is not the life if a test can renew a part that has aged."""
        return self.life if isinstance(self.life, Exponential) else None

    def at(self, t: sp.Expr | None) -> PartMeasures:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class AlternatingRenewal(RepairModel):
    """A failure is seen at once, and a repair makes the part as good as new."""

    repair: Distribution

    @property
    def first_life(self) -> Distribution:
        return self.life

    @property
    def rates(self) -> tuple[sp.Expr, sp.Expr] | None:
        """The failure and repair rates, if both are constant."""
        constant = isinstance(self.life, Exponential) and isinstance(self.repair, Exponential)
        return (self.life.rate, self.repair.rate) if constant else None  # type: ignore[attr-defined]

    def at(self, t: sp.Expr | None) -> PartMeasures:
        if t is None:
            say("in the long run, a repairable part works for the share MTTF/(MTTF + MTTR) of the time")
        elif self.rates:
            say("each repairable part is a Markov chain of two states, which starts up")
        if self.rates:
            failure, repair = self.rates
            total = failure + repair
            decay = sp.S.Zero if t is None else sp.exp(-(total * t))
            works = sp.S.One if t == 0 else repair / total + failure / total * decay
            return PartMeasures(works, failure / total * (1 - decay), failure * works)
        if t is not None:
            return self._transient(t)
        up, down = self.life.mean(), self.repair.mean()
        if up is sp.oo and down is sp.oo:
            raise InputError(
                "the mean life and the mean repair time are both infinite, so there is no long run"
            )
        if sp.oo in (up, down):
            return PartMeasures(sp.Integer(up is sp.oo), sp.Integer(down is sp.oo), sp.S.Zero)
        return PartMeasures(*(shortest(each / (up + down)) for each in (up, down, 1)))

    def _transient(self, t: sp.Expr) -> PartMeasures:
        process = RegenerativeProcess({("up", "down"): Clock(self.life), ("down", "up"): Clock(self.repair)})
        works = process.availability(["up"], t)
        with unrecorded():
            return PartMeasures(
                works, process.availability(["down"], t), process.failure_frequency(["up"], t)
            )


@dataclass(frozen=True, eq=False)
class PeriodicTest(RepairModel):
    """A failure is hidden until the next test. At the time of a test, the state is that just before it."""

    repair: Distribution | None
    interval: sp.Expr
    first: sp.Expr

    @cached_property
    def delay(self) -> sp.Expr | None:
        """The repair time, if it is fixed."""
        if self.repair is None or isinstance(self.repair, Exponential):
            return None
        return self.repair.support[0]

    def at(self, t: sp.Expr | None) -> PartMeasures:
        if t is None:
            raise InputError("a tested part has no limit in the long run; give a time")
        new = PartMeasures(self.life.reliability(t), self.life.cdf(t), self.life.pdf(t))
        if (untested := t <= self.first) == sp.true:
            return new
        tests = sp.ceiling(sp.expand_mul((t - self.first) / self.interval))
        since = sp.expand_mul(t - self.first - (tests - 1) * self.interval)
        found = self.found
        if self.repair is not None:
            ratio = self.life.reliability(self.interval) - self._repaired(self.interval)
            found += (self.life.cdf(self.first) - found) * ratio ** (tests - 1)
        # The time since a test is positive, which SymPy cannot see.
        u = since if since.is_number else sp.Dummy(positive=True)
        later = (put(each, {u: since}) if u != since else each for each in self.after_test(u, found))
        return PartMeasures(
            *(sp.Piecewise((a, untested), (b, True)) for a, b in zip(new, later, strict=True))
        )

    @cached_property
    def found(self) -> sp.Expr:
        """The long-run probability that a repair follows a test; 0 if a repair takes no time."""
        if self.repair is None:
            return sp.S.Zero
        failed = self.life.cdf(self.interval)
        return failed / (failed + self._repaired(self.interval))

    def after_test(self, u: sp.Expr, found: sp.Expr, delay_over: bool | None = None) -> PartMeasures:
        """The measures a time u after a test that left the part in repair with the probability `found`."""
        if self.repair is None:
            return PartMeasures(self.life.reliability(u), self.life.cdf(u), self.life.pdf(u))
        rate = self.life.rate  # type: ignore[attr-defined]
        works = (1 - found) * sp.exp(-rate * u) + found * self._repaired(u, delay_over)
        return PartMeasures(works, 1 - works, rate * works)

    def _repaired(self, u: sp.Expr, delay_over: bool | None = None) -> sp.Expr:
        """P(the part works a time u after its repair began)."""
        failure = self.life.rate  # type: ignore[attr-defined]
        if self.delay is not None:
            over = (u == self.interval or u > self.delay) if delay_over is None else delay_over
            return sp.Piecewise((sp.exp(-failure * (u - self.delay)), over), (0, True))
        repair = self.repair.rate  # type: ignore[union-attr]
        if sign(repair - failure) == 0:
            return failure * u * sp.exp(-failure * u)
        return repair * (sp.exp(-failure * u) - sp.exp(-repair * u)) / (repair - failure)


@dataclass(frozen=True, eq=False)
class RandomInspection(RepairModel):
    """A failure is hidden until the next inspection, which leaves the part as good as new."""

    gap: Distribution

    def at(self, t: sp.Expr | None) -> PartMeasures:
        if isinstance(self.life, Exponential) and isinstance(self.gap, Exponential):
            return AlternatingRenewal(self.life, self.gap).at(t)
        if t is not None:
            raise InputError("under inspections at random times, only the long run is solved; leave t out")
        return self._long_run

    @cached_property
    def _long_run(self) -> PartMeasures:
        """By renewal and reward, over the time between two inspections."""
        x = bound_variable("x y z", *self.life.free_symbols, *self.gap.free_symbols)
        waiting, cycle = self.gap.reliability(x), self.gap.mean()
        up, down = (
            integrate(each(x) * waiting, x, 0, sp.oo) for each in (self.life.reliability, self.life.cdf)
        )
        failures: Any = self.life.cdf(0) + integrate(self.life.pdf(x) * waiting, x, 0, sp.oo)
        return PartMeasures(*(shortest(each / cycle) for each in (up, down, failures)))
