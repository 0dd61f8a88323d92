"""Static fault trees in the Galileo format."""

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


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2of3", "pand", "line 4: the dynamic gate 'pand' of 'pumps' is not supported"),
        ("2of3", "pdep=0.2", "the dynamic gate 'pdep'"),
        ("toplevel", '"loose" fdep "a" "b"; toplevel', "the dynamic gate 'fdep'"),
        ("2of3", "2of4", "has 3 inputs, not 4"),
        ("2of3", "vot4", "at least 4 of only 3"),
        ('"b" "c"', '"b" "d"', "'pumps' uses the undefined event 'd'"),
        ('"b" "c"', '"b" "plant"', "plant -> pumps -> plant"),
        ('"c" lambda', '"b" lambda', "'b' is already defined on line 5"),
        ("dorm=0;", "repair=0.1;", "repair=0.1 of 'a' is not supported"),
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
