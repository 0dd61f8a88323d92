"""`symrel derive` on fault trees with repair, spares, several files or impossible probabilities."""

import json
import math

import pytest
from click.testing import CliRunner

from symrel.cli.main import main

TREE = '<define-fault-tree name="F"><define-gate name="g"><event name="e"/></define-gate></define-fault-tree>'
DATA = (
    '<model-data><define-basic-event name="e"><mul><float value="0.02"/><system-mission-time/></mul>'
    "</define-basic-event></model-data>"
)


@pytest.fixture
def derive(tmp_path):
    def derive(files, *words):
        for name, text in files.items():
            (tmp_path / name).write_text(f"<opsa-mef>{text}</opsa-mef>" if name.endswith(".xml") else text)
        result = CliRunner().invoke(
            main, ["derive", *(str(tmp_path / name) for name in files), *words, "--format", "json"]
        )
        return json.loads(result.stdout) if result.exit_code == 0 else result.stderr

    return derive


def test_a_repairable_tree(derive):
    tree = 'param x; toplevel "top"; "top" and "a" "b"; "a" lambda=x repair=2; "b" lambda=1 repair=2;'
    found = derive({"pair.dft": tree}, "--set", "x=1", "t=1")
    expected = {
        "unavailability": (math.expm1(-3) / 3) ** 2,
        "long_run_availability": 8 / 9,
        "failure_frequency": 4 / 9,
        "mean_up_time": 2,
        "mean_down_time": 1 / 4,
        "mttf": 5 / 2,
    }
    assert {key: found[key]["value"] for key in expected} == pytest.approx(expected, rel=1e-13)


def test_a_dynamic_tree(derive):
    tree = 'param x; toplevel "top"; "top" csp "a" "b"; "a" lambda=x dorm=0; "b" lambda=x dorm=0;'
    found = derive({"spare.dft": tree}, "--set", "x=2", "t=1")
    assert (found["model"], found["mttf"]["formula"]) == ("Dynamic fault tree", "2/x")
    assert found["reliability"]["value"] == pytest.approx(3 * math.exp(-2), rel=1e-13)


def test_a_probability_must_be_one_at_each_time(derive):
    files = {"tree.xml": TREE, "data.xml": DATA}
    assert derive(files, "--set", "t=10")["unavailability"]["value"] == 0.2
    assert "'e' at time 100 must be a probability" in derive(files, "--set", "t=10", "t=100")
    edges = {"net.csv": "from,to,probability\ns,u,1-x*t\n"}
    for rate in ("x=0.02", "x=[0.001,0.02]"):
        assert "must be a probability" in derive(
            edges, "--source", "s", "--sink", "u", "--set", rate, "t=100"
        )


def test_a_prism_file_is_named(derive):
    assert "PRISM" in derive({"unit.sm": "ctmc\nmodule unit\n  s: [0..1];\nendmodule\n"})
