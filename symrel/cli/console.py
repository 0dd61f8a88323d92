"""Write to consoles, pipes and files, and turn errors into one message."""

from __future__ import annotations

import codecs
import os
import re
import shutil
import stat
import sys
import threading
import time
import unicodedata
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from symrel.errors import InputError, SymrelError, SymrelWarning

HOLDS, FAILS, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
QUIET_SECONDS = 2.0

_ASCII = dict(zip("−–—×·‘’“”", "---**''\"\"", strict=True)) | {
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "→": "->",
    "±": "+/-",
    "∞": "oo",
    "λ": "lambda",
    "Λ": "Lambda",
    "µ": "mu",
}


def _spelled(character: str) -> str:
    if character in _ASCII:
        return _ASCII[character]
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and words[-2] == "LETTER":
        return words[-1].lower() if "SMALL" in words else words[-1].title()
    if words[:1] in (["SUPERSCRIPT"], ["SUBSCRIPT"]) and character.isdigit():
        return ("^" if words[0] == "SUPERSCRIPT" else "_") + str(unicodedata.digit(character))
    return character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error("symrel.spell", _spell_out)


def show(text: str, stream: TextIO | None = None) -> None:
    """Print text. Letters that the console lacks are spelled out, and a reader may leave early."""
    stream = stream or sys.stdout
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write((text.rstrip("\n") + "\n").encode(encoding, "symrel.spell").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits, which must not fail too.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError) and stream is not sys.stderr:
            raise InputError(f"cannot write the output: {error.strerror}") from error


def is_terminal() -> bool:
    """Whether a person is reading the output as it comes."""
    return bool(sys.stdout and sys.stdout.isatty())


def width() -> int:
    """The columns that a text report may fill."""
    return max(60, shutil.get_terminal_size().columns) if is_terminal() else 100


def deliver(text: str, output: str | None) -> None:
    """Print a report, or save it as UTF-8."""
    if output in (None, "-"):
        show(text)
    else:
        save(str(output), (text.rstrip("\n") + "\n").encode("utf-8", "backslashreplace"))


def check_targets(source: str | None, *targets: str | None) -> None:
    """Refuse, before any long work, to write where writing would fail or would destroy the input."""
    taken = {Path(source).resolve()} if source else set()
    for target in targets:
        if target not in (None, "-"):
            path = Path(str(target)).resolve()
            if path in taken:
                raise InputError(f"{target} is in use by this command already; write to another file")
            if path.is_dir() or not path.parent.is_dir():
                reason = "it is a folder" if path.is_dir() else "its folder does not exist"
                raise InputError(f"cannot write {target}: {reason}")
            taken.add(path)


def save(target: str, content: bytes) -> None:
    """Write a whole file or nothing: an older file stays as it was until the new one is complete."""
    path = Path(target)
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)
            return
        path = path.resolve()
        draft = path.with_name(f".symrel-{os.urandom(6).hex()}")
        try:
            with open(draft, "xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                draft.chmod(stat.S_IMODE(path.stat().st_mode))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from error


@contextmanager
def progress(activity: str) -> Iterator[Callable[[str], None]]:
    """Once the work has taken two seconds, show on a terminal what it is. Yields a function to change it."""
    stream = sys.stderr
    if not (stream and stream.isatty()) or os.environ.get("TERM") == "dumb":
        yield lambda activity: None
        return
    latest, started, done = deque([activity], maxlen=1), time.monotonic(), threading.Event()

    def draw() -> None:
        line, wait = "", QUIET_SECONDS
        with suppress(OSError, ValueError):  # the terminal has gone
            while not done.wait(wait):
                text = f"{time.monotonic() - started:.0f} s  {latest[0]}".encode("ascii", "symrel.spell")
                text = re.sub(rb"[^ -~]", b" ", text)[: shutil.get_terminal_size().columns - 1]
                line, wait = text.decode().ljust(len(line)), 0.2
                print("\r" + line, end="", file=stream, flush=True)
            print(f"\r{' ' * len(line)}\r" if line else "", end="", file=stream, flush=True)

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield latest.append
    finally:
        done.set()
        painter.join()


def run(command: Callable[[], int]) -> int:
    """Run a command and give its exit status, with warnings and any error as plain lines on stderr."""
    failure, status = "", BAD_INPUT
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SymrelWarning)
        try:
            status = command()
        except KeyboardInterrupt:
            failure, status = "interrupted", INTERRUPTED
        except Exception as error:
            if os.environ.get("SYMREL_TRACEBACK"):
                raise
            failure = _explained(error)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        show(f"Warning: {message}", sys.stderr)
    if failure:
        show(f"Error: {failure}", sys.stderr)
    return status


def _explained(error: Exception) -> str:
    if isinstance(error, SymrelError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; try a smaller model"
    return (
        f"a fault in symrel itself ({type(error).__name__}: {error}); "
        "set SYMREL_TRACEBACK=1 to see where, and please report it"
    )
