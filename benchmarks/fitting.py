"""Weibull fits to large censored and fuzzy samples, beside surpyval."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Job


def sample(size: int) -> np.ndarray:
    """Weibull lifetimes, each with a lower and an upper limit up to 30% away."""
    generator = np.random.default_rng(1)
    life = 100 * generator.weibull(1.7, size)
    return np.c_[life * generator.uniform(0.7, 1, size), life, life * generator.uniform(1, 1.3, size)]


def ours(
    size: int, fuzzy: bool, objects: bool = False, derived: bool = True, digits: int | None = None
) -> Any:
    """The fit, from an array or from a list of objects. The formulas are derived beforehand if `derived`."""
    import symrel as sr

    shape, scale = sr.symbols("beta eta")
    rows = sample(size) if fuzzy else sample(size)[:, ::2]
    # Any first fit loads the modules; only one of the same model derives its formulas.
    model = sr.Weibull(shape=shape, scale=scale)
    sr.fit(model if derived else sr.Exponential(rate=shape), rows[:20])
    data = [(sr.Triangular if fuzzy else sr.Interval)(*row) for row in rows.tolist()] if objects else rows
    return lambda: [float(x) for x in sr.fit(model, data, digits=digits).estimates.values()]


def surpyval(size: int) -> Callable[[], list[float]]:
    """The same sample as intervals, which is all the peer takes."""
    from surpyval import Weibull

    lower, _, upper = sample(size).T
    Weibull.fit(xl=lower[:20], xr=upper[:20])
    return lambda: list(Weibull.fit(xl=lower, xr=upper).params[::-1])


def jobs(options: Any) -> list[Job]:
    """Intervals must agree with the peer. For fuzzy rows it only sets the pace."""

    def job(name: str, size: int, fuzzy: bool, aim: str = "", **settings: Any) -> Job:
        return Job(
            f"Weibull, {size:,} {'triangular' if fuzzy else 'interval'} rows{name}",
            partial(ours, size, fuzzy, **settings),
            partial(surpyval, size),
            "surpyval (intervals)" if fuzzy else "surpyval",
            aim=aim,
            same_answer=not fuzzy,
            tolerance=1e-5,
            timeout=120,
        )

    return [
        job("", 10_000, False, "no slower than the peer"),
        job("", 10_000, True, "within 5 times the peer"),
        job("", 100_000, False, "linear in the rows"),
        job("", 100_000, True, "linear in the rows"),
        job(", as objects", 10_000, False, objects=True),
        job(", as objects", 10_000, True, objects=True),
        job(", as objects", 100_000, False, "linear in the rows", objects=True),
        job(", as objects", 100_000, True, "linear in the rows", objects=True),
        job(", with the derivation", 10_000, False, derived=False),
        job(", to 15 digits", 10_000, False, digits=15),
    ]
