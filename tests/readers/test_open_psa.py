"""Fault trees in the Open-PSA Model Exchange Format."""

import itertools
import math
import pickle

import pytest
import sympy as sp

import symrel as sr

t, lam = sr.symbols("t lambda")
TIME = "<system-mission-time/>"
ABC = '<basic-event name="a"/><basic-event name="b"/><event name="c"/>'


def number(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def event(name, expression):
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>'


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def parameter(name, expression, more=""):
    return f'<define-parameter name="{name}" {more}>{expression}</define-parameter>'


EVENTS = event("a", number(0.1)) + event("b", number(0.2)) + event("c", number(0.3))
JUST_A = gate("top", '<basic-event name="a"/>')


@pytest.fixture
def read(tmp_path):
    def read(body, prolog='<?xml version="1.0"?>', saved_as="utf-8", **options):
        text = f'{prolog}\n<opsa-mef><define-fault-tree name="FT">\n{body}\n</define-fault-tree></opsa-mef>'
        (tmp_path / "tree.xml").write_text(text, saved_as)
        return sr.read_fault_tree(tmp_path / "tree.xml", **options)

    return read


@pytest.mark.parametrize(
    ("formula", "rule"),
    [
        (f"<and>{ABC}</and>", lambda a, b, c: a and b and c),
        (f"<label>text</label><or>{ABC}</or>", lambda a, b, c: a or b or c),
        (f"<xor>{ABC}</xor>", lambda a, b, c: a ^ b ^ c),
        (f"<iff>{ABC}</iff>", lambda a, b, c: (a == b) == c),
        ('<iff><event name="a"/><event name="b"/></iff>', lambda a, b, c: a == b),
        (f"<nand>{ABC}</nand>", lambda a, b, c: not (a and b and c)),
        (f"<nor>{ABC}</nor>", lambda a, b, c: not (a or b or c)),
        (f'<atleast min="2">{ABC}</atleast>', lambda a, b, c: a + b + c >= 2),
        (f'<cardinality min="1" max="2">{ABC}</cardinality>', lambda a, b, c: 1 <= a + b + c <= 2),
        (f'<cardinality min="0" max="3">{ABC}</cardinality>', lambda a, b, c: True),
        ('<imply><event name="a"/><event name="b"/></imply>', lambda a, b, c: b or not a),
        (f'<and><not><event name="a"/></not><or>{ABC}</or></and>', lambda a, b, c: not a and (b or c)),
        ('<and><constant value="true"/><event name="b" type="basic-event"/></and>', lambda a, b, c: b),
        (
            '<or><house-event name="off"/><and><event name="on"/><event name="c"/></and></or>',
            lambda a, b, c: c,
        ),
    ],
)
def test_connectives(read, formula, rule):
    houses = '<define-house-event name="off"/><define-house-event name="on"><constant value="true"/>'
    tree = read(gate("top", formula) + EVENTS + houses + "</define-house-event>")
    expected = sum(
        math.prod(sp.Rational(k if occurred else 10 - k, 10) for k, occurred in enumerate(state, 1))
        for state in itertools.product([False, True], repeat=3)
        if rule(*state)
    )
    assert tree.unreliability() == expected


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (f"<exponential>{number(0.001)}{TIME}</exponential>", -math.expm1(-0.25)),
        (f"<exponential>{number(0.001, 24)}</exponential>", -math.expm1(-0.024)),
        (f"<exponential>{number(0)}{TIME}</exponential>", 0),
        (f"<Weibull>{number(400, 1.5, 0)}{TIME}</Weibull>", -math.expm1(-(0.625**1.5))),
        (f"<Weibull>{number(400, 2, 50)}{TIME}</Weibull>", -math.expm1(-0.25)),
        (f"<Weibull>{number(400, 2.5, 300)}{TIME}</Weibull>", 0),
        (f"<Weibull>{number(400, 2.5, 300, 100)}</Weibull>", 0),
        (f"<Weibull>{number(120, 1.19277354, 0)}{TIME}</Weibull>", -math.expm1(-((250 / 120) ** 1.19277354))),
        (f"<pow>{number(0.999999, 1e6)}</pow>", math.exp(1e6 * math.log1p(-1e-6))),
        (f"<GLM>{number(0.1, 0.001, 0.003)}{TIME}</GLM>", 0.25 - 0.15 * math.exp(-1)),
        (f"<periodic-test>{number(0.001, 100, 30)}{TIME}</periodic-test>", -math.expm1(-0.02)),
        (f"<div>{number(1, 2)}<add>{number(1, 4)}</add></div>", 0.1),
        (f"<min>{number(1)}<mul>{number(0.001)}{TIME}</mul></min>", 0.25),
        (f"<pow>{number(0.25)}<mean>{number(0, 1)}</mean></pow>", 0.5),
        (f'<ite><bool value="false"/>{number(0.1, 0.2)}</ite>', 0.2),
        (f"<switch><case><gt>{TIME}{number(9)}</gt>{number(0.4)}</case>{number(0.5)}</switch>", 0.4),
        (f"<lognormal-deviate>{number(0.001, 3, 0.95)}</lognormal-deviate>", 0.001),
        (f"<beta-deviate>{number(1, 3)}</beta-deviate>", 0.25),
    ],
)
def test_expressions(read, expression, expected):
    tree = pickle.loads(pickle.dumps(read(JUST_A + event("a", expression))))
    assert sr.evaluate(tree.unreliability(250)) == pytest.approx(expected, rel=1e-14)
    assert sr.evaluate(tree.unreliability(t), {t: 250}) == pytest.approx(expected, rel=1e-14)


