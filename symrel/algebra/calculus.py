"""The mean time to failure of a reliability formula, and the sensitivity of any formula."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import sympy as sp

from symrel.algebra.exact import exact, find_symbol, matching_symbols
from symrel.algebra.integration.definite import integrate
from symrel.algebra.integration.laplace import transform_at_zero
from symrel.algebra.leibniz import derivative
from symrel.algebra.steps import record, recording
from symrel.algebra.tidying import tidy
from symrel.errors import InputError
from symrel.protocols import ExprLike, HoldsFormulas, SymbolLike, supports

Formulas: TypeAlias = "ExprLike | HoldsFormulas | Sequence[Formulas] | Mapping[Any, Formulas]"


class _HasReliability(Protocol):
    def reliability(self, t: Any) -> Any: ...


class _HasMidpoint(Protocol):
    @property
    def midpoint(self) -> sp.Expr: ...


class EndSensitivities(NamedTuple):
    """The sensitivities of an interval's two ends. They need not be in order, so they are no interval."""

    lower: sp.Expr
    upper: sp.Expr


def mttf(reliability: ExprLike | HoldsFormulas, t: SymbolLike) -> Any:
    """MTTF = ∫₀^∞ R(t) dt, which is the limit at 0 of R's Laplace transform; oo if failure is not certain.

    This is equation (43) of Renu, Bisht and Singh. It is taken term by term, and what has no closed form
    stays an Integral that evaluates. An interval gives the interval of its ends' integrals. If R counts
    repaired systems as working, it is an availability, and its integral is no time to the first failure.

    >>> import symrel as sr, sympy as sp
    >>> t, lam = sr.symbols("t lambda")
    >>> sr.mttf(2 * sp.exp(-lam * t) - sp.exp(-2 * lam * t), t)
    3/(2*lambda)
    """
    _refuse_model(reliability, "mttf", "call its own .mttf(), or pass .reliability(t)")
    if supports(reliability, HoldsFormulas):
        time = _symbol(t, _symbols_of(reliability))
        return reliability._map_formulas(lambda formula: mttf(formula, time))
    formula = exact(reliability, "the reliability")
    time = _symbol(t, formula.free_symbols)
    closed = transform_at_zero(formula, time)
    return integrate(formula, time, 0, sp.oo) if closed is None else closed


def sensitivity(expr: Formulas, parameter: SymbolLike, *, elasticity: bool = False) -> Any:
    """S = ∂expr/∂parameter, equation (45) of Renu, Bisht and Singh; with `elasticity`, S·parameter/expr.

    The elasticity is the percentage by which the formula moves when the parameter moves by one percent.
    The parameter may be the symbol of an interval's end. An Interval gives a pair with `lower` and `upper`,
    the sensitivities of its two ends; a list, tuple or dict is taken formula by formula.

    >>> import symrel as sr
    >>> lam, mu = sr.symbols("lambda mu")
    >>> sr.sensitivity(mu / (lam + mu), lam), sr.sensitivity(mu / (lam + mu), lam, elasticity=True)
    (-mu/(lambda + mu)**2, -lambda/(lambda + mu))
    """
    _refuse_model(expr, "sensitivity", "pass one of its measures, such as .reliability(t) or .mttf()")
    x = _symbol(parameter, _symbols_of(expr))

    def of(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: of(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return (list if isinstance(item, list) else tuple)(map(of, item))
        if _is_interval(item):
            return EndSensitivities(of(item.lower), of(item.upper))
        formula = exact(item, "the formula")
        slope = _derivative(formula, x)
        if not elasticity:
            return slope
        if formula == 0:
            raise InputError("a formula that is 0 has no elasticity; take the plain sensitivity")
        return tidy(slope * x / formula)

    return of(expr)


def _derivative(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if formula.is_infinite:
        raise InputError(f"the formula is {formula}, so it has no sensitivity; is failure certain?")
    if any(type(node) is sp.RootSum and x in node.expr.free_symbols for node in formula.atoms(sp.RootSum)):
        raise InputError(
            f"SymPy's own RootSum is differentiated wrongly by {x}, which moves its roots; "
            "derive the formula with MarkovChain, whose sums allow for that"
        )
    # Where a value is infinite it has no slope, though SymPy would give it 0.
    finite = formula.replace(
        lambda node: isinstance(node, sp.Piecewise) and node.args[-1].expr.is_infinite,
        lambda node: sp.Piecewise(*node.args[:-1]),
    )
    slope = tidy(derivative(finite, x))
    if recording():
        record("differentiate", sp.Derivative(finite, x), slope)
    return slope


def _is_interval(item: Any) -> bool:
    return supports(item, HoldsFormulas) and supports(item, _HasMidpoint)


def _symbols_of(item: Any) -> set[sp.Symbol]:
    if isinstance(item, dict | list | tuple):
        return set().union(*map(_symbols_of, item.values() if isinstance(item, dict) else item))
    holder: Any = item if supports(item, HoldsFormulas) else exact(item, "the formula")
    return holder.free_symbols


def _symbol(key: object, known: set[sp.Symbol]) -> sp.Symbol:
    """The symbol that `key` names. A symbol need not occur, but a name must, or it may be a misprint."""
    if isinstance(key, sp.Symbol) and not matching_symbols([key], known)[key]:
        return key
    return find_symbol(key, known)


def _refuse_model(value: object, name: str, fix: str) -> None:
    if supports(value, _HasReliability):
        raise InputError(f"{name} takes a formula, not a {type(value).__name__}; {fix}")
