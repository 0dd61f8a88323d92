"""Markovian queues in the steady state: M/M/1, M/M/c and M/M/c/K."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import accumulate
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.steps import record
from symrel.algebra.tidying import tidy
from symrel.distributions.base import Distribution
from symrel.errors import InputError, LimitError
from symrel.notation.display import Displayed
from symrel.processes.markov.arguments import given_values
from symrel.protocols import ExprLike, Substitution, SymbolLike
from symrel.uncertainty.averaging import Spread, precise

MAX_PLACES = 5_000


class _QueueMeasures(Displayed):
    """The measures of a queue, whether its rates are precise or averaged."""

    def _mean(self, measure: Callable[[Queue], sp.Expr]) -> sp.Expr:
        raise NotImplementedError

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> _QueueMeasures:
        raise NotImplementedError

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that the queue depends on."""
        raise NotImplementedError

    def subs(self, values: Substitution | SymbolLike, value: ExprLike | None = None) -> _QueueMeasures:
        """The queue with values put in for symbols, as for a Distribution. Its stability is checked again."""
        return self._replace(given_values(values, value, self.free_symbols))

    def probability(self, n: ExprLike) -> sp.Expr:
        """The probability that n customers are in the system."""
        n = checks.count(n, "the number of customers")
        return self._mean(lambda queue: queue._probability(n))

    def mean_number(self) -> sp.Expr:
        """The mean number of customers in the system."""
        return self._mean(Queue._number)

    def mean_queue_length(self) -> sp.Expr:
        """The mean number of customers who are waiting."""
        return self._mean(lambda queue: tidy(queue._waiting()))

    def mean_wait(self) -> sp.Expr:
        """The mean time that an admitted customer waits before service."""
        return self._mean(lambda queue: tidy(queue._waiting() / queue._admitted()))

    def mean_time(self) -> sp.Expr:
        """The mean time that an admitted customer spends in the system."""
        return self._mean(lambda queue: tidy(queue._waiting() / queue._admitted() + 1 / queue.service))

    def utilization(self) -> sp.Expr:
        """The share of time for which a server is busy."""
        return self._mean(lambda queue: tidy(queue._admitted() / (queue.servers * queue.service)))

    def _averaged(self, spread: Spread) -> _QueueMeasures:
        return AveragedQueue(self, spread)


