"""Check a formula with no model at hand: is it a CDF, or a density, at all?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import sympy as sp

from symrel.algebra.breakpoints import search_borders
from symrel.algebra.checks import probability
from symrel.algebra.exact import exact
from symrel.algebra.leibniz import with_derivatives_taken
from symrel.algebra.powers import put
from symrel.algebra.work import Budget
from symrel.errors import EvaluationError, InputError
from symrel.notation.parsing.declarations import DeclaredNames
from symrel.notation.plain import plain
from symrel.numerics.arithmetic import balls
from symrel.numerics.evaluation.program import Program
from symrel.numerics.evaluation.refinement import refine
from symrel.protocols import ExprLike, IntervalLike, NumberLike, SymbolLike
from symrel.verification.domain import Domain, Point
from symrel.verification.effort import CutShort, Effort, step
from symrel.verification.equations import check_equation, in_callers_terms
from symrel.verification.numeric import sampling
from symrel.verification.numeric.comparison import sample_points
from symrel.verification.numeric.probe import ESTIMATE_MARGIN
from symrel.verification.numeric.regions import Regions, unvisited_piece
from symrel.verification.numeric.values import is_complex, is_nonzero, shown_value
from symrel.verification.proof.normal_form import normal_form
from symrel.verification.readings import ReadAs, under_each_explicit_reading
from symrel.verification.setting import Setting, read_problem
from symrel.verification.sides import Claimed, Side, Statement, name_of
from symrel.verification.verdict import Verdict, combined

_JUMPING = (sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling)
_STEP = sp.Rational(1, 10**30)
_FEWEST_POINTS = 6


def verify_cdf(
    formula: Claimed,
    variable: SymbolLike = "t",
    support: IntervalLike = (0, sp.oo),
    *,
    atom: ExprLike = 0,
    domain: Mapping[Any, Any] | None = None,
    symbols: DeclaredNames = (),
    seconds: NumberLike | None = None,
    read_as: ReadAs = None,
) -> Verdict:
    r"""Check that a formula rises from 0 to 1, as a CDF does, for all values of its parameters.

    Parameters
    ----------
    formula : formula, LaTeX or plain text
    variable : symbol or name
        The formula's variable. Its other symbols are parameters.
    support : pair
        The endpoints of the variable's range.
    atom : number or formula
        The probability of the lower endpoint itself, as of not having to wait in a queue.
    domain, symbols, seconds, read_as
        As for `verify`.

    Returns
    -------
    Verdict
        It has the status of the worst property, and a verdict on each in `parts`.

    Raises
    ------
    InputError
        If the formula cannot be read, or lacks the variable.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.verify_cdf(r"F(t) = 1 - e^{-(t/\eta)^\beta}").status
    'proved'
    >>> sr.verify_cdf(r"1 - \lambda e^{-\lambda t}").status
    'refuted'
    """
    read = partial(read_problem, [formula, atom], _ranges(variable, support, domain), symbols, (), ())
    return under_each_explicit_reading(
        read, partial(_cdf, name_of(variable), Effort.within(seconds)), read_as
    )


def _cdf(name: str, effort: Effort, statements: list[Statement], setting: Setting) -> Verdict:
    cdf, x, start, setting = _posed(name, statements, setting)
    span = setting.ranges[x]
    parts = {
        "start": _takes(
            _limit(cdf, x, span.lower, "+"), start, "the limit at the lower endpoint", x, setting, effort
        ),
        "end": _takes(
            _limit(cdf, x, span.upper, "-"), sp.S.One, "the limit at the upper endpoint", x, setting, effort
        ),
        "slope": _never_negative(sp.Derivative(cdf, x), "the derivative", setting, effort),
    }
    if cdf.has(*_JUMPING):
        shorter = replace(setting, ranges={**setting.ranges, x: replace(span, upper=span.upper - _STEP)})
        parts["jumps"] = _never_negative(cdf.subs(x, x + _STEP) - cdf, "a short step's rise", shorter, effort)
    # A slope that is never negative still lets the formula come back from a pole.
    if not _is_pole_free(cdf, setting.domain_for([cdf])):
        parts["range"] = _never_negative(cdf * (1 - cdf), "F (1 - F)", setting, effort)
    return replace(combined(parts.items(), "properties"), printed=cdf)


def verify_density(
    formula: Claimed,
    variable: SymbolLike = "t",
    support: IntervalLike = (0, sp.oo),
    *,
    domain: Mapping[Any, Any] | None = None,
    symbols: DeclaredNames = (),
    seconds: NumberLike | None = None,
    read_as: ReadAs = None,
) -> Verdict:
    r"""Check that a formula is never negative and integrates to 1, for all values of its parameters.

    Parameters
    ----------
    formula : formula, LaTeX or plain text
    variable : symbol or name
        The formula's variable. Its other symbols are parameters.
    support : pair
        The endpoints of the variable's range.
    domain, symbols, seconds, read_as
        As for `verify`.

    Returns
    -------
    Verdict
        It has the status of the worst property, and a verdict on each in `parts`.

    Raises
    ------
    InputError
        If the formula cannot be read, or lacks the variable.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.verify_density(r"\lambda^2 t e^{-\lambda t}").status
    'agrees'
    >>> sr.verify_density(r"\lambda t e^{-\lambda t}").status
    'refuted'
    """
    read = partial(read_problem, [formula, 0], _ranges(variable, support, domain), symbols, (), ())
    judge = partial(_density, name_of(variable), Effort.within(seconds))
    return under_each_explicit_reading(read, judge, read_as)


def _density(name: str, effort: Effort, statements: list[Statement], setting: Setting) -> Verdict:
    density, x, _, setting = _posed(name, statements, setting)
    total = sp.Integral(density, (x, setting.ranges[x].lower, setting.ranges[x].upper))
    parts = {
        "sign": _never_negative(density, "the density", setting, effort),
        "integral": _takes(total, sp.S.One, "the integral", x, setting, effort),
    }
    return replace(combined(parts.items(), "properties"), printed=density)


def _ranges(variable: Any, support: Any, domain: Mapping[Any, Any] | None) -> dict[Any, Any]:
    stated = {variable if name_of(key) == name_of(variable) else key: v for key, v in (domain or {}).items()}
    return {variable: support} | stated


def _posed(
    name: str, statements: list[Statement], setting: Setting
) -> tuple[sp.Expr, sp.Symbol, sp.Expr, Setting]:
    """The formula, its variable, the atom, and the setting in which the variable ranges over the support."""
    expr, mass = (setting.fill(exact(statement.sides[-1].expr)) for statement in statements)
    x = next((symbol for symbol in setting.ranges if name_of(symbol) == name), None)
    if x is None:
        raise InputError("the support is one point; give a pair (lower, upper) with some width")
    span = setting.ranges[x]
    if expr.free_symbols and x not in expr.free_symbols and sp.oo in (span.upper, -span.lower):
        names = ", ".join(sorted(symbol.name for symbol in expr.free_symbols))
        raise InputError(f"the formula has no {name}; name its variable, one of {names}")
    for condition in setting.conditions:
        if x in condition.free_symbols:
            span = setting.domain_for([x]).stated[x]
    conditions = tuple(part for c in setting.conditions for part in sp.And.make_args(c) if not part.has(x))
    span = replace(span, has_lower=False, has_upper=False)
    return (
        expr,
        x,
        probability(mass, "atom"),
        replace(setting, ranges={**setting.ranges, x: span}, conditions=conditions),
    )


def _takes(
    value: sp.Expr, wanted: sp.Expr, name: str, x: sp.Symbol, setting: Setting, effort: Effort
) -> Verdict:
    """Whether `value`, which no longer depends on `x`, is `wanted`."""
    outside = replace(setting, ranges={s: span for s, span in setting.ranges.items() if s != x})
    verdict = check_equation(Side(value), Side(wanted), outside, effort, hints=False)
    if verdict.values is None:
        reason = f"{name} should be {plain(wanted)}: {verdict.reason}"
    else:
        reason = f"{name} is {verdict.values[0]}, not {verdict.values[1]}: {verdict.reason}"
    return replace(verdict, reason=reason, printed=None, derived=None, values=None)


def _limit(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: str) -> sp.Expr:
    """The limit, exactly where plain substitution gives it."""
    if not expr.has(*_JUMPING, sp.Integral, sp.Sum, sp.RootSum):
        # Coming in as exp(-u) gives the logarithm of 0 a sign.
        u = sp.Dummy(positive=True)
        for near in (end, end + sp.exp(-u) * (1 if side == "+" else -1)):
            value = put(expr, {x: near}).subs(u, sp.oo)
            if not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
                return value
    return sp.Limit(expr, x, end, side)


def _is_pole_free(expr: sp.Expr, domain: Domain) -> bool:
    if expr.has(sp.tan, sp.cot, sp.sec, sp.csc, sp.coth, sp.csch, sp.gamma, sp.log):
        return False
    return all(p.exp.is_nonnegative or domain.sign(p.base) for p in expr.atoms(sp.Pow))


def _never_negative(expr: sp.Expr, name: str, setting: Setting, effort: Effort) -> Verdict:
    expr = expr if expr.has(sp.RootSum) else with_derivatives_taken(expr)
    domain = setting.domain_for([expr])
    try:
        verdict = _search_for_negative(expr, name, domain, effort.budget())
    except (EvaluationError, CutShort) as error:
        verdict = Verdict("undecided", str(error))
    return in_callers_terms(verdict, domain, setting)


def _search_for_negative(expr: sp.Expr, name: str, domain: Domain, budget: Budget) -> Verdict:
    form = normal_form(expr, domain)
    forms = [expr] if form is None else [expr, form.expr]
    if any(domain.weak_sign(each) == 1 for each in forms):
        return Verdict("proved", f"{name} is never negative, by its form")
    program = Program([expr], domain.symbols)
    # Walking to the zeros of each factor finds a narrow dip that no scattered point would hit.
    factors = sp.Mul.make_args(sp.factor_terms(forms[-1])) if program.certified else ()
    regions = Regions([*search_borders([expr]), *factors], domain, budget)
    simple = list(sampling.simple_points(domain))
    starts = [*simple[:2], *sampling.scattered_points(domain, 4, 2)]
    valued: list[Point] = []
    for point in chain(
        simple,
        regions.points(starts),
        sample_points([expr], domain, max(program.depth, not program.certified)),
    ):
        step(budget)
        inputs = [balls.to_ball(point[symbol]) for symbol in domain.symbols]
        value = refine(program, inputs, 30, spare=100 if program.depth else 2000)[0]
        margin = 1 if program.certified else ESTIMATE_MARGIN
        if is_complex(value) or (balls.sign(value) == -1 and is_nonzero(value, margin)):
            reason = f"{name} is {shown_value(value, 6)}"
            return Verdict("refuted", reason, counterexample=point, certified=program.certified)
        valued += [point] * balls.is_finite(value)
    if len(valued) < (_FEWEST_POINTS if domain.ranges else 1):
        return Verdict("undecided", f"{name} could be computed at only {len(valued)} points")
    if (piece := unvisited_piece([expr], valued, regions, domain)) is not None:
        return Verdict("undecided", f"{name} could not be computed at any point where {piece}")
    reason = f"{name} is not negative at any of {len(valued)} points"
    return Verdict("agrees", reason, points=len(valued), certified=program.certified)
