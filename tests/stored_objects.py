"""Objects of every kind that users pickle, each with a question whose answer must not change.

With a release on the import path, `python tests/stored_objects.py FILE` stores its pickles and its answers.
"""

import lzma
import pickle
import sys

import sympy as sp

import symrel as sr

t, lam, mu, a, b, p = sr.symbols("t lambda mu a b p")
PARTS = sr.symbols("p0:60")
POINT = {t: 0.75, lam: 0.5, mu: 2, a: 1.25, b: 3, p: 0.9, **dict.fromkeys(PARTS, 0.5)}
E, W = sr.Exponential, sr.Weibull
PAIR = {(2, 1): 2 * lam, (1, 0): lam, (1, 2): mu, (0, 1): mu}
WEAR = {(3, 2): (0.09, 0.1), (2, 1): (0.02, 0.025), (1, 2): (0.025, 0.03)}
LINKS = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]
ROWS = [62, 110, 145, (190, sp.oo), (50, 80, 90), (70, 120)]


def numbers(*results):
    """The floats in formulas and intervals, at POINT."""
    found = []
    for result in results:
        for end in result if isinstance(result, sr.Interval) else [result]:
            end = sp.sympify(end)
            found.append(float(sr.evaluate(end, {x: v for x, v in POINT.items() if x in end.free_symbols})))
    return found


def formula(expr):
    return numbers(expr, *(expr.diff(x) for x in sorted(expr.free_symbols, key=str)[:1]))


def measures(X):
    return numbers(X.reliability(t), X.cdf(2), X.pdf(2), X.mean())


def cuts(number):
    return numbers(number.cut(0.5), number.support)


def estimates(fit):
    first = next(iter(fit.estimates))
    found = [*fit.estimates.values(), *fit.standard_errors.values(), *fit.interval(first)]
    return [*map(float, found), float(fit.log_likelihood), len(fit.likelihood)]


def evidence(verdict):
    kinds = [hint.kind for hint in verdict.hints]
    return [verdict.status, verdict.reason, str(verdict.counterexample), *kinds, len(verdict.parts)]


def tree():
    power = sr.Event("power", E(lam))
    trains = [sr.Gate("or", [power, sr.Event(f"pump {i}", W(2, b))]) for i in (1, 2, 3)]
    return sr.FaultTree(sr.Gate("atleast", trains, k=2, name="no cooling"))


def plant():
    parts = [sr.UGF({0: 1 - x, 1: x}) for x in PARTS]
    return sr.UGF.series(*(sr.UGF.parallel(*parts[i : i + 5], rule="sum") for i in range(0, 60, 5)))


def fleet(n=600):
    return sr.MarkovChain({(k, k + 1): lam for k in range(n)} | {(k + 1, k): mu for k in range(n)}, initial=0)


def used(model, question):
    """A model whose caches are full, as they are when a user stores it."""
    question(model)
    return model


def ageing():
    return sr.SemiMarkov(
        {("new", "worn"): 1, ("worn", "new"): 0.4, ("worn", "dead"): 0.6}, {"new": [0.2, 0.8], "worn": 1}
    )


def life():
    return sr.ScaleFuzzy(E(0.5), left=(0, 1), right=(0, 1))


