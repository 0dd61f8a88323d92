import json
import warnings

import pytest
import sympy as sp
from tex import compile_tex, needs_tex

import symrel as sr
from symrel.notation.reports.report import FORMATS, Report
from symrel.papers.catalog import PAPERS, find_audit
from symrel.verification.audits.descriptions import describe_audit, describe_audits
from symrel.verification.audits.files import load_audits
from symrel.verification.descriptions import describe_verdict

t, lam, mu = sr.symbols("t lambda mu")
X = sr.Exponential(rate=lam)
AWKWARD = r"<b>x</b> | a_b & 100% \input{x} $λ$ # *y*" + "\x1b[31m"


def warned():
    warnings.warn("a strange result", sr.SymrelWarning, stacklevel=1)
    return 1


@pytest.fixture(scope="module")
def result():
    claims = [
        sr.Claim("(1)", r"F(t) = 1 - e^{-\lambda t}", lambda: X.cdf(t), about="distribution"),
        sr.Claim("(2)", r"\frac{2}{\lambda}", X.mttf, note=AWKWARD),
        sr.Claim("Ex. 1", "0.36", lambda: sp.exp(-1)),
        sr.Claim("Ex. 2", "0.135", lambda: sp.exp(-3), readings={"two hours": lambda: sp.exp(-2)}),
        sr.Claim("Ex. 3", "1.0", lambda: sr.Queue(2, 1).mean_number(), readings={AWKWARD: warned}),
        sr.Claim("Table 1", {"t = 1": ("0.37", "0.61"), AWKWARD: "0.9"}, lambda: TABLE),
        sr.Claim("(3)", None, lambda: sp.expand((1 - sp.exp(-lam * t)) ** 4 * (1 - sp.exp(-mu * t)) ** 4)),
        sr.Claim("(4)", r"\frac{1}{\lambda", X.mttf),
    ]
    return sr.Audit(AWKWARD, AWKWARD, claims, source=AWKWARD).run()


TABLE = {"t = 1": sr.Interval(sp.exp(-1), sp.exp(-sp.S.Half)), AWKWARD: sp.S.Half}


def test_each_claim_gets_its_finding(result):
    statuses = [finding.status for finding in result.findings]
    assert statuses == ["proved", "refuted", "agrees", "refuted", "error", "refuted", "unchecked", "error"]
    assert [reading.status for f in result.findings for reading in f.readings] == ["agrees", "proved"]
    assert result.findings[4].readings[0].warnings == ("a strange result",)
    assert not result.holds


def test_verdicts_are_computed_on_each_run():
    values = iter([1, 2])
    audit = sr.Audit("T", "A", [sr.Claim("(1)", "1.0", lambda: next(values))])
    assert [audit.run().holds, audit.run().holds] == [True, False]


def test_the_text_report(result):
    text = Report("", describe_audit(result)).render(width=120)
    rows = [" ".join(line.split()) for line in text.splitlines()]
    assert "Ex. 1 0.36 0.367879441171 agrees (truncated)" in rows
    assert "Table 1 2 entries 1 follows does not follow" in rows
    assert "t = 1 0.37, 0.61 0.367879441171, 0.606530659713 agrees (rounded)" in rows
    assert "Another reading: two hours: 0.135335283237; agrees (rounded)" in rows
    assert "does not follow from the stated inputs" in text
    assert "unstable" in text
    assert "\x1b" not in text
    assert max(map(len, text.splitlines())) <= 120


def test_json_exports_formulas_that_read_back(result):
    audit = json.loads(result.report("json"))
    assert [claim["status"] for claim in audit["claims"]] == [finding.status for finding in result.findings]
    assert audit["claims"][1]["verdict"]["hints"][0]["corrected"]["text"] == "1/lambda"
    for syntax in ("text", "latex"):
        assert sr.verify(audit["claims"][6]["derived"][syntax], result.findings[6].derived).status == "proved"


