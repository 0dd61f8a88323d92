"""Judge a printed number at its own precision."""

from __future__ import annotations

import math
import numbers
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import sympy as sp

from symrel.algebra.exact import exact, is_multiprecision
from symrel.errors import EvaluationError
from symrel.notation.alphabet import SUPERSCRIPTS
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.evaluation.evaluate import enclose
from symrel.verification.domain import Domain
from symrel.verification.numeric.comparison import compare
from symrel.verification.numeric.probe import ESTIMATE_MARGIN
from symrel.verification.numeric.series import with_series
from symrel.verification.numeric.values import is_complex, midpoint, shown_value
from symrel.verification.proof.normal_form import normal_form
from symrel.verification.verdict import Hint, Rounding, Verdict, hint

FLOAT_DIGITS = 15
_MAX_LENGTH = 2000
_EXTRA_DIGITS = (12, 60, 1000)
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s*(?P<whole>\d*)(?:\.(?P<decimals>\d*))?"
    r"(?:[eE](?P<power>[+-]?\d{1,5})"
    r"|\s*(?:\\times|\\cdot|[×·*x])\s*10\s*(?:\^|\*\*)\s*[{(]?\s*(?P<tens>[+-]?\d{1,5})\s*[})]?)?"
    r"\s*(?P<percent>\\?%)?",
    re.ASCII,
)
_GROUPED = re.compile(
    r"(?<![\d.])[1-9]\d{0,2}(?:(?:\{,\}|\\,)\d{3})+(?!\d)|^[+-]?[1-9]\d{0,2}(?:,\d{3})+(?=\.\d)"
)


@dataclass(frozen=True)
class PrintedNumber:
    """A decimal as it was typed. `unit` is the place value of its last digit."""

    text: str
    value: sp.Rational
    unit: sp.Rational

    @property
    def digits(self) -> int:
        return len(str(abs(self.value / self.unit))) if self.value else 0

    @property
    def is_lone_digit(self) -> bool:
        return self.unit == 1 and abs(self.value) < 10


def printed_number(given: object) -> PrintedNumber | None:
    """The number that a text or a float spells, or None for anything else."""
    inexact = isinstance(given, numbers.Real) and not isinstance(given, numbers.Rational)
    if is_multiprecision(given) or not (inexact or isinstance(given, str | Decimal)):
        return None
    text = str(given).strip().strip("$").strip()
    if len(text) > _MAX_LENGTH:
        return None
    cleaned = re.sub(
        f"[{''.join(SUPERSCRIPTS)}]+", lambda m: "^" + "".join(SUPERSCRIPTS[c] for c in m[0]), text
    )
    cleaned = _GROUPED.sub(lambda m: re.sub(r"[{},\\]", "", m[0]), cleaned.replace("−", "-"))
    match = _NUMBER.fullmatch(re.sub(r"\\[,;! ]", " ", cleaned))
    if match is None or not (match["whole"] or match["decimals"]):
        return None
    decimals = match["decimals"] or ""
    place = int(match["power"] or match["tens"] or 0) - len(decimals) - 2 * bool(match["percent"])
    value = exact(f"{match['sign']}{match['whole']}{decimals}e{place}", "the printed number")
    number = PrintedNumber(text, value, sp.Integer(10) ** place)
    # The last digits of a long float come from binary rounding, not from an author.
    return None if inexact and number.digits > FLOAT_DIGITS else number


def judge(number: PrintedNumber, derived: sp.Expr) -> Verdict:
    """Whether `number` is the constant `derived`, rounded or truncated after its last digit."""
    for extra in _EXTRA_DIGITS[:1] if number.text == "0" else _EXTRA_DIGITS:
        try:
            found = enclose(with_series(derived), digits=number.digits + extra)
        except EvaluationError as error:
            return Verdict("undecided", f"the derived value could not be computed: {error}")
        verdict = _judge_ball(number, derived, found.ball, found.certified, 4 * (number.digits + extra) + 64)
        if verdict is not None:
            values = number.text, shown_value(found.ball, max(12, number.digits + 3))
            return replace(verdict, values=values, certified=found.certified)
        if not found.certified and extra > _EXTRA_DIGITS[0]:
            break
    if number.text == "0":
        return replace(compare(number.value, derived, Domain({})), values=("0", shown_value(found.ball)))
    return Verdict("undecided", "the derived value cannot be told from the edge of what the number allows")


def within_rounding(verdict: Verdict) -> Verdict:
    """What a refutation becomes once the rounding of the decimals explains it."""
    reason = "equal within the rounding of the printed decimals"
    return replace(verdict, status="agrees", reason=reason, counterexample=None, hints=(), notes=())


