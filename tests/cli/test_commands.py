import json
import math
from decimal import Decimal

import mpmath
import pytest
from click.testing import CliRunner
from saved_files import saved
from tex import compile_tex, needs_tex

import symrel as sr
from symrel.cli.main import main

PAIR = "from,to,rate\n2,1,2*lambda\n1,0,lambda\n1,2,mu\n0,1,mu\n"
BRIDGE = "from,to,{}\ns,u,{}\ns,v,{}\nu,v,{}\nu,t,{}\nv,t,{}\n"
PUMPS = "time,status,count\n100,1,1\n250,1,1\n400,1,1\n500,0,200\n"
TREE = 'toplevel "top";\n"top" or "power" "both";\n"both" and "a" "b";\n"power" {0};\n"a" {1};\n"b" {1};\n'
PAPER = """
import symrel as sr
print("noise")
t, lam = sr.symbols("t lambda")
def audit():
    return sr.Audit("Mine", "Me", [sr.Claim("(1)", r"{}", lambda: sr.Exponential(rate=lam).cdf(t))])
"""


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def data(*words, **options):
    result = run(*words, "--format", "json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, **options)


def test_a_chain(tmp_path):
    found = data("derive", saved(tmp_path, PAIR), "--up", 2, 1, "--set", "λ=0.01", "mu=50*lambda", "t=8760")
    assert sr.verify(found["mttf"]["formula"], "(3*lambda + mu)/(2*lambda^2)").status == "proved"
    assert (found["mttf"]["value"], found["reliability"]["value"]) == (2650, 0.0366147509445535)
    assert found["long_run_availability"]["value"] == pytest.approx(0.26 / 0.2602, rel=1e-14)


@pytest.mark.parametrize("words", ["--up 2 1 FILE", "--up=2 --up 1 FILE", "FILE --up 2,1", "--up 2 FILE 1"])
def test_ways_to_list_states(tmp_path, words):
    path = saved(tmp_path, PAIR)
    result = run("derive", *(path if word == "FILE" else word for word in words.split()), "--initial", 1)
    assert "Start: 1. Working: 2, 1." in result.stdout


def test_every_digit_reaches_the_json(tmp_path):
    path = saved(tmp_path, "from,to,rate\nup,down,1")
    found = data("derive", path, "--up", "up", "--set", "t=1,t=2", "--digits", 40, parse_float=Decimal)
    with mpmath.workdps(60):
        assert found["reliability"]["at"] == {
            str(t): Decimal(mpmath.nstr(mpmath.exp(-t), 40)) for t in (1, 2)
        }


def test_a_value_with_a_long_exponent(tmp_path):
    path = saved(tmp_path, "from,to,rate\nup,down,1/life")
    found = data("derive", path, "--up", "up", "--set", "life=m^k", "m=120", "k=1.19277354")
    assert found["mttf"]["value"] == pytest.approx(120**1.19277354)


def test_values_at_which_a_formula_is_singular(tmp_path):
    path = saved(tmp_path, "from,to,rate\nnew,worn,a\nworn,dead,b")
    found = data("derive", path, "--up", "new", "worn", "--set", "a=2", "b=2")
    assert sr.verify(found["reliability"]["with_values"], "(1 + 2*t)*exp(-2*t)").status == "proved"


def test_interval_rates_give_enclosing_ranges(tmp_path):
    path = saved(tmp_path, "from,to,rate\nup,down,[0.001, 0.002]\ndown,up,0.1..0.2")
    found = data("derive", path, "--up", "up", "--set", "t=100", "--digits", 4)
    assert found["long_run_availability"]["value"] == [0.9803, 0.9951]
    assert (found["reliability"]["value"], found["mttf"]["value"]) == ([0.8187, 0.9049], [500, 1000])


def test_networks(tmp_path):
    def bridge(header, cells, *words):
        path = saved(tmp_path, BRIDGE.format(header, *cells))
        return data("derive", path, "--source", "s", "--sink", "t", *words)

    assert (
        bridge("p", "abcde", "--set", *(f"{name}=0.9" for name in "abcde"))["reliability"]["value"] == 0.97848
    )
    assert bridge("p", ["[0.5; 0.9]"] * 5)["unreliability"]["value"] == [0.02152, 0.5]
    assert (
        bridge("p", ["exp(-l*t)"] * 5)["mttf"]["formula"]
        == bridge("rate", "lllll")["mttf"]["formula"]
        == "49/(60*l)"
    )
    assert bridge("rate,repair", ["1,9"] * 5)["long_run_availability"]["value"] == 0.97848


def test_fault_trees(tmp_path):
    path = saved(tmp_path, TREE.format("prob=0.01", "prob=0.1"), "plant.txt")
    assert data("derive", path)["unreliability"]["value"] == 0.0199
    assert data("derive", path, "--set", "power=0")["unreliability"]["value"] == 0.01
    found = data("derive", saved(tmp_path, TREE.format("lambda=1", "lambda=2"), "plant.dft"), "--set", "t=1")
    assert found["mttf"]["value"] == pytest.approx(2 / 3 - 1 / 5)
    assert found["availability"]["value"] == pytest.approx(2 * math.exp(-3) - math.exp(-5))


def test_a_repaired_event_gives_an_availability_and_no_reliability(tmp_path):
    numbers = "".join(f'<float value="{value}"/>' for value in (0, 1, 3))
    text = f"""<opsa-mef><define-fault-tree name="plant">
        <define-gate name="top"><or><basic-event name="a"/></or></define-gate>
        <define-basic-event name="a"><GLM>{numbers}<system-mission-time/></GLM></define-basic-event>
        </define-fault-tree></opsa-mef>"""
    found = data("derive", saved(tmp_path, text, "plant.xml", "utf-16"), "--set", "t=1")
    assert found["availability"]["value"] == pytest.approx(0.75 + math.exp(-4) / 4)
    assert found["reliability"]["value"] is found["mttf"]["value"] is None


def test_events_whose_names_are_no_symbols(tmp_path):
    path = saved(
        tmp_path, 'toplevel "top"; "top" and "V_1" "V-1"; "V_1" prob=0.1; "V-1" prob=0.2;', "plant.dft"
    )
    assert data("derive", path, "--set", "V-1=0.5")["unreliability"]["value"] == 0.05


def test_a_fit(tmp_path):
    found = data("fit", saved(tmp_path, PUMPS), "--family", "Weibull")
    assert found["estimates"] == pytest.approx({"shape": 1.19277354, "scale": 17004.0627}, rel=5e-9)
    assert (found["units"], found["kinds"]) == (203, {"exact": 3, "still working": 200})


def test_families_are_ranked_by_aic(tmp_path):
    found = data("fit", saved(tmp_path, PUMPS), "--family", "weibull,exponential")
    assert [entry["family"] for entry in found["ranking"]] == ["exponential", "weibull"]
    assert found["aic"] == pytest.approx(2 - 2 * (3 * math.log(3 / 100750) - 3))
    assert found["estimates"] == pytest.approx({"rate": 3 / 100750})


def test_fixed_parameters_and_families_that_fail(tmp_path):
    found = data("fit", saved(tmp_path, "time\n2\n2"), "--family", "erlang", "lognormal", "--set", "shape=3")
    assert (found["estimates"], list(found["not_fitted"])) == ({"rate": 1.5}, ["lognormal"])


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["-exp(-h*t) + 1", r"1 - e^{-h t}"], 0),
        ([r"\frac{a}{a+b} = 1 - \frac{b}{a+b}"], 0),
        (["1 - exp(-h*t)", "1 + exp(-h*t)"], 1),
        (["sqrt(x^2)", "x", "--domain", "x=real"], 1),
        (["sqrt((1-p)^2)", "1-p", "--domain", "p=0..1"], 0),
        (["0.368", "exp(-x)", "--set", "x=1"], 0),
        (["a+b ) +c", "a"], 2),
        (["x", "--fromat"], 2),
        (["x", "x", "--domain", "x=1"], 2),
    ],
)
def test_the_exit_status_of_verify(words, status):
    assert run("verify", *words).exit_code == status


