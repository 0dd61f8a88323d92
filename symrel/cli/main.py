"""The commands and their options. Each imports its work when it runs, so that --help is quick."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable
from importlib import import_module
from typing import Any

import click

from symrel import __version__
from symrel.cli import console

Decorator = Callable[[Any], Any]


class _Listing(click.Command):
    """A command on one FILE, whose repeatable options also take several values: --up a b."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {name: item for item in self.params if isinstance(item, click.Option) for name in item.opts}
        # For each word that is no option's first value, the repeatable option before it.
        loose: dict[int, str | None] = {}
        listing, waiting = None, False
        for index, word in enumerate(args[: args.index("--")] if "--" in args else args):
            name, equals, _ = word.partition("=")
            if waiting:
                waiting = False
            elif word.startswith("-") and not word[1:2].isdigit():
                option = options.get(name)
                listing = name if option and option.multiple else None
                waiting = bool(option and not option.is_flag and not equals)
            else:
                loose[index] = None if word.lower().endswith(".xml") and os.path.isfile(word) else listing
        if loose and all(loose.values()) and "--" not in args:
            loose[max(loose, key=lambda index: (os.path.isfile(args[index]), index))] = None
        spelled = [f"{loose[index]}={word}" if loose.get(index) else word for index, word in enumerate(args)]
        return super().parse_args(ctx, spelled)


def _together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _column(name: str, holds: str, *keyword: str) -> Decorator:
    return click.option(name, *keyword, metavar="COLUMN", help=f"The column of {holds}.")


