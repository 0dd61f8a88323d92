"""Fault trees in the Open-PSA Model Exchange Format."""

import itertools
import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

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
        (f"<periodic-test>{number(0.001, 50, 50)}{TIME}</periodic-test>", -math.expm1(-0.05)),
        (f"<periodic-test>{number(0.001, 125, 0)}{TIME}</periodic-test>", -math.expm1(-0.125)),
        (f"<lognormal-deviate>{number(-7, 2)}</lognormal-deviate>", math.exp(-5)),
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
    for unit in ("fit", "years-1"):
        with pytest.warns(sr.SymrelWarning, match=f"{unit}, but units are not converted"):
            read(body.replace("hours-1", unit))
    in_years = body.replace("hours-1", "years-1").replace(TIME, '<system-mission-time unit="years"/>')
    assert read(in_years).mttf() == 1500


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


def group(model, factors):
    listed = "".join(f'<factor level="{k}">{number(x)}</factor>' for k, x in factors.items())
    return GROUP.replace("beta-factor", model).replace(
        f"<factor>{number(0.2)}</factor>", f"<factors>{listed}</factors>"
    )


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("MGL", {3: 0.25, 2: 0.2}, (0.8, 0.075, 0.05)),
        ("MGL", {2: 0.2}, (0.8, 0.1, 0)),
        ("alpha-factor", {1: 0.8, 2: 0.15, 3: 0.05}, (0.64, 0.12, 0.12)),
        ("phi-factor", {1: 0.8, 2: 0.15, 3: 0.05}, (0.8, 0.15, 0.05)),
    ],
)
def test_other_common_cause_models(read, model, factors, shares):
    causes = [set(members) for k in (1, 2, 3) for members in itertools.combinations("abc", k)]
    chances = [0.1 * shares[len(members) - 1] for members in causes]
    expected = sum(
        math.prod(q if occurred else 1 - q for q, occurred in zip(chances, state, strict=True))
        for state in itertools.product([False, True], repeat=7)
        if len(set().union(*itertools.compress(causes, state))) == 3
    )
    tree = read(gate("top", f"<and>{ABC}</and>") + group(model, factors))
    assert float(tree.unreliability()) == pytest.approx(expected, rel=1e-13)
    assert {"c", "pumps[a b]"} in tree.minimal_cut_sets()


def test_private_groups_of_one_name_are_independent(read):
    inside = gate("g", f"<and>{ABC}</and>") + GROUP
    trains = "".join(f'<define-component name="{x}" role="private">{inside}</define-component>' for x in "AB")
    tree = read(gate("top", '<and><gate name="A.g"/><gate name="B.g"/></and>') + trains)
    assert tree.unreliability() == read(inside).unreliability() ** 2
    assert {"FT.A.pumps", "FT.B.pumps"} in tree.minimal_cut_sets()


def substitution(hypothesis, target, source=""):
    clauses = f"<hypothesis>{hypothesis}</hypothesis>{source}<target>{target}</target>"
    return f"<define-substitution>{clauses}</define-substitution>"


def test_substitutions_are_constraints(read):
    both, top = '<and><event name="a"/><event name="b"/></and>', gate("top", f"<or>{ABC}</or>") + EVENTS
    assert read(top + substitution(both, '<constant value="false"/>')).unreliability() * 1000 == 496 - 20
    assert read(top + substitution(both, '<basic-event name="c"/>')).unreliability() * 1000 == 496 - 14


def test_undeclared_events_and_the_name_t(read):
    formula = '<and><event name="t"/><basic-event name="pmup"/><event name="pump"/></and>'
    with pytest.warns(sr.SymrelWarning) as caught:
        tree = read(gate("top", formula) + event("pump", f"<exponential>{number(1)}{TIME}</exponential>"))
    assert "'t', 'pmup' (did you mean 'pump'?)" in str(caught[0].message)
    assert "is called t_1" in str(caught[1].message)
    assert tree.unreliability(t) == sp.Mul(*sr.symbols("t_1 pmup")) * (1 - sp.exp(-t))


def test_a_histogram_is_its_mean(read):
    bins = f"{number(10)}<bin>{number(40, 0.2)}</bin><bin>{number(50, 0.6)}</bin>"
    with pytest.warns(sr.SymrelWarning, match="weighted by their widths"):
        assert read(JUST_A + event("a", f"<histogram>{bins}</histogram>")).unreliability() * 10 == 3


