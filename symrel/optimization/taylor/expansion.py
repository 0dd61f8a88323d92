"""The Taylor model of a formula over a box, through its removable singularities."""

from __future__ import annotations

from collections.abc import Sequence, Set
from contextlib import suppress
from enum import Enum, auto
from functools import lru_cache, reduce
from math import comb
from operator import mul
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, fmpq
from sympy.codegen.cfunctions import expm1, log1p

from symrel.algebra.rational_functions.exponential import ExponentialField
from symrel.algebra.rational_functions.field import TooLarge, rational
from symrel.algebra.tidying import is_small
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.arithmetic.intervals import NoEnclosure, Span
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.evaluation.program import compiled
from symrel.numerics.special.table import FUNCTIONS
from symrel.optimization.interval_gradients import Box, GradientPass
from symrel.optimization.removable_singularities import is_removable
from symrel.optimization.taylor import functions
from symrel.optimization.taylor.divided_differences import inverse_at_one, transform_of
from symrel.optimization.taylor.models import NoTaylorModel, TaylorModel, TaylorRing, size, total

_MAX_ORDER = 10
_FACTORED_NODES = 400
# The most pairs of terms that one product may take.
_MAX_PAIRS = 20_000
# A factor that comes this near to 0 is divided out, if that can be done.
_NEAR = 0.15
_REWRITTEN: dict[type, Any] = {
    f: FUNCTIONS[f].rewrite for f in (sp.sinh, sp.cosh, sp.factorial, expm1, log1p)
}
_REWRITTEN[sp.tanh] = lambda x: 1 - 2 / (sp.exp(2 * x) + 1)
BRANCHING = (sp.Piecewise, sp.Abs, sp.Min, sp.Max)


class ExpansionRoute(Enum):
    """The ways to a model, cheapest first."""

    # Operation by operation.
    DIRECT = auto()
    # From the Laplace transform of a sum of exponentials.
    SERIES = auto()
    # Over a common denominator, which keeps cancelling terms accurate and passes removable singularities.
    TOGETHER = auto()


class Expanded(NamedTuple):
    """A model that holds within `reach` of the origin. The box is where each z is within `extent`."""

    model: TaylorModel
    extent: arb
    reach: arb


class _TaylorQuotient(NamedTuple):
    """A model over a product of powers of formulas, which have not been divided out yet."""

    top: TaylorModel
    bottom: dict[sp.Expr, int]


class _NeedsRoom(Exception):
    """An exact division is needed, and it takes a polydisc well beyond the box."""


@lru_cache(maxsize=1024)
def can_expand(formula: sp.Basic, variables: frozenset[sp.Symbol]) -> bool:
    """Whether every operation that the variables pass through has a Taylor model."""
    if _order(len(variables)) < 2:
        return False
    stack, seen = [formula], set()
    while stack:
        node = stack.pop()
        if node in seen or node.is_Atom:
            continue
        seen.add(node)
        if isinstance(node, sp.Piecewise):
            stack.extend(piece.expr for piece in node.args)
        elif isinstance(node, sp.RootSum):
            stack.append(node.fun.expr)
        elif _has_moving_ends(node, variables):
            if not can_expand(node.function, frozenset(node.variables)):
                return False
            stack.extend(end for end in node.limits[0][1:] if end.free_symbols)
        elif node.func in functions.SERIES:
            argument, orders = FUNCTIONS[node.func].split(node.args)
            if any(order.free_symbols & variables for order in orders):
                return False
            stack.append(argument)
        elif node.func in (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, *BRANCHING, *_REWRITTEN):
            stack.extend(node.args)
        elif node.free_symbols & variables:
            return False
    return True


