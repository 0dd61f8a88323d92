"""A derivation of each kind has true steps, reads back, and fits the page."""

import pickle
from dataclasses import replace
from functools import cache

import pytest
import sympy as sp
from tex import compile_tex, needs_tex

import symrel as sr
from symrel.algebra.steps import define, name, record, say, section
from symrel.errors import InputError
from symrel.notation.document import PAGE_WIDTH, document

t, lam, mu, a, b = sr.symbols("t lambda mu a b")
unit = sr.Exponential(rate=lam)
CALLS = {
    "average": lambda: (sr.average(sr.Weibull(shape=mu, scale=lam), {lam: (a, b)}).reliability, t),
    "system": lambda: (sr.series(sr.Exponential(rate=mu), sr.k_of_n(2, [unit] * 3)).mttf,),
    "chain": lambda: (
        sr.MarkovChain({(2, 1): 2 * lam, (1, 0): lam, (1, 2): mu}, initial=2).probability,
        0,
        t,
    ),
    "ugf": lambda: (sr.UGF({0: 1 - a, 2: a}).parallel(sr.UGF({0: 1 - b, 3: b}), rule="sum").reliability, 2),
    "combination": lambda: (sr.linear_combination([(a, unit), (b, unit)]).cdf, t),
    "likelihood": lambda: (sr.fit, unit, [1, sr.Interval(3, sp.oo), sr.Triangular(2.9, 3.63, 3.99)]),
}


@cache
def derivation(kind):
    return sr.derive(*CALLS[kind]())


@pytest.mark.parametrize("kind", CALLS)
def test_each_step_verifies_as_it_is_printed(kind):
    steps = derivation(kind).steps
    assert steps
    for step in steps:
        printed = sr.parse_latex(sr.latex(step.rhs), step.equation.free_symbols)
        assert sr.verify(printed, step.lhs).status in ("proved", "agrees"), step


def test_the_result_is_the_methods_own():
    method, *arguments = CALLS["chain"]()
    before = method(*arguments)
    again = sr.derive(method, *arguments)
    assert again.result == before and len(again.steps) == len(derivation("chain").steps)
    assert pickle.loads(pickle.dumps(again)).result == before


def test_reasons_are_escaped_and_keywords_passed_on():
    def double(x, *, method):
        record(f"add {method}", sp.Add(x, x, evaluate=False), 2 * x)
        return 2 * x

    steps = sr.derive(double, a, method="<b>_1")
    assert repr(steps) == "Add <b>_1\n    a + a = 2a    (1)"
    assert r"Add \textless{}b\textgreater{}\_1" in sr.latex(steps)
    assert r"Add &lt;b&gt;\_1" in steps._repr_markdown_()


def test_steps_are_printed_in_names_and_hold_their_values():
    p = sp.Function("p")

    def decay(rate):
        with section():
            say("let {} be the probability of {}", p(t), "{up}")
            equation = record("then", p(t).diff(t), -rate * p(t))
            record("", p(0), 1)
            name(p(t), sp.exp(-rate * t))
            define("solving {},", p(t), sp.exp(-rate * t), equation)
        return sp.exp(-rate * t)

    both = sr.derive(lambda: decay(lam) and decay(mu))
    assert [step.number for step in both.steps] == [1, 1, 2, 3, 3, 4]
    assert [step.rhs for step in both.steps[::3]] == [-lam * sp.exp(-lam * t), -mu * sp.exp(-mu * t)]
    assert all(sr.verify(step).holds for step in both.steps)
    assert both.steps[0].written[1] == -lam * p(t) and both.steps[-1].reason == "solving (3),"
    assert r"Let $p(t)$ be the probability of \{up\}. Then" in sr.latex(both)


def test_a_result_in_place_of_a_method_is_refused():
    with pytest.raises(InputError, match="the method itself"):
        sr.derive(unit.cdf(t))


@needs_tex
def test_derivations_compile_within_the_margins(tmp_path):
    compile_tex(
        document("\n\n".join(sr.latex(derivation(kind), width=PAGE_WIDTH) for kind in CALLS)), tmp_path
    )


@pytest.mark.parametrize("kind", ["system", "chain"])
def test_an_exported_derivation_passes_check_and_a_slip_in_its_result_does_not(tmp_path, kind):
    def counts(steps):
        (path := tmp_path / "d.tex").write_text(sr.latex(replace(derivation(kind), steps=steps), "document"))
        return sr.check(path).counts

    *before, last = derivation(kind).steps
    right = counts((*before, last))
    assert right["refuted"] == 0 and right["proved"] + right["agrees"] > 1
    assert counts((*before, replace(last, written=(last.written[0], 2 * last.written[1]))))["refuted"] == 1
