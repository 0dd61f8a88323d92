"""Count how many real lifetime files `symrel fit` reads rightly, asks about, or misreads.

    python -m benchmarks.lifetimes DIR

DIR holds the files and `expected.csv`, with the columns file, question and value; a value is a Weibull fit
such as "shape=1.5 scale=200". Where the command asks, each option in its message is tried, as a user who
knows the data would choose one. A number that a message asks for is taken from the question.
"""

from __future__ import annotations

import csv
import json
import math
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from click.testing import CliRunner

from symrel.cli.main import main as command

_MOST_OPTIONS = 4
_MOST_COLUMNS = 12


def attempt(path: Path, options: list[str]) -> dict[str, float] | str:
    """The estimates, or the message."""
    fixed = ["fit", "--family=weibull", "--interval=wald", "--digits=8", "--format=json"]
    result = CliRunner().invoke(command, [*fixed, *options, "--", str(path)])
    if result.exit_code:
        return " ".join(result.stderr.split())
    return {name: float(value) for name, value in json.loads(result.stdout)["estimates"].items()}


def is_right(found: dict[str, float] | str, expected: dict[str, float]) -> bool:
    return not isinstance(found, str) and all(
        math.isclose(found[k], x, rel_tol=1e-4) for k, x in expected.items()
    )


def offered(message: str, question: str) -> Iterator[list[str]]:
    """The options that a message names."""
    left = ["--censoring=left"] if "--censoring left" in message else []
    for group in dict.fromkeys(re.findall(r"(?:--[a-z]+(?: \d+)+ ?)+", message)):
        options = [
            f"{name}={n}"
            for name, numbers in re.findall(r"(--\w+)((?: \d+)+)", group)
            for n in numbers.split()
        ]
        yield options
        if left and group.startswith(("--status", "--censored")):
            yield options + left
        if "--total N" in message and group.startswith("--failures"):
            yield from ([*options, f"--total={n}"] for n in re.findall(r"\d+", question))
    for name in ("time", "status"):
        if re.search(rf"with --{name}(,|$)", message):
            yield from ([f"--{name}={column}"] for column in range(1, _MOST_COLUMNS + 1))


def followed(path: Path, message: str, question: str, expected: dict[str, float]) -> list[str] | None:
    """The fewest answers to the messages that give the right fit."""
    asked = [([], message)]
    for _ in range(_MOST_OPTIONS):
        tries, asked = [[*before, *more] for before, text in asked for more in offered(text, question)], []
        for options in tries:
            if is_right(found := attempt(path, options), expected):
                return options
            if isinstance(found, str):
                asked.append((options, found))
    return None


def main(folder: Path) -> int:
    tally: Counter[str] = Counter()
    for case in csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines()):
        expected = {name: float(value) for name, value in re.findall(r"(\w+)=(\S+)", case["value"])}
        path, detail = folder / case["file"], ""
        found = attempt(path, [])
        if isinstance(found, str):
            options = followed(path, found, case["question"], expected)
            outcome, detail = (
                ("asked, then right", " ".join(options)) if options else ("asked, not settled", found)
            )
        else:
            outcome = "right" if is_right(found, expected) else "misread"
        tally[outcome] += 1
        print(f"{case['file']:36} {outcome:19} {detail}".rstrip(), flush=True)
    outcomes = ("right", "asked, then right", "asked, not settled", "misread")
    print("; ".join(f"{outcome}: {tally[outcome]}" for outcome in outcomes))
    return 1 if tally["misread"] else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
