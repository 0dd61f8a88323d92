"""M/M/c and M/M/c/K: the sums over a birth-death chain, written out or in closed form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from operator import attrgetter

import sympy as sp

from symrel.algebra.steps import define, name, record, recording, say, section
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.processes.markov.notation import SHOWN_STATES, StateNotation, as_printed, display, equation
from symrel.processes.queue.solution import QueueSolution

# The terms of a sum are written out up to this many, or up to the second number if they are numbers.
_WRITTEN_FORMULAS, MAX_WRITTEN = 200, 5000


class AtLoadOne(sp.Piecewise):
    """A formula with its limit at load 1 as a case of its own. The slope there is not that of the limit."""

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        if isinstance(condition := self.args[0].cond, sp.Eq) and condition.has(x):
            return self.args[-1].expr.diff(x)
        return super()._eval_derivative(x)


# SymPy's printers pass over the base class of a function unless it has the same name.
AtLoadOne.__name__ = "Piecewise"


@dataclass(frozen=True)
class _QueueWeights:
    """P(N = n)/P(N = 0) and its sums, for the offered load a, the load ρ = a/c, and m places to wait in."""

    a: sp.Expr
    rho: sp.Expr
    c: sp.Expr
    m: sp.Expr

    @cached_property
    def is_written(self) -> bool:
        return bool(
            self.m.is_Integer and self.m <= (MAX_WRITTEN if self.a.is_Rational else _WRITTEN_FORMULAS)
        )

    @property
    def is_rational(self) -> bool:
        return bool(self.c.is_Integer and (self.is_written or self.m is sp.oo))

    def serving(self, n: sp.Expr) -> sp.Expr:
        return self.a**n / sp.factorial(n)

    def queueing(self, waiting: sp.Expr) -> sp.Expr:
        """With all servers busy."""
        return self.rho ** (waiting + 1) if self.c == 1 else self.serving(self.c) * self.rho**waiting

    def up_to(self, n: sp.Expr) -> sp.Expr:
        """The sum of aᵏ/k! over k from 0 to n."""
        if n.is_Integer:
            return sp.Add(*(self.serving(sp.Integer(k)) for k in range(n + 1)))
        return sp.exp(self.a) * sp.uppergamma(n + 1, self.a) / sp.factorial(n)

    def geometric(self, last: sp.Expr) -> sp.Expr:
        """The sum of ρʲ over j from 0 to `last`."""
        if self.rho == 1 or last is sp.oo:
            return last + 1 if self.rho == 1 else 1 / (1 - self.rho)
        return (1 - self.rho ** (last + 1)) / (1 - self.rho)

    def geometric_mean(self, last: sp.Expr) -> sp.Expr:
        """The mean of j under those weights."""
        if self.rho == 1 or last is sp.oo:
            return last / 2 if self.rho == 1 else self.rho / (1 - self.rho)
        return self.rho / (1 - self.rho) - (last + 1) * self.rho ** (last + 1) / (1 - self.rho ** (last + 1))

    def busy(self, last: sp.Expr) -> sp.Expr:
        """With all servers busy and at most `last` waiting."""
        if self.is_written:
            return sp.Add(*(self.queueing(sp.Integer(j)) for j in range(last + 1)))
        return self.queueing(sp.S.Zero) * self.geometric(last)

    def total_to(self, last: sp.Expr) -> sp.Expr:
        if self.m == 0:
            return self.up_to(self.c + last)
        if self.c == 1 and not self.is_written:
            return self.geometric(last + 1)
        return self.up_to(self.c - 1) + self.busy(last)

    @cached_property
    def total(self) -> sp.Expr:
        return self.total_to(self.m)

    @property
    def full(self) -> sp.Expr:
        return sp.S.Zero if self.m is sp.oo else self.queueing(self.m) / self.total

    @property
    def admitted(self) -> sp.Expr:
        """The share of the arrivals that find a place."""
        if self.m is sp.oo or self.m == 0 or not (self.is_written or self.c == 1):
            return 1 - self.full
        return self.total_to(self.m - 1) / self.total

    @property
    def waiting_weight(self) -> sp.Expr:
        if self.is_written:
            return sp.Add(*(j * self.queueing(sp.Integer(j)) for j in range(self.m + 1)))
        rho, m = self.rho, self.m
        if rho == 1 or m is sp.oo:
            return self.busy(m) * self.geometric_mean(m)
        return self.queueing(sp.S.Zero) * rho * (1 - (m + 1) * rho**m + m * rho ** (m + 1)) / (1 - rho) ** 2

    @property
    def waiting(self) -> sp.Expr:
        return self.waiting_weight / self.total

    @property
    def number(self) -> sp.Expr:
        if self.c == 1 and not self.is_written:
            return self.geometric_mean(self.m + 1)
        return self.waiting + self.a * self.admitted


class BirthDeathQueue(QueueSolution):
    """Exponential service. `capacity` is oo if there is none."""

    def __init__(self, arrival: sp.Expr, service: sp.Expr, servers: sp.Expr, capacity: sp.Expr) -> None:
        self.arrival, self.mean_service, self.servers = arrival, 1 / service, servers
        self._service, self._capacity = service, capacity
        self._spare = servers * service - arrival
        waiting = sp.oo if capacity is sp.oo else capacity - servers
        self._weights = _QueueWeights(arrival / service, arrival / (servers * service), servers, waiting)

    def _by_load(self, measure: Callable[[_QueueWeights], sp.Expr]) -> sp.Expr:
        """A closed geometric sum is 0/0 at load 1, so that case is stated apart."""
        weights = self._weights
        if weights.is_rational or weights.rho.is_number:
            return shortest(measure(weights))
        # Powers of the loads stay whole, as textbooks print them.
        a, rho = sp.symbols("a rho", cls=sp.Dummy, positive=True)
        named = replace(weights, a=rho if weights.c == 1 else a, rho=rho)
        usual = as_printed(measure(named)).xreplace({a: weights.a, rho: weights.rho})
        if named.is_written or weights.m is sp.oo or self._spare.is_zero is not None:
            return usual
        limit = shortest(measure(replace(weights, a=self.servers, rho=sp.S.One)))
        return AtLoadOne((limit, sp.Eq(self.arrival, self.servers * self._service)), (usual, True))

    def probability(self, n: sp.Expr) -> sp.Expr:
        if n == self._capacity:
            return self.blocking()
        if (beyond := sp.false if self._capacity is sp.oo else n > self._capacity) == sp.true:
            return sp.S.Zero

        def chance(w: _QueueWeights) -> sp.Expr:
            if w.c == 1 or w.m == 0:
                return (w.rho**n if w.c == 1 else w.serving(n)) / w.total
            return sp.Piecewise((w.serving(n), n < w.c), (w.queueing(n - w.c), True)) / w.total

        self._introduce(None)
        return sp.Piecewise((0, beyond), (self._by_load(chance), True))

    def blocking(self) -> sp.Expr:
        self._introduce("B")
        return self._by_load(attrgetter("full"))

    def measure(self, key: str) -> sp.Expr:
        self._introduce(key)
        return self._by_load(lambda w: self.by_little(key, w.number, w.waiting, w.admitted))

    def _introduce(self, key: str | None) -> None:
        """The balance equations, the sums, and Little's law, in named loads."""
        if not recording():
            return
        own = self._weights
        if any(size.is_Integer and size > SHOWN_STATES for size in (own.m, own.c)):
            say("the number of customers is a birth-death chain, whose balance equations are solved")
            return
        with section():
            notation = StateNotation([], [own.a, own.c, own.m])
            rho, letter = notation.symbol("rho r"), notation.letter("p P")
            a, n = rho if own.c == 1 else notation.symbol("a r"), notation.symbol("n j")
            first, at_n = sp.Symbol(f"{letter}_0", positive=True), sp.Function(letter)
            w = replace(own, a=a, rho=sp.S.One if own.rho == 1 else rho)
            loads = {a: own.a} | ({} if own.m == 0 else {rho: own.rho})
            for symbol, value in loads.items():
                name(symbol, value)
            display("write", loads.items())
            leaving = self._service * (1 if own.c == 1 else n if own.m == 0 else sp.Min(n, own.c))
            say("let {} be the long-run probability of {} customers, and {} that of none", at_n(n), n, first)
            say(
                "the flows between neighbouring states balance, {}",
                equation(self.arrival * at_n(n - 1), leaving * at_n(n)),
            )
            up_to = equation(at_n(n), (a**n if own.c == 1 else w.serving(n)) * first)
            if own.c == 1 or own.m == 0:
                say("so {}", up_to)
            else:
                above = equation(at_n(n), w.serving(own.c) * rho ** (n - own.c) * first)
                say("so {} up to {}, and {} from there on", up_to, equation(n, own.c), above)
            why = (
                "with the geometric series summed, as the load is below 1"
                if own.m is sp.oo
                else "with the geometric series summed for a load other than 1"
            )
            name(first, 1 / own.total)
            total = record(
                "the probabilities sum to 1" + f", {why}" * (not w.is_written and own.rho != 1) + ":",
                first * w.total,
                sp.S.One,
            )
            record("solving {},", first, as_printed(1 / w.total), total)
            if key is None:
                return
            full = sp.Symbol(notation.letter("B"), real=True) if own.m is not sp.oo else sp.S.Zero
            if full != 0:
                define(
                    "arrivals see the time averages, so the share of them that is lost is",
                    full,
                    w.queueing(w.m) * first,
                )
                record("", full, as_printed(w.full))
            if key not in ("B", "U"):
                waiting = sp.Symbol(notation.letter("L") + "_q", real=True)
                define("weighting each state by the number who wait,", waiting, w.waiting_weight * first)
                record("", waiting, as_printed(w.waiting))
            if key not in ("B", "L_q"):
                value = as_printed(
                    self.by_little(
                        key, *attrgetter("number", "waiting", "admitted")(own if own.is_rational else w)
                    )
                )
                self.little_steps(key, notation, sp.S.Zero if key == "U" else waiting, 1 - full, value)

    def waits_beyond(self, t: sp.Expr) -> sp.Expr:
        """An arrival that finds j waiting waits for j + 1 departures."""
        w, x = self._weights, self.servers * self._service * t
        if w.m is sp.oo:
            return shortest(w.busy(w.m) / w.total) * sp.exp(-self._spare * t)
        if not w.is_written:
            return self._over_places(lambda j: sp.uppergamma(j + 1, x) / sp.factorial(j))
        at_least = list(accumulate(w.queueing(sp.Integer(j)) for j in reversed(range(w.m))))[::-1]
        stages = sp.Add(*(weight * x**k / sp.factorial(k) for k, weight in enumerate(at_least)))
        return stages * sp.exp(-x) / w.total_to(w.m - 1)

    def wait_moment(self, n: sp.Expr) -> sp.Expr:
        if self._weights.m is sp.oo:
            return shortest(self.waits_beyond(sp.S.Zero) * sp.gamma(n + 1) / self._spare**n)
        if n == 1:
            return self.measure("W_q")
        erlangs = self._over_places(lambda j: sp.gamma(j + 1 + n) / sp.factorial(j))
        return shortest(erlangs / (self.servers * self._service) ** n)

    def wait_quantile(self, p: sp.Expr) -> sp.Expr | None:
        if self._weights.m is not sp.oo:
            return None
        return sp.Max(0, sp.log(self.waits_beyond(sp.S.Zero) / (1 - p))) / self._spare

    def no_wait(self) -> sp.Expr:
        return self._by_load(lambda w: w.up_to(w.c - 1) / w.total_to(w.m - 1))

    def _over_places(self, term: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The mean of term(j) over the admitted arrivals that find all servers busy and j waiting."""
        w = self._weights
        if w.is_written:
            return sp.Add(*(w.queueing(j) * term(j) for j in map(sp.Integer, range(w.m)))) / w.total_to(
                w.m - 1
            )
        j = bound_variable("j i k", term(w.m), w.a, w.c, assumption="integer")
        return sp.Sum(w.queueing(j) * term(j), (j, 0, w.m - 1)) * self._by_load(
            lambda x: 1 / x.total_to(x.m - 1)
        )
