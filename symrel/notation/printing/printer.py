"""SymPy's LaTeX printer, made to write as a journal does, in forms that `parse_latex` reads back."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symrel.algebra.exact import exact
from symrel.notation.escaping import math_text
from symrel.notation.names import Name, parse_name
from symrel.notation.printing import order
from symrel.notation.printing.numbers import decimal_digits, whole_digits
from symrel.notation.printing.symbols import over_roots
from symrel.notation.printing.widths import CLOSE_MARK, GAP, OPEN_MARK, measure

_COMMANDS = {
    "log": "ln",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "Min": "min",
    "Max": "max",
} | {name: name for name in ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth")}
_OPERATOR_NAMES = {"beta": "B", "sign": "sgn", "LambertW": "W"}
_UPRIGHT = frozenset(
    "erf erfc erfi erfinv erfcinv Ei sech csch asinh acosh atanh acoth acot loggamma Heaviside".split()
)  # noqa: SIM905
_FENCES = {"Abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor "), "ceiling": (r"\lceil ", r"\rceil ")}
_RELATIONS = {"==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge"}
_IS_TALL = re.compile(r"\\(frac|sum|prod|int|lim|binom|sqrt|begin|left)|\^")
_WORD = re.compile(r"\\(text|mathrm)\{[^}]{2}")
_WIDEST_SCRIPT = 130  # points; a wider exponent of e is set as exp(...)


def bracketed(text: str, left: str = "(", right: str = ")") -> str:
    return rf"\left{left}{text}\right{right}" if _IS_TALL.search(text) else f"{left}{text}{right}"


def _gap(left: str, right: str) -> str:
    """What stands between two factors: a dot before a number, and a thin space beside a word."""
    if right[0].isdigit() or right.startswith(r"\frac"):
        return r" \cdot "
    return r"\," * bool(_WORD.match(left) or _WORD.match(right)) + GAP


class JournalPrinter(LatexPrinter):
    """Leaves GAP between factors. With `room` set, a part too wide and unbreakable becomes an abbreviation."""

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
        self.in_cases = False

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
            if isinstance(expr, sp.Function | sp.Min | sp.Max) and (text := self._function(expr)):
                return text
            return str(super()._print(expr, **options))
        if hasattr(expr, "_latex"):
            return str(expr._latex(self))
        if isinstance(expr, numbers.Rational) and not isinstance(expr, bool):
            return self._print(exact(expr))
        if hasattr(expr, "_mpf_") or (
            isinstance(expr, numbers.Real | Decimal) and not isinstance(expr, bool)
        ):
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
        after = [factor for factor in above if isinstance(factor, (*order.TALL, sp.exp))]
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
        script = self._script(exponent)
        name = type(base).__name__
        if (
            name in _COMMANDS
            and name not in ("Min", "Max")
            and exponent.is_Integer
            and base not in self.abbreviated
        ):
            return rf"\{_COMMANDS[name]}^{{{script}}}{bracketed(self._listed(base.args))}"
        return f"{self._base(base)}^{{{script}}}"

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
                or isinstance(base, sp.NumberSymbol | sp.Indexed | sp.Abs | sp.gamma | AppliedUndef)
            )
        return text if is_bare else bracketed(text)

    def _function(self, expr: sp.Expr) -> str | None:
        name, arguments = type(expr).__name__, expr.args
        if isinstance(expr, AppliedUndef):
            return parse_name(name).latex + bracketed(self._listed(arguments))
        if hasattr(expr, "_latex"):
            return None
        if name in _FENCES:
            return rf"\left{_FENCES[name][0]}{self._print(arguments[0])}\right{_FENCES[name][1]}"
        if name in _COMMANDS:
            head = "\\" + _COMMANDS[name]
        elif name in _UPRIGHT or name in _OPERATOR_NAMES:
            head = rf"\operatorname{{{_OPERATOR_NAMES.get(name, name)}}}"
        elif name in ("gamma", "uppergamma"):
            head = r"\operatorname{\Gamma}" if "Gamma" in self.keys else r"\Gamma"
        elif name == "lowergamma":
            head = r"\gamma"
        elif name == "expint":
            head, arguments = rf"\operatorname{{E}}_{{{self._script(arguments[0])}}}", arguments[1:]
        elif name == "polygamma":
            head, arguments = (
                r"\operatorname{\psi}" + f"^{{({self._script(arguments[0])})}}" * (arguments[0] != 0),
                arguments[1:],
            )
        elif name.startswith("betainc"):
            return self._incomplete_beta(*arguments, regularized=name != "betainc")
        else:
            return None
        return head + bracketed(self._listed(arguments))

    def _incomplete_beta(
        self, a: sp.Expr, b: sp.Expr, start: sp.Expr, end: sp.Expr, regularized: bool
    ) -> str:
        shapes = bracketed(self._listed([a, b]))
        parts = [
            rf"\operatorname{{B}}_{{{self._script(x)}}}{shapes}"
            for x in ([end] if start == 0 else [end, start])
        ]
        text = " - ".join(parts)
        if regularized:
            return bracketed(rf"\frac{{{self._boxed(text, 0.7)}}}{{\operatorname{{B}}{shapes}}}")
        return text if start == 0 else bracketed(text)

    def _print_exp(self, expr: sp.exp) -> str:
        exponent = expr.exp if expr.exp in self.abbreviated else order.gathered(expr.exp)
        outer, self.in_script = self.in_script, True
        script = self._print(exponent)
        self.in_script = outer
        if measure(script) > min(_WIDEST_SCRIPT, self.room or _WIDEST_SCRIPT) or r"\begin" in script:
            return r"\exp" + bracketed(self._print(exponent))
        return f"{self.constants[sp.E]}^{{{script}}}"

    def _print_factorial(self, expr: sp.factorial) -> str:
        return self._base(expr.args[0]) + "!"

    def _print_binomial(self, expr: sp.binomial) -> str:
        return r"\binom{{{}}}{{{}}}".format(*(self._boxed(self._print(part), 0.8) for part in expr.args))

    def _print_UnevaluatedExpr(self, expr: sp.UnevaluatedExpr) -> str:
        return self._base(expr.args[0])

    def _operand(self, body: sp.Expr, single: bool = False) -> str:
        """What an operator acts on, in brackets if the operator would not reach all of it."""
        text = self._print(body)
        loose = (
            body.is_Add
            or text[0] == "-"
            or (body.is_Mul and (single or any(isinstance(f, order.OPERATORS) for f in body.args)))
        )
        return bracketed(text, "[", "]") if loose and body not in self.abbreviated else text

    def _print_Integral(self, expr: sp.Integral) -> str:
        text = self._operand(expr.function)
        for x, *ends in expr.limits:
            scripts = "".join(
                f"{sign}{{{self._script(end)}}}" for sign, end in zip("_^"[-len(ends) :], ends, strict=False)
            )
            text = rf"\int{scripts} {text} \,\mathrm{{d}}{self._print(x)}"
        return text

    def _print_Sum(self, expr: sp.Sum | sp.Product) -> str:
        is_product = isinstance(expr, sp.Product)
        text = self._operand(expr.function, single=is_product)
        for k, start, end in expr.limits:
            command = r"\prod" if is_product else r"\sum"
            text = f"{command}_{{{self._print(k)}={self._script(start)}}}^{{{self._script(end)}}} {text}"
        return text

    _print_Product = _print_Sum

    def _print_Limit(self, expr: sp.Limit) -> str:
        body, x, point, side = expr.args
        one_sided = str(side) != "+-" and not point.is_infinite
        target = f"{self._base(point)}^{{{side}}}" if one_sided else self._script(point)
        return rf"\lim_{{{self._print(x)} \to {target}}} {self._operand(body)}"

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        def times(count: Any) -> str:
            return f"^{{{self._print(count)}}}" * (count != 1)

        d = r"\mathrm{d}" if len(expr.expr.free_symbols) <= 1 else r"\partial "
        below = r"\,".join(
            d + (self._print(x) if n == 1 else self._base(x) + times(n)) for x, n in expr.variable_count
        )
        above = d.strip() + times(expr.derivative_count)
        if isinstance(expr.expr, AppliedUndef):
            return rf"\frac{{{above} {self._print(expr.expr)}}}{{{below}}}"
        return rf"\frac{{{above}}}{{{below}}}{bracketed(self._print(expr.expr), '[', ']')}"

    def _print_RootSum(self, expr: sp.RootSum) -> str:
        (root,), body = expr.fun.args
        return rf"\sum_{{{self._print(root)} \,:\, {self._boxed(self._print_Add(over_roots(expr), root), 0.4)} = 0}} {self._operand(body)}"

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        x = sp.Symbol("x")
        arguments = rf"x \mapsto {JournalPrinter({})._print(expr.poly.as_expr(x))}, {expr.index}"
        return r"\operatorname{RootOf}" + bracketed(arguments)

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        room, rows = self.room, []
        for value, condition in expr.args:
            # Each side of a condition gets an equal part of the room.
            self.in_cases = True
            self.room = room and 0.36 * room / max(1, len(condition.atoms(sp.Rel)))
            when = (
                r"\text{otherwise}"
                if condition == sp.true
                else r"\text{if } "
                + self._print(
                    condition.to_nnf(False)
                    if isinstance(condition, sp.logic.boolalg.BooleanFunction)
                    else condition
                )
            )
            self.room, self.in_cases = room, False
            left = 0.9 - (measure(when) + 30) / room if room else 1
            rows.append((self._print(value), when, left))
        share = min(left for _, _, left in rows)
        lines = [
            (r"\displaystyle " if r"\frac" in (text := self._boxed(value, share)) else "")
            + f"{text} & {when}"
            for value, when, _ in rows
        ]
        return r"\begin{cases} " + r" \\ ".join(lines) + r" \end{cases}"

    def _side(self, expr: sp.Expr) -> str:
        return self._boxed(self._print(expr), 0.6) if self.in_cases else self._print(expr)

    def _print_Relational(self, expr: sp.Rel) -> str:
        left, right = map(self._side, expr.args)
        return f"{left} {_RELATIONS.get(expr.rel_op, expr.rel_op)} {right}"

    def _print_And(self, expr: sp.And | sp.Or) -> str:
        parts = sorted(expr.args, key=sp.default_sort_key)
        if isinstance(expr, sp.And) and (pair := order.between(parts)):
            low, middle, high = map(self._side, (pair[0].lts, pair[0].gts, pair[1].gts))
            first, second = (r"\le" if "=" in part.rel_op else "<" for part in pair)
            return f"{low} {first} {middle} {second} {high}"
        texts = [
            bracketed(self._print(p)) if isinstance(p, sp.And | sp.Or) else self._print(p) for p in parts
        ]
        return (r" \land " if isinstance(expr, sp.And) else r" \lor ").join(texts)

    _print_Or = _print_And
