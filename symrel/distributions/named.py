"""The SymPy nodes that hold an unknown distribution's transform, moments and CDF by name.

Each node has the distribution's name as its first argument. When `subs` puts a real distribution there, the
node becomes that distribution's own formula.
"""

from __future__ import annotations

from typing import Any

import sympy as sp

from symrel.algebra.leibniz import derivative
from symrel.algebra.limits import substitute
from symrel.distributions.interface import atoms, is_lifetime, mass_at_infinity
from symrel.distributions.moments import Moments
from symrel.errors import InputError


class _NoArithmetic:
    """SymPy turns the X of `t * X` into one of these. Declining hands the operation back to X."""

    _op_priority = 100.0

    def _declined(self, other: object) -> Any:
        return NotImplemented

    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rpow__ = _declined


class DistributionName(_NoArithmetic, sp.Symbol):
    """The symbol of an unknown distribution."""

    def _read_value(self, value: object) -> sp.Expr:
        node = sp.sympify(value, strict=True) if isinstance(value, Moments) else value
        if not isinstance(node, DistributionName | DistributionValue):
            raise InputError(
                f"{self.name} is an unknown distribution, so its value must be a distribution, such as "
                f"Deterministic(2), not {value!r}"
            )
        return node


class DistributionValue(_NoArithmetic, sp.AtomicExpr):
    """A distribution on its way through `subs`."""

    is_commutative = True
    law: Any

    def __new__(cls, law: Moments) -> DistributionValue:
        self = super().__new__(cls)
        self.law = law
        return self

    def _hashable_content(self) -> tuple[int]:
        return (id(self.law),)

    def _sympystr(self, printer: Any) -> str:
        return repr(self.law)

    def _latex(self, printer: Any) -> str:
        return str(self.law._latex(printer))

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sp.Symbol(repr(self.law)))


class NamedMeasure(sp.Function):
    """A measure of an unknown distribution."""

    is_commutative = True

    @classmethod
    def eval(cls, name: sp.Expr, *arguments: sp.Expr) -> sp.Expr | None:
        if isinstance(name, DistributionValue):
            if not is_lifetime(name.law) or mass_at_infinity(name.law) != 0:
                raise InputError(f"an unknown distribution is a finite lifetime, but {name.law!r} is not")
            return cls.of(name.law, *arguments)
        if name.is_number:
            raise InputError(
                f"an unknown distribution cannot be the number {name}; use Deterministic({name})"
            )
        return cls.special(name, *arguments)

    @staticmethod
    def of(law: Moments, *arguments: Any) -> sp.Expr:
        """The measure of a real distribution."""
        raise NotImplementedError

    @staticmethod
    def special(name: sp.Expr, *arguments: Any) -> sp.Expr | None:
        """The value where it is the same for all distributions."""
        return None

    def plain(self) -> sp.Expr:
        """The node as a plain symbol or undefined function, as it is printed and read back."""
        raise NotImplementedError

    def _eval_is_real(self) -> bool:
        return True

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        plain = self.plain()
        text = str(printer._print(plain))
        return (
            text
            if exp is None
            else rf"{{{text}}}^{{{exp}}}"
            if plain.is_Atom
            else rf"\left({text}\right)^{{{exp}}}"
        )

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self.plain()))

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self.plain())


def _derived(key: str, argument: sp.Expr, order: sp.Expr) -> sp.Expr:
    x = argument if argument.is_Symbol else sp.Symbol("s")
    return sp.Function(key)(x).diff(x, order).subs(x, argument) if order else sp.Function(key)(argument)


def _at(formula: sp.Expr, x: sp.Symbol, order: sp.Expr, value: sp.Expr) -> sp.Expr:
    return substitute(derivative(formula, x, int(order)), x, value)


class NamedMoment(NamedMeasure):
    """NamedMoment(G, n) is E(Gⁿ)."""

    @staticmethod
    def of(law: Moments, n: sp.Expr) -> sp.Expr:
        return law.moment(n)

    @staticmethod
    def special(name: sp.Expr, n: sp.Expr) -> sp.Expr | None:
        return sp.S.One if n == 0 else None

    def plain(self) -> sp.Expr:
        name, n = self.args
        if not n.is_Integer:
            return sp.Function(f"m_{name}")(n)
        return sp.Symbol(f"m_{name}" if n == 1 else f"m_{name}_{n}", positive=True)

    def _eval_is_positive(self) -> bool:
        return True


class NamedTransform(NamedMeasure):
    """NamedTransform(G, s, k) is the k-th derivative of E exp(-sG)."""

    @staticmethod
    def of(law: Moments, s: sp.Expr, order: sp.Expr) -> sp.Expr:
        if s == 0 or order == 0:
            return law.laplace(s) if order == 0 else (-1) ** order * law.moment(order)
        x = sp.Dummy("s", positive=True)
        return _at(law.laplace(x), x, order, s)

    @staticmethod
    def special(name: sp.Expr, s: sp.Expr, order: sp.Expr) -> sp.Expr | None:
        return (-1) ** order * NamedMoment(name, order) if s == 0 else None

    def plain(self) -> sp.Expr:
        return _derived(f"{str(self.args[0]).lower()}^*", *self.args[1:])

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        name, s, order = self.args
        return NamedTransform(name, s, order + 1) if argindex == 2 else sp.S.Zero

    def _eval_is_positive(self) -> bool:
        return bool(self.args[2].is_even)


class NamedCdf(NamedMeasure):
    """NamedCdf(G, t, k) is the k-th derivative of the CDF."""

    @staticmethod
    def of(law: Moments, t: sp.Expr, order: sp.Expr) -> sp.Expr:
        if order != 0 and atoms(law):
            raise InputError(
                f"this formula holds the density of an unknown distribution, but {law!r} has an atom; "
                "put it into the model with subs, and ask again"
            )
        x = sp.Dummy("t", positive=True)
        return law.cdf(t) if order == 0 else law.pdf(t) if order == 1 else _at(law.pdf(x), x, order - 1, t)

    def plain(self) -> sp.Expr:
        name, (_, t, order) = str(self.args[0]), self.args
        if order == 0 or name == name.lower():
            return _derived(name, t, order)
        return _derived(name.lower(), t, order - 1)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        name, t, order = self.args
        return NamedCdf(name, t, order + 1) if argindex == 2 else sp.S.Zero