def test_lifetimes_and_parameters(read):
    rate = '<parameter name="rate"/>'
    spelled_out = f"<sub>{number(1)}<exp><mul><neg>{rate}</neg>{TIME}</mul></exp></sub>"
    body = (
        gate("top", '<and><event name="a"/><event name="b"/></and>')
        + event("a", f"<exponential>{rate}{TIME}</exponential>")
        + event("b", spelled_out)
        + parameter("rate", '<mul><int value="2"/><parameter name="a"/></mul>')
        + parameter("a", number("5e-4"), 'unit="hours-1"')
    )
    assert read(body).mttf() == 1500
    assert read(body, parameters={"rate": lam}).mttf() == 3 / (2 * lam)
    assert read(JUST_A + event("a", f"<Weibull>{number(10, 2, 0)}{TIME}</Weibull>")).mttf() == 5 * sp.sqrt(
        sp.pi
    )
    with pytest.raises(sr.SymrelError, match="not a lifetime"):
        read(JUST_A + event("a", f"<GLM>{number(0, 1, 1)}{TIME}</GLM>")).mttf()
    with pytest.raises(sr.SymrelError, match="no parameter 'mu'"):
        read(body, parameters={"mu": 1})
    with pytest.warns(sr.SymrelWarning, match="units are not converted"):
        read(body.replace("hours-1", "fit"))


def test_an_event_with_no_expression_is_a_symbol(read):
    assert read(JUST_A + event("a", "<label>pump</label>")).unreliability() == sr.symbols("a")


def test_several_top_gates(read):
    body = gate("any", f"<or>{ABC}</or>") + gate("all", f"<and>{ABC}</and>") + EVENTS
    with pytest.raises(sr.SymrelError, match="2 top gates: any, all"):
        read(body)
    assert (
        read(body, top="all").unreliability()
        == read(body, top="FT.all").unreliability()
        == sp.Rational(3, 500)
    )
    with pytest.raises(sr.SymrelError, match="no gate 'a'"):
        read(body, top="a")


def test_private_names(read):
    def component(name, p):
        inside = gate("g", '<event name="a"/>') + event("a", number(p))
        return f'<define-component name="{name}" role="private">{inside}</define-component>'

    top = gate("top", '<and><gate name="A.g"/><gate name="FT.B.g"/><event name="a"/></and>')
    tree = read(top + component("A", 0.2) + component("B", 0.3) + event("a", number(0.5)))
    assert tree.minimal_cut_sets() == [{"FT.A.a", "FT.B.a", "a"}]
    assert tree.unreliability() == sp.Rational(3, 100)


