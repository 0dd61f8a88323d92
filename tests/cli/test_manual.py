"""The terminal examples of the manual are true."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from symrel.cli.main import main

PAGE = Path(__file__).parents[2] / "docs" / "files-and-commands.md"
EXAMPLES = re.findall(r"```console\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.partition("\n")[0])
def test_an_example(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for step in re.split(r"^\$ ", example, flags=re.MULTILINE)[1:]:
        line, _, shown = step.partition("\n")
        program, *words = shlex.split(line)
        if program == "cat":
            Path(words[0]).write_text(shown, encoding="utf-8")
        else:
            output = CliRunner().invoke(main, words).output
            assert doctest.OutputChecker().check_output(shown, output, doctest.ELLIPSIS), output
