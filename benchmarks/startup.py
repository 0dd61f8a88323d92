"""How long the command and the package take to start, and the audits to run, beside `import sympy`."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.harness import Job


def _python(*arguments: str) -> Callable[[], int]:
    return lambda: subprocess.run([sys.executable, *arguments], capture_output=True, check=True).returncode


def jobs(options: Any) -> list[Job]:
    beside_sympy = partial(
        Job, peer=partial(_python, "-c", "import sympy"), peer_name="import sympy", repeats=5, in_child=True
    )
    return [
        beside_sympy("symrel --help", partial(_python, "-m", "symrel", "--help"), aim="faster"),
        beside_sympy("import symrel", partial(_python, "-c", "import symrel"), aim="at most 1.5 times"),
        beside_sympy(
            "import symrel, with a first model",
            partial(_python, "-c", "import symrel as sr; sr.Exponential(rate=1).reliability(1)"),
        ),
        beside_sympy(
            "symrel audit", partial(_python, "-m", "symrel", "audit"), repeats=1, aim="at most 15 times"
        ),
    ]
