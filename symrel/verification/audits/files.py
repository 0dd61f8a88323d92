"""Load the audits in a user's Python file, by running it."""

from __future__ import annotations

import runpy
import sys
import traceback
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from symrel.errors import InputError
from symrel.verification.audits.audit import Audit


def load_audits(path: str | Path) -> list[Audit]:
    """Run the file, and return what its function `audit()` gives, or else the Audits that it defines."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    # As for any script, the modules beside it can be imported, also later by its claims.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        # What the file prints must not end up inside a report.
        with redirect_stdout(sys.stderr):
            found = _audits_in(runpy.run_path(str(path), run_name="symrel_audit"))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}{_line(error, path)}: {type(error).__name__}: {error}") from error
    if not found or not all(isinstance(audit, Audit) for audit in found):
        raise InputError(f"{path} must define an Audit, or a function audit() that returns one")
    return found


def _audits_in(names: dict[str, Any]) -> list[Any]:
    if callable(names.get("audit")):
        made = names["audit"]()
        return list(made) if isinstance(made, list | tuple) else [made]
    return list(dict.fromkeys(value for value in names.values() if isinstance(value, Audit)))


def _line(error: BaseException, path: Path) -> str:
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
    ]
    return f", line {lines[-1]}" if lines else ""
