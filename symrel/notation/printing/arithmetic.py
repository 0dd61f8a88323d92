"""Print names, numbers, sums, products and powers as a journal does."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any, Protocol

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symrel.algebra.exact import exact
from symrel.notation.escaping import math_text
from symrel.notation.names import Name, parse_name
from symrel.notation.printing import order
from symrel.notation.printing.numbers import decimal_digits, whole_digits
from symrel.notation.printing.widths import CLOSE_MARK, GAP, OPEN_MARK, measure
from symrel.protocols import supports

_IS_TALL = re.compile(r"\\(frac|sum|prod|int|lim|binom|sqrt|begin|left)|\^")
_WORD = re.compile(r"\\(text|mathrm)\{[^}]{2}")


class PrintsItself(Protocol):
    """What has SymPy's hook for LaTeX."""

    def _latex(self, printer: Any) -> str: ...


def bracketed(text: str, left: str = "(", right: str = ")") -> str:
    return rf"\left{left}{text}\right{right}" if _IS_TALL.search(text) else f"{left}{text}{right}"


def _gap(left: str, right: str) -> str:
    """What stands between two factors: a dot before a number, and a thin space beside a word."""
    if right[0].isdigit() or right.startswith(r"\frac"):
        return r" \cdot "
    return r"\," * bool(_WORD.match(left) or _WORD.match(right)) + GAP


