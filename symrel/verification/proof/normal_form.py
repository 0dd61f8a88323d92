"""The normal form of a formula: a rational function of symbols, exponentials, roots and other functions.

Every rule used holds on the whole domain, with principal branches, wherever the formula has a value.
So a normal form of 0 is a proof. One that is not 0 may hide an identity that the rules do not know.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.powers import held
from symrel.algebra.rational_functions.radicals import RadicalField
from symrel.algebra.rational_functions.ring import MAX_POWER, TooLarge
from symrel.verification.domain import Domain
from symrel.verification.proof.identities import Upper, shifted, simpler

_MAX_REWRITES = 20_000
_TRIAL_DIVISION = 10_000
_SHIFTED_ARGUMENT = {sp.gamma: 0, Upper: 0, sp.polygamma: 1}
_ODD = (sp.erf, sp.erfinv, sp.atan, sp.asin, sp.sign)


@dataclass(frozen=True)
class NormalForm:
    """`expr` equals the formula on the domain. If `faithful`, it is 0 only when it is written as 0."""

    expr: sp.Expr
    faithful: bool


def normal_form(expr: sp.Expr, domain: Domain) -> NormalForm | None:
    """The normal form of `expr` on `domain`, or None when it is too large to compute."""
    try:
        return _Rewriter(domain).normal_form(expr)
    # SymPy refuses to build some formulas, such as the larger of two values that are not real.
    except (TooLarge, ZeroDivisionError, RecursionError, TypeError, ValueError):
        return None


class _Rewriter:
    """Gives each distinct kernel a variable. Methods take and return formulas in those variables."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._variables: dict[Hashable, sp.Symbol] = {}
        self._order: dict[sp.Symbol, int] = {}
        self._meanings: dict[sp.Symbol, sp.Expr] = {}
        # For these two kinds a fractional power v**c means exp(c * exponent) and radicand**c.
        self._exponents: dict[sp.Symbol, sp.Expr] = {}
        self._radicands: dict[sp.Symbol, sp.Expr] = {}
        self._logarithms: dict[sp.Symbol, sp.Expr] = {}
        self._rewritten: dict[sp.Expr, sp.Expr] = {}

    def normal_form(self, expr: sp.Expr) -> NormalForm:
        reduced = self._field(self._rewrite(expr)).expression()
        return NormalForm(self._meaning(reduced), all(map(self._is_independent, reduced.free_symbols)))

    def _is_independent(self, variable: sp.Symbol) -> bool:
        """Symbols and exponentials of distinct monomials in them satisfy no polynomial equation."""
        if variable in self._exponents:
            bases = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(self._exponents[variable])]
            return all(base == 1 or self._is_continuous_symbol(base) for base in bases)
        return self._is_continuous_symbol(variable)

    def _is_continuous_symbol(self, variable: sp.Expr) -> bool:
        span = self._domain.ranges.get(self._meanings.get(variable))
        return span is not None and not span.whole and variable not in self._radicands

    def _field(self, expr: sp.Expr) -> RadicalField:
        return RadicalField(expr, self._order, self._radicands)

    def _variable(self, key: Hashable, meaning: sp.Expr) -> sp.Symbol:
        if key not in self._variables:
            variable = self._variables[key] = sp.Symbol(f"kernel{len(self._order)}")
            self._order[variable] = len(self._order)
            self._meanings[variable] = meaning
        return self._variables[key]

    def _meaning(self, expr: sp.Expr) -> sp.Expr:
        base, power = expr.args if expr.is_Pow else (expr, sp.S.One)
        if base in self._exponents:
            return sp.exp(power * self._meaning(self._exponents[base]))
        if base.is_Symbol:
            meaning = self._meanings[base]
            return meaning ** (held(power) if meaning.is_number else power)
        return expr.func(*map(self._meaning, expr.args)) if expr.args else expr

    def _rewrite(self, expr: sp.Expr) -> sp.Expr:
        """Take a formula in the caller's symbols to one in the kernels' variables."""
        if expr not in self._rewritten:
            if len(self._rewritten) > _MAX_REWRITES:
                raise TooLarge("the formula has too many parts")
            self._rewritten[expr] = self._translate(expr)
        return self._rewritten[expr]

    def _translate(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Rational:
            return expr
        if expr in (sp.oo, -sp.oo, sp.zoo, sp.nan):
            raise ValueError("the formula is not finite")
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self._rewrite, expr.args))
        if expr is sp.I:
            return self._radical(sp.S.NegativeOne) ** sp.S.Half
        if expr is sp.E:
            return self._exp(sp.S.One)
        if isinstance(expr, sp.exp):
            return self._exp(self._rewrite(expr.args[0]))
        if expr.is_Pow:
            base, power = map(self._rewrite, expr.args)
            if power.is_Integer and abs(power) > MAX_POWER and abs(base.as_coeff_Mul()[0]) != 1:
                raise TooLarge("the power is too high")
            return base**power if power.is_Integer else self._exp(power * self._log(base))
        if isinstance(expr, sp.log) and len(expr.args) == 1:
            return self._log(self._rewrite(expr.args[0]))
        if isinstance(expr, sp.Abs) and self._domain.is_real(expr.args[0]):
            inner = self._rewrite(expr.args[0])
            return sp.S.Zero if self._field(inner).is_zero else self._exp(self._log(inner**2) / 2)
        if (other := simpler(expr, self._domain)) is not None:
            return self._rewrite(other)
        if isinstance(expr, sp.Function) and all(isinstance(arg, sp.Expr) for arg in expr.args):
            return self._function(expr)
        return self._variable(expr.as_dummy() if isinstance(expr, sp.Integral | sp.Sum) else expr, expr)

    def _function(self, expr: sp.Function) -> sp.Expr:
        function = expr.func
        fields = [self._field(self._rewrite(arg)) for arg in expr.args]
        keys = [field.expression() for field in fields]
        if function in _SHIFTED_ARGUMENT:
            place = _SHIFTED_ARGUMENT[function]
            constant = sum((c for c, term in fields[place].terms() if term == 1), sp.S.Zero)
            if (other := self._by_recurrence(function, keys, place, constant)) is not None:
                return self._rewrite(other)
        if function in _ODD and keys[0] != 0 and fields[0].factors()[0] < 0:
            return -self._variable((function, self._field(-keys[0]).expression()), -expr)
        meaning = sp.uppergamma(*expr.args, evaluate=False) if function is Upper else expr
        return self._variable((function, *keys), meaning)

    def _by_recurrence(
        self, function: type, keys: list[sp.Expr], place: int, constant: sp.Rational
    ) -> sp.Expr | None:
        """Move the constant in one argument into [0, 1), and the whole orders of `Upper` to 0 or 1."""
        args = [self._meaning(key) for key in keys]
        if function is Upper and args[0] == 1:
            return sp.exp(-args[1])
        if function is Upper and args[0] == sp.S.Half:
            return sp.sqrt(sp.pi) * (1 - sp.erf(sp.sqrt(args[1])))
        if function is sp.polygamma and not args[0].is_Integer:
            return None
        steps = int(sp.floor(constant))
        if args[place].is_Integer and steps > 0:
            steps -= 1
        args[place] -= steps
        return shifted(function, args, place, steps) if steps else None

    def _exp(self, exponent: sp.Expr) -> sp.Expr:
        return sp.Mul(*(self._exp_of_term(term) ** c for c, term in self._field(exponent).terms()))

    def _exp_of_term(self, term: sp.Expr) -> sp.Symbol:
        if term in self._logarithms:
            return self._radical(self._logarithms[term])
        meaning = self._meaning(term)
        if meaning == sp.I * sp.pi:
            return self._radical(sp.S.NegativeOne)
        variable = self._variable((sp.exp, term), sp.exp(meaning))
        self._exponents[variable] = term
        return variable

    def _radical(self, radicand: sp.Expr) -> sp.Symbol:
        """The variable whose rational powers are the principal powers of `radicand`."""
        if radicand.is_Symbol and radicand not in self._exponents:
            return radicand
        variable = self._variable((sp.Pow, radicand), self._meaning(radicand))
        self._radicands[variable] = radicand
        return variable

    def _log(self, argument: sp.Expr) -> sp.Expr:
        """Only factors that are never negative may leave a logarithm; the rest stay in one."""
        constant, factors = self._field(argument).factors()
        rest = sp.sign(constant)
        terms = [
            power * self._log_kernel(sp.Integer(prime))
            for prime, power in sp.factorrat(
                abs(constant), limit=_TRIAL_DIVISION, use_rho=False, use_pm1=False
            ).items()
        ]
        for factor, power in factors:
            meaning = self._meaning(factor)
            if sign := self._domain.weak_sign(meaning):
                terms.append(power * self._log_of_positive(sign * factor))
                rest *= sp.Integer(sign) ** power
            elif self._domain.is_real(meaning):
                terms.append(power // 2 * self._log_kernel(factor**2))
                rest *= factor ** (power % 2)
            else:
                rest *= factor**power
        return sp.Add(*terms, self._log_kernel(rest))

    def _log_of_positive(self, factor: sp.Expr) -> sp.Expr:
        base, power = factor.as_base_exp()
        if base in self._exponents:
            exponent = self._exponents[base]
            real = self._domain.is_real(self._meaning(exponent))
            return power * exponent if real else self._log_kernel(factor)
        if base.is_Symbol:
            return power * self._log_kernel(self._radicands.get(base, base))
        return self._log_kernel(factor)

    def _log_kernel(self, argument: sp.Expr) -> sp.Expr:
        if argument == 1:
            return sp.S.Zero
        if argument == -1:
            return self._rewrite(sp.I * sp.pi)
        variable = self._variable((sp.log, argument), sp.log(self._meaning(argument)))
        self._logarithms[variable] = argument
        return variable
