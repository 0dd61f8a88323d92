"""Systems of a symbolic size, against the same systems written out."""

import pickle

import pytest
import sympy as sp

import symrel as sr

t, lam, mu, p, k, n = sr.symbols("t lambda mu p k n")
E = sr.Exponential
SIZES = [{k: 1, n: 1}, {k: 1, n: 4}, {k: 3, n: 7}, {k: 4, n: 4}]


def agree(general, written, point):
    return sr.evaluate(general, {x: point[x] for x in general.free_symbols}) == sr.evaluate(written)


@pytest.mark.parametrize("size", SIZES)
def test_lifetimes(size):
    general, written = sr.k_of_n(k, E(0.01), n=n), sr.k_of_n(size[k], [E(0.01)] * size[n])
    for measure in (
        lambda S: S.mttf(),
        lambda S: S.variance(),
        lambda S: S.reliability(50),
        lambda S: S.pdf(50),
    ):
        assert agree(measure(general), measure(written), size)
    assert general.subs(size).signature() == written.signature()


@pytest.mark.parametrize("size", SIZES)
def test_probabilities_and_repair(size):
    assert agree(
        sr.k_of_n(k, 0.9, n=n).reliability(), sr.k_of_n(size[k], [0.9] * size[n]).reliability(), size
    )
    unit = sr.Repairable(E(1), E(9))
    general, written = sr.k_of_n(k, unit, n=n), sr.k_of_n(size[k], [unit] * size[n])
    for measure in ("availability", "failure_frequency", "mean_down_time"):
        assert agree(getattr(general, measure)(), getattr(written, measure)(), size)
    assert agree(sr.series(general, unit).availability(1), sr.series(written, unit).availability(1), size)


def test_textbook_forms():
    assert sr.series(p, n=n).reliability() == p**n
    assert sr.parallel(p, n=n).reliability() == 1 - (1 - p) ** n
    assert sr.parallel(E(lam), n=n).mttf() == sp.harmonic(n) / lam
    assert sr.series(sr.Weibull(2, 1), n=n).mttf() == sp.sqrt(sp.pi) / (2 * sp.sqrt(n))


def test_it_is_a_part_of_a_larger_system():
    plant = sr.series(sr.parallel(E(lam), n=n), sr.parallel(p, n=k))
    assert repr(plant) == "series(parallel(Exponential(rate=lambda), n=n), parallel(p, n=k))"
    assert "-out-of-" in sr.latex(plant)
    fixed = pickle.loads(pickle.dumps(plant)).subs({n: 2, k: 1})
    assert fixed.mttf() == 3 * p / (2 * lam)
    assert sp.expand(plant.reliability(t).subs({n: 2, k: 1}) - fixed.reliability(t)) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.k_of_n(5, E(1), n=4), "k is 5, but there are only 4 parts"),
        (lambda: sr.k_of_n(n + 1, E(1), n=n), "only n parts"),
        (lambda: sr.k_of_n(k, E(1), n=n).subs({k: 3, n: 2}), "k is 3"),
        (lambda: sr.k_of_n(k, [E(1)] * 3), "n=n"),
        (lambda: sr.series(E(1), E(1), n=n), "the one part"),
        (lambda: sr.parallel(sr.Component("pump", 0.9), n=2), "one and the same part"),
        (lambda: sr.parallel(E(1), n=2.5), "n must be"),
        (lambda: sr.parallel(E(1), n=n).importances(t), "symbolic size"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(sr.SymrelError, match=message):
        call()
