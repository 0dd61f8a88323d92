"""Do the standard tasks of the field with the public API, against independently computed values.

    python -m benchmarks.syllabus FILE [ID ...]

FILE is a JSON list of tasks, each with an `id`, a name under `task`, and its `right` values as text. A task
in DIRECT takes one or two calls once its parts are described. For one in BY_HAND, the user must first work
out a formula or restate the problem. That division is model-labelled.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sympy as sp

import symrel as sr

t, x, a, b, c, k, n, lam, mu = sr.symbols("t x a b c k n lambda mu")
real = sr.symbols("g", positive=False)
E, W, Triangular = sr.Exponential, sr.Weibull, sr.Triangular
LIVES = [112, 131, 140, 152, 163, 171, 184, 199, 215, 246, 270, 318]


def located_weibull() -> list[Any]:
    fit = sr.fit(W(a, b, location=real), LIVES)
    return [*(fit.estimates[each] for each in (a, b, real)), fit.interval(real, method="profile").lower]


def gompertz_growth() -> list[Any]:
    fit = sr.fit(sr.Gompertz(a, real), [1, 2, 4, 7, 11, 18])
    return [fit.estimates[real], *fit.interval(real, method="profile")]


def b10_life() -> list[Any]:
    fit = sr.fit(W(a, b), LIVES)
    return [fit.distribution.quantile(0.1), *fit.interval(W(a, b).quantile(0.1), method="profile")]


def weibull_estimates(data: list[Any], entry: list[int]) -> list[Any]:
    fit = sr.fit(W(a, b), data, entry=entry)
    return [fit.estimates[a], fit.estimates[b]]


def estimator() -> Any:
    sample = sr.symbols("x1:4")
    return sr.evaluate(
        sr.estimator(E(lam), sample).estimates[lam], dict(zip(sample, [120, 340, 560], strict=True))
    )


def repairable_diagram() -> list[Any]:
    first, *others = (sr.Repairable(E(f), E(r)) for f, r in [(0.001, 0.1), (0.002, 0.05), (0.003, 0.04)])
    system = sr.series(first, sr.parallel(*others))
    return [system.availability(), system.mean_up_time()]


def general_repair() -> Any:
    repair = sr.Clock(sr.Gamma(2.5, rate=0.25))
    process = sr.RegenerativeProcess({(0, 1): 0.01, (1, 2): 0.01, (1, 0): repair, (2, 1): repair}, initial=0)
    return process.time_to_failure([0, 1]).mttf()


def machine_repair() -> Any:
    rates = {(i, i + 1): sp.Rational(6 - i, 10) for i in range(6)}
    rates |= {(i, i - 1): sp.Rational(min(i, 2), 2) for i in range(1, 7)}
    return sr.MarkovChain(rates, initial=0).expected_reward({i: i for i in range(7)})


def discrete_chain() -> list[Any]:
    rows = [(0.9, 0.08, 0.02), (0, 0.7, 0.3), (0.6, 0, 0.4)]
    chain = sr.SemiMarkov(
        {(i, j): p for i, row in enumerate(rows) for j, p in enumerate(row) if p}, initial=0
    )
    return [chain.transition_probability(0, 0, 0, 10), chain.steady_state()[0]]


def block_replacement() -> list[Any]:
    period = sr.evaluate(W(2, 100).best_replacement_age(1, 10, policy="block"))
    return [period, W(2, 100).replacement_cost_rate(period, 1, 10, policy="block")]


def intuitionistic() -> list[Any]:
    rate = sr.Intuitionistic(Triangular(0.001, 0.002, 0.003), Triangular(0.0005, 0.002, 0.004))
    result = sr.extend(sr.k_of_n(2, [E(lam)] * 3).reliability(100), {lam: rate})
    return [*result.membership_cut(0.5), *result.non_membership_cut(0.25)]


def weighted_parts() -> Any:
    first, *others = (
        sr.UGF({0: 1 - p, w: p}) for w, p in enumerate(map(sp.Rational, [".9", ".8", ".7", ".95"]), 1)
    )
    return first.parallel(*others, rule="sum").reliability(6)


def sliding_window() -> Any:
    parts = [sr.UGF({0: 0.2, 1: 0.3, 2: 0.5}, name=f"e{i}") for i in range(5)]
    return sr.UGF.series(*(sr.UGF.parallel(*parts[i : i + 3], rule="sum") for i in range(3))).reliability(3)


def fuzzy_availability() -> Any:
    availability = sr.k_of_n(2, [sr.Repairable(E(lam), E(mu))] * 3).availability()
    return sr.extend(availability, {lam: Triangular(0.01, 0.02, 0.03), mu: Triangular(0.4, 0.5, 0.6)}).cut(
        0.5
    )


def coverage() -> Any:
    rates = {(2, 1): 0.019, (2, 0): 0.001, (1, 0): 0.01, (1, 2): 0.5, (0, 1): 0.5}
    return sr.MarkovChain(rates, initial=2).expected_reward({2: 100, 1: 80, 0: -20}, 100, accumulated=True)


def posterior_mean() -> Any:
    likelihood, prior = lam**3 * sp.exp(-1820 * lam), {lam: sr.Gamma(2, rate=1000)}
    return sr.average(lam * likelihood, prior) / sr.average(likelihood, prior)


def copula() -> Any:
    exponent = sp.sqrt(sp.log(E(1).cdf(t)) ** 2 + sp.log(E(2).cdf(t)) ** 2)
    return sr.Distribution.from_cdf(sp.exp(-exponent), t).mean()


def lambda_tau() -> Any:
    spread = [sp.Rational(17, 20), 1, sp.Rational(23, 20)]
    given = {a: sp.Rational(1, 1000), b: sp.Rational(1, 500), c: 5, x: 10}
    fuzzy = {symbol: Triangular(*(value * each for each in spread)) for symbol, value in given.items()}
    return sr.extend(a * b * (c + x), fuzzy).cut(0.5)


def phased_mission() -> Any:
    return sr.series(E(0.1), E(0.2), sr.parallel(E(0.3), E(0.1))).reliability(1)


DIRECT: dict[int, Callable[[], Any]] = {
    1: lambda: sr.stress_strength(W(3, 10), W(2, 5)),
    2: lambda: sr.stress_strength(sr.k_of_n(2, [E(1)] * 4), E(3)),
    3: lambda: sr.stress_strength(sr.parallel(E(1), 0.4), E(1)),
    4: lambda: sr.mixture([(0.2, W(0.8, 50)), (0.8, W(3, 1000))]).mean(),
    5: lambda: W(2, 100).truncated(50, 150).mean(),
    6: lambda: W(1.5, 500, location=100).mean(),
    7: located_weibull,
    8: lambda: sr.LogLogistic(2.5, 100).mean(),
    9: lambda: sr.Gompertz(0.001, 0.08).mean(),
    10: gompertz_growth,
    11: lambda: sr.Lomax(3, 100).mean_residual_life(50),
    12: lambda: sr.BurrXII(2, 3, 100).mean(),
    13: lambda: sr.InverseGaussian(100, 400).reliability(150),
    14: lambda: sr.InverseWeibull(3, 10).mean(),
    15: lambda: sr.Distribution.from_cdf((1 - sp.exp(-0.01 * t)) ** 2.5, t).mean(),
    16: lambda: sr.Gamma(3, rate=2).transformed(x**2, x).cdf(2),
    17: lambda: sr.evaluate(sr.k_of_n(k, E(lam), n=n).mttf(), {k: 3, n: 7, lam: 0.01}),
    18: lambda: W(2, 100).order_statistic(3, 5).mean(),
    19: lambda: sr.MarkovChain({(2, 1): 0.004, (1, 0): 0.005}, 2).time_to_failure([2, 1]).reliability(100),
    21: repairable_diagram,
    22: lambda: sr.average(sr.parallel(*sr.common_cause([E(2e-6)] * 2, 0.1)).cdf(t), {t: (0, 8760)}),
    23: lambda: sr.parallel(
        *(sr.Repairable(E(2e-6), test_interval=8760, first_test=first) for first in (8760, 4380))
    ).unavailability(),
    24: general_repair,
    25: lambda: sr.Repairable(W(2, 100), sr.LogNormal(1, 0.5)).availability(),
    26: lambda: sr.Queue(0.5, sr.Gamma(2.5, rate=2)).mean_wait(),
    27: lambda: sr.evaluate(sr.Queue(180, 1, servers=c, capacity=c).blocking_probability(), {c: 200}),
    28: lambda: sr.evaluate(sr.Queue(2, 3, capacity=k).mean_number(), {k: 10}),
    29: machine_repair,
    30: discrete_chain,
    31: lambda: sr.Erlang(2, rate=0.02).renewal_function(150),
    32: lambda: W(2, 100).renewal_function(150),
    33: block_replacement,
    34: lambda: W(2.5, 1000).best_replacement_age(1, 5),
    35: lambda: sr.Poisson(W(1.5, 100).cumulative_hazard(300)).cdf(3),
    38: lambda: sr.average(E(lam), {lam: sr.Gamma(2, rate=1000)}).reliability(500),
    39: lambda: sr.average(sr.likelihood(W(a, b), x).score[0].subs({a: 2, b: 100}) ** 2, {x: W(2, 100)}),
    41: lambda: weibull_estimates([4, 5, 9, 3, 8, 12], [0, 2, 3, 1, 5, 6]),
    42: b10_life,
    43: estimator,
    45: intuitionistic,
    47: lambda: sr.bounds(W(a, b).reliability(100), {a: (1.5, 2.5), b: (90, 120)}),
    48: weighted_parts,
    49: sliding_window,
    50: fuzzy_availability,
    51: lambda: sr.UGF({0: 0.1, 10: 0.9}).reliability(Triangular(8, 10, 12), method="area"),
    52: lambda: W(2, 100).entropy(),
    53: lambda: sr.network(dict.fromkeys(map(tuple, ["sa", "sb", "ab", "at", "bt"]), E(1)), "s", "t").mttf(),
    54: lambda: sr.consecutive_k_of_n(3, [0.9] * 10).reliability(),
    55: coverage,
    57: lambda: sr.standby(W(2, 100), W(2, 100), dormant=W(2, 300)).mttf(),
    58: lambda: sr.standby(sr.Deterministic(5), E(1)).reliability(6),
    59: lambda: sr.evaluate(sr.standby(E(0.01), n=n).reliability(250), {n: 4}),
    60: lambda: W(2, 100).mean_residual_life(80),
    62: lambda: sr.extend(
        sr.Queue(lam, mu).mean_time(), {lam: sr.Trapezoidal(3, 4, 5, 6), mu: sr.Trapezoidal(19, 20, 21, 22)}
    ).cut(0.5),
}
BY_HAND: dict[int, Callable[[], Any]] = {
    # A survivor that ages twice as fast fails halfway between the two lives.
    20: lambda: ((W(2, 100) + W(2, 100)) / 2).reliability(80),
    # Under minimal repair, each failure is that of a unit which enters at the one before.
    36: lambda: weibull_estimates([10, 35, 80, 160, 290, 480, (600, sp.oo)], [0, 10, 35, 80, 160, 290, 480]),
    37: posterior_mean,
    44: copula,
    46: lambda_tau,
    61: phased_mission,
}


def outcome(task: dict[str, Any]) -> tuple[str, str]:
    """The task's status, and what was found if that is not right."""
    solve = DIRECT.get(task["id"]) or BY_HAND.get(task["id"])
    if solve is None:
        return "not possible", ""
    try:
        result = solve()
        found = [
            float(sr.evaluate(each))
            for each in (result if isinstance(result, list | sr.Interval) else [result])
        ]
    except Exception as error:
        return "fails", f"{type(error).__name__}: {error}"
    right = [float(text) for text in task["right"]]
    if len(found) != len(right) or any(
        abs(p - q) > 1e-10 * abs(q) for p, q in zip(found, right, strict=True)
    ):
        return "wrong", f"{found} for {right}"
    return "one or two calls" if task["id"] in DIRECT else "by hand", ""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.syllabus", description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("ids", nargs="*", type=int, metavar="ID", help="do these tasks alone")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    print("| task | status | processor time (s) | remark |\n|---|---|---|---|")
    for task in json.loads(options.file.read_text(encoding="utf-8")):
        if task["id"] in options.ids or not options.ids:
            start = time.process_time()
            status, remark = outcome(task)
            counts[status] += 1
            print(
                f"| {task['id']}. {task['task']} | {status} | {time.process_time() - start:.2f} | {remark} |",
                flush=True,
            )
    print("\n" + "; ".join(f"{status}: {count}" for status, count in counts.most_common()))
    return 1 if counts["wrong"] or counts["fails"] else 0


if __name__ == "__main__":
    sys.exit(main())