def test_results_as_data_frames(result):
    claims = result.to_pandas().set_index("place")
    assert claims.loc["Ex. 1", ["printed", "status"]].tolist() == ["0.36", "agrees"]
    assert claims.loc["Ex. 1", "derived"] == pytest.approx(0.36787944117144233)
    table = sr.verify_table({1: "0.368", 2: "0.235"}, sp.exp(-t), t).to_pandas()
    assert table[["label", "status"]].values.tolist() == [["t = 1", "agrees"], ["t = 2", "refuted"]]


def test_users_text_is_escaped(result):
    for shown in (result.report("markdown"), result._repr_html_(), *result._repr_mimebundle_().values()):
        assert "<b>" not in shown
        assert "&lt;b&gt;" in shown
    assert r"\input" not in result.report("latex")
    assert r"\input" not in sr.latex(result)


@pytest.mark.parametrize("format", FORMATS)
def test_a_verdict_shows_its_reading_counterexample_and_hint(format):
    report = sr.verify(r"\frac{\mu}{\lambda - \mu}", mu / (lam + mu)).report(format).lower()
    for words in ("refuted", "counterexample", "sign of", "printed" if format == "json" else "read as"):
        assert words in report


@needs_tex
def test_awkward_reports_compile_within_the_margins(result, tmp_path):
    verdicts = [
        sr.verify("(1+t)^9 = 1 + 9t + t^9"),
        sr.verify(t + sp.Rational(1, 10**60), t),
        sr.verify_cdf(1 - lam * sp.exp(-lam * t)),
        sr.verify("0.63", sp.exp(-1)),
    ]
    blocks = [*describe_audit(result), *(block for each in verdicts for block in describe_verdict(each))]
    compile_tex(Report("", blocks).render("latex"), tmp_path)


@needs_tex
def test_the_bundled_audits_compile_within_the_margins(tmp_path):
    blocks = describe_audits([find_audit(name).run() for name in PAPERS])
    compile_tex(Report("", blocks).render("latex"), tmp_path)


def test_bundled_audits_are_found_by_an_author():
    assert find_audit("Chachi").title == find_audit("hesamian-chachi").title
    with pytest.raises(sr.SymrelError, match="did you mean mozafari"):
        find_audit("mozaffari")


@pytest.mark.parametrize(
    "make",
    [
        lambda: sr.Claim("(1)", "1", 1),
        lambda: sr.Claim("(1)", "1", lambda: 1, readings=[lambda: 1]),
        lambda: sr.Audit("T", "A", []),
        lambda: sr.Audit("T", "A", ["(1)"]),
        lambda: sr.Audit("T", "A", [sr.Claim("(1)", "1", lambda: 1 / 0)]).run(),
        lambda: sr.Audit("T", "A", [sr.Claim("(1)", "1", lambda: None)]).run(),
        lambda: sr.verify(t, t).report("pdf"),
    ],
)
def test_a_faulty_audit_is_an_error(make):
    with pytest.raises(sr.SymrelError):
        make()


@pytest.mark.parametrize("ending", ["paper = {}", "audit = {}", "def audit():\n    return {}"])
def test_a_file_is_run_for_its_audits(ending, tmp_path, capsys):
    path = tmp_path / "paper.py"
    audit = 'sr.Audit("T", "A", [sr.Claim("(1)", "0.33", lambda: third)])'
    path.write_text(f'import symrel as sr\nprint("noise")\nthird = "1/3"\n{ending.format(audit)}\n')
    assert [audit.run().holds for audit in load_audits(path)] == [True]
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("source", "message"),
    [("x = 1", "must define an Audit"), ("\n1/0", "line 2: ZeroDivisionError"), ("def (", "SyntaxError")],
)
def test_a_faulty_file_is_an_error(source, message, tmp_path):
    path = tmp_path / "paper.py"
    path.write_text(source)
    with pytest.raises(sr.SymrelError, match=message):
        load_audits(path)
