"""What `symrel fit` adds to `fit`: the families by name, the layout options and the notes on intervals."""

import json

import pytest
from click.testing import CliRunner
from saved_files import saved

from symrel.cli.main import main


def run(folder, text, *options):
    return CliRunner().invoke(main, ["fit", str(saved(folder, text)), "--format", "json", *options])


def test_entry_ages_and_a_coded_status(tmp_path):
    text = "seen from,hours,code\n0,3,A\n10,12,A\n15,20,B"
    result = run(tmp_path, text, "--family=exponential", "--entry=1", "--status=code", "--failed=A")
    assert float(json.loads(result.stdout)["estimates"]["rate"]) == pytest.approx(0.2)


def test_a_boundary_is_noted(tmp_path):
    report = json.loads(run(tmp_path, "1\n2\n3\n5\n9\n40", "--family=Lomax", "--interval=wald").stdout)
    assert float(report["intervals"]["shape"][0]) == 0 and "boundary" in report["interval_notes"][0]


def test_a_fixed_parameter_that_families_share(tmp_path):
    report = run(tmp_path, "2\n3\n7", "--family", "exponential2,gumbel", "--set", "location=1")
    assert {float(entry["fixed"]["location"]) for entry in json.loads(report.stdout)["ranking"]} == {1}


@pytest.mark.parametrize(
    ("family", "message"), [("negative-binomial,gamma", "fit them apart"), ("log-logistic", "--skip 1")]
)
def test_what_is_refused(tmp_path, family, message):
    result = run(tmp_path, "0\n3\n7", f"--family={family}")
    assert result.exit_code == 2 and message in " ".join(result.stderr.split())
