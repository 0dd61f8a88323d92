"""Block diagrams and networks, built and evaluated, at their usual size and at ten times that."""

from __future__ import annotations

import math
from functools import partial

from benchmarks.harness import Job

BRIDGE = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]
RATES = [1.0, 2.0, 3.0, 4.0, 5.0]


def library():
    """symrel, with what the jobs use already imported."""
    import oxidd.bcdd  # noqa: F401

    import symrel as sr

    _ = sr.series, sr.network, sr.evaluate, sr.Exponential
    return sr


def chances(n):
    return [0.45 + 0.1 * i / n for i in range(n)]


def grid_edges(rows, columns):
    cells = [(i, j) for i in range(rows) for j in range(columns)]
    return [
        ((i, j), (k, m)) for i, j in cells for k, m in ((i + 1, j), (i, j + 1)) if k < rows and m < columns
    ]


def bridge():
    sr = library()
    t, *rates = sr.symbols("t l0:5")

    def run():
        system = sr.network(
            {edge: sr.Exponential(rate) for edge, rate in zip(BRIDGE, rates, strict=True)}, "s", "t"
        )
        return system.reliability(t), system.mttf()

    return run


def bridge_fiabilipym():
    import sympy as sp
    from fiabilipym import Component, System

    t, *rates = sp.symbols("t l0:5", positive=True)

    def run():
        sa, sb, ab, at, bt = (Component(f"c{i}", rate) for i, rate in enumerate(rates))
        system = System()
        system["E"] = [sa, sb]
        system[sa], system[sb], system[ab] = [at, ab], [bt, ab], [at, bt]
        system[at], system[bt] = "S", "S"
        return system.reliability(t), system.mttf

    return run


def bridge_answer(formulas):
    values = {"t": 0.1} | {f"l{i}": rate for i, rate in enumerate(RATES)}
    return [float(each.subs({s: values[s.name] for s in each.free_symbols})) for each in formulas]


def with_symbols(build, n):
    """Build a system of n distinct symbols, take its reliability, and evaluate that."""
    sr = library()
    symbols = sr.symbols(f"p0:{n}")
    values = dict(zip(symbols, chances(n), strict=True))
    return lambda: float(sr.evaluate(build(sr, symbols).reliability(), values))


def half_of(sr, parts):
    return sr.k_of_n(len(parts) // 2, parts)


def half_repyability(n):
    from repyability import NonRepairableRBD
    from surpyval import FixedEventProbability

    units = {i: FixedEventProbability.from_params(1 - p) for i, p in enumerate(chances(n))}
    edges = [edge for i in units for edge in (("in", i), (i, "out"))]
    return lambda: float(NonRepairableRBD(edges, units, k={"out": n // 2}).sf())


def grid_of(rows, columns, sr, parts):
    return sr.network(
        dict(zip(grid_edges(rows, columns), parts, strict=True)), (0, 0), (rows - 1, columns - 1)
    )


def grid_repyability(rows, columns):
    from repyability import Network
    from surpyval import FixedEventProbability

    edges = grid_edges(rows, columns)
    units = [FixedEventProbability.from_params(1 - p) for p in chances(len(edges))]
    links = {i: (*edge, unit) for i, (edge, unit) in enumerate(zip(edges, units, strict=True))}
    return lambda: float(Network(links, (0, 0), (rows - 1, columns - 1)).sf())


def bridges(count):
    """Bridges in series, all with the same five symbolic rates: R(t) at a point."""
    sr = library()
    t, *rates = sr.symbols("t l0:5")
    values = dict(zip([t, *rates], [0.1, *RATES], strict=True))

    def run():
        edges = {edge: sr.Exponential(rate) for edge, rate in zip(BRIDGE, rates, strict=True)}
        system = sr.series([sr.network(edges, "s", "t")] * count)
        return float(sr.evaluate(system.reliability(t), values))

    return run


def long_series(n):
    sr = library()
    rates = sr.symbols(f"l0:{n}")
    values = dict.fromkeys(rates, 0.001)
    return lambda: float(sr.evaluate(sr.series([sr.Exponential(rate) for rate in rates]).mttf(), values))


def half_job(n, aim):
    ours = partial(with_symbols, half_of, n)
    return Job(f"{n // 2}-of-{n}, distinct symbols", ours, partial(half_repyability, n), "repyability", aim)


def grid_job(rows, columns, aim):
    ours = partial(with_symbols, partial(grid_of, rows, columns), len(grid_edges(rows, columns)))
    peer = partial(grid_repyability, rows, columns)
    return Job(f"{rows}×{columns} grid, distinct symbols", ours, peer, "repyability", aim, timeout=60)


def one_bridge():
    """The bridge's reliability by conditioning on its middle edge, for the benchmark's rates at t = 0.1."""
    sa, sb, ab, at, bt = (math.exp(-0.1 * rate) for rate in RATES)
    joined = (1 - (1 - sa) * (1 - sb)) * (1 - (1 - at) * (1 - bt))
    return ab * joined + (1 - ab) * (1 - (1 - sa * at) * (1 - sb * bt))


def jobs(options):
    linear = "grows as the diagram does"
    return [
        Job(
            "bridge, R(t) and MTTF", bridge, bridge_fiabilipym, "fiabilipym", "50 times faster", bridge_answer
        ),
        *(
            Job(f"{n} bridges in series, R(t)", partial(bridges, n), aim=linear, expected=one_bridge() ** n)
            for n in (10, 100)
        ),
        half_job(100, "no slower"),
        half_job(1000, f"{linear}: 98 times"),
        grid_job(5, 5, "no slower"),
        grid_job(5, 50, linear),
        grid_job(8, 8, "finishes"),
        *(
            Job(f"{n:,} rates in series, MTTF", partial(long_series, n), aim=linear, expected=1000 / n)
            for n in (1000, 10_000)
        ),
    ]
