"""Queues with Poisson arrivals, in the steady state: M/M/c, M/M/c/K, M/G/1, M/G/1/K and M/G/c/c."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.distributions.atoms import Atom
from symrel.distributions.base import Distribution
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.interface import is_lifetime, replaced
from symrel.errors import InputError, LimitError
from symrel.notation.display import Displayed
from symrel.processes.markov.arguments import given_values
from symrel.processes.queue.birth_death import MAX_WRITTEN, BirthDeathQueue
from symrel.processes.queue.general_service import GeneralServiceQueue, mean_of_service
from symrel.processes.queue.solution import QueueSolution
from symrel.protocols import ExprLike, Substitution, SymbolLike
from symrel.uncertainty.averaging import Spread, precise


class _QueueMeasures(Displayed):
    """The measures of a queue, whether its rates are precise or averaged."""

    def _mean(self, measure: Callable[[QueueSolution], sp.Expr]) -> sp.Expr:
        raise NotImplementedError

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> _QueueMeasures:
        raise NotImplementedError

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that the queue depends on."""
        raise NotImplementedError

    def subs(self, values: Substitution | SymbolLike, value: ExprLike | None = None) -> _QueueMeasures:
        """The queue with values put in for symbols. Its stability is checked again.

        Parameters
        ----------
        values : dict or symbol
            The values by symbol or name, or one symbol.
        value : number or formula, optional
            The value of that one symbol.

        Returns
        -------
        Queue

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Queue(1, 2, servers=sr.symbols("c")).subs({"c": 3})
        Queue(arrival=1, service=2, servers=3, capacity=None)
        """
        return self._replace(given_values(values, value, self.free_symbols))

    def probability(self, n: ExprLike) -> sp.Expr:
        """The probability that n customers are in the system.

        Parameters
        ----------
        n : int or formula
            With general service it must be an integer.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Queue(1, 2).probability(3)
        1/16
        """
        count = checks.count(n, "the number of customers")
        return self._mean(lambda queue: queue.probability(count))

    def blocking_probability(self) -> sp.Expr:
        """The share of the arrivals that find every place taken.

        With as many places as servers, it is Erlang's loss formula.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> a, c = sr.symbols("a c")
        >>> sr.Queue(a, 1, servers=c, capacity=c).blocking_probability()
        a**c*exp(-a)/uppergamma(c + 1, a)
        """
        return self._mean(lambda queue: queue.blocking())

    def mean_number(self) -> sp.Expr:
        """The mean number of customers in the system, L.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Queue(1, 1, capacity=sr.symbols("K")).mean_number()
        K/2
        """
        return self._mean(lambda queue: queue.measure("L"))

    def mean_queue_length(self) -> sp.Expr:
        """The mean number of customers who are waiting.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Queue(3, 4).mean_queue_length()
        9/4
        """
        return self._mean(lambda queue: queue.measure("L_q"))

    def mean_wait(self) -> sp.Expr:
        """The mean time that an admitted customer waits before service.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Queue(0.5, sr.Deterministic(1)).mean_wait()
        1/2
        """
        return self._mean(lambda queue: queue.measure("W_q"))

    def mean_time(self) -> sp.Expr:
        """The mean time that an admitted customer spends in the system.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Queue(3, 4).mean_time()
        1
        """
        return self._mean(lambda queue: queue.measure("W"))

    def utilization(self) -> sp.Expr:
        """The share of time for which a server is busy.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Queue(3, 2, servers=2).utilization()
        3/4
        """
        return self._mean(lambda queue: queue.measure("U"))

    def _averaged(self, spread: Spread) -> _QueueMeasures:
        return AveragedQueue(self, spread)