def _judge_ball(
    number: PrintedNumber, derived: sp.Expr, ball: Ball, certified: bool, bits: int
) -> Verdict | None:
    """The verdict, or None while the ball is too wide to give one."""
    if is_complex(ball) or balls.is_infinite(ball):
        return Verdict(
            "refuted", "the derived value is not a finite real number", counterexample={}, digits=0
        )
    with balls.precision(bits):
        value = balls.real_part(ball)
        if not certified and not balls.is_exact(value):
            value = balls.widened(value, value.rad() * ESTIMATE_MARGIN)
        # The surplus, in units of the last digit and away from 0.
        outward = -1 if number.value < 0 or number.text.startswith(("-", "−")) else 1
        surplus = (value - balls.to_ball(number.value)) / balls.to_ball(number.unit) * outward
        for edge in (sp.S.Zero, -sp.S.Half, sp.S.One):
            near = balls.sign(surplus - balls.to_ball(edge)) is None
            if near and _equals(derived, number.value + outward * edge * number.unit):
                surplus = balls.to_ball(edge)
        if surplus == 0:
            if certified or _equals(derived, number.value):
                return Verdict("proved", "the derived value is exactly this number", digits=number.digits)
            return Verdict("agrees", "the derived value, as estimated, is this number", digits=number.digits)
        if number.text == "0":  # a bare 0 has no digit that could have been rounded
            return _refuted(number, value, certified) if balls.sign(surplus) else None
        # A lone digit is too coarse to pass for a truncation: 1 is not 1.9.
        inside = 2 * surplus <= 1 if number.is_lone_digit else surplus < 1
        if 2 * surplus >= -1 and inside:
            how: Rounding = "truncated" if 2 * surplus > 1 else "rounded"
            digits = (
                f"{number.digits} digit{'s' * (number.digits > 1)}" if number.digits else "this precision"
            )
            return Verdict(
                "agrees", f"the derived value, {how} to {digits}", digits=number.digits, rounding=how
            )
        if 2 * surplus < -1 or (2 * surplus > 1 if number.is_lone_digit else surplus >= 1):
            return _refuted(number, value, certified)
    return None


def _equals(derived: sp.Expr, value: sp.Rational) -> bool:
    form = normal_form(derived - value, Domain({}))
    return form is not None and form.expr == 0


def _refuted(number: PrintedNumber, value: Ball, certified: bool) -> Verdict:
    comparable = balls.sign(value) and abs(balls.magnitude(value)) < 400_000
    printed, true = Fraction(number.value.p, number.value.q), midpoint(value) if comparable else Fraction(0)
    common = _common_digits(printed, true, number.digits)
    words = f"{common} of {number.digits} digits agree{'s' * (common == 1)}" if common else "no digit agrees"
    derived = shown_value(value, number.digits + 3)
    reason = f"{number.text} is neither a rounding nor a truncation of {derived}; {words}"
    if number.text == "0":
        reason = f"a bare 0 is taken as exact, but the derived value is {derived}"
    if not certified:
        reason += " (the derived value rests on quadrature or a limit)"
    hints = (
        hint("digits", words),
        *_slips(printed, true, Fraction(number.unit.p, number.unit.q), number.digits),
    )
    return Verdict("refuted", reason, counterexample={}, hints=hints, digits=common)


def _decade(value: Fraction) -> int:
    size = abs(value)
    decade = math.floor(math.log10(size.numerator) - math.log10(size.denominator))
    return decade + (size >= Fraction(10) ** (decade + 1)) - (size < Fraction(10) ** decade)


def _common_digits(printed: Fraction, true: Fraction, printed_digits: int) -> int:
    """The most significant digits to which both numbers round alike, or truncate alike."""
    if printed * true <= 0:
        return 0
    for count in range(printed_digits - 1, 0, -1):
        unit = Fraction(10) ** (_decade(true) + 1 - count)
        a, b = abs(printed) / unit, abs(true) / unit
        if any(math.floor(a + shift) == math.floor(b + shift) for shift in (0, Fraction(1, 2))):
            return count
    return 0


def _slips(printed: Fraction, true: Fraction, unit: Fraction, digits: int) -> list[Hint]:
    """Common slips that would make the number right. With few digits they would match by chance."""
    if digits < 3 or not true:
        return []
    shift = _decade(printed) - _decade(true)
    candidates = [
        ("sign", "the sign is reversed", -true),
        ("factor", f"it is the derived value times 10^{shift}", true * Fraction(10) ** shift),
        ("factor", "it is twice the derived value", 2 * true),
        ("factor", "it is half the derived value", true / 2),
        ("part", "it is 1 minus the derived value", 1 - true),
        ("part", "it is the reciprocal of the derived value", 1 / true),
    ]
    return [
        hint(kind, words)
        for kind, words, value in candidates
        if value * printed > 0 and -unit / 2 <= abs(value) - abs(printed) < unit
    ]
