"""Compile LaTeX in tests."""

import re
import shutil
import subprocess

import pytest

needs_tex = pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")


def compile_tex(source, folder):
    """Run pdflatex in `folder`, and fail on an error, a missing character or a line past the margin."""
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=False)
    log = (folder / "page.log").read_text(encoding="latin-1")
    assert run.returncode == 0, log[-2000:]
    assert re.findall(r"Overfull \\[hv]box.*|Missing character.*", log) == []
    return folder / "page.pdf"