class Queue(_QueueMeasures):
    """Poisson arrivals at `servers` exponential servers, first come first served, in the steady state.

    `capacity` counts the places in service too, and an arrival that finds them all taken is lost. Without
    one, the queue must be stable, arrival < servers · service, and symbolic rates count as being so.

    >>> import symrel as sr
    >>> lam, mu = sr.symbols("lambda mu")
    >>> sr.Queue(arrival=lam, service=mu).mean_time()
    1/(-lambda + mu)
    """

    def __init__(
        self, arrival: ExprLike, service: ExprLike, servers: int = 1, capacity: int | None = None
    ) -> None:
        self.arrival = checks.positive(arrival, "the arrival rate")
        self.service = checks.positive(service, "the service rate")
        self.servers = checks.whole(servers, "the number of servers", 1)
        unlimited = capacity is None or capacity == sp.oo
        self.capacity = None if unlimited else checks.whole(capacity, "the capacity", self.servers)
        if (self.capacity or self.servers) > MAX_PLACES:
            raise LimitError(f"a queue may have {MAX_PLACES:,} places or servers; use a MarkovChain for more")
        if unlimited and self._spare.is_nonpositive:
            raise InputError(
                f"the queue is unstable: the arrival rate {checks.shown(self.arrival)} is not below the "
                f"total service rate {checks.shown(self.servers * self.service)}; "
                "change a rate or give a capacity"
            )

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.arrival.free_symbols | self.service.free_symbols

    def waiting_time(self) -> Distribution:
        """The law of an admitted customer's wait. It has an atom at 0: `cdf(0)` is the chance of no wait."""
        return WaitingTime(self)

    def _mean(self, measure: Callable[[Queue], sp.Expr]) -> sp.Expr:
        return measure(self)

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Queue:
        rates = (rate.subs(mapping, simultaneous=True) for rate in (self.arrival, self.service))
        return Queue(next(rates), next(rates), self.servers, self.capacity)

    @property
    def _spare(self) -> sp.Expr:
        return self.servers * self.service - self.arrival

    def _weight(self, n: sp.Expr | int) -> sp.Expr:
        """P(N = n) / P(N = 0)."""
        c, load = self.servers, self.arrival / self.service
        if c == 1:
            return load**n
        queued = load**c / sp.factorial(c) * (load / c) ** (n - c)
        return sp.Piecewise((load**n / sp.factorial(n), n < c), (queued, True))

    @cached_property
    def _total(self) -> sp.Expr:
        """The sum of the weights. With a capacity it stays a sum, which has no 0/0 at a load of 1."""
        if self.capacity is not None:
            return sp.Add(*map(self._weight, range(self.capacity + 1)))
        return tidy(sp.Add(*map(self._weight, range(self.servers))) + self._all_busy())

    def _all_busy(self) -> sp.Expr:
        """The weight of the states in which an arrival waits, with no capacity."""
        return self._weight(self.servers) * self.servers * self.service / self._spare

    def _probability(self, n: sp.Expr) -> sp.Expr:
        beyond = sp.false if self.capacity is None else n > self.capacity
        if beyond == sp.true:
            return sp.S.Zero
        return sp.Piecewise((0, beyond), (self._weight(n) / self._total, True))

    def _admitted(self) -> sp.Expr:
        """The rate of the arrivals that find a place."""
        if self.capacity is None:
            return self.arrival
        return self.arrival * sp.Add(*map(self._weight, range(self.capacity))) / self._total

    def _waiting(self) -> sp.Expr:
        if self.capacity is None:
            return self._all_busy() * self.arrival / self._spare / self._total
        queued = range(self.servers, self.capacity + 1)
        return sp.Add(*((n - self.servers) * self._weight(n) for n in queued)) / self._total

    def _number(self) -> sp.Expr:
        """Those who wait, and by Little's law those in service."""
        parts = self._waiting() + self._admitted() / self.service
        record("the mean numbers waiting and in service", parts, total := tidy(parts))
        return total

    def _waits_beyond(self, t: sp.Expr) -> sp.Expr:
        """P(wait > t). An arrival that finds n in the system waits for n - servers + 1 departures."""
        if self.capacity is None:
            return tidy(self._all_busy() / self._total) * sp.exp(-self._spare * t)
        x = self.servers * self.service * t
        found = [self._weight(n) for n in range(self.capacity)]
        at_least = list(accumulate(reversed(found[self.servers :])))[::-1]
        stages = sp.Add(*(weight * x**k / sp.factorial(k) for k, weight in enumerate(at_least)))
        return stages * sp.exp(-x) / sp.Add(*found)

    def _latex(self, printer: Any) -> str:
        name = "/".join(["M", "M", *(str(n) for n in (self.servers, self.capacity) if n)])
        arrival, service = printer._print(self.arrival), printer._print(self.service)
        return rf"\text{{{name}}}\left(\text{{arrival}} = {arrival}, \text{{service}} = {service}\right)"

    def __repr__(self) -> str:
        rates = f"arrival={checks.shown(self.arrival)}, service={checks.shown(self.service)}"
        return f"Queue({rates}, servers={self.servers}, capacity={self.capacity})"


class AveragedQueue(_QueueMeasures):
    """A queue each of whose measures is averaged over the rates (Hesamian and Chachi, section 3.2)."""

    def __init__(self, queue: Any, spread: Spread) -> None:
        self._queue, self._spread = queue, spread
        for point in spread.points():
            precise(queue, point)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self._queue.free_symbols - set(self._spread.ranges) | self._spread.free_symbols

    def waiting_time(self) -> Distribution:
        """The averaged law of an admitted customer's wait."""
        return self._queue.waiting_time()._averaged(self._spread)

    def _mean(self, measure: Callable[[Queue], sp.Expr]) -> sp.Expr:
        return self._spread.mean(self._queue._mean(measure))

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> AveragedQueue:
        return AveragedQueue(self._queue._replace(mapping), self._spread.replaced(mapping))

    def _latex(self, printer: Any) -> str:
        return self._spread.latex_of(self._queue, printer)

    def __repr__(self) -> str:
        return self._spread.repr_of(self._queue)


class WaitingTime(Distribution):
    """The wait of a customer who is admitted to a queue."""

    def __init__(self, queue: Queue) -> None:
        self._queue = queue

    def _formulas(self) -> Iterable[Queue]:
        return [self._queue]

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return WaitingTime(self._queue._replace(mapping))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._queue._waits_beyond(t)

    def _at_infinity(self, formula: Any, usual: int) -> sp.Expr:
        return sp.Integer(usual)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        queue = self._queue
        if queue.capacity is None:
            return tidy(self._reliability(sp.S.Zero) * sp.gamma(n + 1) / queue._spare**n)
        found = [queue._weight(k) for k in range(queue.capacity)]
        erlangs = (weight * sp.rf(k + 1, n) for k, weight in enumerate(found[queue.servers :]))
        return tidy(sp.Add(*erlangs) / (sp.Add(*found) * (queue.servers * queue.service) ** n))

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        if self._queue.capacity is not None:
            return super()._quantile(p)
        return sp.Max(0, sp.log(self._reliability(sp.S.Zero) / (1 - p))) / self._queue._spare

    def _latex(self, printer: Any) -> str:
        return rf"\text{{wait in }} {printer._print(self._queue)}"

    def __repr__(self) -> str:
        return f"{self._queue!r}.waiting_time()"