def expand(formula: sp.Expr, box: Box, variables: Sequence[sp.Symbol], route: ExpansionRoute) -> Expanded:
    """The model in `variables`; the box's other symbols are constants. Raises NoModel if it is too wide."""
    order, together = _order(len(variables)), route is ExpansionRoute.TOGETHER
    if route is ExpansionRoute.SERIES:
        if (transform := transform_of(formula)) is None:
            raise NoTaylorModel
        work = _ModelBuilder(box, variables, order, together, roomy=False)
        model = inverse_at_one(*([work.model(c) for c in part] for part in transform))
        return Expanded(model.real_part(), work.extent, work.reach)
    try:
        return _ModelBuilder(box, variables, order, together, roomy=False).run(formula)
    except _NeedsRoom:
        return _ModelBuilder(box, variables, order + 3, together, roomy=True).run(formula)


def _has_moving_ends(node: sp.Basic, variables: Set[sp.Symbol]) -> bool:
    """Whether the node is a single integral that depends on the variables through its limits alone."""
    if not (isinstance(node, sp.Integral) and len(node.limits) == 1 and node.free_symbols & variables):
        return False
    return not (node.function.free_symbols - set(node.variables)) & variables


def _order(count: int) -> int:
    return max(k for k in range(_MAX_ORDER + 1) if comb(2 * count + k, k) <= _MAX_PAIRS)


@lru_cache(maxsize=1024)
def _factors(base: sp.Expr) -> tuple[sp.Expr, tuple[tuple[sp.Expr, int], ...]]:
    """A constant and the irreducible factors, so that denominators which share one are seen to."""
    if base.is_Add and is_small(base, _FACTORED_NODES) and base.is_polynomial():
        with suppress(TooLarge):
            field = ExponentialField([base])
            value = field.read(base)
            constant, factors = value.top.factor()
            if len(factors) > 1 or value.top.total_degree() == 1 or any(power > 1 for _, power in factors):
                powers = tuple((field.expanded(factor), int(power)) for factor, power in factors)
                return rational(constant) / field.expanded(value.bottom), powers
    return (sp.S.NegativeOne, ((-base, 1),)) if base.could_extract_minus_sign() else (sp.S.One, ((base, 1),))


