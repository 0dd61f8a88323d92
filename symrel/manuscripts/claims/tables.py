"""Tables of values whose columns name quantities that the text defines."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symrel.manuscripts.assertions import Judgement
from symrel.manuscripts.claims.numbers import evaluated
from symrel.manuscripts.claims.rounding import Rounded, is_number, last_place
from symrel.manuscripts.context import Context, GivenValue
from symrel.manuscripts.evidence import integers_in
from symrel.manuscripts.quantities import in_words, is_quantity
from symrel.manuscripts.sources.passages import Place, PrintedTable
from symrel.manuscripts.statements import PrintedEquation, StatementReader, Surroundings
from symrel.manuscripts.unfolding import Unfolding
from symrel.verification.verdict import Verdict

_MOST_ROWS, _MOST_COLUMNS, _LARGEST_COUNT = 60, 16, 12
_NUMBER = re.compile(r"([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)(?:(?:\\times|\\cdot|×)10\^([-+]?\d+))?(\\?%)?")
_ESTIMATED = re.compile(r"sim|estim|empir|approx|observ|monte|\\(?:wide)?(?:hat|tilde)", re.IGNORECASE)
_Cells = Sequence[tuple[Place, str]]


@dataclass
class _ValueColumn:
    """`numbers` holds each row's value with the worth of its last digit."""

    title: str
    quantity: sp.Expr
    formula: sp.Expr
    source: PrintedEquation
    numbers: dict[int, tuple[sp.Rational, sp.Rational]]
    cells: _Cells


def judge_table(
    table: PrintedTable, around: Surroundings, reader: StatementReader, context: Context
) -> Iterator[tuple[PrintedEquation, Judgement]]:
    """A finding for each column that a formula explains, or for each wrong cell in it."""
    width = len(table.rows[-1][1]) if table.rows else 0
    rows = [[(place, cell) for cell in cells] for place, cells in table.rows if len(cells) == width]
    for lines in (list(zip(*rows[:_MOST_ROWS], strict=True)), [row[:_MOST_ROWS] for row in rows]):
        own: dict[sp.Expr, GivenValue] = {}
        columns = [c for line in lines[:_MOST_COLUMNS] if (c := _column(line, around, reader, context, own))]
        found = [each for column in columns[1:] for each in _judged(column, columns, own, context)]
        if found:
            yield from found
            return


def _number(cell: str) -> tuple[sp.Rational, sp.Rational] | None:
    match = _NUMBER.fullmatch(re.sub(r"[\s${}]|\\,|,(?=\d{3}\b)", "", cell).replace("−", "-"))
    if match is None or len(match[0]) > 40 or re.search(r"[eE^][-+]?\d{4}", match[0]):
        return None
    scale = sp.Integer(10) ** (int(match[2] or 0) - 2 * bool(match[3]))
    return sp.Rational(match[1]) * scale, last_place(match[1]) * scale


def _column(
    cells: _Cells,
    around: Surroundings,
    reader: StatementReader,
    context: Context,
    own: dict[sp.Expr, GivenValue],
) -> _ValueColumn | None:
    numbers = {i: number for i, (_, cell) in enumerate(cells) if i and (number := _number(cell))}
    place, title = cells[0]
    if len(numbers) < 2 or _ESTIMATED.search(title):
        return None
    # A bracket after a gap holds a unit, or values such as (p = 0.9).
    named, remark = (*re.split(r"(?:(?<=\$)|\s)\s*[(\[](?=[^()]*[)\]]\s*$)", title, maxsplit=1), "")[:2]
    for each in reader.inline(remark.replace("$", "").rstrip(")] "), place, around) if "=" in remark else ():
        if len(each.sides) == 2 and each.sides[0].expr is not None and is_number(each.sides[1]):
            own[each.sides[0].expr] = GivenValue(each.sides[1].expr, sp.S.Zero, each)
    text = formula[1] if (formula := re.search(r"\$(.+?)\$", named, re.DOTALL)) else named
    source = (
        next(iter(reader.inline(text, place, around)), None)
        if formula or re.fullmatch(r"[\w()]{1,8}", text.strip())
        else None
    )
    if source is None or not source.sides or not all(isinstance(side.expr, sp.Expr) for side in source.sides):
        return None
    quantity, last = source.sides[0].expr, source.sides[-1].expr
    if last.is_Symbol:
        last = context.latest_with_base(last) or last
    return _ValueColumn(title, quantity, last, source, numbers, cells)


