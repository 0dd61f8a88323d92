"""The expected numbers come from matrix exponentials and quadrature, with no closed forms."""

import pytest
import sympy as sp
from chain_cases import agrees, same

import symrel as sr
from symrel.papers import renu

CHAIN = sr.IntervalMarkovChain({(3, 2): (0.09, 0.1), (2, 1): (0.02, 0.025), (1, 2): (0.025, 0.03)}, initial=3)


@pytest.fixture(scope="module")
def findings():
    return {finding.claim.place: finding for finding in renu.audit().run().findings}


def floats(pair, values=None):
    return [float(sr.evaluate(end, values)) for end in pair]


def system(time, method):
    return sr.UGF.parallel_series(
        [
            [sr.UGF.from_chain(CHAIN, levels, time, method=method) for levels in branch]
            for branch in ([[2, 1, 0], [3, 2, 0]], [[3, 2, 0]])
        ],
        rule="sum",
    )


def test_verdicts(findings):
    def having(status):
        return {place for place, finding in findings.items() if finding.status == status}

    assert having("proved") == {f"({n})" for n in (25, 26, 27, 30, 32, 33, 36, 37, 38, 39, 40)}
    assert having("refuted") == {"(31)", "(42)", *(f"Table {n}" for n in range(2, 8))}
    assert having("unchecked") >= {f"({n})" for n in (28, 29, 34, 35, 41, 44, *range(46, 58))}
    assert not having("error") and not having("undecided")
    assert findings["(42)"].derived == sr.Interval(0, 0) and findings["(42)"].readings[0].status == "proved"
    assert [len(findings[f"Table {n}"].derived) for n in range(2, 8)] == [11, 10, 10, 10, 10, 72]


def test_tables(findings):
    table = findings["Table 2"]
    assert floats(table.derived["t = 1"]) == pytest.approx([0.810061689398571, 0.842462766401072], rel=1e-13)
    assert floats(table.derived["t = 5"]) == pytest.approx([0.345233188074428, 0.414964097526465], rel=1e-13)
    assert agrees(table.readings[0].derived["t = 1"][1], 0.84246075728224)
    first = findings["Table 3"].derived["lower λ32 = 0.09"]
    assert floats(first) == pytest.approx([4.67967479674797, 5.59006211180124], rel=1e-13)
    slopes = [findings["Table 7"].derived[f"{r} R by {x} λ32, t = 1"] for r in renu.SIDES for x in renu.SIDES]
    expected = [0.769371874631701, -2.39512915560024, -2.48738290339801, 0.790832720642186]
    assert floats(slopes) == pytest.approx(expected, rel=1e-13)


def test_the_exported_formulas_give_the_tables(findings):
    mttf = findings["(44)"].derived
    assert floats(mttf, renu.VALUES) == pytest.approx([4.67967479674797, 5.59006211180124], rel=1e-13)
    assert mttf.lower.args[0].expr.is_rational_function()
    assert agrees(findings["(48)"].derived, -2.39512915560024, renu.VALUES | {renu.t: 1})
    assert all(r"\underline{" in sr.latex(findings[f"({n})"].derived) for n in (28, 35, 46, 57))


def test_what_the_paper_does_not_say(findings):
    with pytest.warns(sr.SymrelWarning, match="1.0297"):
        system(1, "comparison").reliability(1, method="endpoints")
    assert sr.evaluate(system(1, "comparison").reliability(1).upper) < 1
    assert floats(system(1, "fixed").reliability(5)) == pytest.approx(
        [0.817757049269537, 0.834552621931337], 1e-13
    )
    assert floats(system(5, "fixed").reliability(5)) == pytest.approx(
        [0.358879437371696, 0.399294757962562], 1e-13
    )
    a, b, m = renu.PRECISE.values()
    assert same(findings["(43), precise rates"].derived, (6 * a + 2 * b + 3 * m) / (6 * a * (2 * a + b + m)))
    assert same(findings["(43), first failure"].derived, (3 * a + b) / (3 * a * (2 * a + b)))
    assert tuple(findings["(43), first failure, fixed rates"].derived) == (
        sp.Rational(130, 27),
        sp.Rational(145, 27),
    )