class _ModelBuilder:
    def __init__(
        self, box: Box, variables: Sequence[sp.Symbol], order: int, together: bool, roomy: bool
    ) -> None:
        self.box, self.variables, self.together, self.roomy = box, variables, together, roomy
        self.ring, self.walk = TaylorRing(len(variables), order), GradientPass(box)
        # Slopes are bounded by Cauchy's estimate, so the polydisc always reaches a little past the box.
        self.extent, self.reach = arb(0.5 if roomy else 0.875), arb(1)
        self.known: dict[sp.Basic, _TaylorQuotient] = {}
        self.divided: dict[sp.Basic, TaylorModel] = {}
        self.moving: set[sp.Symbol] = set(variables)
        for index, x in enumerate(variables):
            lower, upper, _ = box[x]
            # A radius of few bits keeps the coefficients short.
            radius = arb(0, (upper - lower) / (2 * self.extent)).rad()
            self.known[x] = _TaylorQuotient(self.ring.variable(index, (lower + upper) / 2, radius), {})

    def run(self, formula: sp.Expr) -> Expanded:
        model = self.model(formula, last=True)
        return Expanded(model.real_part(), self.extent, self.reach)

    def model(self, node: sp.Basic, last: bool = False) -> TaylorModel:
        if node not in self.divided:
            self.divided[node] = self._divide(node, self.quotient(node), last)
        return self.divided[node]

    def quotient(self, node: sp.Basic) -> _TaylorQuotient:
        if node not in self.known:
            self.known[node] = self._compute(node)
        return self.known[node]

    def _compute(self, node: sp.Basic) -> _TaylorQuotient:
        if node.is_Add:
            return self._sum([self.quotient(term) for term in node.args])
        if node.is_Mul:
            factors = sorted(map(self.quotient, node.args), key=lambda part: sum(map(len, part.top.parts)))
            bottom: dict[sp.Expr, int] = {}
            for factor, power in (item for part in factors for item in part.bottom.items()):
                bottom[factor] = bottom.get(factor, 0) + power
            return _TaylorQuotient(reduce(mul, (part.top for part in factors)), bottom)
        if not _symbols(node) & self.moving:
            return _TaylorQuotient(self.ring.constant(self._value(node)), {})
        if node.is_Pow and node.exp.is_Integer:
            return self._whole_power(node.base, int(node.exp))
        if node.func in _REWRITTEN:
            return self.quotient(_REWRITTEN[node.func](*node.args))
        if isinstance(node, BRANCHING):
            return self.quotient(self._branch(node))
        if isinstance(node, sp.RootSum):
            return self._root_sum(node)
        if _has_moving_ends(node, self.moving):
            return _TaylorQuotient(self._integral(node), {})
        return _TaylorQuotient(self._function(node), {})

    def _value(self, node: sp.Basic) -> Ball:
        if node.is_Rational:
            return balls.to_ball(node)
        if isinstance(node, sp.Tuple):
            return [*map(self._value, node)]
        inputs = ordered_symbols(node)
        return compiled(node, inputs).on_balls([self.box[symbol].ball for symbol in inputs])[0]

    def _function(self, node: sp.Basic) -> TaylorModel:
        if node.is_Pow and node.exp.is_Rational:
            return functions.power(self.model(node.base), balls.to_ball(node.exp))
        if node.is_Pow:
            return functions.exp(self.model(node.exp) * functions.log(self.model(node.base)))
        if node.func in (sp.exp, sp.log):
            return (functions.exp if node.func is sp.exp else functions.log)(self.model(node.args[0]))
        if node.func not in functions.SERIES:
            raise NoTaylorModel
        argument, orders = FUNCTIONS[node.func].split(node.args)
        if any(_symbols(order) & self.moving for order in orders):
            raise NoTaylorModel
        return functions.special(node.func, self.model(argument), [self._value(order) for order in orders])

    def _whole_power(self, base: sp.Expr, exponent: int) -> _TaylorQuotient:
        if exponent > 0:
            top, bottom = self.quotient(base)
            return _TaylorQuotient(
                top**exponent, {factor: power * exponent for factor, power in bottom.items()}
            )
        if not self.together or not _symbols(base) <= self.box.keys():
            return _TaylorQuotient(functions.power(self.model(base), fmpq(exponent)), {})
        constant, factors = _factors(base)
        return _TaylorQuotient(
            self.model(constant**exponent), {factor: -power * exponent for factor, power in factors}
        )

    def _sum(self, terms: Sequence[_TaylorQuotient]) -> _TaylorQuotient:
        bottom: dict[sp.Expr, int] = {}
        for factor, power in (item for term in terms for item in term.bottom.items()):
            bottom[factor] = max(bottom.get(factor, 0), power)
        tops = []
        for term in terms:
            lacking = [(factor, power - term.bottom.get(factor, 0)) for factor, power in bottom.items()]
            tops.append(reduce(mul, [*(self.model(factor) ** n for factor, n in lacking if n), term.top]))
        return _TaylorQuotient(total(tops), bottom)

    def _branch(self, node: sp.Basic) -> sp.Expr:
        """The one smooth formula that the node equals all over the box."""
        try:
            if isinstance(node, sp.Piecewise):
                for piece, condition in node.args:
                    holds = self.walk.truth(condition)
                    if holds is not False:
                        if holds:
                            return piece
                        break
            elif _symbols(node) <= self.box.keys():
                options = [node.args[0], -node.args[0]] if isinstance(node, sp.Abs) else node.args
                wanted = -1 if isinstance(node, sp.Min) else 1
                for option in options:
                    if all(self.walk.jet(option - other).value.trend in (0, wanted) for other in options):
                        return option
        except NoEnclosure:
            pass
        raise NoTaylorModel

    def _root_sum(self, node: sp.RootSum) -> _TaylorQuotient:
        coefficients = [self.model(c) for c in node.poly.all_coeffs()[::-1]]
        if not all(coefficient.is_real for coefficient in coefficients):
            raise NoTaylorModel
        variable, terms = _root_variable(node), []
        body = node.fun(variable)
        self.moving.add(variable)
        for root in functions.roots(coefficients):
            for cache in (self.known, self.divided):
                for stale in [key for key in cache if variable in _symbols(key)]:
                    del cache[stale]
            self.known[variable] = _TaylorQuotient(root, {})
            top, bottom = self.quotient(body)
            if not root.is_real and body.has(sp.I):
                raise NoTaylorModel
            terms.append(_TaylorQuotient(top if root.is_real else (top + top).real_part(), bottom))
        return self._sum(terms)

    def _integral(self, node: sp.Integral) -> TaylorModel:
        """The integral between the centres of the limits, and the integrand's series from there on."""
        (x, *limits), terms = node.limits[0], []
        for index, sign in enumerate((-1, 1)):
            if _symbols(limits[index]) & self.moving:
                end = self.model(limits[index])
                centre, radius = end.centre.real.fmpq(), (9 * end.variation.norm / 8).upper().fmpq()
                limits[index] = rational(centre)
                box = {**self.box, x: Span(centre - radius, centre + radius)}
                inner = _ModelBuilder(box, [x], self.ring.order, together=False, roomy=False)
                try:
                    series = inner.model(node.function)
                except NoTaylorModel:
                    raise NoTaylorModel(end.steepest) from None
                terms.append(
                    functions.primitive(series, inner.model(x), end) * self.ring.constant(fmpq(sign))
                )
        return total([self.ring.constant(self._value(sp.Integral(node.function, (x, *limits)))), *terms])

    def _divide(self, node: sp.Basic, quotient: _TaylorQuotient, last: bool) -> TaylorModel:
        model, bottom = quotient
        near = [factor for factor in bottom if not functions.nearness(self.model(factor)) < _NEAR]
        removable = [factor for factor in near if self._is_removable(node, factor, bottom[factor])]
        if removable and not self.roomy:
            raise _NeedsRoom
        if removable:
            room = (self.reach - self.extent) * (0.8 if last else 0.4)
            margin = room / sum(bottom[factor] for factor in removable)
            for factor in removable:
                for _ in range(bottom[factor]):
                    model = self._without(model, self.model(factor), margin)
            self.reach -= room
        for factor, power in bottom.items():
            if factor not in removable:
                model = model * functions.power(self.model(factor), fmpq(-power))
        return model

    @staticmethod
    def _without(top: TaylorModel, factor: TaylorModel, margin: arb) -> TaylorModel:
        """top/factor, exactly or by a series, whichever is more accurate."""
        found = []
        for divide in (
            lambda: functions.exact_quotient(top, factor, margin),
            lambda: top * functions.power(factor, fmpq(-1)),
        ):
            try:
                found.append(divide())
            except NoTaylorModel:
                continue
        if not found:
            raise NoTaylorModel(factor.steepest)
        return min(found, key=lambda model: model.error.mid())

    def _is_removable(self, node: sp.Basic, factor: sp.Expr, power: int) -> bool:
        """Whether the node stays bounded near a typical zero of the factor."""
        model = self.model(factor)
        if not (
            model.is_real and len(model.parts) > 1 and model.sizes[1] and _symbols(node) <= self.box.keys()
        ):
            return False
        slopes = {x: size(model.parts[1].derivative(i + 1)) for i, x in enumerate(self.variables)}
        return is_removable(node, factor, power, self.box, sorted(slopes, key=lambda x: -slopes[x]))


_symbols = lru_cache(maxsize=65536)(lambda node: frozenset(node.free_symbols))
_root_variable = lru_cache(maxsize=256)(lambda node: sp.Dummy("root"))