class Queue(_QueueMeasures):
    """Poisson arrivals at some servers, first come first served, in the steady state.

    Parameters
    ----------
    arrival : number or formula
        The rate of the arrivals.
    service : number, formula or Distribution
        The rate of exponential service, or the distribution of a service time. A general one needs a single
        server and a capacity that is no symbol, or else as many places as servers.
    servers : int or formula
    capacity : int or formula, optional
        The number of places, with those in service. An arrival that finds them all taken is lost. Without
        one, the queue must be stable, and symbols count as making it so.

    Raises
    ------
    InputError
        If the queue is unstable, or the capacity is below the number of servers.

    Examples
    --------
    >>> import symrel as sr
    >>> lam, mu = sr.symbols("lambda mu")
    >>> sr.Queue(arrival=lam, service=mu).mean_time()
    1/(-lambda + mu)
    """

    def __init__(
        self,
        arrival: ExprLike,
        service: ExprLike | Distribution,
        servers: ExprLike = 1,
        capacity: ExprLike | None = None,
    ) -> None:
        self.arrival = checks.positive(arrival, "the arrival rate")
        self.service: Any = (
            service if isinstance(service, Distribution) else checks.positive(service, "the service rate")
        )
        self.servers = _size(servers, "the number of servers", 1)
        unlimited = capacity is None or exact(capacity, "the capacity") is sp.oo
        least = self.servers if isinstance(self.servers, int) else 1
        self.capacity = None if unlimited else _size(capacity, "the capacity", least)
        if self.capacity is not None and sp.S(self.capacity - self.servers).is_negative:
            raise InputError(
                f"the capacity {self.capacity} must not be below the number of servers, {self.servers}"
            )
        if isinstance(self.servers, int) and self.servers > MAX_WRITTEN:
            raise LimitError(f"a queue may have {MAX_WRITTEN:,} servers; for more, use a symbol and evaluate")
        if isinstance(service, Distribution) and not (is_lifetime(service) and service.support[1] != 0):
            raise InputError(f"a service time must not be negative or always 0, but {self.service!r} can be")
        rate = self.servers / self._solution.mean_service
        if unlimited and (rate - self.arrival).is_nonpositive:
            raise InputError(
                f"the queue is unstable: the arrival rate {checks.shown(self.arrival)} is not below the "
                f"total service rate {checks.shown(rate)}; change a rate or give a capacity"
            )

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        sizes = sp.Tuple(self.arrival, self.servers, self.capacity or 0)
        return sizes.free_symbols | self.service.free_symbols

    def waiting_time(self) -> Distribution:
        """The distribution of an admitted customer's wait.

        It has an atom at 0, so `reliability(0)` is the probability of waiting: Erlang's C formula.

        Returns
        -------
        Distribution

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Queue(3, 2, servers=2).waiting_time().reliability(0)
        9/14
        """
        if isinstance(self._solution, GeneralServiceQueue) and self.capacity is not None:
            raise InputError(
                "with general service and a capacity, only the mean wait is known; use mean_wait"
            )
        return WaitingTime(self)

    @cached_property
    def _solution(self) -> QueueSolution:
        service, servers = self.service, sp.S(self.servers)
        capacity = sp.oo if self.capacity is None else sp.S(self.capacity)
        if not isinstance(service, Distribution):
            return BirthDeathQueue(self.arrival, service, servers, capacity)
        if isinstance(service, Exponential) or capacity == servers:
            # With no room to wait, only the mean of a service matters (Sevastyanov, 1957).
            return BirthDeathQueue(self.arrival, 1 / mean_of_service(service), servers, capacity)
        if servers != 1 or capacity.free_symbols:
            raise InputError(
                "with general service, a queue has formulas for one server and a given capacity or none, and "
                "for as many places as servers; give an exponential service rate for other sizes"
            )
        return GeneralServiceQueue(self.arrival, service, capacity)

    def _mean(self, measure: Callable[[QueueSolution], sp.Expr]) -> sp.Expr:
        return measure(self._solution)

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Queue:
        def new(value: Any) -> Any:
            if isinstance(value, Distribution):
                return replaced(value, mapping)
            return value.subs(mapping, simultaneous=True) if isinstance(value, sp.Expr) else value

        return Queue(*map(new, (self.arrival, self.service, self.servers, self.capacity)))

    def _latex(self, printer: Any) -> str:
        kind = "G" if isinstance(self.service, Distribution) else "M"
        sizes = "/".join(printer._print(sp.S(n)) for n in (self.servers, self.capacity) if n is not None)
        name = (
            rf"\text{{M/{kind}/{sizes}}}"
            if sizes.replace("/", "").isdigit()
            else rf"\text{{M/{kind}/}}{sizes}"
        )
        arrival, service = printer._print(self.arrival), printer._print(self.service)
        return rf"{name}\left(\text{{arrival}} = {arrival}, \text{{service}} = {service}\right)"

    def __repr__(self) -> str:
        service = repr(self.service) if isinstance(self.service, Distribution) else checks.shown(self.service)
        rates = f"arrival={checks.shown(self.arrival)}, service={service}"
        return f"Queue({rates}, servers={self.servers}, capacity={self.capacity})"


def _size(value: object, name: str, least: int) -> Any:
    """An int, or a formula."""
    size = checks.count(value, name, least)
    return size if size.free_symbols else checks.whole(size, name, least)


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
        """The averaged distribution of an admitted customer's wait."""
        return self._queue.waiting_time()._averaged(self._spread)

    def _mean(self, measure: Callable[[QueueSolution], sp.Expr]) -> sp.Expr:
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
        return self._queue._solution.waits_beyond(t)

    def _at_infinity(self, formula: Any, usual: int) -> sp.Expr:
        return sp.Integer(usual)

    def _atoms(self) -> tuple[Atom, ...]:
        return (Atom(sp.S.Zero, self._queue._solution.no_wait()),)

    def _moment(self, n: sp.Expr) -> sp.Expr:
        found = self._queue._solution.wait_moment(n)
        return super()._moment(n) if found is None else found

    def _quantile(self, p: sp.Expr) -> sp.Expr:
        found = self._queue._solution.wait_quantile(p)
        return super()._quantile(p) if found is None else found

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        found = self._queue._solution.wait_transform(s)
        return super()._laplace(s) if found is None else found

    def _latex(self, printer: Any) -> str:
        return rf"\text{{wait in }} {printer._print(self._queue)}"

    def __repr__(self) -> str:
        return f"{self._queue!r}.waiting_time()"