def test_a_formula_from_a_file(tmp_path):
    path = saved(tmp_path, "λ/(λ + μ)\r\n", encoding="utf-16")
    assert data("verify", f"@{path}", "1 - mu/(lambda + mu)")["status"] == "proved"


@pytest.mark.parametrize(("printed", "status"), [(r"1 - e^{-\lambda t}", 0), (r"e^{-\lambda t}", 1)])
def test_an_audit_of_ones_own(tmp_path, printed, status):
    result = run("audit", saved(tmp_path, PAPER.format(printed), "paper.py"), "--format", "json")
    assert (result.exit_code, json.loads(result.stdout)[0]["holds"]) == (status, not status)


def test_findings_in_a_bundled_audit_fail_only_when_strict():
    assert [run("audit", "praba", *strict).exit_code for strict in ([], ["--strict"])] == [0, 1]


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (PAIR, "derive", "--up"),
        (PAIR, "derive --up 5", "no state '5'"),
        (PAIR, "derive --up 2 --set lambada=1", "did you mean lambda"),
        (PAIR, "derive --up 2 --set mu=-1", "negative"),
        (PAIR, "derive --up 2 --set mu=[-1,1]", "negative"),
        (PAIR, "derive --up 2 --set mu=1,000", "ambiguous"),
        (PAIR, "derive --up 2 --set mu=lambda lambda=mu", "circle"),
        (PAIR, "derive --up 2 --set t=-1", "negative"),
        (PAIR, "derive --up 2 --set mu", "NAME=VALUE"),
        (PAIR, "derive --up 2 --top g", "--top does not apply"),
        (PAIR, "derive --source 2", "--sink"),
        (PAIR, "derive --up 2 --plot picture.doc", "png"),
        (PUMPS, "fit --family wiebull", "did you mean weibull"),
        (PUMPS, "fit --family erlang", "--set shape"),
        ("time,status\n1,0", "fit --family weibull", "cannot fit weibull"),
        ("Title\n\ntime\n1\n\n0\n2", "fit --family lognormal", "row 6"),
        ("1/0", "audit", "ZeroDivisionError"),
    ],
)
def test_bad_input_is_one_message(tmp_path, text, words, message):
    command, *options = words.split()
    result = run(command, saved(tmp_path, text, "paper.py" if command == "audit" else "table.csv"), *options)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert result.stderr.startswith("Error: ")
    assert message in result.stderr
    assert "symrel itself" not in result.stderr


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (PAIR, "pair.csv", "derive --up 2 1 --set lambda=0.01 mu=0.5"),
        (BRIDGE.format("p", *"abcde"), "bridge.csv", "derive --source s --sink t"),
        (TREE.format("lambda=1", "prob=0.1"), "plant.dft", "derive"),
        (PUMPS, "pumps.csv", "fit --family exponential"),
    ],
    ids=["chain", "network", "tree", "fit"],
)
def test_reports_and_pictures_are_saved(tmp_path, text, name, words):
    command, *options = words.split()
    report, picture = tmp_path / "report.md", tmp_path / "picture.png"
    result = run(
        command,
        saved(tmp_path, text, name),
        *options,
        "--format=markdown",
        "--output",
        report,
        "--plot",
        picture,
    )
    assert (result.exit_code, result.output) == (0, "")
    assert report.read_text().startswith("# ")
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_pictures_of_verdicts(tmp_path):
    picture = tmp_path / "picture.svg"
    assert (
        run(
            "verify", "1 - p^n", "(1 - p)^n", "--domain", "p=0..1", "--set", "n=2", "--plot", picture
        ).exit_code
        == 1
    )
    assert "<!-- refuted -->" in picture.read_text()
    assert run("audit", saved(tmp_path, PAPER.format("t"), "paper.py"), "--plot", picture).exit_code == 1
    assert "claims" in picture.read_text()
    result = run("verify", "0.5", "1/2", "--plot", tmp_path / "none.png")
    assert (result.exit_code, result.stderr[:19]) == (0, "Warning: no picture")


