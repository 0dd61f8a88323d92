"""Certified ranges of transient probabilities, beside SciPy's uncertified search on the matrix."""

from functools import partial

from benchmarks.harness import Job

# Each chain's rates, the state asked about, and the time.
CHAINS = {
    "3 rates, stiff": ({(0, 1): (0.015, 0.025), (1, 2): (0.008, 0.012), (1, 0): (0.4, 0.6)}, 2, 1000),
    "3 rates, roots that meet": ({(0, 1): (0.9, 1.1), (1, 2): (0.8, 1.2), (2, 0): (3, 5)}, 1, 2),
    "6 rates": (
        {
            (0, 1): (0.8, 1.2),
            (1, 2): (0.4, 0.6),
            (2, 0): (0.1, 0.2),
            (1, 0): (0.1, 0.3),
            (2, 1): (2, 3),
            (0, 2): (0.05, 0.1),
        },
        1,
        2,
    ),
}


def ours(ranges, state, time):
    import symrel as sr

    rates = dict(zip(ranges, sr.symbols(f"r:{len(ranges)}"), strict=True))
    formula = sr.MarkovChain(rates).probability(state, time)
    bounds, evaluate = sr.bounds, sr.evaluate
    return lambda: [
        float(end) for end in evaluate(bounds(formula, {rates[key]: ranges[key] for key in ranges}))
    ]


def with_scipy(ranges, state, time):
    import numpy as np
    from scipy.linalg import expm
    from scipy.optimize import differential_evolution

    def probability(point, sense):
        generator = np.zeros((3, 3))
        generator[tuple(zip(*ranges, strict=True))] = point
        return sense * expm((generator - np.diag(generator.sum(axis=1))) * time)[0, state]

    box = list(ranges.values())
    return lambda: [
        sense * differential_evolution(probability, box, (sense,), rng=0).fun for sense in (1, -1)
    ]


def jobs(options):
    return [
        Job(
            name,
            partial(ours, *case),
            partial(with_scipy, *case),
            "differential_evolution",
            tolerance=1e-6,
        )
        for name, case in CHAINS.items()
    ]
