"""Diagrams in TikZ."""

import re

import pytest

import symrel as sr
from symrel.errors import InputError, LimitError
from tests.tex import compile_tex, needs_tex

t, lam, mu = sr.symbols("t lambda mu")
ODD = r"50% & \input{x} $_#^~"
PAIR = sr.MarkovChain({(2, 1): 2 * lam, (1, 0): lam, (1, 2): mu})


def tree():
    a, b, c = (sr.Event(name, 0.01) for name in ("a", ODD, "c"))
    vote = sr.Gate("atleast", [a, b, c], k=2, name="vote")
    inputs = [sr.Gate("and", [vote, sr.Event("test", True)]), sr.Gate("xor", [vote, sr.Gate("not", [a])])]
    return sr.FaultTree(sr.Gate("or", inputs, name="top"))


def test_a_state_diagram_has_each_state_and_rate():
    code = sr.tikz(PAIR, up=[2, 1])
    nodes = re.findall(r"\\node\[(.*?)\] \((s\d)\) at .* \{(\d)\};", code)
    assert [(state, style) for style, _, state in nodes] == [
        ("2", "state, initial"),
        ("1", "state"),
        ("0", "state, down"),
    ]
    states = {node: state for _, node, state in nodes}
    edges = re.findall(r"\((s\d)\) to.*\{\$(.*)\$\} \((s\d)\)", code)
    assert {(states[a], states[b]): rate for a, rate, b in edges} == {
        ("2", "1"): r"2 \lambda",
        ("1", "0"): r"\lambda",
        ("1", "2"): r"\mu",
    }


def test_a_shared_gate_is_drawn_once():
    code = sr.tikz(tree())
    assert (code.count("{2/3}"), code.count("{transfer}"), code.count(r"\node[basic")) == (1, 2, 4)


def test_refusals():
    for call in (
        lambda: sr.tikz(lam),
        lambda: sr.tikz(PAIR, up=[7]),
        lambda: sr.latex(lam, "document", figure=r"\input{x}"),
    ):
        with pytest.raises(InputError):
            call()
    with pytest.raises(LimitError):
        sr.tikz(sr.Gate("or", [sr.Event(n, 0.1) for n in range(200)]))


@needs_tex
def test_every_kind_compiles_within_the_page(tmp_path):
    X, repair = sr.Exponential(rate=lam), sr.Clock(sr.Gamma(2, rate=mu))
    a, b, c = (sr.Event(name, X, dormancy=0.5) for name in "abc")
    models = [
        sr.MarkovChain({(ODD, (0, 1)): lam / (1 + mu), ((0, 1), ODD): 0.25}),
        sr.MarkovChain({(i, i + 1): (i + 1) * lam for i in range(30)}),
        sr.IntervalMarkovChain({(0, 1): (1, 2), (1, 0): (3, 4)}),
        sr.RegenerativeProcess({(0, 1): lam, (1, 0): 0.5 * repair, (1, 1): 0.5 * repair}),
        sr.series(sr.Component(ODD, 0.9), sr.k_of_n(2, [X] * 3), sr.parallel(X, sr.Weibull(2, mu))),
        sr.network([("s", "a", 0.9), ("s", "t", 0.8), ("a", "t", 0.7)], "s", "t", directed=True),
        tree(),
        sr.FaultTree(sr.Gate("spare", [a, b]), [sr.Gate("fdep", [c, a, b])]),
    ]
    derivation = sr.derive(lambda: PAIR.time_to_failure([2, 1]).mttf())
    page = sr.latex(derivation, "document", figure=sr.tikz(PAIR))
    pictures = "\n".join(sr.latex(sr.tikz(model)) for model in models)
    compile_tex(page.replace(r"\end{document}", pictures + r"\end{document}"), tmp_path)
