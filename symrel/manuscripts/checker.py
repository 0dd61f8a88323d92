"""Check a manuscript from its first equation to its last."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from symrel.algebra.work import Budget, OutOfWork
from symrel.errors import InputError, SymrelError
from symrel.manuscripts.assertions import Judgement
from symrel.manuscripts.claims.chains import Chains
from symrel.manuscripts.claims.tables import judge_table
from symrel.manuscripts.context import Context
from symrel.manuscripts.findings import Citation, EquationFinding, ManuscriptReport
from symrel.manuscripts.narrative import Narrative
from symrel.manuscripts.sources.files import read_manuscript
from symrel.manuscripts.sources.passages import Directive, PrintedTable
from symrel.manuscripts.statements import PrintedEquation, StatementReader, Surroundings
from symrel.notation.names import canonical_name
from symrel.notation.reading import parse
from symrel.notation.writing import latex
from symrel.protocols import FilePath
from symrel.readers.text import file_name

WORK_PER_EQUATION = 4_000_000
_DIRECTIVES = "assume CONDITIONS, function NAMES, symbol NAMES, given, skip or new"


def check(path: FilePath, assume: str | Iterable[str] = ()) -> ManuscriptReport:
    r"""Check the equations of a manuscript against each other.

    Each equation is "proved", "agrees", is "refuted", is "given" (as a definition) or is "unchecked".
    The same file always gives the same report. TeX is never run.

    Parameters
    ----------
    path
        A LaTeX, Markdown, R Markdown, Quarto, Sweave, reStructuredText or Rd file.
    assume
        Conditions that hold throughout, such as "0 < p < 1" or "q = 1 - p", in LaTeX or plain text.

    Returns
    -------
    ManuscriptReport
        Its `findings` each have a `file`, `line`, `label`, `status`, `reason`, `hints` and `uses`.
        `report(format)` writes it as text, Markdown, LaTeX, HTML or JSON.

    Raises
    ------
    InputError
        If the file is not a manuscript in text, or a condition cannot be read.
    LimitError
        If it is too large.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import symrel as sr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "note.md")
    ...     _ = path.write_text(r"The CDF is $$F(t) = 1 - e^{-2at},$$ the density $$f(t) = a e^{-2at}.$$")
    ...     [finding.status for finding in sr.check(path).findings]
    ['given', 'refuted']
    """
    return check_with_progress(path, assume, lambda text: None)


def check_with_progress(
    path: FilePath, assume: str | Iterable[str], say: Callable[[str], None]
) -> ManuscriptReport:
    passages, notes = read_manuscript(path)
    # Warnings of single evaluations would say nothing that a finding does not.
    with warnings.catch_warnings(action="ignore"):
        checker = _Checker(notes)
        for text in [assume] if isinstance(assume, str) else assume:
            checker.assume(text)
        narrative = Narrative(passages, checker.reader)
        for event in narrative:
            if isinstance(event, Directive):
                checker.obey(event)
            elif isinstance(event, PrintedEquation):
                say(f"display {event.around.display} of {narrative.count}")
                checker.equation(event)
            else:
                checker.table(*event)
        checker.settle()
    files = list(dict.fromkeys(equation.place.file for equation in checker.judged))
    ordered = sorted(
        checker.judged.items(),
        key=lambda pair: (pair[0].around.display, files.index(pair[0].place.file), pair[0].place.line),
    )
    # Most inline formulas only name things, so they are listed only where they were checked.
    shown = {
        (e.place, e.text): _finding(e, found) for e, found in ordered if e.is_display or _is_telling(found)
    }
    return ManuscriptReport(file_name(path), tuple(shown.values()), tuple(notes))


class _Checker:
    def __init__(self, notes: list[str]) -> None:
        self.reader, self.judged, self._notes = StatementReader(), dict[PrintedEquation, Judgement](), notes
        self._chains = Chains(Context())
        # A directive for the next display, and that display's number once it is known.
        self._directive, self._directed = "", -1

    def assume(self, text: str) -> None:
        found = self.reader.conditions(text) if isinstance(text, str) else None
        if isinstance(text, str) and "\\" not in text:
            with suppress(SymrelError):
                found = self.reader.conditions(latex(parse(text), width=None)) or found
        if not found:
            raise InputError(f"{text!r} is not a condition; write one such as '0 < p < 1' or 'q = 1 - p'")
        self._chains.context.assumed += found

    def obey(self, directive: Directive) -> None:
        word, _, rest = directive.text.partition(" ")
        names = {canonical_name(name.strip(" $")) for name in rest.split(",") if name.strip()}
        try:
            if word == "assume":
                self.assume(rest.replace("$", ""))
            elif word in ("function", "symbol") and names:
                own, other = (self.reader.functions, self.reader.symbols)[:: 1 if word == "function" else -1]
                own |= names
                other -= names
            elif word in ("given", "skip") and not names:
                self._directive, self._directed = word, -1
            elif word == "new" and not names:
                self.settle()
                self._chains = Chains(Context(self._chains.context.assumed))
            else:
                raise InputError(f"write {_DIRECTIVES}")
        except SymrelError as error:
            self._notes.append(
                f"{directive.place.file}:{directive.place.line}: the comment was ignored: {error}"
            )

    def equation(self, equation: PrintedEquation) -> None:
        if equation.is_display and self._directed in (-1, equation.around.display):
            equation.directive, self._directed = self._directive, equation.around.display
        if equation.directive == "skip":
            self._chains.abandon(equation)
            self.judged[equation] = Judgement("unchecked", "a comment says to skip it")
            return
        found = self._guarded(lambda: self._chains.judge(equation), lambda: self._chains.abandon(equation))
        if (name := self._chains.renamed(equation, found)) and name not in self.reader.functions:
            # The text gives its own meaning to a letter such as B or φ.
            self.reader.functions.add(name)
            equation = replace(equation, statement=self.reader.read(equation.text))
            self.equation(equation)
            return
        self.judged[equation] = Judgement("given", "a comment says so") if equation.directive else found

    def table(self, table: PrintedTable, around: Surroundings) -> None:
        self._guarded(
            lambda: self.judged.update(judge_table(table, around, self.reader, self._chains.context))
        )

    def settle(self) -> None:
        """Give the last word on the functions of each distribution."""
        for distribution in self._chains.distributions.all:
            self._guarded(lambda: self._revise(distribution.blamed()))  # noqa: B023

    def _revise(self, revisions: Iterable[tuple[PrintedEquation, Judgement]]) -> None:
        for equation, found in revisions:
            if (
                equation in self.judged
                and self.judged[equation].status != "refuted"
                and not equation.directive
            ):
                self.judged[equation] = found

    @staticmethod
    def _guarded(work: Callable[[], Judgement | None], undo: Callable[[], None] = lambda: None) -> Judgement:
        try:
            with Budget(WORK_PER_EQUATION).enforced():
                return work() or Judgement("given", "")
        except OutOfWork:
            reason = "it takes too much work to check"
        except SymrelError as error:
            reason = str(error)
        except (
            Exception
        ) as error:  # SymPy fails in many ways on odd input, and one equation must not stop the rest
            reason = f"its formulas cannot be worked with ({type(error).__name__})"
        undo()
        return Judgement("unchecked", reason)


def _is_telling(found: Judgement) -> bool:
    return found.status == "refuted" or (found.holds and (found.printed != found.derived or not found.uses))


def _finding(equation: PrintedEquation, found: Judgement) -> EquationFinding:
    exprs = [side.expr for side in equation.sides]
    is_read = (
        exprs
        and all(isinstance(expr, sp.Expr) for expr in exprs)
        and set(equation.statement.relations) <= {"=", ":=", "≈"}
    )
    links = [sp.Eq(a, b, evaluate=False) for a, b in pairwise(exprs)] if is_read else []
    verdict = found.verdict if found.status == "refuted" else None
    guesses = (
        [str(guess).partition(";")[0] for guess in equation.statement.guesses]
        if found.status not in ("given", "unchecked")
        else []
    )
    return EquationFinding(
        *equation.place,
        equation.label,
        found.status,  # type: ignore[arg-type]
        found.reason,
        verdict.hints if verdict is not None else (),
        tuple(dict.fromkeys(Citation(*each.place, each.label) for each in found.uses)),
        equation.text.strip(),
        (links[0] if len(links) == 1 else sp.Tuple(*exprs) if links else exprs[0]) if is_read else None,
        None if found.printed is None or found.derived is None else (found.printed, found.derived),
        tuple(dict.fromkeys((*found.assumed, *guesses))),
        verdict.counterexample if verdict is not None else None,
        verdict.values if verdict is not None else None,
    )
