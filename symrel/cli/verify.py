"""symrel verify."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from typing import Any

from symrel.cli import console
from symrel.cli.pictures import Picture
from symrel.cli.settings import pairs
from symrel.errors import InputError, SymrelError, SymrelWarning
from symrel.notation.names import canonical_name
from symrel.notation.reading import parse
from symrel.notation.reports.report import Report
from symrel.numerics.evaluation.evaluate import evaluate
from symrel.readers.cells import bracketed
from symrel.readers.numbers import Numbers
from symrel.readers.text import read_text
from symrel.verification.descriptions import describe_verdict, verdict_data
from symrel.verification.verdict import Verdict
from symrel.verification.verify import verify

_KINDS = ("real", "positive", "integer")


def run(
    printed: str,
    derived: str | None,
    domain: tuple[str, ...],
    settings: tuple[str, ...],
    symbols: tuple[str, ...],
    functions: tuple[str, ...],
    assume: tuple[str, ...],
    read_as: tuple[str, ...],
    format: str,
    output: str | None,
    plot: str | None,
) -> int:
    picture = Picture(plot) if plot else None
    ranges: dict[str, Any] = {}
    given = [(name, _range(name, text)) for name, text in pairs(domain, "--domain")]
    for name, value in [*given, *pairs(settings, "--set")]:
        if ranges.setdefault(name, value) != value:
            raise InputError(f"{name} is given two domains or values; give one")
    printed, derived = _formula(printed, output), None if derived is None else _formula(derived, output)
    kinds: Any = dict(pairs(read_as, "--read-as"))
    with console.progress("Verifying"):
        verdict = verify(
            printed,
            derived,
            ranges or None,
            symbols=symbols,
            functions=functions,
            assume=assume,
            read_as=kinds,
        )
        if picture:
            _draw(picture, verdict, ranges)
    verdict = replace(verdict, reason=_in_options(verdict.reason))
    report = Report(data=verdict_data(verdict)) if format == "json" else Report("", describe_verdict(verdict))
    console.deliver(report.render(format, console.width()), output)
    return console.HOLDS if verdict.holds else console.FAILS


def _in_options(reason: str) -> str:
    """The reason, naming the command's options in place of Python's arguments."""
    reason = re.sub(r"(symbol|function)s=\[('.*?')\]", r"--\1 \2", reason)
    reason = re.sub(r"read_as=\{'(.*?)': '(\w+)'\}", r"--read-as '\1=\2'", reason)
    reason = reason.replace("values in domain", "values with --set").replace("in symbols", "with --symbol")
    return reason.replace("\\\\", "\\").replace("give seconds", "call verify from Python with seconds")


def _draw(picture: Picture, verdict: Verdict, ranges: dict[str, Any]) -> None:
    """The verdict stands whether or not it can be drawn."""
    from symrel.plotting.verdicts import sides

    def number(text: str) -> float:
        return float(evaluate(parse(text)))

    try:
        ends = {
            canonical_name(name): (number(value[0]), number(value[1]))
            if isinstance(value, tuple)
            else (number(value),) * 2
            for name, value in ranges.items()
            if value not in _KINDS
        }
        sides(verdict, ends, picture.axes()[0])
    except SymrelError as error:
        warnings.warn(f"no picture was saved: {error}", SymrelWarning, stacklevel=1)
    else:
        picture.save()


def _formula(text: str, output: str | None) -> str:
    if re.fullmatch(r"--[a-z][-a-z]{2,}(=.*)?", text):
        raise InputError(f"there is no option {text}; see symrel verify --help")
    if not text.startswith("@"):
        return text
    console.check_targets(text[1:], output)
    return read_text(text[1:])


def _range(name: str, text: str) -> Any:
    if text in _KINDS:
        return text
    ends = bracketed(text, Numbers([], None, None)) or re.split(r"\.\.|:|,", text)
    if len(ends) != 2 or not all(ends):
        raise InputError(f"--domain {name}={text}: give two endpoints, as in {name}=0..1, or real or integer")
    return tuple(ends)