FORMULAS = {
    "closed form": lambda: sr.average(W(2, lam), {lam: (a, b)}).reliability(t),
    "integral": lambda: sr.average(W(a, 1), {a: (1, 2)}).reliability(t),
    "mean by quadrature": lambda: sr.parallel(W(a, 1), sr.LogNormal(0, 1)).mttf(),
    "root": lambda: sr.Gamma(a, rate=lam).quantile(0.3),
    "long exponent": lambda: W("1.19277354", 120).reliability(t),
    "diagram": lambda: sr.k_of_n(30, PARTS).reliability(),
    "derivative of a diagram": lambda: sr.k_of_n(30, PARTS).reliability().diff(PARTS[0]),
    "generating function's node": lambda: plant().reliability(3),
    "derivative of that node": lambda: plant().reliability(3).diff(PARTS[0]),
    "transient": lambda: fleet().availability(range(3), t),
    "long run": lambda: fleet().availability(range(3)),
    "residues": lambda: fleet(3).time_to_failure(range(3)).reliability(t),
    "replacement age": lambda: W(2.5, b).best_replacement_age(planned_cost=1, failure_cost=5),
}
DISTRIBUTIONS = {
    "exponential": lambda: E(lam),
    "Weibull": lambda: W(a, b),
    "Rayleigh": lambda: sr.Rayleigh(b),
    "gamma": lambda: sr.Gamma(a, scale=b),
    "Erlang": lambda: sr.Erlang(3, rate=lam),
    "Lindley": lambda: sr.Lindley(lam),
    "lognormal": lambda: sr.LogNormal(mu, a),
    "normal": lambda: sr.Normal(mu, a),
    "uniform": lambda: sr.Uniform(0, b),
    "Poisson": lambda: sr.Poisson(lam),
    "binomial": lambda: sr.Binomial(4, p),
    "geometric": lambda: sr.Geometric(p),
    "from a CDF": lambda: sr.Distribution.from_cdf(1 - 1 / (1 + t) ** 3, t),
    "from a density": lambda: sr.Distribution.from_pdf(t * sp.exp(-t), t),
    "from a hazard": lambda: sr.Distribution.from_hazard(a * t, t),
    "averaged": lambda: sr.average(E(lam), {lam: (a, b)}),
    "stages": lambda: sr.linear_combination([(2, E(lam)), (1, E(mu))]),
    "convolution": lambda: sr.linear_combination([(2, W(2, 1)), (1, E(mu))]),
    "lattice": lambda: sr.linear_combination([(1, sr.Binomial(2, p)), (1, E(mu))]),
    "standby": lambda: sr.standby(E(lam), E(lam), switch=p, dormant=a),
    "general standby": lambda: sr.standby(W(2, 1), E(lam), switch=p),
    "time to failure": lambda: sr.MarkovChain(PAIR, initial=2).time_to_failure([2, 1]),
    "system": lambda: sr.series(sr.k_of_n(2, [E(lam)] * 3), sr.Component("motor", W(2, b))),
    "network": lambda: sr.network(dict.fromkeys(LINKS, E(lam)), "s", "t"),
    "consecutive": lambda: sr.consecutive_k_of_n(2, [E(lam)] * 4),
    "common cause": lambda: sr.parallel(*sr.common_cause([sr.Component(n, W(2, b)) for n in "ab"], beta=0.1)),
    "fault tree": tree,
    "waiting time": lambda: sr.Queue(lam, mu).waiting_time(),
    "fitted": lambda: sr.fit(W(a, b), ROWS).distribution,
}
FUZZY = {
    "triangular": lambda: sr.Triangular(1, a, 4),
    "trapezoidal": lambda: sr.Trapezoidal(1, 2, 3, 5),
    "product of fuzzy numbers": lambda: sr.Triangular(1, 2, 4) * sr.Triangular(2, 3, 4),
    "extended": lambda: sr.extend(b * sp.sin(lam), {lam: sr.Triangular(0, 1, 3)}),
    "fuzzy reliability": lambda: life().reliability(t),
    "fuzzy semi-Markov result": lambda: sr.SemiMarkov(
        {(1, 1): (0.7, 0.8, 0.9), (1, 0): (0.15, 0.2, 0.4)}, 1
    ).probability(1, 2),
}
MODELS = {
    **{name: (make, measures) for name, make in DISTRIBUTIONS.items()},
    "chain": (
        lambda: sr.MarkovChain(PAIR, initial=2),
        lambda c: numbers(c.availability([2], t), c.steady_state()[0]),
    ),
    "interval chain": (
        lambda: sr.IntervalMarkovChain(WEAR, initial=3),
        lambda c: numbers(c.probability(3, 5)),
    ),
    "interval lifetime": (
        lambda: sr.IntervalMarkovChain(WEAR, initial=3).time_to_failure([3, 2]),
        lambda X: numbers(X.mttf()),
    ),
    "semi-Markov": (ageing, lambda m: numbers(m.transition_probability("new", "dead", 0, 3))),
    "profust": (
        lambda: sr.Profust(sr.MarkovChain({(2, 1): lam, (1, 0): lam}), success={2: 1, 1: 0.6}),
        lambda m: numbers(m.reliability(t)),
    ),
    "queue": (lambda: sr.Queue(lam, mu, servers=2, capacity=4), lambda q: numbers(q.mean_time())),
    "averaged queue": (lambda: sr.average(sr.Queue(lam, mu), {mu: (a, b)}), lambda q: numbers(q.mean_time())),
    "generating function": (plant, lambda u: numbers(u.reliability(3))),
    "interval generating function": (
        lambda: sr.UGF({0: (0.1, 0.2), 1: (0.8, 0.9)}).parallel(sr.UGF({0: 0.5, 2: 0.5}), rule="sum"),
        lambda u: numbers(u.reliability(1)),
    ),
    "scale fuzzy": (life, lambda X: cuts(X.reliability(t))),
    "fuzzy system": (lambda: sr.series(life(), life()), lambda X: cuts(X.reliability(t))),
    "fit": (lambda: sr.fit(W(a, b), ROWS), estimates),
    "fit of a gamma": (lambda: sr.fit(sr.Gamma(a, scale=b), ROWS[:4]), estimates),
    "audit result": (
        lambda: sr.Audit("A pump", "A. Author", [sr.Claim("(1)", "3", E(0.5).mttf)]).run(),
        lambda r: [f.status for f in r.findings],
    ),
}
OBJECTS = {
    **{name: (make, formula) for name, make in FORMULAS.items()},
    **{name: (make, cuts) for name, make in FUZZY.items()},
    **MODELS,
    **{
        f"{name}, used": (lambda make=make, ask=ask: used(make(), ask), ask)
        for name, (make, ask) in MODELS.items()
    },
    "interval": (lambda: sr.Interval(a, b), numbers),
    "vertexwise": (lambda: sr.Vertexwise(1, 2, 4), lambda x: numbers(*x)),
    "later bounds": (lambda: sr.bounds(sp.exp(-lam * t) - sp.exp(-2 * lam * t), {lam: (1, 2)}), numbers),
    "bounds with premises": (lambda: sr.bounds(sp.exp(-lam * t), {lam: (a, b)}), numbers),
    "varying bounds": (lambda: sr.IntervalMarkovChain(WEAR, initial=3).probability(2, 5, "varying"), numbers),
    "function": (lambda: sr.lambdify([t, a], W(a, 2).hazard(t)), lambda f: [float(f(2, 3))]),
    "likelihood": (
        lambda: sr.likelihood(sr.Gamma(a, scale=b), (t, sp.oo)),
        lambda x: numbers(x.log_likelihood, *x.score),
    ),
    "derivation": (
        lambda: sr.derive(sr.average(E(lam), {lam: (a, b)}).cdf, t),
        lambda d: [*numbers(d.result, *(s.rhs for s in d.steps[-1:])), len(d.steps)],
    ),
    "refuted": (lambda: sr.verify(mu / (lam - mu), mu / (lam + mu)), evidence),
    "chain of verdicts": (lambda: sr.verify("(1 - q)^2 = 1 - 2q + q^2 = 1 - q^2"), evidence),
    "rounded": (lambda: sr.verify("0.406", sp.exp(-lam * t), domain={lam: 0.02, t: 45}), evidence),
}

if __name__ == "__main__":
    stored = {}
    for name, (make, ask) in OBJECTS.items():
        try:
            pickled = pickle.dumps(make())
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            print(f"{name} is not stored: {error}")
        else:
            stored[name] = pickled, ask(pickle.loads(pickled))
    with lzma.open(sys.argv[1], "wb") as file:
        pickle.dump(stored, file)