GROUP = (
    f'<define-CCF-group name="pumps" model="beta-factor"><members>{ABC.replace("<event", "<basic-event")}'
    f"</members><distribution>{number(0.1)}</distribution><factor>{number(0.2)}</factor></define-CCF-group>"
)


def test_beta_factor_groups(read):
    tree = read(gate("top", f"<and>{ABC}</and>") + GROUP)
    assert tree.unreliability() == sp.Rational("0.02") + sp.Rational("0.98") * sp.Rational("0.08") ** 3


@pytest.mark.parametrize("saved_as", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_encodings(read, saved_as):
    prolog = f'\n<?xml version="1.0" encoding="{saved_as.removesuffix("-sig")}"?><!DOCTYPE opsa-mef>'
    tree = read(gate("top", '<event name=" Kühler "/>') + event("Kühler", number(" 1E-1 ")), prolog, saved_as)
    assert tree.importances() == {"Kühler": 1}


def test_deep_nesting(read):
    formula = "<not>" * 3000 + '<event name="a"/>' + "</not>" * 3000
    assert read(gate("top", formula) + EVENTS).unreliability() == sp.Rational(1, 10)


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY p "0.1">]', '[<!ENTITY p SYSTEM "other.txt">]', 'SYSTEM "mef.dtd"']
)
def test_entities_are_not_expanded(read, doctype):
    with pytest.raises(sr.SymrelError, match="entity 'p'"):
        read(JUST_A + event("a", number("0&p;")), f"<!DOCTYPE opsa-mef {doctype}>")


SQUARES = parameter("p0", number(0.3)) + "".join(
    parameter(f"p{i + 1}", f'<mul><parameter name="p{i}"/><parameter name="p{i}"/></mul>') for i in range(60)
)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (JUST_A, "line 3: 'top' uses the undefined basic-event 'a'"),
        (gate("top", '<gate name="a"/>') + EVENTS, "'a' is used as a gate"),
        (
            JUST_A + EVENTS + gate("x", '<gate name="y"/>') + gate("y", '<not><gate name="x"/></not>'),
            "x -> y -> x",
        ),
        (JUST_A + event("a", '<parameter name="p"/>') + parameter("p", '<parameter name="p"/>'), "p -> p"),
        (JUST_A + event("a", '<parameter name="p"/>'), "undefined parameter 'p'"),
        (JUST_A + EVENTS + event("a", number(0.5)), "'a' is already defined"),
        (gate("top", f"<pand>{ABC}</pand>") + EVENTS, "<pand> is not supported"),
        (gate("top", f'<atleast min="4">{ABC}</atleast>') + EVENTS, "at least 4 of only 3"),
        (gate("top", f"<atleast>{ABC}</atleast>") + EVENTS, "needs the attribute min"),
        (gate("top", ABC) + EVENTS, "one formula, not 3"),
        (EVENTS, "defines no gate"),
        (JUST_A + EVENTS + '<define-substitution name="s"/>', "<define-substitution> is not supported"),
        (JUST_A + EVENTS + '<include file="other.xml"/>', "<include> is not supported"),
        (JUST_A + GROUP.replace("beta-factor", "MGL"), "'MGL' is not supported"),
        (JUST_A + event("a", "<histogram/>"), "<histogram> is not supported"),
        (JUST_A + event("a", f"<periodic-test>{number(1, 2, 3, 4, 5)}</periodic-test>"), "not with 5"),
        (JUST_A + event("a", number(1.5)), r"'a' must be a probability in \[0, 1\], not 1.5"),
        (JUST_A + event("a", number("0,1")), "'0,1' is not a number"),
        (JUST_A + event("a", number("NaN")), "'NaN' is not a number"),
        (JUST_A + event("a", "0.1"), "holds the text '0.1'"),
        (JUST_A + event("a", f"<div>{number(1, 0)}</div>"), "<div> is undefined"),
        (JUST_A + event("a", f"<exponential>{number(-1)}{TIME}</exponential>"), "must not be negative"),
        (JUST_A + event("a", '<parameter name="p60"/>') + SQUARES, "too long"),
        (JUST_A + "<define-gate>", "line 4: the XML is not well formed"),
    ],
)
def test_what_is_refused(read, body, message):
    with pytest.raises(sr.SymrelError, match=message):
        read(body)
