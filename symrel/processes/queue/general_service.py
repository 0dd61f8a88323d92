"""M/G/1 and M/G/1/K, from the chain that is embedded at departures (Pollaczek, Khinchine; Takács)."""

from __future__ import annotations

from functools import partial

import sympy as sp

from symrel.algebra.steps import define, name, record, say, section, unrecorded
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import finite_part, where_finite
from symrel.errors import InputError, LimitError
from symrel.processes.markov.notation import StateNotation, as_printed, display
from symrel.processes.queue.solution import QueueSolution
from symrel.processes.regenerative.race import AGE, Race
from symrel.processes.regenerative.solution import inverted
from symrel.processes.solvers.flow import Flow, Vector, add_to
from symrel.processes.solvers.nodes import total_times

_MAX_STATES = 100
_MAX_ORDER = 16
_ONE = sp.S.One
_S = sp.Dummy("s", positive=True)


def mean_of_service(service: Distribution) -> sp.Expr:
    """Symbols count as making it finite, as they count as making a queue stable."""
    with unrecorded():
        mean = service.mean()
    if mean is sp.oo:
        raise InputError(
            f"the queue has no steady state, since {service!r} has an infinite mean; truncate it"
        )
    return finite_part(mean)[0]


class GeneralServiceQueue(QueueSolution):
    """One server. `capacity` is oo if there is none."""

    def __init__(self, arrival: sp.Expr, service: Distribution, capacity: sp.Expr) -> None:
        self.arrival, self.servers, self._service, self._capacity = arrival, _ONE, service, capacity
        self.mean_service = mean_of_service(service)
        self._load = arrival * self.mean_service

    def _between_idle_times(self, size: int, questions: list[Vector]) -> list[sp.Expr]:
        """The weighted number of departures in a busy cycle, by how many they leave of at most size - 1."""
        if size > _MAX_STATES:
            raise LimitError(f"with general service, states are solved for up to {_MAX_STATES} customers")
        with unrecorded():
            race = Race([self._service])
            arrivals = [
                race.firing(0, (self.arrival * AGE) ** k / sp.factorial(k), self.arrival)
                for k in range(size - 1)
            ]
        links, leaks = {}, {}  # type: ignore[var-annotated]
        for i in range(size):
            first = max(i - 1, 0)
            chances = arrivals[: size - 1 - first]
            for j, chance in enumerate([*chances, 1 - sp.Add(*chances)], first):
                if j == 0:
                    add_to(leaks, i, chance)
                elif j != i:
                    links[i, j] = chance
        say(
            "the number of customers that a departure leaves behind is a Markov chain, whose steps are the "
            "numbers of arrivals during one service; its stationary distribution gives the time averages"
        )
        return total_times(Flow(size, {0: _ONE}, links, leaks), questions)

    def _finite(self, *questions: Vector) -> tuple[sp.Expr, list[sp.Expr]]:
        """The share that is admitted, and the weighted probabilities of states below the capacity."""
        size = int(self._capacity)
        served, *others = self._between_idle_times(size, [dict.fromkeys(range(size), _ONE), *questions])
        # A busy cycle lasts for one idle time and its services, in which arrivals come at their rate.
        arriving = 1 + self._load * served
        return served / arriving, [value / arriving for value in others]

    def probability(self, n: sp.Expr) -> sp.Expr:
        if not n.is_Integer:
            raise InputError(f"with general service, the number of customers must be an integer, not {n}")
        if n >= self._capacity:
            return self.blocking() if n == self._capacity else sp.S.Zero
        if self._capacity is not sp.oo:
            return as_printed(self._finite({int(n): _ONE})[1][0])
        # In a busy cycle, the departures that leave n behind do not depend on any capacity above n.
        return as_printed(
            (1 - self._load) * (self._between_idle_times(int(n) + 1, [{int(n): _ONE}])[0] if n else 1)
        )

    def blocking(self) -> sp.Expr:
        return sp.S.Zero if self._capacity is sp.oo else as_printed(1 - self._finite()[0])

    def measure(self, key: str) -> sp.Expr:
        if self._capacity is not sp.oo:
            admitted, (below,) = self._finite({j: sp.Integer(j) for j in range(1, int(self._capacity))})
            number = below + self._capacity * (1 - admitted)
            return as_printed(self.by_little(key, number, number - self._load * admitted, admitted))
        if key == "U":
            return as_printed(self._load)

        def from_second_moment(second: sp.Expr) -> sp.Expr:
            wait = self.arrival * second / (2 * (1 - self._load))
            time = wait if key.endswith("_q") else wait + self.mean_service
            value = as_printed(time * self.arrival if key.startswith("L") else time)
            self._mean_value_steps(key, second, wait, value)
            return value

        return where_finite(from_second_moment, self._service_moment(2))

    def _mean_value_steps(self, key: str, second: sp.Expr, wait: sp.Expr, value: sp.Expr) -> None:
        with section():
            notation = StateNotation([], [self.arrival, *self._service.free_symbols])
            rho, residual = notation.symbol("rho r"), notation.symbol("R V")
            w, number = (notation.letter(letter) for letter in "WL")
            w_q = sp.Symbol(f"{w}_q", real=True)
            loads = {rho: self._load, residual: self.arrival * second / 2}
            for symbol, each in (loads | {w_q: wait}).items():
                name(symbol, each)
            display("the load, and the mean remaining service that an arrival finds, are", loads.items())
            balance = record(
                "an arrival waits for that, and for those in the queue, so by Little's law",
                w_q,
                residual + rho * w_q,
            )
            record("solving {} gives the formula of Pollaczek and Khinchine,", w_q, as_printed(wait), balance)
            if key != "W_q":
                time = w_q if key == "L_q" else w_q + self.mean_service
                symbol = sp.Symbol(w if key == "W" else number + key[1:], real=True)
                reason = "adding the service," if key == "W" else "by Little's law,"
                define(reason, symbol, time if key == "W" else self.arrival * time)
                record("", symbol, value)

    def _service_moment(self, n: int) -> sp.Expr:
        with unrecorded():
            return self._service.moment(n)

    def _by_takacs(self, order: int, highest: sp.Expr) -> sp.Expr:
        """A moment of the wait, given the service's moment of the next order."""
        service = [*(finite_part(self._service_moment(k + 1))[0] for k in range(order)), highest]
        moments = [_ONE]
        for n in range(1, order + 1):
            terms = (sp.binomial(n, k) * service[k] / (k + 1) * moments[n - k] for k in range(1, n + 1))
            moments.append(self.arrival * sp.Add(*terms) / (1 - self._load))
        return as_printed(moments[-1])

    def no_wait(self) -> sp.Expr:
        return 1 - self._load

    def wait_transform(self, s: sp.Expr) -> sp.Expr:
        with unrecorded():
            return (1 - self._load) * s / (s - self.arrival + self.arrival * self._service.laplace(s))

    def waits_beyond(self, t: sp.Expr) -> sp.Expr:
        return self._load if t == 0 else inverted((1 - self.wait_transform(_S)) / _S, _S, t)

    def wait_moment(self, n: sp.Expr) -> sp.Expr | None:
        if n == 1:
            return self.measure("W_q")
        if not n.is_Integer or n > _MAX_ORDER:
            return None
        return where_finite(partial(self._by_takacs, int(n)), self._service_moment(int(n) + 1))