class ArithmeticPrinter(LatexPrinter):
    """Leaves GAP between factors. With `room` set, an unbreakable part wider than it is abbreviated."""

    def __init__(
        self, names: Mapping[sp.Symbol, Name], digits: int | None = None, room: float | None = None
    ) -> None:
        super().__init__()
        self.names, self.digits, self.room = names, digits, room
        self.keys = {name.key for name in names.values()}
        self.raised = {replace(name, sup=()) for name in names.values() if name.sup}
        self.abbreviated: dict[sp.Basic, str] = {}
        self.definitions: dict[str, str] = {}
        self.constants = {
            sp.E: r"\mathrm{e}" if "e" in self.keys else "e",
            sp.pi: r"\mathrm{\pi}" if "pi" in self.keys else r"\pi",
            sp.I: r"\mathrm{i}",
            sp.EulerGamma: r"\gamma_{\mathrm{E}}",
        }
        self.in_script = False

    def abbreviation(self, text: str) -> str:
        return self.definitions.setdefault(text, f"{OPEN_MARK}{len(self.definitions)}{CLOSE_MARK}")

    def _boxed(self, text: str, share: float = 0.9) -> str:
        """For a place where no line can break."""
        return self.abbreviation(text) if self._is_wider(text, share) else text

    def _is_wider(self, text: str, share: float) -> bool:
        return self.room is not None and measure(text) > max(share * self.room, 30)

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, sp.Basic):
            if known := self.abbreviated.get(expr) or self.constants.get(expr):
                return known
            return str(super()._print(expr, **options))
        if supports(expr, PrintsItself):
            return str(expr._latex(self))
        if isinstance(expr, numbers.Rational) and not isinstance(expr, bool):
            return self._print(exact(expr))
        if isinstance(expr, numbers.Real | Decimal) and not isinstance(expr, bool):
            return self._print_Float(expr)
        if isinstance(expr, Mapping):
            return bracketed(
                ", ".join(f"{self._print(k)} : {self._print(v)}" for k, v in expr.items()), r"\{", r"\}"
            )
        if isinstance(expr, list | tuple | set | frozenset):
            fences = "[]" if isinstance(expr, list) else "()" if isinstance(expr, tuple) else (r"\{", r"\}")
            return bracketed(
                self._listed(expr if isinstance(expr, Sequence) else sorted(expr, key=str)), *fences
            )
        if isinstance(expr, sp.MatrixBase):
            return str(super()._print(expr))
        return self._print(expr.tolist()) if hasattr(expr, "tolist") else math_text(expr)

    def _listed(self, values: Iterable[Any]) -> str:
        return ", ".join(map(self._print, values))

    def _script(self, expr: sp.Expr) -> str:
        outer, self.in_script = self.in_script, True
        text = self._print(expr)
        self.in_script = outer
        return self.abbreviation(self._print(expr)) if self._is_wider(text, 0.4) else text

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return (self.names.get(expr) or parse_name(expr.name)).latex

    _print_Dummy = _print_Symbol

    def _print_Indexed(self, expr: sp.Indexed) -> str:
        stem = self._print(expr.base.label)
        return f"{f'{{{stem}}}' if '_' in stem else stem}_{{{','.join(map(self._print, expr.indices))}}}"

    def _print_Float(self, expr: Any) -> str:
        text = decimal_digits(expr, self.digits).lower().lstrip("+")
        if not text[-1].isdigit():
            return r"\text{NaN}" if "nan" in text else "-" * text.startswith("-") + r"\infty"
        mantissa, _, scale = text.partition("e")
        return rf"{mantissa} \times 10^{{{int(scale)}}}" if scale else mantissa

    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.q != 1 or expr.p < 0:
            return self._print_Mul(expr)
        digits = whole_digits(expr.p)
        size = len(digits) if self.room is None else max(10, int(self.room * 0.9 / 5))
        if len(digits) <= size:
            return digits
        # An integer longer than a line is written in parts.
        size -= 9
        parts = [
            (digits[max(0, end - size) : end].lstrip("0"), len(digits) - end)
            for end in range(len(digits), 0, -size)
        ]
        return self.abbreviation(
            " + ".join(
                part + rf" \cdot 10^{{{shift}}}" * bool(shift) for part, shift in reversed(parts) if part
            )
        )

    def _print_Add(self, expr: sp.Add, unknown: sp.Symbol | None = None, **_: Any) -> str:
        text = ""
        for term in order.terms(expr, unknown):
            written = self._print(term)
            if term.is_Add and term not in self.abbreviated:
                written = bracketed(written)
            text += written if not text else f" - {written[1:]}" if written[0] == "-" else f" + {written}"
        return text

    def _print_Mul(self, expr: sp.Expr) -> str:
        negative, above, below = order.quotient(expr, self.abbreviated, self.in_script)
        sign = "-" * negative
        if not below:
            return sign + self._factors(above)
        if self.in_script:
            is_one = len(below) == 1 and not below[0].is_Mul
            bottom = self._factors(below, closed=True)
            return f"{sign}{self._factors(above, closed=True)}/{bottom if is_one else bracketed(bottom)}"
        outside = (*order.TALL, sp.Function if below[-1].is_Number else sp.exp)
        after = [factor for factor in above if isinstance(factor, outside)]
        if after == above and all(isinstance(factor, sp.exp) for factor in after) and not below[-1].is_Number:
            after = []
        sides = [factor for factor in above if factor not in after], below
        top, bottom = (self._print(side[0]) if len(side) == 1 else self._factors(side) for side in sides)
        if self.room is not None and measure(top) > 0.9 * self.room > 3 * measure(bottom):
            # A long numerator over a short denominator follows the fraction, where lines can break.
            count = sum(not factor.is_Add and measure(self._print(factor)) < 30 for factor in above[:1])
            top, after = self._factors(above[:count]), above[count:]
        fraction = rf"{sign}\frac{{{self._boxed(top)}}}{{{self._boxed(bottom)}}}"
        return fraction + GAP + self._factors(after) if after else fraction

    def _factors(self, factors: Sequence[sp.Expr], closed: bool = False) -> str:
        """A product. Unless `closed`, its last factor may be an operator that reaches on."""
        texts = []
        for index, factor in enumerate(factors, 1):
            text = self._print(factor)
            reaches = isinstance(factor, order.OPERATORS) and (closed or index < len(factors))
            is_loose = (
                factor.is_Add
                or factor.is_Mul
                or reaches
                or text[0] == "-"
                or (factor.is_Float and "times" in text)
            )
            texts.append(bracketed(text) if is_loose and factor not in self.abbreviated else text)
        return "".join(texts[:1] + [_gap(left, right) + right for left, right in pairwise(texts)]) or "1"

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent < 0:
            return self._print_Mul(expr)
        if exponent is sp.S.Half:
            return rf"\sqrt{{{self._boxed(self._print(base), 0.8)}}}"
        return f"{self._base(base)}^{{{self._script(exponent)}}}"

    def _base(self, base: sp.Expr) -> str:
        """What carries an exponent or a factorial sign."""
        text = self._print(base)
        if base.is_Symbol and isinstance(base, sp.Symbol):
            name = self.names.get(base) or parse_name(base.name)
            is_bare = not name.sup and not name.primes and name not in self.raised
        else:
            is_bare = (
                base in self.abbreviated
                or text.isdigit()
                or isinstance(base, sp.NumberSymbol | sp.Indexed | sp.Abs | sp.gamma)
                or (isinstance(base, AppliedUndef) and (text.endswith(")") or not re.search(r"['^]", text)))
            )
        return text if is_bare else bracketed(text)
