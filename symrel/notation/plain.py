"""Plain text that `parse` reads back."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symrel.notation.names import Name, parse_name
from symrel.notation.printing import order
from symrel.notation.printing.numbers import decimal_digits, whole_digits
from symrel.notation.printing.scales import with_scale
from symrel.notation.printing.symbols import distinct_names, over_roots
from symrel.notation.sequences import as_written

_WORD = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*'*")


def plain(anything: object) -> str:
    r"""A formula as text. An accent is written like a function, and any other unusual name in backquotes.

    >>> import symrel as sr
    >>> print(plain(sr.parse_latex(r"1 - e^{-\overline{\lambda}_{32} t}")))
    1 - exp(-overline(lambda_32)*t)
    """
    if isinstance(anything, str):
        return anything
    return str(
        _PlainPrinter(distinct_names([anything]) if isinstance(anything, sp.Basic) else {}).doprint(anything)
    )


def _spelled(name: Name, given: str) -> str:
    text = given if parse_name(given) == name else name.key
    if name.accents and _WORD.fullmatch(bare := replace(name, accents=()).key):
        for accent in name.accents:
            bare = f"{accent}({bare})"
        return bare
    return text if _WORD.fullmatch(text) else "`" + text.replace("`", "``") + "`"


class _PlainPrinter(StrPrinter):
    def __init__(self, names: Mapping[sp.Symbol, Name]) -> None:
        super().__init__()
        self.names = names

    def _print(self, expr: Any, **options: Any) -> str:
        # An Indexed would print itself, in square brackets.
        if isinstance(expr, sp.Indexed):
            return self._print_Indexed(expr)
        # SymPy goes by class names, and would take symrel's Interval for its own.
        if not isinstance(expr, sp.Basic) and type(expr).__module__.startswith("symrel."):
            return str(expr)
        return str(super()._print(expr, **options))

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return _spelled(self.names.get(expr) or parse_name(expr.name), expr.name)

    _print_Dummy = _print_Symbol

    def _print_Indexed(self, expr: sp.Indexed) -> str:
        indices = ",".join(map(self._print, expr.indices)).replace(" ", "")
        return f"{self._print(expr.base.label)}_" + (indices if indices.isalnum() else f"{{{indices}}}")

    def _print_Function(self, expr: sp.Function) -> str:
        if not isinstance(expr, AppliedUndef):
            return f"{type(expr).__name__}({self.stringify(expr.args, ', ')})"
        name, below, above, arguments, is_ordered = as_written(expr)
        text = _spelled(name, expr.name)
        for sign, indices in (("_", below), ("^", above)):
            script = ",".join(map(self._print, indices)).replace(" ", "")
            script = f"({script})" if indices and (is_ordered or sign == "^") else script
            text += sign + (script if script.isalnum() else f"{{{script}}}") if indices else ""
        return f"{text}({self.stringify(arguments, ', ')})" if arguments or not (below or above) else text

    def _print_Mul(self, expr: sp.Mul) -> str:
        scaled = with_scale(expr)
        if scaled is expr:
            return str(super()._print_Mul(expr))
        number, rest = scaled.as_coeff_Mul()
        factors = [self.parenthesize(factor, PRECEDENCE["Mul"]) for factor in sp.Mul.make_args(rest)]
        return "-" * bool(number < 0) + "*".join([self._print(abs(number))] * (abs(number) != 1) + factors)

    def _print_Exp1(self, expr: Any) -> str:
        return "exp(1)"

    def _print_Pi(self, expr: Any) -> str:
        return "acos(-1)" if Name("pi") in self.names.values() else "pi"

    def _print_ImaginaryUnit(self, expr: Any) -> str:
        return "sqrt(-1)"

    def _print_Rational(self, expr: sp.Rational) -> str:
        return whole_digits(expr.p) + (f"/{whole_digits(expr.q)}" if expr.q != 1 else "")

    _print_Integer = _print_Rational

    def _print_Float(self, expr: Any) -> str:
        return decimal_digits(expr, None)

    _print_mpf = _print_Float

    def _as_ordered_terms(self, expr: sp.Add, **_: Any) -> list[sp.Expr]:
        return order.terms(expr)

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op.replace('==', '=')} {self._print(expr.rhs)}"

    def _print_Or(self, expr: sp.Or) -> str:
        return " or ".join(f"({self._print(part)})" for part in expr.args)

    def _print_And(self, expr: sp.And) -> str:
        return " and ".join(f"({self._print(part)})" for part in expr.args)

    def _print_ITE(self, expr: Any) -> str:
        return str(self._print(expr.to_nnf(False)))

    _print_Not = _print_ITE

    def _print_Limit(self, expr: sp.Limit) -> str:
        *parts, side = expr.args
        return f"Limit({self.stringify(parts, ', ')}, {({'+': 1, '-': -1}).get(str(side), 0)})"

    def _print_RootSum(self, expr: sp.RootSum) -> str:
        return f"RootSum({self._print(over_roots(expr))}, {self._print(expr.fun)})"

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        return f"CRootOf(Lambda(x, {plain(expr.poly.as_expr(sp.Symbol('x')))}), {expr.index})"