@needs_tex
def test_latex_reports_compile(tmp_path):
    chain = saved(tmp_path, "from,to,rate\n50%_ok,A&B,[0.1; 0.2]\nA&B,λ#,2*mu\nλ#,A&B,1", "a_b.csv")
    for words in (
        ["derive", chain, "--up", "50%_ok", "A&B", "--set", "mu=1", "t=2"],
        ["fit", saved(tmp_path, PUMPS), "--family", "weibull"],
    ):
        compile_tex(run(*words, "--format", "latex").stdout, tmp_path)


def test_several_audits_end_on_their_counts_and_can_be_brief(tmp_path):
    papers = [
        saved(tmp_path, PAPER.format(text), f"p{i}.py") for i, text in enumerate(["1 - e^{-λt}", "e^{-λt}"])
    ]
    full, brief = (run("audit", *papers, *flag).stdout for flag in ([], ["--brief"]))
    assert "Counterexample" in full and "Counterexample" not in brief
    for text in (full, brief):
        assert [line.split() for line in text.splitlines()[-2:]] == [["Mine", *"100"], ["Mine", *"010"]]


def test_a_small_network_prints_as_a_sum_of_exponentials(tmp_path):
    path = saved(tmp_path, BRIDGE.format("rate", "a", "a", "b", "a", "a"))
    formula = data("derive", path, "--source", "s", "--sink", "t")["reliability"]["formula"]
    p, q = "exp(-a*t)", "exp(-b*t)"
    by_pivot = f"{q}*(2*{p} - {p}^2)^2 + (1 - {q})*(2*{p}^2 - {p}^4)"
    assert sr.verify(formula, by_pivot).status == "proved" and formula.count("exp") == 5


def test_a_terminal_shows_the_findings_of_an_audit_and_full_shows_all(monkeypatch):
    piped = run("audit", "praba").stdout
    monkeypatch.setattr("symrel.cli.console.is_terminal", lambda: True)
    screen, full = (run("audit", "praba", *option).stdout for option in ([], ["--full"]))
    assert len(screen.splitlines()) < 15 and "second form of R" in screen and "--full" in screen
    assert "All claims" not in screen
    assert all(text.index("does not follow from") < text.index("All claims") for text in (piped, full))
