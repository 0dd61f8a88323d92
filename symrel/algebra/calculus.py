"""The mean time to failure of a reliability formula, and the sensitivity of any formula."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import sympy as sp

from symrel.algebra.exact import exact, find_symbol, matching_symbols
from symrel.algebra.integration.definite import integrate
from symrel.algebra.integration.laplace import transform_at_zero
from symrel.algebra.leibniz import derivative
from symrel.algebra.steps import define, record, recording, section
from symrel.algebra.tidying import shortest, tidy
from symrel.algebra.variables import bound_variable
from symrel.errors import InputError
from symrel.protocols import ExprLike, HoldsFormulas, SymbolLike, supports

Formulas: TypeAlias = "ExprLike | HoldsFormulas | Sequence[Formulas] | Mapping[Any, Formulas]"


class _HasReliability(Protocol):
    def reliability(self, t: Any) -> Any: ...


class _HasMidpoint(Protocol):
    @property
    def midpoint(self) -> sp.Expr: ...


class EndSensitivities(NamedTuple):
    """The sensitivities of an interval's endpoints. They need not be in order, so they are no interval."""

    lower: sp.Expr
    upper: sp.Expr


def mttf(reliability: ExprLike | HoldsFormulas, t: SymbolLike) -> Any:
    """The mean time to failure, ∫₀^∞ R(t) dt, which is the limit at 0 of R's Laplace transform.

    This is equation (43) of Renu, Bisht and Singh. If R counts repaired systems as working, it is an
    availability, and its integral is no time to the first failure.

    Parameters
    ----------
    reliability : formula, Interval or fuzzy number
        R(t). An interval gives the interval of its endpoints' integrals.
    t : Symbol or str
        The time in it.

    Returns
    -------
    sympy.Expr, or a container of the kind that was passed
        `oo` if failure is not certain. What has no closed form stays an Integral, which evaluates.

    Raises
    ------
    InputError
        If a model is passed in place of its reliability, or no symbol has the name `t`.

    Examples
    --------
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
    with section():
        if recording():
            reliable, mean = _named("R", formula, time), _named("MTTF", formula)
            define("the reliability is", reliable, formula)
            record("its integral is the mean time to failure,", mean, sp.Integral(reliable, (time, 0, sp.oo)))
        value = transform_at_zero(formula, time)
        if value is None:
            value = shortest(integrate(formula, time, 0, sp.oo))
        if recording():
            define("hence", mean, value)
    return value


def _named(letter: str, formula: sp.Expr, *arguments: sp.Symbol) -> sp.Expr:
    """An unknown for a derivation, under a name that the formula does not use."""
    free = bound_variable(letter, formula, *arguments).name
    return sp.Function(free)(*arguments) if arguments else sp.Symbol(free)


def sensitivity(expr: Formulas, parameter: SymbolLike, *, elasticity: bool = False) -> Any:
    """The derivative S = ∂expr/∂parameter: equation (45) of Renu, Bisht and Singh.

    Under an integral, each jump that moves with the parameter adds its term, by Leibniz's rule.

    Parameters
    ----------
    expr : formula, Interval, or a list, tuple or dict of them
        A measure of a model, such as its reliability.
    parameter : Symbol or str
        It may be the symbol of an interval's endpoint.
    elasticity : bool, optional
        Give S·parameter/expr: the percentage by which the formula moves when the parameter moves by one.

    Returns
    -------
    sympy.Expr, or a container of the kind that was passed
        An Interval gives a pair with `lower` and `upper`, the sensitivities of its two endpoints.

    Raises
    ------
    InputError
        If the formula is infinite, or is 0 and its elasticity is asked for, or no symbol has that name.

    Examples
    --------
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
        if elasticity and formula == 0:
            raise InputError("a formula that is 0 has no elasticity; take the plain sensitivity")
        slope = _derivative(formula, x)
        value = tidy(slope * x / formula) if elasticity else slope
        if recording() and formula.has(x):
            _record_sensitivity(formula, x, slope, value if elasticity else None)
        return value

    return of(expr)


def _derivative(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if formula.is_infinite:
        raise InputError(f"the formula is {formula}, so it has no sensitivity; is failure certain?")
    if any(type(node) is sp.RootSum and x in node.expr.free_symbols for node in formula.atoms(sp.RootSum)):
        raise InputError(
            f"SymPy's own RootSum is differentiated wrongly by {x}, which moves its roots; "
            "derive the formula with MarkovChain, whose sums allow for that"
        )
    return tidy(derivative(_where_finite(formula), x))


def _record_sensitivity(formula: sp.Expr, x: sp.Symbol, slope: sp.Expr, elasticity: sp.Expr | None) -> None:
    with section():
        measure = _named("g", formula, x)
        define("as a function of {}, the measure is", measure, _where_finite(formula), x)
        rule = "Leibniz's rule" if formula.has(sp.Integral) else "differentiation"
        step = record(f"by {rule}, its sensitivity is", sp.Derivative(measure, x), slope)
        if elasticity is not None:
            record("by {}, its elasticity is", x * sp.Derivative(measure, x) / measure, elasticity, step)


def _where_finite(formula: sp.Expr) -> sp.Expr:
    """Where a value is infinite it has no slope, though SymPy would give it 0."""
    return formula.replace(
        lambda node: isinstance(node, sp.Piecewise) and node.args[-1].expr.is_infinite,
        lambda node: sp.Piecewise(*node.args[:-1]),
    )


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
