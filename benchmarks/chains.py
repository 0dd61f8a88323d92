"""Markov chains of n units and one repairer, beside SymPy's own routes, stormpy and SciPy."""

import tempfile
from functools import partial
from itertools import accumulate
from pathlib import Path

from benchmarks.harness import Job

POINT = {"lambda": "1/100", "mu": "1/2", "t": "30"}


def rates(states, failure, repair):
    """The state is the number of units that are down."""
    n = states - 1
    return {(k, k + 1): (n - k) * failure for k in range(n)} | {(k + 1, k): repair for k in range(n)}


def ours(states, question):
    import symrel as sr

    chain, (t, lam, mu) = sr.MarkovChain, sr.symbols("t lambda mu")
    table = rates(states, lam, mu)
    return {
        "transient": lambda: [each.probability(k, t) for each in [chain(table)] for k in range(states)][-1],
        "mttf": lambda: chain(table).time_to_failure(range(states - 1)).mttf(),
        "steady": lambda: chain(table).steady_state()[0],
    }[question]


def with_sympy(states, question):
    import sympy as sp

    t, lam, mu = sp.symbols("t lambda mu", positive=True)
    generator = sp.zeros(states)
    for (i, j), rate in rates(states, lam, mu).items():
        generator[i, j] += rate
        generator[i, i] -= rate
    balance = generator.T[:-1, :].col_join(sp.ones(1, states))
    return {
        "transient": lambda: (generator * t).exp()[0, -1],
        "mttf": lambda: (-generator[:-1, :-1]).solve(sp.ones(states - 1, 1))[0],
        "steady": lambda: balance.solve(sp.eye(states)[:, -1])[0],
    }[question]


def with_stormpy(states, question):
    """Its own long-run query takes over a minute on these symbolic rates, so a passage time stands in."""
    import stormpy

    n = states - 1
    model = f"""ctmc const double l; const double m;
        module units k: [0..{n}] init {0 if question == "mttf" else 1};
        <> k < {n} -> ({n} - k) * l: (k' = k + 1); <> k > 0 -> m: (k' = k - 1); endmodule"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "units.sm")
        path.write_text(model, "utf-8")
        program = stormpy.parse_prism_program(path)
    (query,) = stormpy.parse_properties(f"T=? [F k = {n if question == 'mttf' else 0}]", program)

    def call():
        built = stormpy.build_model[stormpy.RationalFunction](program, [query])
        return (
            question,
            n,
            stormpy.model_checking(built, query, only_initial_states=True)[built.initial_states[0]],
        )

    return call


def at_point(result):
    """The logarithm of the value at POINT, since some values are beyond the range of floats."""
    import mpmath

    import symrel as sr

    if not isinstance(result, tuple):
        return float(mpmath.log(sr.evaluate(result, POINT)))
    import stormpy

    question, n, function = result
    values = {"l": POINT["lambda"], "m": POINT["mu"]}
    point = {x: stormpy.RationalFunctionCoefficient(values[x.name]) for x in function.gather_variables()}
    time = sr.evaluate(str(function.evaluate(point)))
    return float(
        mpmath.log(time if question == "mttf" else 1 / (1 + n * sr.evaluate(POINT["lambda"]) * time))
    )


def numeric_rates(states):
    # The load is the same at every size.
    return rates(states, 0.5 / states, 1.0)


def ours_numeric(states, question):
    import scipy.sparse  # noqa: F401

    import symrel as sr

    chain, table = sr.MarkovChain, numeric_rates(states)
    if question == "transient":
        return lambda: float(sr.evaluate(chain(table).availability(range(3), 100)))
    return lambda: float(sr.evaluate(chain(table).availability(range(3))))


def with_scipy(states, question):
    import numpy as np
    from scipy import sparse
    from scipy.sparse import linalg

    table = numeric_rates(states)

    def call():
        links = sparse.coo_array((list(table.values()), tuple(zip(*table, strict=True))))
        flow = (links - sparse.diags_array(links.sum(axis=1))).T.tocsc()
        if question == "transient":
            return float(linalg.expm_multiply(100 * flow, np.eye(1, states)[0])[:3].sum())
        weights = np.append(1, linalg.spsolve(flow[1:, 1:], -flow[1:, [0]].toarray()))
        return float(weights[:3].sum() / weights.sum())

    return call


def jobs(options):
    def job(name, states, question, peer=None, peer_name="", aim="", **more):
        theirs, expected = peer and partial(peer, states, question), _expected(states, question)
        return Job(name, partial(ours, states, question), theirs, peer_name, aim, at_point, expected, **more)

    found = [job("symbolic transient, 3 states", 3, "transient", with_sympy, "Matrix.exp", "20 times faster")]
    # SymPy does not finish on more states, so these have no peer.
    found += [job(f"symbolic transient, {n} states", n, "transient", aim="scaling") for n in range(4, 9)]
    for question, title in (("mttf", "MTTF"), ("steady", "steady state")):
        name = f"symbolic {title}, 50 states"
        found += [
            job(
                f"{name}, beside SymPy",
                50,
                question,
                with_sympy,
                "Matrix.solve",
                "100 times faster",
                timeout=20,
            ),
            job(f"{name}, beside stormpy", 50, question, with_stormpy, "stormpy", "no slower"),
            job(
                f"symbolic {title}, 500 states (a compact node)",
                500,
                question,
                with_stormpy,
                "stormpy",
                "scaling",
            ),
        ]
    for question, title in (("transient", "availability at t = 100"), ("steady", "long-run availability")):
        for n in (1000, 10_000, 100_000):
            contenders = (partial(each, n, question) for each in (ours_numeric, with_scipy))
            found.append(
                Job(f"numeric {title}, {n:,} states", *contenders, "SciPy in floats", "15 proved digits")
            )
    return found


def _expected(states, question):
    """The answer of a symbolic job, from the formulas for births and deaths or from mpmath's exponential."""
    import mpmath

    with mpmath.workdps(40):
        failure, repair, time = (mpmath.mpf(POINT[name]) for name in ("lambda", "mu", "t"))
        if question != "transient":
            weights = [mpmath.ff(states - 1, k) * (failure / repair) ** k for k in range(states)]
            climbs = (
                total / (repair * weight)
                for total, weight in zip(accumulate(weights), weights[1:], strict=False)
            )
            return float(mpmath.log(sum(climbs) if question == "mttf" else 1 / sum(weights)))
        generator = mpmath.zeros(states)
        for (i, j), rate in rates(states, failure, repair).items():
            generator[i, j] += rate
            generator[i, i] -= rate
        return float(mpmath.log(mpmath.expm(generator * time)[0, states - 1]))
