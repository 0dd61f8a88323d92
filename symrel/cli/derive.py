"""symrel derive."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import sympy as sp

from symrel.algebra.checks import nonnegative, shown
from symrel.cli import console
from symrel.cli.pictures import Picture
from symrel.cli.report import Equation, Figure, Grid, Heading, Report, figure, outward
from symrel.cli.settings import pairs, quantity, symbol_named
from symrel.cli.subjects import (
    NO_REPAIR,
    TIME,
    Measures,
    Subject,
    chain_subject,
    network_subject,
    tree_subject,
)
from symrel.errors import EvaluationError, InputError, LimitError
from symrel.notation.plain import plain
from symrel.notation.writing import latex
from symrel.numerics.evaluation import evaluate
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
    "mttf": ("MTTF", "MTTF", r"\mathrm{MTTF}"),
}
_TABLE = {"names", "from_", "to", "rate", "ignore", "header", "sheet", "separator", "decimal", "encoding"}
_APPLY = {
    "a fault tree": {"top", "encoding"},
    "a network": _TABLE | {"source", "sink", "directed", "probability"},
    "a chain": _TABLE | {"up", "initial", "lower", "upper"},
}
_NOTHING: dict[str, Any] = {"formula": None, "latex": None, "value": None}
_DIGITS, _RANGE_DIGITS = 15, 8
# An exact fraction longer than this says nothing that its decimal value does not.
_LONGEST_NUMBER = 100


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
        values, times = _settled(subject, given)
        points = {symbol: value for symbol, value in values.items() if not isinstance(value, Interval)}
        ranges = {symbol: value for symbol, value in values.items() if isinstance(value, Interval)}
        say("Deriving the formulas")
        general = subject.measures({})
        special = subject.measures(points) if points else general
        for side in ("lower", "upper") if ranges.keys() - subject.defaults.keys() else ():
            # A model checks its own values, so it is built at the ends of the intervals too.
            subject.measures(points | {symbol: getattr(ends, side) for symbol, ends in ranges.items()})
        report = _opening(file, subject, values)
        for key, formula in general.items():
            say(f"Evaluating: {_MEASURES[key][0]}")
            _add(report, key, formula, special.get(key, formula), ranges, times, digits)
        if picture:
            say("Drawing")
            _draw(picture, subject, special, values, ranges, times)
        text = report.render(format, console.width())
    if picture:
        picture.save()
    console.deliver(text, output)
    return console.HOLDS


def _read(file: str, set_names: set[str], **options: Any) -> Subject:
    given = {
        name: value
        for name, value in options.items()
        if value is not None and value is not False and value != ()
    }
    network = bool(given.keys() & {"source", "sink"})
    kind = (
        "a fault tree" if _is_fault_tree(file, options["encoding"]) else "a network" if network else "a chain"
    )
    if idle := sorted(given.keys() - _APPLY[kind]):
        raise InputError(
            f"{file} is read as {kind}, to which --{idle[0].rstrip('_')} does not apply; leave it out"
        )
    if kind == "a fault tree":
        return tree_subject(file, options["top"], options["encoding"], set_names)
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
    return bool(
        re.search(r"\A\s*<|^ *toplevel\s", decode(content, file, encoding)[0], re.MULTILINE | re.IGNORECASE)
    )


def _settled(
    subject: Subject, given: list[tuple[str, str]]
) -> tuple[dict[sp.Symbol, Quantity], list[sp.Expr]]:
    """The values of the symbols, from the options and else from the file, and the times asked for."""
    values: dict[sp.Symbol, Quantity] = {}
    times = []
    for name, text in given:
        known = subject.symbols | {TIME}
        symbol, value = symbol_named(re.sub(r"[- ]", "_", name), known), quantity(name, text)
        if symbol == TIME:
            if isinstance(value, Interval) or not value.is_number:
                raise InputError(f"--set t={text}: a time must be a number; set t again for another time")
            times.append(value if value == sp.oo else nonnegative(value, "the time t"))
        elif values.setdefault(symbol, value) != value:
            raise InputError(f"--set gives {name} two values; give one, or an interval [a, b]")
    values = subject.defaults | values
    # A value may be a formula in other symbols that have values.
    for _ in range(len(values) + 1):
        points = {symbol: value for symbol, value in values.items() if not isinstance(value, Interval)}
        if not any(value.free_symbols & points.keys() for value in values.values()):
            return values, times
        values = {symbol: value.subs(points) for symbol, value in values.items()}
    raise InputError("the values of --set refer to each other in a circle; give one of them as a number")


def _opening(file: str, subject: Subject, values: Mapping[sp.Symbol, Quantity]) -> Report:
    texts = {symbol.name: _each(value, _typed) for symbol, value in values.items()}
    report = Report(f"{subject.kind} in {file}", [*subject.notes])
    if texts:
        report.blocks += [Heading("Values"), Grid(("symbol", "value"), list(texts.items()))]
    report.data = {"file": file, "model": subject.kind, "notes": subject.notes, "values": texts}
    return report


def _each(value: Quantity, write: Any) -> Any:
    return [write(end) for end in value] if isinstance(value, Interval) else write(value)


def _typed(value: sp.Expr) -> str:
    text = shown(value) if value.is_Rational else plain(value)
    return Figure(text) if value.is_Rational and "/" not in text else text


def _add(
    report: Report,
    key: str,
    general: Quantity | str,
    special: Quantity | str,
    ranges: Mapping[sp.Symbol, Interval],
    times: list[sp.Expr],
    digits: int | None,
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
    free = special.free_symbols.union(*(ranges[s].free_symbols for s in special.free_symbols & ranges.keys()))
    complete = not free - ranges.keys() - ({TIME} if times else set())
    readable = general.free_symbols or len(str(_each(general, plain))) <= _LONGEST_NUMBER
    entry = report.data[key] = dict(_NOTHING)
    if readable:
        entry.update(formula=_each(general, plain), latex=_each(general, lambda end: latex(end, width=None)))
        report.blocks += _equations(label, tex, argument, general)
    if not complete:
        if special != general:
            report.blocks += ["With the values put in:", *_equations(label, tex, argument, special)]
            entry["with_values"] = _each(special, plain)
        return
    if not timed:
        entry["value"] = _value(special, ranges, {}, digits)
        report.blocks.append(f"{label} {_stated(entry['value'])}")
        return
    found = [(_typed(time), _value(special, ranges, {TIME: time}, digits)) for time in times]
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


def _value(
    formula: Quantity, ranges: Mapping[sp.Symbol, Interval], at: dict[sp.Symbol, sp.Expr], digits: int | None
) -> Any:
    """A number as text, or the two ends of a range."""
    varying = {symbol: ranges[symbol] for symbol in formula.free_symbols & ranges.keys()}
    if not varying and not isinstance(formula, Interval):
        return figure(*_number(formula, at, digits))
    ends, digits = list(formula) if isinstance(formula, Interval) else [formula], digits or _RANGE_DIGITS
    if varying:
        from symrel.uncertainty.bounding import bounds

        box = varying | {symbol: Interval(time, time) for symbol, time in at.items() if time != sp.oo}
        ends = [*chain(*(bounds(end, box, tolerance=sp.Rational(1, 10 ** (digits + 1))) for end in ends))]
    return outward(_number(ends[0], at, digits)[0], _number(ends[-1], at, digits)[0], digits)


def _number(formula: sp.Expr, at: dict[sp.Symbol, sp.Expr], digits: int | None) -> tuple[Any, int]:
    """A value with spare digits for rounding, and the digits to show. The default gives way if need be."""
    if formula.is_Rational:
        return formula, digits or _DIGITS
    *attempts, last = (
        [(digits + 5, digits), (digits, digits)] if digits else [(_DIGITS + 5, _DIGITS), (10, 9), (7, 6)]
    )
    for working, wanted in attempts:
        try:
            return evaluate(formula, at, working), wanted
        except (EvaluationError, LimitError):
            continue
    return evaluate(formula, at, last[0]), last[1]


def _draw(
    picture: Picture,
    subject: Subject,
    measures: Measures,
    values: Mapping[sp.Symbol, Quantity],
    ranges: Mapping[sp.Symbol, Interval],
    times: list[sp.Expr],
) -> None:
    """The model, and beside it the measures over time if every other symbol has a value."""
    from symrel import plotting
    from symrel.plotting.sampling import lifespan

    curves = {
        key: formula
        for key, formula in measures.items()
        if key in ("reliability", "availability")
        and not isinstance(formula, str)
        and formula.free_symbols - ranges.keys() == {TIME}
    }
    axes = picture.axes(2 if curves else 1)
    stop = max((time for time in times if time != sp.oo), default=0)
    if curves:
        stop = stop or lifespan(as_interval(next(iter(curves.values()))).upper, TIME, ranges)
        for key, formula in curves.items():
            plotting.measure(formula, (TIME, 0, stop), ranges, label=key, ax=axes[1])
    try:
        subject.draw(plotting, axes[0], {**values, **({TIME: stop} if stop else {})})
    except LimitError:
        if not curves:
            raise
        axes[0].remove()
        axes[1].set_subplotspec(axes[1].get_gridspec()[:])  # type: ignore[index]
