"""symrel fit."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from dataclasses import fields
from difflib import get_close_matches
from itertools import takewhile
from typing import Any, Literal, cast

import sympy as sp

import symrel as sr
from symrel.cli import console
from symrel.cli.pictures import Picture
from symrel.cli.settings import pairs, quantity, symbol_named
from symrel.distributions.family import Family
from symrel.errors import InputError, SymrelError, SymrelWarning
from symrel.fitting.fit import FitMethod
from symrel.fitting.result import BoundaryWarning, Fit
from symrel.fitting.sample import DelayedEntry
from symrel.notation.reports.blocks import Heading, Table
from symrel.notation.reports.figures import figure
from symrel.notation.reports.report import Report
from symrel.readers.lifetimes import Lifetimes, LifetimeSettings, read_counted

# Each family's class, and its parameters. A starred one may have either sign.
_MODELS = {
    "exponential": ("Exponential", "rate"),
    "weibull": ("Weibull", "shape scale"),
    "gamma": ("Gamma", "shape rate"),
    "lognormal": ("LogNormal", "*mu sigma"),
    "normal": ("Normal", "*mean variance"),
    "rayleigh": ("Rayleigh", "scale"),
    "lindley": ("Lindley", "rate"),
    "uniform": ("Uniform", "*lower *upper"),
    "loglogistic": ("LogLogistic", "shape scale"),
    "gompertz": ("Gompertz", "rate *growth"),
    "pareto": ("Pareto", "shape scale"),
    "lomax": ("Lomax", "shape scale"),
    "burrxii": ("BurrXII", "c k scale"),
    "inverseweibull": ("InverseWeibull", "shape scale"),
    "inversegaussian": ("InverseGaussian", "mean shape"),
    "gumbel": ("Gumbel", "*location scale"),
    "beta": ("Beta", "a b"),
    "kumaraswamy": ("Kumaraswamy", "a b"),
    "generalizedgamma": ("GeneralizedGamma", "shape exponent scale"),
    "birnbaumsaunders": ("BirnbaumSaunders", "shape scale"),
    "weibull3": ("Weibull", "shape scale *location"),
    "exponential2": ("Exponential", "rate *location"),
    "erlang": ("Erlang", "shape rate"),
    "poisson": ("Poisson", "rate"),
    "geometric": ("Geometric", "p"),
    "negativebinomial": ("NegativeBinomial", "r p"),
}
_ALIASES = {
    "burr": "burrxii",
    "burr12": "burrxii",
    "frechet": "inverseweibull",
    "generalisedgamma": "generalizedgamma",
}
# What "all" stands for. An Erlang needs its shape, and probabilities cannot be ranked against densities.
FAMILIES = tuple(takewhile(lambda name: name != "erlang", _MODELS))
_COLUMNS = ("time", "lower", "upper", "start", "end", "entry", "status", "censored", "count")
_TALLIES = ("failures", "suspensions", "inspected")
_METHODS = {"mle": "maximum likelihood", "moments": "the method of moments", "em": "the EM algorithm"}
_SHOWN_DIGITS = 9
_MOST_ROWS_FOR_PROFILES = 1000


def run(
    file: str,
    families: tuple[str, ...],
    method: FitMethod,
    settings: tuple[str, ...],
    level: float,
    interval: Literal["profile", "wald"] | None,
    digits: int | None,
    plot: str | None,
    format: str,
    output: str | None,
    vertices: tuple[str, ...],
    **options: Any,
) -> int:
    picture, models = Picture(plot) if plot else None, _models(_families(families), settings)
    named = {role: options.pop(role, None) for role in _COLUMNS + _TALLIES}
    stated = LifetimeSettings(*(options.pop(field.name, None) for field in fields(LifetimeSettings)))
    corners = vertices[0].split(",") if len(vertices) == 1 else vertices or None
    fits: dict[str, Fit] = {}
    failures: dict[str, str] = {}
    with console.progress(f"Reading {file}") as say:
        data = read_counted(file, named, corners, stated, **options)
        for number, (family, model) in enumerate(models.items(), 1):
            say(f"Fitting {family} ({number} of {len(models)})")
            try:
                fits[family] = sr.fit(model, data.observations, method, counts=data.counts, digits=digits)
            except SymrelError as error:
                failures[family] = _in_file(str(error), data)
        if not fits:
            raise InputError("{}: cannot fit {}: {}".format(file, *next(iter(failures.items()))))
        fits = dict(sorted(fits.items(), key=lambda item: item[1].aic))
        shown = digits or (None if format == "json" else _SHOWN_DIGITS)
        slow = method == "moments" or len(data.rows) > _MOST_ROWS_FOR_PROFILES
        interval = interval or ("wald" if slow else "profile")
        entries = [_entry(family, result, level, interval, shown, say) for family, result in fits.items()]
        report = _report(file, data, entries, failures, level)
        if picture:
            sr.plotting.fit(*fits.values(), ax=picture.axes()[0])
            picture.save()
    console.deliver(report.render(format, console.width()), output)
    return console.HOLDS


def _families(words: tuple[str, ...]) -> list[str]:
    names = [
        re.sub(r"[-–_ ]", "", name.lower()) for word in words for name in word.split(",") if name.strip()
    ]
    names = [each for name in names for each in (FAMILIES if name == "all" else [_ALIASES.get(name, name)])]
    for name in names:
        if name not in _MODELS:
            near = get_close_matches(name, _MODELS, n=1)
            hint = f"did you mean {near[0]}? " if near else ""
            raise InputError(f"there is no family {name!r}; {hint}the families are: {', '.join(_MODELS)}")
    return list(dict.fromkeys(names or FAMILIES[:4]))


def _models(families: list[str], settings: tuple[str, ...]) -> dict[str, Any]:
    def symbol(word: str) -> sp.Symbol:
        return sp.Symbol(word[1:], real=True) if word.startswith("*") else sp.Symbol(word, positive=True)

    symbols = {family: list(map(symbol, _MODELS[family][1].split())) for family in families}
    known = {each.name: each for parameters in symbols.values() for each in parameters}
    fixed = {
        symbol_named(name, set(known.values())).name: quantity(name, text)
        for name, text in pairs(settings, "--set")
    }
    for parameter, value in fixed.items():
        if not getattr(value, "is_number", False):
            raise InputError(f"--set {parameter}: a fixed parameter must be a number, not {value}")
    if "erlang" in families and "shape" not in fixed:
        raise InputError(
            "an Erlang distribution needs its number of stages, as in --set shape=3; or else fit gamma"
        )
    models = {
        family: getattr(sr, _MODELS[family][0])(
            **{each.name: fixed.get(each.name, each) for each in parameters}
        )
        for family, parameters in symbols.items()
    }
    if len({model.discrete for model in models.values()}) > 1:
        raise InputError(
            "the AIC of a discrete family cannot be compared with a continuous one's; fit them apart"
        )
    return models


def _title(family: str) -> str:
    name = _MODELS[family][0]
    return f"{name} with a location" if family[-1].isdigit() else "Lognormal" if name == "LogNormal" else name


def _in_file(message: str, data: Lifetimes) -> str:
    """A message of `fit`, which counts observations, with the file's own row numbers."""
    if (first := re.search(r"\brow (\d+)", message)) and data.observations[int(first[1]) - 1] == 0:
        zeros = [str(row) for row, seen in zip(data.rows, data.observations, strict=True) if seen == 0]
        message += f"; to leave out the failures at time 0, pass --skip {' '.join(zeros)}"
    return re.sub(r"\brow (\d+)", lambda match: f"row {data.rows[int(match[1]) - 1]}", message)


