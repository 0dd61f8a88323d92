"""The mean, r-th moment and quantile of 40 published lifetime distributions, beside SymPy.

Run `python -m benchmarks.closed_forms`. Each formula is checked against quadrature, or against the CDF.
"""

from __future__ import annotations

import argparse
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import mpmath
import sympy as sp

import symrel as sr
from benchmarks.published_lifetimes import DISTRIBUTIONS, POINT, Published, b, c, d, x
from symrel.numerics.evaluation.roots import Root

r, p = sp.symbols("r p", positive=True)
VALUES = {**POINT, r: sp.Rational(13, 10), p: sp.Rational(3, 10)}
# A double series is checked where its binomial expansions end.
TERMINATING = {**VALUES, b: sp.Integer(3), c: sp.Integer(2), d: sp.Integer(3)}
TASKS = ("mean", "moment", "quantile")
FOUND = ("closed", "series")


class _OutOfTime(BaseException):
    """Not an Exception, which SymPy might swallow."""


def _limited(call: Callable[[], Any], seconds: float) -> tuple[Any, float]:
    """The result, or None after so much processor time; and the time taken."""

    def stop(*_: object) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGPROF, stop)
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        return call(), time.process_time() - start
    except (_OutOfTime, Exception):
        return None, time.process_time() - start
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def _ours(case: Published, task: str) -> list[sp.Expr]:
    life = sr.Distribution.from_cdf(case.cdf, x, None if case.support == (0, sp.oo) else case.support)
    return [life.quantile(p) if task == "quantile" else life.moment(1 if task == "mean" else r, series=True)]


def _by_reliability(case: Published, n: Any) -> list[sp.Expr]:
    return [case.support[0] ** n + sp.integrate(n * x ** (n - 1) * (1 - case.cdf), (x, *case.support))]


def _by_density(case: Published, n: Any) -> list[sp.Expr]:
    return [sp.integrate(x**n * case.cdf.diff(x), (x, *case.support))]


def _sympy_routes(case: Published, task: str) -> list[Callable[[], list[sp.Expr]]]:
    if task == "quantile":
        return [partial(sp.solve, case.cdf - p, x)]
    return [partial(route, case, 1 if task == "mean" else r) for route in (_by_density, _by_reliability)]


@cache
def _reference(case: Published, task: str, nested: bool) -> Any:
    """By quadrature of the reliability, or by bisection of the CDF."""
    values = TERMINATING if nested else VALUES
    cdf = sp.lambdify(x, case.cdf.subs(values), "mpmath")
    lower, upper = (
        mpmath.inf if end is sp.oo else mpmath.mpmathify(sp.S(end).subs(values)) for end in case.support
    )
    if task == "quantile":
        return mpmath.findroot(
            lambda t: cdf(t) - values[p], (lower + 1e-9, min(upper, 9)), solver="bisect", verify=False
        )
    # Beyond 200, exp(-exp(t)) is 0, and too costly to compute.
    if any(node.args[0].has(sp.exp) for node in case.cdf.atoms(sp.exp)):
        upper = mpmath.mpf(200)
    n = 1 if task == "mean" else mpmath.mpmathify(values[r])
    points = [lower, *(t for t in (0.5, 1, 2, 4, 10, 50) if lower < t < upper), upper]
    return lower**n + mpmath.quad(lambda t: n * t ** (n - 1) * (1 - cdf(t)), points)


def _added_up(term: sp.Expr, limits: sp.Tuple) -> sp.Expr:
    """A series from its first 24 terms: as they are if it has ended, or else by Levin's transform."""
    terms = [term.subs(limits[0], limits[1] + i) for i in range(24)]
    if terms[-1] == 0 or terms[-1].free_symbols:
        return sp.Add(*terms)
    numbers = [mpmath.mpmathify(each.n(40)) for each in terms]
    return sp.Float(mpmath.levin(method="levin", variant="u").update(numbers)[0], 30)


def _value(formula: sp.Expr) -> complex:
    return complex(formula.replace(sp.Sum, _added_up).n(20))


def _outcome(formulas: list[sp.Expr] | None, case: Published, task: str) -> str:
    """One of FOUND if a formula is right; "-" if there is none; "unchecked" or "WRONG"."""
    outcome = "-"
    for formula in formulas or ():
        nested = any(series.function.has(sp.Sum) or series.limits[1:] for series in formula.atoms(sp.Sum))
        chosen = formula.subs(TERMINATING if nested else VALUES)
        if chosen.has(sp.Integral, Root):
            continue
        number, wanted = _limited(partial(_value, chosen), 10)[0], _reference(case, task, nested)
        if number is not None and abs(number - wanted) <= 1e-7 * abs(wanted):
            return "series" if chosen.has(sp.Sum) else "closed"
        outcome = "unchecked" if number is None else "WRONG"
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.closed_forms", description=__doc__)
    parser.add_argument("--no-peers", action="store_true", help="run symrel alone")
    parser.add_argument("--seconds", type=float, default=2, help="SymPy's processor time for each attempt")
    options = parser.parse_args()
    mpmath.mp.dps = 40
    sp.integrate(sp.exp(-x) * x, (x, 0, sp.oo))
    _ours(Published(1 - sp.exp(-x), ""), "moment")
    counts: Counter[str] = Counter()
    slowest = 0.0
    print("| distribution | task | literature | symrel | seconds | SymPy |\n|---|---|---|---|---|---|")
    for name, case in DISTRIBUTIONS.items():
        for task, known in zip(TASKS, case.known, strict=True):
            formulas, seconds = _limited(partial(_ours, case, task), 60)
            ours = _outcome(formulas, case, task)
            theirs = "-"
            for route in _sympy_routes(case, task) if known != "-" and not options.no_peers else ():
                if theirs not in FOUND:
                    found = _limited(route, options.seconds)[0]
                    theirs = _outcome(found, case, task)
            slowest = max(slowest, seconds)
            counts.update(known=known != "-", ours=known != "-" and ours in FOUND, theirs=theirs in FOUND)
            counts.update(extra=known == "-" and ours in FOUND, wrong=ours == "WRONG")
            print(f"| {name} | {task} | {known} | {ours} | {seconds:.2f} | {theirs} |", flush=True)
    print(
        f"\nOf {counts['known']} tasks that the literature has solved, symrel solves {counts['ours']} "
        f"({counts['ours'] / counts['known']:.0%}) and SymPy {counts['theirs']}. "
        f"symrel solves {counts['extra']} others, gets {counts['wrong']} wrong, "
        f"and takes at most {slowest:.2f} s."
    )
    return 1 if counts["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
