"""symrel derive."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import sympy as sp

from symrel.algebra.checks import shown
from symrel.cli import console
from symrel.cli.pictures import Picture
from symrel.cli.settings import pairs
from symrel.cli.subjects import (
    NO_REPAIR,
    TIME,
    NamedMeasures,
    Subject,
    chain_subject,
    network_subject,
    tree_subject,
)
from symrel.cli.valuation import Valuation
from symrel.errors import InputError, LimitError
from symrel.notation.plain import plain
from symrel.notation.reports.blocks import Equation, Heading, Table
from symrel.notation.reports.figures import Figure
from symrel.notation.reports.report import Report
from symrel.notation.writing import latex
from symrel.numerics.nodes import Computed
from symrel.readers.models import Quantity
from symrel.readers.text import decode, read_bytes
from symrel.uncertainty.interval import Interval, as_interval

# The title, and the symbol in plain text and in LaTeX.
_MEASURES = {
    "reliability": ("Reliability", "R", "R"),
    "unreliability": ("Unreliability", "Q", "Q"),
    "availability": ("Availability", "A", "A"),
    "unavailability": ("Unavailability", "U", "U"),
    "long_run_availability": ("Long-run availability", "A", "A"),
    "failure_frequency": ("Long-run failure frequency", "w", "w"),
    "mean_up_time": ("Mean up time", "MUT", r"\mathrm{MUT}"),
    "mean_down_time": ("Mean down time", "MDT", r"\mathrm{MDT}"),
    "mttf": ("MTTF", "MTTF", r"\mathrm{MTTF}"),
}
_TABLE = {"names", "from_", "to", "rate", "ignore", "header", "sheet", "separator", "decimal", "encoding"}
_APPLY = {
    "a fault tree": {"top", "encoding"},
    "a network": _TABLE | {"source", "sink", "directed", "probability"},
    "a chain": _TABLE | {"up", "initial", "lower", "upper"},
}
_NOTHING: dict[str, Any] = {"formula": None, "latex": None, "value": None}
# An exact fraction longer than this says nothing that its decimal value does not.
_LONGEST_NUMBER = 60


def run(
    file: str,
    settings: tuple[str, ...],
    digits: int | None,
    plot: str | None,
    format: str,
    output: str | None,
    **options: Any,
) -> int:
    picture, given = Picture(plot) if plot else None, pairs(settings, "--set")
    with console.progress(f"Reading {file}") as say:
        subject = _read(file, {name for name, _ in given}, **options)
        valuation = Valuation(subject, given, digits)
        points, ranges = valuation.points, valuation.ranges
        say("Deriving the formulas")
        general = subject.measures({})
        subject.check(points, valuation.times)
        special = subject.measures(points) if points else general
        for side in ("lower", "upper") if ranges.items() - subject.defaults.items() else ():
            # A model checks its own values, so it is built at the ends of the intervals too.
            corner = points | {symbol: getattr(ends, side) for symbol, ends in ranges.items()}
            subject.check(corner, valuation.times)
            subject.measures(corner)
        report = _opening(file, subject, valuation.values)
        for key, formula in general.items():
            say(f"Evaluating: {_MEASURES[key][0]}")
            _add(report, key, formula, special.get(key, formula), valuation)
        if picture:
            say("Drawing")
            _draw(picture, subject, special, valuation)
        text = report.render(format, console.width())
    if picture:
        picture.save()
    console.deliver(text, output)
    return console.HOLDS


def _read(file: str, set_names: set[str], more: tuple[str, ...] = (), **options: Any) -> Subject:
    given = {name: x for name, x in options.items() if x is not None and x is not False and x != ()}
    network = bool(given.keys() & {"source", "sink"})
    table = "a network" if network else "a chain"
    kind = "a fault tree" if _is_fault_tree(file, options["encoding"]) else table
    if idle := sorted(given.keys() - _APPLY[kind]):
        raise InputError(
            f"{file} is read as {kind}, to which --{idle[0].rstrip('_')} does not apply; leave it out"
        )
    if kind == "a fault tree":
        return tree_subject([file, *more], options["top"], options["encoding"], set_names)
    if more:
        raise InputError(f"{file} is read as {kind}, and only an Open-PSA model can be in several files")
    columns = ("from_", "to", "rate", "probability", "lower", "upper")
    named = {name.rstrip("_"): given.pop(name, None) for name in columns}
    names = given.pop("names", None)
    if not network:
        return chain_subject(file, given.pop("up", ()), given.pop("initial", None), named, names, **given)
    if not {"source", "sink"} <= given.keys():
        raise InputError("a network needs both --source and --sink")
    ends = given.pop("source"), given.pop("sink")
    return network_subject(file, *ends, given.pop("directed", False), named, names, **given)


def _is_fault_tree(file: str, encoding: str | None) -> bool:
    suffix = file.lower().rpartition(".")[2]
    if suffix in ("xml", "dft", "galileo", "opsa", "csv", "tsv", "xlsx", "xlsm", "xls", "ods"):
        return suffix in ("xml", "dft", "galileo", "opsa")
    # A pipe can be read only once.
    if not os.path.isfile(file):
        return False
    content = read_bytes(file)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf")):
        return False
    text = decode(content, file, encoding)[0]
    if re.search(r"^[ \t]*(endmodule|ctmc|dtmc|mdp)\b[ \t]*(//|$)", text, re.MULTILINE):
        raise InputError(
            f"{file} is in the PRISM language, which symrel does not read; give a table of transitions "
            "(from, to, rate), or build the chain in Python with MarkovChain.explore"
        )
    return bool(re.search(r"\A\s*<|^ *toplevel\s", text, re.MULTILINE | re.IGNORECASE))


def _opening(file: str, subject: Subject, values: Mapping[sp.Symbol, Quantity]) -> Report:
    texts = {symbol.name: _each(value, _typed) for symbol, value in values.items()}
    report = Report(f"{subject.kind} in {file}", [*subject.notes])
    if texts:
        rows = list(zip(values, texts.values(), strict=True))
        report.blocks += [Heading("Values"), Table(("symbol", "value"), rows, compact=True)]
    report.data = {"file": file, "model": subject.kind, "notes": subject.notes, "values": texts}
    return report


def _each(value: Quantity, write: Any) -> Any:
    return [write(end) for end in value] if isinstance(value, Interval) else write(value)


def _typed(value: sp.Expr) -> str:
    text = shown(value) if value.is_Rational else plain(value)
    return Figure(text) if value.is_Rational and "/" not in text else text


def _add(
    report: Report, key: str, general: Quantity | str, special: Quantity | str, valuation: Valuation
) -> None:
    """One measure: its formula, the formula that is left once values are put in, and its values."""
    title, label, tex = _MEASURES[key]
    report.blocks.append(Heading(title))
    if isinstance(general, str):
        report.blocks.append(general)
        report.data[key] = (report.data["reliability"] if general == NO_REPAIR else _NOTHING) | {
            "note": general
        }
        return
    special = general if isinstance(special, str) else special
    timed = TIME in general.free_symbols
    argument = "(t)" if timed else ""
    readable = general.free_symbols or len(str(_each(general, plain))) <= _LONGEST_NUMBER
    entry = report.data[key] = dict(_NOTHING)
    if readable:
        entry.update(formula=_each(general, plain), latex=_each(general, lambda end: latex(end, width=None)))
        if not (isinstance(general, sp.Integer) or general is sp.oo):
            report.blocks += _equations(label, tex, argument, general)
        if any(end.has(Computed) for end in (general if isinstance(general, Interval) else [general])):
            report.blocks.append("The formula is too long to write out, and is kept in a compact form.")
    if valuation.missing(special):
        if special != general:
            report.blocks += ["With the values put in:", *_equations(label, tex, argument, special)]
            entry["with_values"] = _each(special, plain)
        return
    if not timed:
        entry["value"] = valuation.value(key, special)
        report.blocks.append(f"{label} {_stated(entry['value'])}")
        return
    found = [(_typed(time), valuation.value(key, special, time)) for time in valuation.times]
    report.blocks += [f"{label}({time}) {_stated(value)}" for time, value in found]
    entry.update(value=found[0][1] if len(found) == 1 else None, at=dict(found))


def _stated(value: str | list[str]) -> str:
    return f"in [{', '.join(value)}]" if isinstance(value, list) else f"= {value}"


def _equations(label: str, tex: str, argument: str, formula: Quantity) -> list[Equation]:
    if not isinstance(formula, Interval):
        return [Equation(label + argument, tex + argument, formula)]
    sides = (("lower", "underline", formula.lower), ("upper", "overline", formula.upper))
    return [
        Equation(f"{side} {label}{argument}", rf"\{bar}{{{tex}}}{argument}", end) for side, bar, end in sides
    ]


def _draw(picture: Picture, subject: Subject, measures: NamedMeasures, valuation: Valuation) -> None:
    """The model, and beside it the measures over time if every other symbol has a value."""
    from symrel import plotting
    from symrel.plotting.sampling import lifespan

    curves = {
        key: formula
        for key, formula in measures.items()
        if key in ("reliability", "availability")
        and not isinstance(formula, str)
        and TIME in formula.free_symbols
        and valuation.missing(formula) <= {TIME}
    }
    axes, ranges = picture.axes(2 if curves else 1), valuation.ranges
    stop = max((time for time in valuation.times if time != sp.oo), default=0)
    for key, formula in curves.items():
        stop = stop or lifespan(as_interval(formula).upper, TIME, ranges)
        if ranges and subject.extremes:
            band = partial(subject.extremes, key, valuation.points, ranges, tolerance=1e-3)
            # A search at each time is far quicker than one formula for all times.
            plotting.measure(lambda t, band=band: band(float(t)), (0, stop), label=key, points=31, ax=axes[1])
        else:
            plotting.measure(formula, (TIME, 0, stop), ranges, label=key, ax=axes[1])
    try:
        subject.draw(plotting, axes[0], valuation.values | ({TIME: stop} if stop else {}))
    except LimitError as error:
        if not curves:
            raise
        axes[0].set_axis_off()
        axes[0].text(0.5, 0.5, f"Not drawn: {error}", ha="center", wrap=True)