def _entry(
    family: str,
    result: Fit,
    level: float,
    kind: Literal["profile", "wald"],
    digits: int | None,
    say: Callable[[str], None],
) -> dict[str, Any]:
    digits = min(digits or result.digits, result.digits)

    def number(value: Any) -> str | None:
        return None if value is None else figure(value, digits)

    def interval(symbol: sp.Symbol) -> list[str | None] | None:
        say(f"Confidence interval for {family}: {symbol}")
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", BoundaryWarning)
                ends = result.interval(symbol, level, kind)
            notes.extend(str(each.message) for each in caught if each.category is BoundaryWarning)
            return [number(end) for end in ends]
        except SymrelError as error:
            warnings.warn(
                f"{family} has no confidence interval for {symbol}: {error}", SymrelWarning, stacklevel=1
            )
            return None

    notes: list[str] = []
    parameters = cast(Family, result.model).parameters
    symbols = [value for value in parameters.values() if value in result.estimates]
    fixed = {name: value for name, value in parameters.items() if value.is_number}
    return {
        "family": family,
        "method": result.method,
        "units": result.size,
        "estimates": {symbol.name: number(result.estimates[symbol]) for symbol in symbols},
        "standard_errors": {symbol.name: number(result.standard_errors[symbol]) for symbol in symbols},
        "intervals": {symbol.name: interval(symbol) for symbol in symbols},
        "interval_method": kind,
        "interval_notes": notes,
        "fixed": {name: number(sr.evaluate(value, digits=digits)) for name, value in fixed.items()},
        "log_likelihood": number(result.log_likelihood),
        "aic": number(result.aic),
        "iterations": result.iterations,
    }


def _report(
    file: str, data: Lifetimes, entries: list[dict[str, Any]], failures: dict[str, str], level: float
) -> Report:
    best, kinds = entries[0], data.kinds()
    tally = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
    if late := sum(
        n for seen, n in zip(data.observations, data.counts, strict=True) if isinstance(seen, DelayedEntry)
    ):
        tally += f"; {late} entered late"
    opening = [f"Read {data.reading}.", f"Units: {tally}. Fitted by {_METHODS[best['method']]}."]
    report = Report(f"Fit to {file}", [*opening])
    report.data = {
        "file": file,
        "read": data.reading,
        "kinds": kinds,
        **best,
        "level": level,
        "ranking": entries,
        "not_fitted": failures,
    }
    if len(entries) > 1:
        rows = [(entry["family"], entry["aic"], entry["log_likelihood"]) for entry in entries]
        report.blocks += [
            Heading("Ranking by AIC, best first"),
            Table(("family", "AIC", "log-likelihood"), rows, compact=True),
        ]
    kind = "Wald" if best["interval_method"] == "wald" else "profile"
    header = ("parameter", "estimate", "standard error", f"{100 * level:g}% {kind} interval")
    for entry in entries:
        table = [
            (name, value, entry["standard_errors"][name], entry["intervals"][name])
            for name, value in entry["estimates"].items()
        ]
        table += [(name, value, "fixed", None) for name, value in entry["fixed"].items()]
        report.blocks += [
            Heading(_title(entry["family"])),
            Table(header, table, compact=True),
            *(f"{note[0].upper()}{note[1:]}." for note in entry["interval_notes"]),
            f"log-likelihood {entry['log_likelihood']}, AIC {entry['aic']}",
        ]
    for family, reason in failures.items():
        report.blocks += [Heading(_title(family)), f"Not fitted: {reason}."]
    return report
