import io
import os
import subprocess
import sys
import threading

import pytest
from saved_files import saved

from symrel.cli import console
from symrel.errors import InputError


def test_help_loads_nothing_heavy():
    listing = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "symrel", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in listing.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"sympy", "numpy", "matplotlib", "rich"}


@pytest.mark.parametrize(
    ("encoding", "expected"), [("ascii", r"lambda_2 <= Omega \xe9"), ("cp1252", "lambda_2 <= Omega é")]
)
def test_a_console_without_greek(encoding, expected):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="")
    console.show("λ₂ ≤ Ω é", stream)
    assert stream.buffer.getvalue().decode(encoding) == expected + "\n"


def test_a_closed_pipe_keeps_the_exit_status():
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run(
        [sys.executable, "-m", "symrel", "verify", "x", "x"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = saved(tmp_path, "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        console.deliver("new", str(path))
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_the_input_is_not_overwritten(tmp_path):
    path = str(saved(tmp_path, "data"))
    for target, message in [
        (path, "in use"),
        (str(tmp_path), "a folder"),
        (f"{path}x/out", "does not exist"),
    ]:
        with pytest.raises(InputError, match=message):
            console.check_targets(path, target)


@pytest.mark.parametrize(
    ("error", "status"), [(KeyError("x"), 2), (MemoryError(), 2), (KeyboardInterrupt(), 130)]
)
def test_no_traceback(capsys, monkeypatch, error, status):
    def command():
        raise error

    monkeypatch.delenv("SYMREL_TRACEBACK", raising=False)
    assert console.run(command) == status
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.parametrize(("terminal", "quiet"), [(True, 0), (False, 0), (True, 600)])
def test_progress_shows_on_a_terminal_alone_and_only_for_long_work(monkeypatch, terminal, quiet):
    stream, drawn = io.StringIO(), threading.Event()
    stream.isatty = lambda: terminal
    stream.flush = lambda: "Fitting" in stream.getvalue() and drawn.set()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(console, "QUIET_SECONDS", quiet)
    monkeypatch.setenv("TERM", "xterm")
    with console.progress("Reading") as say:
        say("Fitting [λ]\x1b")
        drawn.wait(30 if terminal and not quiet else 0.05)
    if terminal and not quiet:
        assert "Fitting [lambda] " in stream.getvalue()
        assert stream.getvalue().endswith("  \r")
    else:
        assert stream.getvalue() == ""
