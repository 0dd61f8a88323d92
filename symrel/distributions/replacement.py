"""Planned replacement (Barlow and Proschan, 1965): by age, in blocks, or periodic with minimal repair."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import get_args

import mpmath
import sympy as sp
from flint import arb

from symrel.algebra import checks
from symrel.algebra.integration.definite import integrate
from symrel.algebra.limits import limit_at_infinity
from symrel.algebra.powers import power
from symrel.algebra.steps import say, unrecorded
from symrel.algebra.tidying import shortest
from symrel.algebra.variables import bound_variable
from symrel.distributions.base import Distribution, ReplacementPolicy
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.gamma import Gamma
from symrel.distributions.families.lindley import Lindley
from symrel.distributions.families.weibull import Rayleigh, Weibull
from symrel.distributions.interface import (
    atoms,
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
# A block period is sought up to this many mean lives, in steps of a tenth of one.
_BLOCK_REACH = 5
_MAX_DOUBLINGS = 60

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


def _failures(law: Distribution, period: sp.Expr, policy: ReplacementPolicy) -> sp.Expr:
    """The expected number of failures in a period."""
    if policy == "block":
        return law.renewal_function(period)
    if atoms(law):
        raise InputError(f"minimal repair needs a hazard rate, but {law!r} has an atom")
    return law.cumulative_hazard(period)


def cost_rate(
    law: Distribution,
    age: ExprLike,
    planned_cost: ExprLike,
    failure_cost: ExprLike,
    policy: ReplacementPolicy,
) -> sp.Expr:
    """The expected cost of a cycle over its expected length."""
    checks.choice(policy, "the policy", get_args(ReplacementPolicy))
    planned, failure = _costs(law, planned_cost, failure_cost)
    period = sp.oo if age == sp.oo else checks.positive(age, "the replacement age")
    say("by the renewal reward theorem, the cost rate is the mean cost of a cycle over its mean length.")
    if policy == "age":
        cycle = law.mean() if period is sp.oo and law.discrete else _mean_cycle(law, period)
        return (planned * law.reliability(period) + failure * law.cdf(period)) / cycle
    if period is not sp.oo:
        return (planned + failure * _failures(law, period, policy)) / period
    x = bound_variable("T x y", *law.free_symbols)
    return failure / law.mean() if policy == "block" else failure * limit_at_infinity(law.hazard(x), x)


def best_age(
    law: Distribution, planned_cost: ExprLike, failure_cost: ExprLike, policy: ReplacementPolicy
) -> sp.Expr:
    """The age at which `cost_rate` is least, as a formula that evaluates to any precision."""
    checks.choice(policy, "the policy", get_args(ReplacementPolicy))
    planned, failure = _costs(law, planned_cost, failure_cost)
    if law.discrete:
        raise InputError(
            "the best age needs a continuous lifetime; compare replacement_cost_rate at integer ages"
        )
    if (policy != "minimal repair" and (failure - planned).is_nonpositive) or isinstance(law, Exponential):
        return sp.oo
    if isinstance(law, Weibull | Gamma) and (law.shape - 1).is_nonpositive:
        return sp.oo
    for place, _, runs in atoms(law):
        if runs or not (place == 0 or (policy == "age" and place == law.support[1])):
            raise _jumps(law)
    x = bound_variable("T x y", planned, failure, *law.free_symbols)
    if policy != "age":
        return _best_period(law, x, planned / failure, policy)
    # The cost rate falls while this is negative, and rises while it is positive.
    slope = law.hazard(x) * _mean_cycle(law, x) - law.cdf(x) - planned / (failure - planned)
    if not isinstance(law, Weibull | Gamma | Rayleigh | Lindley):
        if slope.free_symbols == {x}:
            return _searched(law, sp.Lambda(x, slope), planned, failure)
        raise _several_minima()
    root = Root(sp.Lambda(x, slope), 0, sp.oo)
    # A hazard that rises only to a limit, the rate, pays for planning only if that is high enough.
    if isinstance(law, Gamma | Lindley):
        return sp.Piecewise((root, law.rate * law.mean() * (failure - planned) > failure), (sp.oo, True))
    shape = law.shape if isinstance(law, Weibull) else 2
    return sp.Piecewise((root, sp.And(sp.Gt(shape, 1), failure > planned)), (sp.oo, True))


def _jumps(law: Distribution) -> InputError:
    return InputError(
        f"the cost rate of {law!r} jumps at an atom, so a best age need not exist; "
        "compare values of replacement_cost_rate"
    )


def _several_minima() -> InputError:
    return InputError("this cost rate may have several minima; put in numbers with subs first")


def _best_period(law: Distribution, x: sp.Symbol, ratio: sp.Expr, policy: ReplacementPolicy) -> sp.Expr:
    """The cost rate is (ratio + N(x))/x, for N the expected failures, so it rises where x·N' - N > ratio."""
    with unrecorded():
        count = _failures(law, x, policy)
        rate = law.renewal_density(x) if policy == "block" else law.hazard(x)
    slope = sp.Lambda(x, x * rate - count - ratio)
    say("the best period {} is where the cost rate is stationary: {}.", x, sp.Eq(x * rate - count, ratio))
    if policy == "minimal repair" and isinstance(law, Weibull | Gamma | Rayleigh | Lindley):
        # The hazard rises, so there is one minimum.
        shape, root = getattr(law, "shape", 2), Root(slope, 0, sp.oo)
        if isinstance(law, Weibull | Rayleigh):
            root = shortest(law.quantile(1 - sp.exp(-1)) * power(ratio / (shape - 1), 1 / sp.S(shape)))
        return sp.Piecewise((root, sp.Gt(shape, 1)), (sp.oo, True))
    if slope.free_symbols:
        raise _several_minima()
    ages = _ages(law, _curve(law.cdf(x), x), _curve(law.reliability(x), x))
    if policy == "block":
        return _best_block(law, slope, count, ratio, ages)
    rough, upper, reach = _curve(slope.expr, x), law.support[1], 2**_MAX_DOUBLINGS * ages[-1]
    # A cheap repair puts the best period beyond any age that a new unit is likely to reach.
    while upper is sp.oo and ages[-1] < reach and not rough(ages[-1]) > 0:
        ages.append(2 * ages[-1])
    trend = {sp.S.Zero: False} | {age: bool(rough(age) > 0) for age in ages}
    candidates = [Root(slope, a, b) for a, b in pairwise(trend) if trend[b] > trend[a]]
    if not trend[ages[-1]]:
        candidates.append(sp.oo if upper is sp.oo else Root(slope, ages[-1], upper))
    return _cheapest(candidates, lambda age: cost_rate(law, age, ratio, 1, policy))