_WRITTEN = _together(
    click.option(
        "--format",
        type=click.Choice(["text", "markdown", "latex", "html", "json"], case_sensitive=False),
        default="text",
        help="How to write the report; latex and html give a whole document.",
    ),
    click.option("--output", metavar="FILE", help="Save the report instead of printing it."),
)
_REPORT = _together(
    _WRITTEN, click.option("--plot", metavar="FILE", help="Save a picture (png, pdf or svg).")
)
_DIGITS = click.option("--digits", type=click.IntRange(1, 1000), help="Significant digits of the values.")
_TABLE = _together(
    click.option("--ignore", metavar="COLUMN...", multiple=True, help="Columns to take no notice of."),
    click.option("--skip", metavar="ROW...", type=int, multiple=True, help="Rows to leave out."),
    click.option("--header", metavar="ROW", type=int, help="The header's row, or 0 for no header."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or number."),
    click.option("--separator", metavar="CHAR", help="What separates cells: a character, tab or space."),
    click.option("--decimal", metavar="point|comma", help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The encoding of a text file, such as cp1251."),
)


def _run(module: str, options: dict[str, Any]) -> None:
    def command() -> int:
        console.check_targets(options.get("file"), options["output"], options.get("plot"))
        return int(import_module(f"symrel.cli.{module}").run(**options))

    # SymPy makes millions of small objects, and Python's default would look them over far too often.
    gc.set_threshold(100_000)
    raise SystemExit(console.run(command))


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="symrel")
def main() -> None:
    """Check a manuscript's equations, derive reliability formulas, and fit lifetimes.

    Exit status: 0 when all holds, 1 when something does not, 2 for bad input.
    """


@main.command()
@click.argument("file")
@click.option(
    "--assume", metavar="CONDITION", multiple=True, help="A condition that the text leaves out: 0 < p < 1."
)
@click.option("--full", is_flag=True, help="Print every equation, and not only the findings.")
@_WRITTEN
def check(**options: Any) -> None:
    """Find the wrong equations in a manuscript.

    FILE is LaTeX or Markdown, or Rmd, qmd, Rnw, rst or Rd. TeX is never run. Each equation is proved, agrees,
    is refuted, is given or is unchecked. The exit status is 1 only for a refutation.
    """
    _run("check", options)


@main.command()
@click.argument("papers", metavar="[PAPER | FILE.py]...", nargs=-1)
@click.option("--strict", is_flag=True, help="Exit with 1 on a finding in a bundled audit too.")
@click.option(
    "--brief", is_flag=True, help="Print one line for each claim, without its formulas and reasons."
)
@click.option("--full", is_flag=True, help="Print every claim on a terminal too, as in a file or a pipe.")
@_REPORT
def audit(**options: Any) -> None:
    """Derive a paper's formulas and numbers, and judge the printed ones.

    The bundled papers are hesamian_chachi, renu, basharat, mozafari and praba; with no argument, all are
    audited. A terminal shows only what does not follow, and the counts.

    FILE.py is your own audit. It is run as Python, so use only files that you trust.
    """
    _run("audit", options)


# A formula may begin with a minus sign, so this command has no short options.
@main.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("printed")
@click.argument("derived", required=False)
@click.option(
    "--domain",
    metavar="NAME=RANGE",
    multiple=True,
    help="Where a symbol lies: p=0..1, x=real or n=integer. Other symbols are positive.",
)
@click.option("--set", "settings", metavar="NAME=VALUE", multiple=True, help="Give a symbol a value.")
@click.option("--symbol", "symbols", metavar="NAME", multiple=True, help=r"Read this as one name: \theta^u.")
@click.option("--assume", metavar="CONDITION", multiple=True, help="A further condition: 0 < k <= n.")
@click.option(
    "--read-as",
    metavar="NAME=KIND",
    multiple=True,
    help="Settle a name as product, function or standard, or a superscript as power or label.",
)
@click.option("--function", "functions", metavar="NAME", multiple=True, help="Read NAME(...) as a function.")
@_REPORT
def verify(**options: Any) -> None:
    """Say whether a printed formula or number equals the derived one.

    Each is LaTeX or plain text, or @FILE to take it from a file. Without DERIVED, PRINTED is an equation
    or a chain a = b = c.
    """
    _run("verify", options)


@main.command(cls=_Listing)
@click.argument("file")
@click.argument("more", nargs=-1, metavar="[FILE]...")
@click.option("--up", metavar="STATE...", multiple=True, help="The working states of a chain.")
@click.option("--initial", metavar="STATE", help="Where a chain starts. Default: its first state.")
@click.option("--source", metavar="NODE", help="Where a network starts.")
@click.option("--sink", metavar="NODE", help="What a network must reach.")
@click.option("--directed", is_flag=True, help="A network's edges lead one way.")
@click.option("--top", metavar="GATE", help="The top gate, in a fault tree that has several.")
@click.option(
    "--set",
    "settings",
    metavar="NAME=VALUE...",
    multiple=True,
    help="Give a symbol a value or an interval. The time is t, and may be set several times.",
)
@_DIGITS
@_REPORT
@_column("--from", "states or nodes that a row leaves", "from_")
@_column("--to", "states or nodes that a row enters")
@_column("--rate", "rates")
@_column("--probability", "probabilities that an edge works")
@_column("--lower", "the rates' lower endpoints")
@_column("--upper", "the rates' upper endpoints")
@click.option(
    "--names", type=click.Choice(["exact", "merge"]), help="Whether Up and up are two names or one."
)
@_TABLE
def derive(**options: Any) -> None:
    """Derive the reliability, availability and MTTF of a model.

    FILE is a fault tree (Galileo, or Open-PSA XML in one or several files), a table of transitions (from, to,
    rate) with --up, or a table of edges with --source and --sink. A tree may be dynamic or repairable. Cells
    hold numbers, formulas or intervals. Limits: 100 MB and a million rows.
    """
    _run("derive", options)


@main.command(cls=_Listing)
@click.argument("file")
@click.option(
    "--family",
    "families",
    metavar="NAME...",
    multiple=True,
    help="Such as loglogistic, gompertz or weibull3, or all; an unknown name lists them. Several are ranked "
    "by AIC. Default: exponential, weibull, gamma and lognormal.",
)
@click.option("--method", type=click.Choice(["mle", "moments", "em"]), default="mle", help="The estimator.")
@click.option("--set", "settings", metavar="NAME=VALUE...", multiple=True, help="Hold a parameter fixed.")
@click.option(
    "--level",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.95,
    help="The confidence level of the intervals. Default: 0.95.",
)
@click.option(
    "--interval",
    type=click.Choice(["profile", "wald"]),
    help="The kind of confidence interval. Default: profile, up to 1,000 rows.",
)
@_DIGITS
@_REPORT
@_column("--time", "lifetimes")
@_column("--status", "statuses, where 1 means failed")
@_column("--censored", "statuses, where 1 means still working")
@_column("--count", "numbers of units")
@_column("--lower", "lower endpoints")
@_column("--upper", "upper endpoints")
@_column("--entry", "ages at which the units came under observation")
@_column("--start", "dates or clock readings at the start of each life")
@_column("--end", "dates or clock readings at the end of each life")
@_column("--failures", "numbers of failures, or of failure times if there is no other time")
@_column("--suspensions", "numbers of suspensions, or of their times")
@_column("--inspected", "numbers of units inspected once each")
@click.option("--failed", metavar="VALUE...", multiple=True, help="The statuses that mean a failure.")
@click.option("--censoring", type=click.Choice(["right", "left"]), help="With left, censored means below.")
@click.option("--total", type=int, help="The size of one batch that was inspected again and again.")
@click.option("--until", metavar="DATE", help="The end of observation, for units that have no end.")
@click.option("--dates", type=click.Choice(["day-first", "month-first"]), help="How to read 01/02/2024.")
@click.option(
    "--vertices", metavar="COLUMN...", multiple=True, help="Three or four columns of fuzzy vertices."
)
@_TABLE
def fit(**options: Any) -> None:
    """Fit distributions to exact, censored or fuzzy lifetimes.

    FILE is a CSV, TSV or xlsx table with a time column, lower and upper columns, two dates, or three or
    four fuzzy vertices; status, count and entry age are optional. Name a COLUMN by its header or its
    number. Limits: 100 MB and a million rows.
    """
    _run("fit", options)
