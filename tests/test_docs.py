"""The README, the map of the source and the docstrings are complete and true."""

import doctest
import inspect
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from click.testing import CliRunner

import symrel as sr
from symrel.cli.main import main

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
ARCHITECTURE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")


def test_the_readme_lists_every_page():
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in README] == []


def test_the_readme_shows_what_check_prints(monkeypatch):
    monkeypatch.chdir(ROOT)
    command, shown = re.search(r"```console\n\$ symrel (.*?)\n(.*?)```", README, re.DOTALL).groups()
    result = CliRunner().invoke(main, shlex.split(command))
    assert doctest.OutputChecker().check_output(shown, result.output, doctest.ELLIPSIS), result.output
    assert result.exit_code == 1


def test_the_example_manuscript_has_one_slip(tmp_path):
    text = (ROOT / "examples" / "pumps.tex").read_text(encoding="utf-8")
    (tmp_path / "fixed.tex").write_text(text.replace("{2 + e^", "{2 - e^"), encoding="utf-8")
    statuses = [finding.status for finding in sr.check(tmp_path / "fixed.tex").findings]
    assert len(statuses) == 4 and set(statuses) <= {"proved", "agrees"}


def test_the_example_script_draws_its_picture(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples" / "pumps.py", tmp_path / "pumps.png"], check=True)
    assert (tmp_path / "pumps.png").read_bytes().startswith(b"\x89PNG")


def test_the_architecture_names_every_package_and_only_modules_that_exist():
    packages = {path.parent.name for path in (ROOT / "symrel").glob("*/**/__init__.py")}
    assert [name for name in packages if f"`{name}`" not in ARCHITECTURE] == []
    dotted = re.findall(r"`((\w+)\.[\w.]+)`", ARCHITECTURE)
    modules = [name for name, first in dotted if (ROOT / "symrel" / first).is_dir()]
    assert modules and [name for name in modules if find_spec(f"symrel.{name}") is None] == []


def public_callables():
    things = [getattr(sr, name) for name in sr.__all__]
    things += [getattr(sr.plotting, name) for name in sr.plotting.__all__]
    things += [getattr(t, key) for t in things if inspect.isclass(t) for key in dir(t) if key[0] != "_"]
    return {
        getattr(thing, "__func__", thing)
        for thing in things
        if inspect.isroutine(thing) or (inspect.isclass(thing) and not issubclass(thing, Exception))
        if (getattr(thing, "__module__", None) or "").startswith("symrel")
    }


def test_public_docstrings_have_their_sections():
    faults = []
    # Users receive these, and do not construct them.
    results = {sr.Derivation, sr.Fit, sr.Verdict}
    for thing in public_callables():
        signature = inspect.signature(thing)
        takes = any(name not in ("self", "cls") and name[0] != "_" for name in signature.parameters)
        needed = {
            "Parameters\n---": takes and thing not in results,
            "Returns\n---": not inspect.isclass(thing) and signature.return_annotation != "None",
            ">>>": True,
        }
        text = (inspect.getdoc(thing) or "").replace("Yields\n", "Returns\n")
        missing = [part.split()[0] for part, applies in needed.items() if applies and part not in text]
        if missing:
            faults.append(f"{thing.__module__}.{thing.__qualname__} lacks {', '.join(missing)}")
    assert not faults, "\n".join(sorted(faults))
