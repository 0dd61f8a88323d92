"""Age replacement (Barlow and Proschan, 1965): renew at a set age, or at failure if that comes first."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import mpmath
import sympy as sp
from flint import arb

from symrel.algebra import checks
from symrel.algebra.integration.definite import integrate
from symrel.algebra.variables import bound_variable
from symrel.distributions.base import Distribution
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.gamma import Gamma
from symrel.distributions.families.lindley import Lindley
from symrel.distributions.families.weibull import Rayleigh, Weibull
from symrel.distributions.interface import (
    is_lifetime,
    summed,
)
from symrel.errors import InputError
from symrel.numerics.arithmetic.balls import inexact, real_part, to_ball
from symrel.numerics.evaluation.evaluate import enclose, enclose_at, evaluate
from symrel.numerics.evaluation.roots import Root
from symrel.protocols import (
    ExprLike,
)

# The ages searched for a least cost, as probabilities of having failed: even steps, and both tails.
_TAIL = [10.0**-k for k in (30, 20, 14, 10, 7, 5, 4, 3, 2)]
_LEVELS = [*_TAIL, *(k / 40 for k in range(1, 40)), *(1 - p for p in reversed(_TAIL))]
_NEAR = sp.Rational(1, 10**1000)
_ROUGH_BITS = 20

Curve = Callable[[sp.Expr], arb]


def _costs(law: Distribution, planned_cost: ExprLike, failure_cost: ExprLike) -> tuple[sp.Expr, sp.Expr]:
    if law.support[0].is_extended_negative and not law.free_symbols and evaluate(law.cdf(0)) > 0.01:
        raise InputError(f"replacement needs a lifetime, but {law!r} is often negative")
    return checks.positive(planned_cost, "the planned cost"), checks.positive(
        failure_cost, "the failure cost"
    )


def _mean_cycle(law: Distribution, age: sp.Expr) -> sp.Expr:
    """E min(X, age)."""
    if law.discrete:
        whole = sp.floor(age)
        return summed(law.reliability, sp.S.Zero, whole - 1) + (age - whole) * law.reliability(whole)
    if age is sp.oo and is_lifetime(law):
        return law.mean()
    x = bound_variable("x y z", age, *law.free_symbols)
    return integrate(law.reliability(x), x, 0, age)


def cost_rate(law: Distribution, age: ExprLike, planned_cost: ExprLike, failure_cost: ExprLike) -> sp.Expr:
    """(planned · R(age) + failure · F(age)) / ∫₀^age R."""
    planned, failure = _costs(law, planned_cost, failure_cost)
    age = sp.oo if age == sp.oo else checks.positive(age, "the replacement age")
    cycle = law.mean() if age is sp.oo and law.discrete else _mean_cycle(law, age)
    return (planned * law.reliability(age) + failure * law.cdf(age)) / cycle


def best_age(law: Distribution, planned_cost: ExprLike, failure_cost: ExprLike) -> sp.Expr:
    """The age at which `cost_rate` is least, as a formula that evaluates to any precision."""
    planned, failure = _costs(law, planned_cost, failure_cost)
    if law.discrete:
        raise InputError(
            "the best age needs a continuous lifetime; compare replacement_cost_rate at whole ages"
        )
    if (failure - planned).is_nonpositive or isinstance(law, Exponential):
        return sp.oo
    if isinstance(law, Weibull | Gamma) and (law.shape - 1).is_nonpositive:
        return sp.oo
    x = bound_variable("T x y", planned, failure, *law.free_symbols)
    # The cost rate falls while this is negative, and rises while it is positive.
    slope = law.hazard(x) * _mean_cycle(law, x) - law.cdf(x) - planned / (failure - planned)
    if not isinstance(law, Weibull | Gamma | Rayleigh | Lindley):
        if slope.free_symbols == {x}:
            return _searched(law, sp.Lambda(x, slope), planned, failure)
        raise InputError("the cost rate of this law may have several minima; put in numbers with subs first")
    root = Root(sp.Lambda(x, slope), 0, sp.oo)
    # A hazard that rises only to a limit, the rate, pays for planning only if that is high enough.
    if isinstance(law, Gamma | Lindley):
        return sp.Piecewise((root, law.rate * law.mean() * (failure - planned) > failure), (sp.oo, True))
    shape = law.shape if isinstance(law, Weibull) else 2
    return sp.Piecewise((root, sp.And(sp.Gt(shape, 1), failure > planned)), (sp.oo, True))


def _ages(law: Distribution, failed: Curve, surviving: Curve) -> list[sp.Rational]:
    """An age between each two of the levels, found by halving; none in the tails beyond them."""

    def level(age: sp.Expr) -> int:
        if age is sp.oo or surviving(age) < 1e-3:
            return len(_LEVELS) - (0 if age is sp.oo else bisect(_LEVELS, float(surviving(age))))
        return bisect(_LEVELS, float(failed(age)))

    def between(a: sp.Expr, b: sp.Expr) -> list[sp.Rational]:
        if level(b) - level(a) <= 1 or a >= b * (1 - sp.Rational(1, 10**7)) or not b > _NEAR or a > 1 / _NEAR:
            return []
        mean = sp.sqrt(a * b, evaluate=False)
        middle = max(2 * a * a, 1) if b is sp.oo else min(b * b / 2, b / 2) if a == 0 else mean
        middle = sp.Rational(mpmath.nstr(evaluate(middle), 9))
        return [*between(a, middle), *[middle] * (0 < level(middle) < len(_LEVELS)), *between(middle, b)]

    lower, upper = law.support
    return between(sp.Max(lower, 0), upper)


def _trend(law: Distribution, slope: sp.Lambda, margin: sp.Expr) -> dict[sp.Rational, bool]:
    """Whether the cost rate rises, at ages across the law."""
    (x,) = slope.variables

    def curve(formula: sp.Expr) -> Curve:
        return cache(lambda age: inexact(real_part(enclose_at(formula, [x], [age], _ROUGH_BITS).ball)))

    formulas = law.cdf(x), law.reliability(x), law.hazard(x), margin, slope.expr
    failed, surviving, hazard, needed, exactly = map(curve, formulas)
    trend, cycle, before = {}, arb(0), sp.S.Zero
    for age in _ages(law, failed, surviving):
        # R falls, so its values enclose its integral, and that mostly settles the sign with no quadrature.
        cycle += surviving(before).union(surviving(age)) * to_ball(age - before)
        value = hazard(age) * cycle - failed(age) - needed(age)
        trend[age], before = bool((value if value > 0 or value < 0 else exactly(age)) >= 0), age
    return trend


def _searched(law: Distribution, slope: sp.Lambda, planned: sp.Expr, failure: sp.Expr) -> sp.Expr:
    """The cheapest among the local minima, the start of the support, and waiting for the failure."""
    lower, upper = law.support
    if upper is sp.oo and enclose(law.reliability(upper)).ball > 0:
        return sp.oo
    trend = _trend(law, slope, planned / (failure - planned))
    ages, rising = list(trend), list(trend.values())
    candidates = [
        Root(slope, a, b) for (a, up), (b, down) in pairwise(zip(ages, rising, strict=True)) if down > up
    ]
    if rising and rising[0]:
        candidates.append(Root(slope, sp.Max(lower, 0), ages[0]))

    def cost(age: sp.Expr) -> mpmath.mpf:
        near = age if age is sp.oo else sp.Rational(mpmath.nstr(evaluate(age), 15))
        return evaluate(cost_rate(law, near, planned, failure))

    # Past the last local minimum the cost only rises, so waiting is a candidate only if it is still falling.
    if not rising or not rising[-1]:
        candidates.append(sp.oo if upper is sp.oo or not ages else Root(slope, ages[-1], upper))
    return candidates[0] if len(candidates) == 1 else min(candidates, key=cost)