def _best_block(
    law: Distribution, slope: sp.Lambda, count: sp.Expr, ratio: sp.Expr, levels: list[sp.Rational]
) -> sp.Expr:
    """Waiting for failures costs 1/mean, and M(x) ≥ x/mean - 1. So only a short range can do better."""
    if law.mean() is sp.oo:
        return sp.oo
    (x,), mean, share = slope.variables, float(evaluate(law.mean())), float(evaluate(ratio))
    rough, cost = _curve(slope.expr, x), _curve((ratio + count) / x, x)
    steps = [
        sp.Rational(f"{mean * k:.3g}") for k in (0.99 * share, *(k / 10 for k in range(1, 10 * _BLOCK_REACH)))
    ]
    ages = sorted(age for age in {*steps, *(each for each in levels if each < mean)} if age >= steps[0])
    least, brackets = 1 / mean, []
    for a, b in pairwise(ages):
        if float(a) * (1 / mean - least) > 1 - share:
            break
        if not rough(a) > 0 and rough(b) > 0:
            brackets.append((a, b))
            least = min(least, float(cost(a).upper()), float(cost(b).upper()))
    # M rises, so the cost rate between a and b is at least a/b times that at a.
    candidates = [Root(slope, a, b) for a, b in brackets if not cost(a) * float(a / b) > least]
    candidates += [sp.oo] * (least == 1 / mean)
    return _cheapest(candidates, lambda age: cost_rate(law, age, ratio, 1, "block"))


def _curve(formula: sp.Expr, x: sp.Symbol) -> Curve:
    return cache(lambda age: inexact(real_part(enclose_at(formula, [x], [age], _ROUGH_BITS).ball)))


def _cheapest(candidates: list[sp.Expr], rate: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    def cost(age: sp.Expr) -> mpmath.mpf:
        return evaluate(rate(age if age is sp.oo else sp.Rational(mpmath.nstr(evaluate(age), 15))))

    with unrecorded():
        return candidates[0] if len(candidates) == 1 else min(candidates, key=cost)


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
    """Whether the cost rate rises, at ages across the distribution."""
    (x,) = slope.variables
    formulas = law.cdf(x), law.reliability(x), law.hazard(x), margin, slope.expr
    failed, surviving, hazard, needed, exactly = (_curve(each, x) for each in formulas)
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
    # Past the last local minimum the cost only rises, so waiting is a candidate only if it is still falling.
    if not rising or not rising[-1]:
        if any(atom.place == upper for atom in atoms(law)):
            raise _jumps(law)
        candidates.append(sp.oo if upper is sp.oo or not ages else Root(slope, ages[-1], upper))
    return _cheapest(candidates, lambda age: cost_rate(law, age, planned, failure, "age"))