@pytest.mark.parametrize("repair", [0.05, 0.01])
def test_periodic_tests_with_a_repair_rate(read, repair):
    tree = read(JUST_A + event("a", f"<periodic-test>{number(0.01, repair, 40, 15)}{TIME}</periodic-test>"))
    # Working, failed and under repair, at each test and then at time 110.
    generator, state = np.array([[-0.01, 0.01, 0], [0, 0, 0], [repair, 0, -repair]]), [1, 0, 0]
    for span in (15, 40, 40, 15):
        up = (state @ expm(generator * span))[0]
        state = [up, 0, 1 - up]
    assert sr.evaluate(tree.unreliability(t), {t: 110}) == pytest.approx(1 - up, rel=1e-12)


def test_includes_and_event_trees(tmp_path):
    (tmp_path / "data").mkdir()
    files = {
        "main.xml": f'<define-fault-tree name="FT">{gate("top", f"<or>{ABC}</or>")}</define-fault-tree>'
        '<define-event-tree name="leak"><initial-state/></define-event-tree><include file="data/a.xml"/>',
        "data/a.xml": f"<model-data>{event('a', number(0.1))}</model-data>"
        '<xi:include href="rest.xml" xpointer="xpointer(/opsa-mef/*)"/><include file="../main.xml"/>',
        "data/rest.xml": f"<model-data>{event('b', number(0.2))}{event('c', number(0.3))}</model-data>",
    }
    for name, body in files.items():
        (tmp_path / name).write_text(f"<opsa-mef>{body}</opsa-mef>", "utf-8")
    with pytest.warns(sr.SymrelWarning, match="event trees, which are left out"):
        assert sr.read_fault_tree(tmp_path / "main.xml").unreliability() * 1000 == 496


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
        (gate("top", '<gate name="a"/>'), "line 3: 'top' uses the undefined gate 'a'"),
        (gate("top", '<event name="A.a"/>'), "undefined event 'A.a'"),
        (JUST_A + f'<define-component name="A" role="private">{EVENTS}</define-component>', "is 'FT.A.a'"),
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
        (JUST_A + EVENTS + '<define-extern-library name="s"/>', "<define-extern-library> is not supported"),
        (JUST_A + EVENTS + substitution(ABC[:23], "", f"<source>{ABC}</source>"), "rewrites cut sets"),
        (JUST_A + EVENTS + '<include file="other.xml"/>', "no such file"),
        (JUST_A + EVENTS + '<include file="../other.xml"/>', "outside the model's folder"),
        (JUST_A + EVENTS + '<include file="tree.xml"/>', "include itself"),
        (JUST_A + EVENTS + '<include href="tree.xml" xpointer="element(/1)"/>', "a path such as"),
        (JUST_A + GROUP.replace("beta-factor", "BFR"), "'BFR' is not one of"),
        (JUST_A + group("MGL", {3: 0.1}), "no factor for level 2"),
        (JUST_A + group("MGL", {1: 0.1}), "from 2 to 3 once"),
        (JUST_A + group("alpha-factor", {1: 1.1}), "must be a probability"),
        (JUST_A + event("a", "<histogram/>"), "holds its lower end"),
        (JUST_A + event("a", f"<periodic-test>{number(1, 2, 3)}</periodic-test>"), "4 or 5 arguments, not"),
        (JUST_A + event("a", f"<beta-deviate>{number(-2, -8)}</beta-deviate>"), "must be positive"),
        (JUST_A + event("a", f"<gamma-deviate>{number(-2, -0.1)}</gamma-deviate>"), "must be positive"),
        (JUST_A + event("a", f"<uniform-deviate>{number(0.5, 0.1)}</uniform-deviate>"), "reversed"),
        (JUST_A + event("a", f"<normal-deviate>{number(0.5, -1)}</normal-deviate>"), "not be negative"),
        (JUST_A + event("a", f"<lognormal-deviate>{number(0.1, 0.5, 0.9)}</lognormal-deviate>"), "least 1"),
        (JUST_A + event("a", f"<lognormal-deviate>{number(0.1, 3, 95)}</lognormal-deviate>"), "level"),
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
