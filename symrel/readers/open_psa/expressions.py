"""The operations and built-in distributions of the stochastic layer, as formulas in the mission time."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import power
from symrel.algebra.tidying import is_small
from symrel.distributions.base import Distribution
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.weibull import Weibull
from symrel.errors import InputError
from symrel.systems.components import Varying

TIME = sp.Dummy("t", positive=True)

_MAX_BITS = 50_000
_MAX_NODES = 300


def _flag(condition: Any) -> sp.Expr:
    return sp.Piecewise((1, condition), (0, True))


def _choice(*arguments: sp.Expr) -> sp.Expr:
    """The value after the first condition that holds, or else the last one."""
    cases = zip(arguments[:-1:2], arguments[1::2], strict=True)
    return sp.Piecewise(*((value, sp.Ne(condition, 0)) for condition, value in cases), (arguments[-1], True))


def _bounded(function: Callable[[sp.Expr], sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    def apply(x: sp.Expr) -> sp.Expr:
        if x.is_number and x.is_extended_real and (abs(x) if function is not sp.exp else x) > _MAX_BITS:
            raise InputError(f"the argument of {function} is too large")
        return function(x)

    return apply


def _exponential(rate: sp.Expr, t: sp.Expr) -> sp.Expr:
    return 1 - sp.exp(-checks.nonnegative(rate, "the failure rate") * checks.nonnegative(t, "the time"))


def _repairable(demand: sp.Expr, rate: sp.Expr, repair: sp.Expr, t: sp.Expr) -> sp.Expr:
    demand = checks.probability(demand, "the probability of failure on demand")
    total = checks.nonnegative(rate, "the failure rate") + checks.nonnegative(repair, "the repair rate")
    if total == 0:
        return demand
    return rate / total * _exponential(total, t) + demand * sp.exp(-total * t)


def _periodic_test(rate: sp.Expr, *others: sp.Expr) -> sp.Expr:
    """Tests take no time, nor do repairs unless they have a rate. At a test, the value is that before it."""
    *repair, period, first, t = others
    period, first = checks.positive(period, "the test interval"), checks.nonnegative(first, "the first test")
    periods = sp.ceiling((t - first) / period) - 1
    since = t - first - period * periods
    early = _exponential(rate, t)
    if (t <= first) == sp.true or rate == 0:
        return early
    later = 1 - sp.exp(-rate * since)
    if repair:
        mu = checks.positive(repair[0], "the repair rate")

        def carried(x: sp.Expr) -> sp.Expr:
            """How much likelier the part is to be down x after a test, if the test found it failed."""
            decay = sp.exp(-rate * x)
            return decay * (1 - mu * x) if mu == rate else (mu * sp.exp(-mu * x) - rate * decay) / (mu - rate)

        # The chance of being found failed tends to `limit` geometrically from test to test.
        limit = _exponential(rate, period) / (1 - carried(period))
        later += carried(since) * (limit + (_exponential(rate, first) - limit) * carried(period) ** periods)
    return sp.Piecewise((early, t <= first), (later, True))


def _uniform(lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    if (upper - lower).is_negative:
        raise InputError(f"the ends {checks.shown(lower)} and {checks.shown(upper)} are reversed; swap them")
    return (lower + upper) / 2


def _normal(mean: sp.Expr, deviation: sp.Expr) -> sp.Expr:
    checks.nonnegative(deviation, "the standard deviation")
    return mean


def _lognormal(location: sp.Expr, spread: sp.Expr, level: sp.Expr | None = None) -> sp.Expr:
    """From μ and σ of the logarithm, or from the mean, the error factor and its confidence level."""
    if level is None:
        return _bounded(sp.exp)(location + checks.nonnegative(spread, "the standard deviation") ** 2 / 2)
    if (spread - 1).is_negative:
        raise InputError(f"the error factor must be at least 1, not {checks.shown(spread)}")
    if checks.probability(level, "the confidence level") in (0, 1):
        raise InputError(f"the confidence level must lie between 0 and 1, not at {level}")
    return checks.positive(location, "the mean of a lognormal deviate")


def _histogram(*arguments: sp.Expr) -> sp.Expr:
    ends, values = [arguments[0], *arguments[1::2]], arguments[2::2]
    widths = [checks.positive(upper - lower, "the width of a bin") for lower, upper in pairwise(ends)]
    return sp.Add(*(width * value for width, value in zip(widths, values, strict=True))) / sp.Add(*widths)


# For each tag: how many arguments it may take (None for one or more), and its value.
# A random deviate stands for its mean, as the format prescribes outside Monte Carlo runs.
_OPERATIONS: dict[str, tuple[int | tuple[int, ...] | None, Callable[..., sp.Expr]]] = {
    "pi": (0, lambda: sp.pi),
    "system-mission-time": (0, lambda: TIME),
    "neg": (1, lambda x: -x),
    "add": (None, sp.Add),
    "sub": (None, lambda first, *rest: first - sp.Add(*rest)),
    "mul": (None, sp.Mul),
    "div": (None, lambda *values: reduce(lambda a, b: a / b, values)),
    "abs": (1, sp.Abs),
    **{name: (1, getattr(sp, name)) for name in ("acos", "asin", "atan", "log", "sqrt", "tanh")},
    **{name: (1, _bounded(getattr(sp, name))) for name in ("exp", "cos", "sin", "tan", "cosh", "sinh")},
    "log10": (1, lambda x: sp.log(x, 10)),
    "mod": (2, lambda a, b: a - b * sp.floor(a / b)),
    "pow": (2, power),
    "ceil": (1, sp.ceiling),
    "floor": (1, sp.floor),
    "min": (None, sp.Min),
    "max": (None, sp.Max),
    "mean": (None, lambda *values: sp.Add(*values) / len(values)),
    "not": (1, lambda x: _flag(sp.Eq(x, 0))),
    "and": (None, lambda *values: _flag(sp.And(*(sp.Ne(x, 0) for x in values)))),
    "or": (None, lambda *values: _flag(sp.Or(*(sp.Ne(x, 0) for x in values)))),
    **{
        tag: (2, lambda a, b, sign=sign: _flag(sp.Rel(a, b, sign)))
        for tag, sign in {"eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}.items()
    },
    "ite": (3, _choice),
    "switch": (None, _choice),
    "exponential": (2, _exponential),
    "GLM": (4, _repairable),
    "periodic-test": ((4, 5), _periodic_test),
    "uniform-deviate": (2, _uniform),
    "normal-deviate": (2, _normal),
    "lognormal-deviate": ((2, 3), _lognormal),
    "gamma-deviate": (2, lambda k, scale: checks.positive(k, "a shape") * checks.positive(scale, "a scale")),
    "beta-deviate": (2, lambda a, b: checks.positive(a, "a shape") / (a + checks.positive(b, "a shape"))),
    "histogram": (None, _histogram),
}


class Expressions:
    """Applies operations, and remembers which formulas are the CDFs of lifetimes."""

    def __init__(self) -> None:
        self._laws: dict[sp.Expr, Distribution] = {}
        self._operations = _OPERATIONS | {"Weibull": (4, self._weibull)}

    def check(self, tag: str, count: int) -> None:
        """Refuse an operation that is not supported with this many arguments."""
        if tag not in self._operations:
            raise InputError(f"the expression <{tag}> is not supported; put a probability in its place")
        wanted = self._operations[tag][0]
        counts = (wanted,) if isinstance(wanted, int) else wanted
        if count not in (counts or [max(count, 1)]):
            allowed = " or ".join(map(str, counts or ["one", "more"]))
            raise InputError(f"<{tag}> is supported with {allowed} arguments, not with {count}")

    def apply(self, tag: str, arguments: list[sp.Expr]) -> sp.Expr:
        """The value of a checked operation."""
        value = checks.real(self._operations[tag][1](*arguments), f"the value of <{tag}>")
        if _bits(value) > _MAX_BITS or not is_small(value, _MAX_NODES):
            raise InputError(f"the value of <{tag}> is too long a number or formula to keep exact")
        return value

    def _weibull(self, scale: sp.Expr, shape: sp.Expr, shift: sp.Expr, t: sp.Expr) -> sp.Expr:
        law, shift = Weibull(shape=shape, scale=scale), checks.nonnegative(shift, "the time shift")
        formula = 1 - sp.exp(-power((t - shift) / scale, shape))
        value = formula if shift == 0 else sp.Piecewise((0, t <= shift), (formula, True))
        if t == TIME and not sp.Tuple(scale, shape, shift).has(TIME):
            self._laws[value] = law if shift == 0 else Distribution.from_cdf(formula, TIME, (shift, sp.oo))
        return value

    def failure(self, value: sp.Expr, name: str) -> Any:
        """What an event with this probability holds: a number, a lifetime, or a probability that varies."""
        if value.is_Rational or not value.has(TIME):
            return value
        if value not in self._laws and isinstance(1 - value, sp.exp):
            rate = -(1 - value).args[0] / TIME
            if not rate.has(TIME):
                self._laws[value] = Exponential(rate=checks.positive(rate, f"the failure rate of {name!r}"))
        return self._laws.get(value) or Varying(value, TIME)


def _bits(value: sp.Expr) -> int:
    return max((max(abs(x.p), x.q).bit_length() for x in value.atoms(sp.Rational)), default=0)
