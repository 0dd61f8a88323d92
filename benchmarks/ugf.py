"""Four-state parts in a series of groups of five whose capacities add, beside relibmss."""

import random
from functools import partial

from benchmarks.harness import Job

GROUP, DEMAND = 5, 6


def probabilities(count):
    """Each part's own probabilities of the levels 0 to 3, in hundredths."""
    generator = random.Random(0)
    lows = ([generator.randint(1, top) for top in (5, 10, 30)] for _ in range(count))
    return [[share / 100 for share in (*low, 100 - sum(low))] for low in lows]


def plant(parts):
    groups = [parts[i].parallel(*parts[i + 1 : i + GROUP], rule="sum") for i in range(0, len(parts), GROUP)]
    return groups[0].series(*groups[1:])


def exact(count):
    import symrel as sr

    ugf, rows = sr.UGF, probabilities(count)
    return lambda: plant([ugf(dict(enumerate(row))) for row in rows]).reliability(DEMAND)


def symbolic(count):
    import symrel as sr

    ugf, evaluate = sr.UGF, sr.evaluate
    symbols = [sr.symbols(f"p{i}_0:4") for i in range(count)]
    values = {
        x: p for pair in zip(symbols, probabilities(count), strict=True) for x, p in zip(*pair, strict=True)
    }
    return lambda: evaluate(plant([ugf(dict(enumerate(row))) for row in symbols]).reliability(DEMAND), values)


def with_relibmss(count):
    import relibmss

    table = {f"x{i}": row for i, row in enumerate(probabilities(count))}

    def call():
        context = relibmss.MSS()
        parts = [context.defvar(name, 4) for name in table]
        groups = [sum(parts[i + 1 : i + GROUP], parts[i]) for i in range(0, count, GROUP)]
        return context.getmdd(context.Min(groups)).prob(table, list(range(DEMAND, 3 * GROUP + 1)))

    return call


def jobs(options):
    return [
        Job(
            f"{count:,} four-state parts, {kind}",
            partial(ours, count),
            partial(with_relibmss, count),
            "relibmss",
            aim,
            float,
        )
        for ours, kind, count, aim in (
            (exact, "exact", 100, "no slower, and exact"),
            (exact, "exact", 1000, "scaling"),
            (symbolic, "400 symbols: build and evaluate", 100, "the peer has numbers only"),
            (symbolic, "4,000 symbols: build and evaluate", 1000, "scaling"),
        )
    ]