def _judged(
    column: _ValueColumn, columns: list[_ValueColumn], own: dict[sp.Expr, GivenValue], context: Context
) -> Iterator[tuple[PrintedEquation, Judgement]]:
    source = column.source
    others = [each for each in columns[: columns.index(column)] if is_quantity(each.quantity)]
    formula = Unfolding(context, source, frozenset([*own, *(each.quantity for each in others)]))(
        column.formula
    )
    inputs = [each for each in others if formula.has(each.quantity)]
    rows = [i for i in column.numbers if all(i in each.numbers for each in inputs)]
    if (
        not inputs
        or len(rows) < 2
        or is_quantity(formula)
        or len({each.quantity for each in inputs}) < len(inputs)
    ):
        return
    missing = formula.free_symbols - {each.quantity for each in inputs} - own.keys()
    # One count may be given in words only, as in "four engines". The rows then tell which it is.
    counts = [
        x
        for x in missing & integers_in([formula])
        if x not in context.values or context.values[x].source.around.section != source.around.section
    ]
    guesses = [{counts[0]: sp.Integer(n)} for n in range(1, _LARGEST_COUNT + 1)] if len(counts) == 1 else []
    for guess in [{}, *guesses]:
        values: dict[int, Rounded] = {}
        right: list[int] = []
        uses: tuple[PrintedEquation, ...] = ()
        for i in rows:
            numbers = guess | {each.quantity: each.numbers[i][0] for each in inputs}
            given = own | {key: GivenValue(number, sp.S.Zero, source) for key, number in numbers.items()}
            if results := evaluated(column.formula, source, context, given):
                values[i], expand, used = results[0]
                uses = tuple(
                    e
                    for e in dict.fromkeys((*expand.sources, *(g.source for g in used)))
                    if e.place != source.place
                )
                right += [i] * _fits(values[i], *column.numbers[i], 1)
            if rows.index(i) + 1 - len(right) > len(rows) / 3:
                break
        else:
            if len({column.numbers[i][0] for i in right}) >= (2 if right == rows and not guess else 3):
                assumed = tuple(f"{in_words(x)} = {n}, which the other rows fit" for x, n in guess.items())
                yield from _findings(
                    column,
                    formula,
                    values,
                    right,
                    Judgement("agrees", "", column.quantity, formula, uses, assumed),
                )
                return


def _fits(value: Rounded, number: sp.Rational, place: sp.Rational, slack: int) -> bool:
    return value.meets(Rounded(float(number), float(number - slack * place), float(number + slack * place)))


def _findings(
    column: _ValueColumn, formula: sp.Expr, values: dict[int, Rounded], right: list[int], base: Judgement
) -> Iterator[tuple[PrintedEquation, Judgement]]:
    name = column.title.replace("$", "").strip()
    wrong = [i for i in values if not _fits(values[i], *column.numbers[i], 3)]
    for i in wrong:
        place, cell = column.cells[i]
        reason = f"the table has {cell.replace('$', '')} for {name}, where the formula gives "
        reason += f"{values[i].value:.7g}; {len(right)} other rows agree"
        verdict = Verdict(
            "refuted", reason, counterexample={}, values=(cell.replace("$", ""), f"{values[i].value:.7g}")
        )
        yield (
            replace(column.source, place=place, is_display=True),
            replace(base, status="refuted", reason=reason, verdict=verdict),
        )
    if not wrong:
        reason = (
            f"{len(right)} of {len(column.numbers)} values of {name} in the table are those of its formula"
        )
        status = "agrees" if len(right) == len(column.numbers) else "unchecked"
        yield replace(column.source, is_display=True), replace(base, status=status, reason=reason)  # type: ignore[arg-type]
