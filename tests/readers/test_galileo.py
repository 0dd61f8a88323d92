"""Fault trees in the Galileo format."""

import pytest
import sympy as sp

import symrel as sr

t, lam = sr.symbols("t lambda")
PLANT = """// Two of three pumps, or the supply.
toplevel "plant";
"plant" or "pumps" "main supply";  /* the top */
"pumps" 2of3 "a" "b" "c";
"a" lambda=1e-3 dorm=0; "b" lambda = 0.001;
"c" lambda=.001 dorm=0.5 repl=1 cov=1;
"main supply" prob=0.1;
"""


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        (tmp_path / "tree.dft").write_bytes(text.encode(saved_as))
        return sr.read_fault_tree(tmp_path / "tree.dft", **options)

    return read


@pytest.mark.parametrize(
    ("text", "saved_as"),
    [
        (PLANT, "utf-8"),
        (PLANT.replace("\n", "\r\n"), "utf-16"),
        (PLANT.replace("2of3", "VOT2").replace('" or ', '"\tOR\n'), "utf-8-sig"),
        (PLANT.replace("main supply", "supply").replace('"', ""), "utf-8"),
        (PLANT.replace('"a"', "“a”"), "utf-8"),
    ],
)
def test_a_tree_however_it_is_typed(read, text, saved_as):
    assert read(text, saved_as).mttf() == 750


def test_another_top(read):
    assert read(PLANT, top="pumps").mttf() == sp.Rational(2500, 3)


def test_phases_and_events_that_never_occur(read):
    assert read("toplevel T; T or A B; A lambda=2 phases=3; B lambda=0;").mttf() == sp.Rational(3, 2)


def test_parameters(read):
    text = "param x; toplevel T; T or A B; A lambda=x; B lambda=2*x;"
    assert read(text).mttf() == 1 / (3 * sr.symbols("x"))
    assert read(text, parameters={"x": lam}).mttf() == 1 / (3 * lam)


def test_a_parameter_named_t_is_not_the_time(read):
    text = 'param t; toplevel "a"; "a" lambda=t;'
    with pytest.warns(sr.SymrelWarning, match="is called t_1"):
        assert read(text).reliability(t) == sp.exp(-t * sr.symbols("t_1"))
    assert read(text, parameters={"t": 2}).reliability(t) == sp.exp(-2 * t)


@pytest.mark.parametrize(
    ("gates", "mttf"),
    [
        ("T wsp A B;", "1 + 1/2 * 1/2"),
        ("T or G D; G and A B; D fdep A B;", "1"),
        ("T and A B; D pdep=0.25 A B;", "7/6 - 1/4 * 1/3 * 1/2"),
        ("T and A B; S seq A B;", "3/2"),
        ("T or P A; P pand<= A B;", "1"),
        ("T or P B; P por A B; M mutex A B;", "1/3"),
        ("T and A G; G or B; D fdep A G;", "1"),
    ],
)
def test_dynamic_gates(read, gates, mttf):
    assert read(f"toplevel T; {gates} A lambda=1; B lambda=2 dorm=0.5;").mttf() == sr.parse(mttf)


@pytest.mark.parametrize(
    ("text", "remark", "mttf"),
    [
        ("T csp A B; A lambda=1; B lambda=1;", "waits with dorm=1", "3/2"),
        ("T and A S; S seq A B; A lambda=1; B lambda=1;", "left out", "1"),
        ("T rate=4 shape=1;", "the Weibull's scale", "4"),
        ("T wsp A B; A lambda=1; B lambda=1 phases=2 dorm=0;", "all the phases", "3"),
    ],
)
def test_a_reading_that_could_be_another_is_reported(read, text, remark, mttf):
    with pytest.warns(sr.SymrelWarning, match=remark):
        assert read(f"toplevel T; {text}").mttf() == sr.parse(mttf)


def test_a_gate_outside_the_top_still_claims_its_spare(read):
    text = "toplevel T; T and G H; G wsp A S; H wsp B S; A lambda=1; B lambda=1; S lambda=1 dorm=0;"
    assert read(text, top="G").mttf() == sp.Rational(3, 2)


def test_repair(read):
    tree = read("toplevel T; T and A B; A lambda=1 repair=9; B lambda=1 repair=9;")
    assert (tree.unavailability(), tree.mttf()) == (sp.Rational(1, 100), 6)
    with pytest.raises(sr.SymrelError, match="only a static tree"):
        read("toplevel T; T pand A B; A lambda=1 repair=9; B lambda=1;")


def test_an_inspection_of_the_whole_tree(read):
    # Exponential inspections are a repair of rate 3 from both states with a failure.
    tree = read("toplevel T; T and A B; I 1insp3 A B; A lambda=1 interval=1; B lambda=1;")
    chain = sr.MarkovChain({(2, 1): 2, (1, 0): 1, (1, 2): 3, (0, 2): 3})
    assert tree.availability() == chain.availability([1, 2])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2of3", "pand-excl", "line 4: the gate type 'pand-excl' of 'pumps' is not supported"),
        ("2of3", "pdep", "needs a probability"),
        ("2of3", "pdep=1.2", "line 4: .* must be a probability"),
        ('"plant" or', '"plant" seq', "the top 'plant' is a seq, which is no event"),
        ("toplevel", '"I" 2insp3 "a"; toplevel', "lists every event"),
        (PLANT, "ctmc\nmodule m\n x : [0..1];\nendmodule\n", "PRISM"),
        ("2of3", "2of4", "has 3 inputs, not 4"),
        ("2of3", "vot4", "at least 4 of only 3"),
        ('"b" "c"', '"b" "d"', "'pumps' uses the undefined event 'd'"),
        ('"b" "c"', '"b" "plant"', "plant -> pumps -> plant"),
        ('"c" lambda', '"b" lambda', "'b' is already defined on line 5"),
        ("dorm=0;", "res=0.1;", "res=0.1 of 'a' is not supported"),
        ("dorm=0;", "repair=-1;", "repair of 'a' must be positive"),
        ("dorm=0;", "prob=0.5;", "either lambda= or prob="),
        ("dorm=0;", "dorm=0", "missing ';'"),
        ("prob=0.1;", "prob=0.1", "has no ';'"),
        ("prob=0.1", "prob=0,1", "'0,1'; write a number"),
        ("prob=0.1", "prob=2", "line 7: .* must be a probability"),
        ("1e-3", "-1", "must not be negative"),
        ('toplevel "plant";', "", "no toplevel line"),
        ('toplevel "plant"', 'toplevel "Plant"', "did you mean 'plant'"),
        ('"main supply" prob', '"main supply prob', "line 7: the quote here is not closed"),
        (PLANT, "time,status\n1,2", "neither Open-PSA XML nor Galileo"),
    ],
)
def test_what_is_refused(read, old, new, message):
    with pytest.raises(sr.SymrelError, match=message):
        read(PLANT.replace(old, new))
