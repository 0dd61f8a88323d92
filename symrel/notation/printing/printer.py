"""Print functions, operators and cases as a journal does, in forms that `parse_latex` reads back."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.notation.names import Name, parse_name
from symrel.notation.parsing.functions import GLYPHS
from symrel.notation.printing import order
from symrel.notation.printing.arithmetic import ArithmeticPrinter, PrintsItself, bracketed
from symrel.notation.printing.symbols import over_roots
from symrel.notation.printing.widths import measure
from symrel.notation.sequences import WrittenCall, as_written
from symrel.numerics.special.record import Glyph
from symrel.numerics.special.table import FUNCTIONS as RECORDS
from symrel.protocols import supports

_COMMANDS = {
    "log": "ln",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "Min": "min",
    "Max": "max",
} | {name: name for name in ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth")}
# SymPy prints a conjugate as a bar, which would read back as a name.
_UPRIGHT = {"Heaviside": "Heaviside", "conjugate": "conjugate", "sign": "sgn"}
_UPRIGHT |= {"re": "Re", "im": "Im", "Mod": "mod", "frac": "frac"}
_OWN_LAYOUTS = (sp.exp, sp.factorial, sp.binomial)
_FENCES = {"Abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor "), "ceiling": (r"\lceil ", r"\rceil ")}
_RELATIONS = {"==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge"}
_WIDEST_SCRIPT = 130  # points; a wider exponent of e is set as exp(...)


class JournalPrinter(ArithmeticPrinter):
    in_cases = False

    def _print(self, expr: Any, **options: Any) -> str:
        is_function = isinstance(expr, sp.Function | sp.Min | sp.Max) and expr not in self.abbreviated
        return (is_function and self._function(expr)) or super()._print(expr, **options)

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, exponent = expr.args
        command = (
            isinstance(base, sp.Function)
            and base not in self.abbreviated
            and _COMMANDS.get(type(base).__name__)
        )
        if command and exponent.is_Integer and exponent > 0:
            return rf"\{command}^{{{exponent}}}{bracketed(self._listed(base.args))}"
        return super()._print_Pow(expr)

    def _function(self, expr: sp.Expr) -> str | None:
        name, arguments = type(expr).__name__, expr.args
        if isinstance(expr, AppliedUndef):
            return self._undefined(as_written(expr))
        if supports(expr, PrintsItself):
            return None
        if name in _FENCES:
            return rf"\left{_FENCES[name][0]}{self._print(arguments[0])}\right{_FENCES[name][1]}"
        if name in _COMMANDS:
            head = "\\" + _COMMANDS[name]
        elif name in _UPRIGHT:
            head = rf"\operatorname{{{_UPRIGHT[name]}}}"
        elif isinstance(expr, sp.DiracDelta):
            return self._special(expr, GLYPHS[name])
        elif isinstance(expr, sp.KroneckerDelta):
            return self._print_Piecewise(sp.Piecewise((1, sp.Eq(*arguments[:2])), (0, True), evaluate=False))
        elif type(expr) in RECORDS and not isinstance(expr, _OWN_LAYOUTS):
            return self._special(expr, RECORDS[type(expr)].glyph)
        else:
            return None
        return head + bracketed(self._listed(arguments))

    def _undefined(self, call: WrittenCall) -> str:
        name, below, above = call.name, *(",".join(map(self._script, part)) for part in call[1:3])
        lowered = Name("x", sub=(f"({below})" if call.is_ordered else below,)).latex[1:] if below else ""
        text = replace(name, sup=(), primes=0).latex + lowered + "'" * name.primes
        text += Name("x", sup=name.sup).latex[1:] + f"^{{({above})}}" * bool(above)
        return (
            text + bracketed(self._listed(call.arguments)) if call.arguments or not (below or above) else text
        )

    def _special(self, expr: sp.Expr, glyph: Glyph | None) -> str:
        name, arguments = type(expr).__name__, dict(enumerate(expr.args))
        if isinstance(expr, sp.hyper):
            lists = "; ".join(self._listed(part) or "-" for part in expr.args[:2])
            return f"{{}}_{{{len(expr.ap)}}}F_{{{len(expr.bq)}}}" + bracketed(
                f"{lists}; {self._print(expr.argument)}"
            )
        if isinstance(expr, sp.RisingFactorial):
            base, count = self._print(expr.args[0]), self._script(expr.args[1])
            # Anything else would look like an entry of a matrix or a cut of a fuzzy number.
            if re.fullmatch(r"\w( [-+] \w)*", count) and not re.search(r"\\(?!frac)[a-z]+\{", base):
                return f"{bracketed(base)}_{{{count}}}"
        if glyph is None:
            return rf"\operatorname{{{name}}}" + bracketed(self._listed(expr.args))
        if name.startswith("betainc") and arguments[2] != 0:
            a, b, *ends = expr.args
            return bracketed(" - ".join(self._special(expr.func(a, b, 0, x), glyph) for x in ends[::-1]))
        arguments = {i: value for i, value in arguments.items() if glyph.defaults.get(i) != value}
        letter = parse_name(glyph.letter).latex if len(glyph.letter) > 2 else glyph.letter
        is_customary = glyph.letter == "gamma" or (glyph.letter == "Gamma" and "Gamma" not in self.keys)
        text = letter if is_customary else rf"\operatorname{{{letter}}}"
        if glyph.subscript in arguments:
            text += f"_{{{self._script(arguments.pop(glyph.subscript))}}}"
        if glyph.superscript in arguments:
            text += f"^{{({self._script(arguments.pop(glyph.superscript))})}}"
        return text + bracketed(self._listed(arguments.values())) if arguments else text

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

    def _print_Subs(self, expr: sp.Subs) -> str:
        """A derivative at a point has primes where it can: f'(0)."""
        body, variables, points = expr.args
        if isinstance(body, sp.Derivative) and isinstance(body.expr, AppliedUndef) and len(variables) == 1:
            call, count = as_written(body.expr), body.derivative_count
            if tuple(call.arguments) == tuple(variables) == tuple({*body.variables}) and count in (1, 2, 3):
                return self._undefined(
                    call._replace(
                        name=replace(call.name, primes=call.name.primes + int(count)), arguments=points
                    )
                )
        text = self._print(body)
        for x, point in zip(variables, points, strict=True):
            text = f"{bracketed(text, '[', ']')}_{{{self._print(x)} = {self._script(point)}}}"
        return text

    def _print_RootSum(self, expr: sp.RootSum) -> str:
        (root,), body = expr.fun.args
        polynomial = self._boxed(self._print_Add(over_roots(expr), root), 0.4)
        return rf"\sum_{{{self._print(root)} \,:\, {polynomial} = 0}} {self._operand(body)}"

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        x = sp.Symbol("x")
        arguments = rf"x \mapsto {JournalPrinter({})._print(expr.poly.as_expr(x))}, {expr.index}"
        return r"\operatorname{RootOf}" + bracketed(arguments)

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        # Where no case is given, there is no value.
        cases = expr.args[:-1] if expr.args[-1].expr is sp.nan and expr.args[1:] else expr.args
        conditions = [self._case(condition) for _, condition in cases]
        share = 0.9 - (max(map(measure, conditions)) + 30) / self.room if self.room else 1
        values = [self._boxed(self._print(value), share) for value, _ in cases]
        rows = (
            r"\displaystyle " * bool(re.search(r"\\(frac|sum|prod|int|lim)", value))
            + f"{value} & {condition}"
            for value, condition in zip(values, conditions, strict=True)
        )
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def _case(self, condition: Any) -> str:
        if condition == sp.true:
            return r"\text{otherwise}"
        outer = self.room, self.in_cases
        # The relations of a condition share a part of the room.
        self.room, self.in_cases = self.room and 0.36 * self.room / max(1, len(condition.atoms(sp.Rel))), True
        text = self._print(sp.to_nnf(condition, simplify=False))
        self.room, self.in_cases = outer
        return r"\text{if } " + text

    def _side(self, expr: sp.Expr) -> str:
        return self._boxed(self._print(expr), 0.6) if self.in_cases else self._print(expr)

    def _print_Relational(self, expr: sp.Rel) -> str:
        if self.in_cases and getattr(expr.rhs, "name", "") == "t":
            expr = expr.reversed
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
