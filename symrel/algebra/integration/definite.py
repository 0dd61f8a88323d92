"""Definite integrals by general rules. Every call ends; what has no rule stays an Integral.

A symbol counts as lying where the integral exists: a rate of unknown sign as positive at infinity, and a
pole of unknown place as outside the range.
"""

from __future__ import annotations

from typing import Any

import sympy as sp

from symrel.algebra.integration import table
from symrel.algebra.integration.antiderivatives import antiderivative
from symrel.algebra.integration.explanations import explain
from symrel.algebra.integration.integrands import limit_at
from symrel.algebra.integration.laplace import transform_at_zero
from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.integration.substitution import Search, in_cases
from symrel.algebra.leibniz import IntegralOfPieces, unevaluated
from symrel.algebra.limits import is_undefined
from symrel.algebra.powers import Held, put
from symrel.algebra.signs import parameter_sign
from symrel.algebra.steps import record, recording
from symrel.algebra.tidying import is_small, shortest
from symrel.protocols import IntegratesOverTime, IntegratesProducts, supports

__all__ = ["IntegralOfPieces", "closed_integral", "integrate", "unevaluated"]

# Substitutions are sought in an integrand of at most this many nodes.
_MAX_SIZE = 400
_MAX_NESTED_SERIES = 2


def integrate(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr | int, upper: sp.Expr | int) -> sp.Expr:
    """The integral of `expr` over x from `lower` to `upper`: a closed form, ±oo, or a plain Integral.

    >>> x, a = sp.symbols("x a", positive=True)
    >>> integrate((sp.exp(-x) - sp.exp(-2 * x)) / x, x, 0, sp.oo)
    log(2)
    >>> integrate(1 / (1 + x**a), x, 0, sp.oo)
    Piecewise((pi/(a*sin(pi/a)), a > 1), (oo, True))
    """
    found = closed_integral(expr, x, lower, upper)
    return unevaluated(sp.sympify(expr, strict=True), x, lower, upper) if found is None else found


def closed_integral(
    expr: sp.Expr, x: sp.Symbol, lower: sp.Expr | int, upper: sp.Expr | int, *, series: bool = False
) -> sp.Expr | None:
    """`integrate`, but None where no rule applies. With `series`, the value may be an infinite Sum."""
    expr, lower, upper = (sp.sympify(each, strict=True) for each in (expr, lower, upper))
    if lower == 0 and upper is sp.oo and (found := _of_model(expr, x)) is not None:
        return found
    if lower.has(x) or upper.has(x):
        inner = sp.Dummy(x.name, **x.assumptions0)
        expr, x = expr.subs(x, inner), inner
    try:
        found = table.definite(expr, x, lower, upper)
    except NoRule:
        found = None
    # The table gives no oo outside its conditions, sums over roots for 1/(1 + x^3), and halves a bell.
    clumsy = sp.Integral, sp.RootSum, *[sp.erfc] * (lower is -sp.oo and upper is sp.oo)
    if (found is None or found.has(*clumsy)) and is_small(expr, _MAX_SIZE):
        better = _by_substitution(expr, x, lower, upper, series, improving=found is not None)
        if better is not None:
            return better
    if found is not None and recording():
        explain(expr, x, lower, upper, found)
    return found


def _of_model(expr: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """The integral over all time of a compact node, or of a chain's transient."""
    if supports(expr, IntegratesOverTime) and (found := expr._eval_half_line_integral(t)) is not None:
        return found
    return transform_at_zero(expr, t) if _has_algebraic_rates(expr) else None


def _has_algebraic_rates(expr: sp.Expr) -> bool:
    """Whether rates are roots of polynomials, as in a chain, where conjugate terms belong together."""
    if any(supports(node, IntegratesProducts) for node in expr.atoms(sp.Expr)):
        return True
    waves = expr.atoms(sp.exp, sp.cos, sp.sin, sp.cosh, sp.sinh)
    return expr.has(sp.RootSum) or any(
        power.exp == sp.S.Half for wave in waves for power in wave.atoms(sp.Pow)
    )


def _by_substitution(
    expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, series: bool, improving: bool
) -> sp.Expr | None:
    if expr.has(sp.Piecewise, sp.Integral, sp.Sum, sp.RootSum, sp.I, sp.oo, -sp.oo, sp.Float):
        return None
    integral = unevaluated(expr, x, lower, upper)
    general, numbers = _without_long_exponents(expr)
    # Up to a symbolic time, the forms below would have no value at time 0, where the Integral has.
    whole = not (lower.free_symbols or upper.free_symbols)
    if (
        not (whole or improving)
        and (value := _by_antiderivative(general, x, lower, upper, numbers)) is not None
    ):
        return value
    ordered = upper is sp.oo or lower is -sp.oo or parameter_sign(upper - lower) == 1
    options = (
        [(0, False), *[(0, True)] * whole] if ordered and lower is not sp.oo and upper is not -sp.oo else []
    )
    options += [(n + 1, False) for n in range(_MAX_NESTED_SERIES) if series and options]
    search = Search()
    for depth, hypergeometric in options[:1] if improving else options:
        if hypergeometric and not search.passed_over:
            continue
        search = Search(sp.Tuple(integral) if recording() else None, depth, hypergeometric)
        try:
            found = search.integral(general, x, lower, upper)
        except NoRule:
            continue
        value = _with_numbers(in_cases(found, integral), numbers)
        if is_undefined(value) or value == integral or (improving and value.has(sp.Integral)):
            continue
        steps: Any = found.steps if recording() else ()
        for reason, *parts in steps:
            record(reason, *(_with_numbers(part, numbers) for part in parts))
        if len(steps) > 1:
            record("so", integral, value)
        return value
    return _by_antiderivative(general, x, lower, upper, numbers) if whole and not improving else None


def _by_antiderivative(
    expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, numbers: dict[sp.Expr, sp.Expr]
) -> sp.Expr | None:
    if not all(end is sp.oo or parameter_sign(end) in (0, 1) for end in (lower, upper)):
        return None
    try:
        primitive = antiderivative(expr, x)
        value = _with_numbers(
            shortest(limit_at(primitive, x, upper) - limit_at(primitive, x, lower)), numbers
        )
    except NoRule:
        return None
    if is_undefined(value) or (value.has(sp.oo, -sp.oo) and not value.is_Atom):
        return None
    if recording():
        integrand, primitive = (_with_numbers(each, numbers) for each in (expr, shortest(primitive)))
        record("by the chain rule,", sp.Derivative(primitive, x), integrand)
        record("so", unevaluated(integrand, x, lower, upper), value)
    return value


def _without_long_exponents(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]]:
    """The formula with a symbol for each held exponent. Those that differ by an integer share one."""
    numbers: dict[sp.Expr, sp.Expr] = {}
    stand_ins = {}
    for node in sorted(expr.atoms(Held), key=lambda node: -node.args[0]):
        value = node.args[0]
        related = (
            side * symbol + gap
            for symbol, number in numbers.items()
            for side in (1, -1)
            if (gap := value - side * number).is_Integer
        )
        if (stand_in := next(related, None)) is None:
            numbers[symbol := sp.Dummy(positive=True)] = abs(value)
            stand_in = sp.sign(value) * symbol
        stand_ins[node] = stand_in
    return expr.xreplace(stand_ins), numbers


def _with_numbers(expr: sp.Expr, numbers: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    return put(expr, numbers) if numbers else expr
