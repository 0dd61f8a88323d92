"""What each kind of queue must solve for, and the measures that follow by Little's law."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.steps import define, record
from symrel.processes.markov.notation import StateNotation

_WORDS = {
    "L": "adding those in service, the mean number of customers is",
    "W_q": "by Little's law, the mean wait is",
    "W": "by Little's law, and adding the service, the mean time in the system is",
    "U": "the admitted customers keep each server busy for the share",
}


class QueueSolution:
    """The measures are keyed as textbooks write them: L, L_q, W, W_q, and U for the utilization."""

    arrival: sp.Expr
    mean_service: sp.Expr
    servers: sp.Expr

    def probability(self, n: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def blocking(self) -> sp.Expr:
        raise NotImplementedError

    def measure(self, key: str) -> sp.Expr:
        raise NotImplementedError

    def waits_beyond(self, t: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def no_wait(self) -> sp.Expr:
        raise NotImplementedError

    def wait_moment(self, n: sp.Expr) -> sp.Expr | None:
        """None if it must be integrated."""
        return None

    def wait_quantile(self, p: sp.Expr) -> sp.Expr | None:
        return None

    def wait_transform(self, s: sp.Expr) -> sp.Expr | None:
        return None

    def by_little(self, key: str, number: sp.Expr, waiting: sp.Expr, admitted: sp.Expr) -> sp.Expr:
        """A measure from the mean numbers present and waiting, and the share of arrivals that is admitted."""
        rate = self.arrival * admitted
        if key == "U":
            return rate * self.mean_service / self.servers
        mean = waiting if key.endswith("_q") else number
        return mean / rate if key.startswith("W") else mean

    def little_steps(
        self, key: str, notation: StateNotation, waiting: sp.Expr, admitted: sp.Expr, value: sp.Expr
    ) -> None:
        rate = self.arrival * admitted
        formula = self.by_little(key, waiting + rate * self.mean_service, waiting, admitted)
        symbol = sp.Symbol(waiting.name[:-2] if key == "L" else notation.letter(key[0]) + key[1:], real=True)
        define(_WORDS[key], symbol, waiting / rate + self.mean_service if key == "W" else formula)
        record("", symbol, value)
