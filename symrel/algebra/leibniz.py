"""Leibniz's rule for an integrand that comes in pieces: each jump that moves adds a term."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symrel.algebra.crossings import Crossings
from symrel.algebra.integral_forms import with_orders_in_integrals
from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.limits import is_undefined
from symrel.algebra.tidying import vanishes
from symrel.algebra.variables import bound_variable

KINKS = (sp.Min, sp.Max, sp.Abs, sp.Heaviside, sp.sign)
_STAIRS = (sp.floor, sp.ceiling, sp.Mod, sp.frac)
_INEQUALITIES = (sp.Lt, sp.Le, sp.Gt, sp.Ge)


class IntegralOfPieces(sp.Integral):
    """An Integral that leaves each Piecewise where it stands, and whose derivative counts moving jumps.

    SymPy's own brings them all to the top. That multiplies their cases, and frees an inner bound variable.
    """

    def __new__(cls, function: Any, *limits: Any, **options: Any) -> IntegralOfPieces:
        function = sp.sympify(function, strict=True)
        if not function.has(sp.Piecewise):
            return super().__new__(cls, function, *limits, **options)
        self = sp.Expr.__new__(cls, function, *sp.Integral(sp.Dummy(), *limits).limits)
        self.is_commutative = True
        return self

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        """None, which leaves a Derivative, where a jump cannot be located."""
        *inner, limits = self.limits
        if len(limits) != 3:
            return super()._eval_derivative(symbol)
        function = IntegralOfPieces(self.function, *inner) if inner else self.function
        kind = type(self) if type(self) is not IntegralOfPieces else None
        try:
            return _Leibniz.of(function, limits[0], limits[1], limits[2], symbol, kind).derivative()
        except NoRule:
            return None


def unevaluated(expr: sp.Expr, x: sp.Symbol, lower: sp.Expr | int, upper: sp.Expr | int) -> sp.Integral:
    """The Integral as it stands."""
    return (IntegralOfPieces if expr.has(sp.Piecewise, *KINKS, *_STAIRS) else sp.Integral)(
        expr, (x, lower, upper)
    )


class _Flat(sp.Function):
    """A floor or ceiling, hidden while a formula is differentiated between its jumps."""

    is_real = True

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


class _SumOfPieces(sp.Sum):
    """A Sum whose limits are integers, so that they do not move between their jumps."""

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        ends = [end for limit in self.limits for end in limit[1:]]
        if symbol in self.variables or any(end.diff(symbol) != 0 for end in ends):
            return super()._eval_derivative(symbol)
        slope = self.function.diff(symbol)
        return slope if slope == 0 else sp.Sum(slope, *self.limits)


def derivative(expr: sp.Expr, x: sp.Symbol, order: int = 1) -> sp.Expr:
    """The derivative of a formula, in which an Integral may have jumps that move with x.

    A Derivative is left where such a jump cannot be located.

    >>> c, x = sp.symbols("c x", positive=True)
    >>> derivative(sp.Integral(sp.Piecewise((sp.sin(x), x < c), (0, True)), (x, 0, sp.oo)), c)
    sin(c)
    """
    expr = with_orders_in_integrals(expr, [x])
    if expr.has(sp.Eq, sp.Ne):
        # A case for one point, such as a load of 1, says nothing of the slope there; the limit does.
        points = [test for test in expr.atoms(sp.Eq, sp.Ne) if x in test.free_symbols]
        expr = expr.xreplace({test: sp.S(isinstance(test, sp.Ne)) for test in points})
    for _ in range(order):
        expr = _restored(_prepared(expr, x).diff(x)) if expr.has(sp.Integral, *_STAIRS) else expr.diff(x)
    return expr


def with_derivatives_taken(expr: sp.Expr) -> sp.Expr:
    """The formula with each Derivative carried out by `derivative`, the innermost first."""

    def taken(node: sp.Derivative) -> sp.Expr:
        if not all(x.is_Symbol and count.is_Integer for x, count in node.variable_count):
            return node
        # SymPy differentiates |x| and the like only for a real x.
        reals = {x: sp.Dummy(x.name, real=True) for x in sp.ordered(node.free_symbols) if not x.is_real}
        found = node.expr.xreplace(reals)
        for x, count in node.variable_count:
            found = derivative(found, reals.get(x, x), int(count))
        return found.xreplace({real: x for x, real in reals.items()})

    return expr.replace(lambda node: isinstance(node, sp.Derivative), taken)


def _prepared(node: sp.Basic, x: sp.Symbol) -> sp.Basic:
    if not node.args or not node.has(x):
        return node
    if isinstance(node, sp.Integral):
        return node if isinstance(node, IntegralOfPieces) else IntegralOfPieces(*node.args)
    if isinstance(node, sp.Mod | sp.frac):
        return _prepared(_as_floor(node), x)
    if isinstance(node, sp.floor | sp.ceiling):
        return _Flat(node)
    if not node.has(sp.Integral, *_STAIRS):
        return node
    return (_SumOfPieces if isinstance(node, sp.Sum) else node.func)(
        *(_prepared(arg, x) for arg in node.args)
    )


def _restored(expr: sp.Expr) -> sp.Expr:
    def plain(node: sp.Expr) -> sp.Expr:
        if isinstance(node, _Flat):
            return node.args[0]
        if isinstance(node, _SumOfPieces):
            return sp.Sum(*node.args)
        return node if node.has(sp.Piecewise, *KINKS, *_STAIRS) else sp.Integral(*node.args)

    return expr.replace(lambda node: type(node) in (_Flat, _SumOfPieces, IntegralOfPieces), plain)


def _as_floor(node: sp.Expr) -> sp.Expr:
    if isinstance(node, sp.ceiling):
        return -sp.floor(-node.args[0])
    value, period = node.args if isinstance(node, sp.Mod) else (node.args[0], 1)
    return value - period * sp.floor(value / period)


def _as_cases(node: sp.Expr) -> sp.Expr:
    if isinstance(node, sp.Min | sp.Max):
        first, other = node.args[0], node.func(*node.args[1:])
        other = _as_cases(other) if type(other) is type(node) else other
        return sp.Piecewise(
            (first, first < other if isinstance(node, sp.Min) else first > other), (other, True)
        )
    z = node.args[0]
    above, below = (z, -z) if isinstance(node, sp.Abs) else (1, -1 if isinstance(node, sp.sign) else 0)
    return sp.Piecewise((above, z > 0), (below, True))


@dataclass(frozen=True)
class _Discontinuity:
    """Where one or more tests turn, and the condition that they do so at all."""

    point: sp.Expr
    exists: sp.Basic
    tests: frozenset[sp.Basic]


@dataclass(frozen=True)
class _Leibniz(Crossings):
    """The integral of `function` over x, to be differentiated by `symbol`."""

    function: sp.Expr
    symbol: sp.Symbol
    kind: type[sp.Integral] | None

    @classmethod
    def of(
        cls, function: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, symbol: sp.Symbol, kind: Any
    ) -> _Leibniz:
        """With a variable that is real and nothing else's, and only tests and floors to switch pieces."""
        if x == symbol or x in lower.free_symbols | upper.free_symbols or not x.is_real:
            assumption = "positive" if x.is_positive else "real"
            fresh = bound_variable(f"{x.name} y z u", function, lower, upper, symbol, assumption=assumption)
            function, x = function.subs(x, fresh), fresh
        outer = {x, symbol, *lower.free_symbols, *upper.free_symbols}

        def rewritten(node: sp.Expr) -> sp.Expr:
            if isinstance(node, sp.Integral | sp.Sum):
                return node.as_dummy()
            return _as_cases(node) if isinstance(node, KINKS) else _as_floor(node)

        def needs_rewriting(node: sp.Basic) -> bool:
            if isinstance(node, sp.Integral | sp.Sum):
                return not outer.isdisjoint(node.bound_symbols)
            return isinstance(node, (*KINKS, *_STAIRS[1:])) and node.has(x)

        try:
            return cls(x, lower, upper, function.replace(needs_rewriting, rewritten), symbol, kind)
        except TypeError as error:
            # SymPy refuses to order what is not real, as in the modulus of a complex number.
            raise NoRule from error

    def derivative(self, may_move: bool = True) -> sp.Expr:
        x, f, symbol = self.x, self.function, self.symbol
        if any(delta.has(x) for delta in f.atoms(sp.DiracDelta, sp.Contains)):
            raise NoRule
        for total in f.atoms(sp.Sum):
            indexed = (node for node in total.function.atoms(sp.Rel, sp.floor) if node.has(*total.variables))
            if any(node.has(x) and node.has(symbol) for node in indexed):
                return self._term_by_term()
        jumps, terms = self._jumps(), []
        for end, side in (self.upper, -1), (self.lower, 1):
            if not end.is_infinite and (speed := derivative(end, symbol)) != 0:
                terms.append((end, -side * speed * self._beside(end, side)))
        for index, jump in enumerate(jumps):
            # Jumps that meet by chance are crossed in this order, so that together they count once.
            later = frozenset().union(*(other.tests for other in jumps[index + 1 :]))
            left, right = (self._beside(jump.point, side, jump.tests, later) for side in (-1, 1))
            if left != right:
                terms.append(
                    (jump.point, self._if_inside(jump, (left - right) * derivative(jump.point, symbol)))
                )
        singular = [point for point, term in terms if _is_singular(term)]
        if singular and not may_move:
            raise NoRule
        if singular:
            return self._held_still(singular[0]).derivative(may_move=False)
        smooth = derivative(f, symbol)
        limits = x, self.lower, self.upper
        inside = (
            0 if smooth == 0 else self.kind(smooth, limits) if self.kind else unevaluated(smooth, *limits)
        )
        return sp.Add(inside, *(term for _, term in terms), *self._stair_terms())

    def _term_by_term(self) -> sp.Expr:
        """For a finite Sum in which each term has jumps of its own."""
        x, parts = self.x, []
        for term in sp.Add.make_args(self.function):
            sums = [each for each in sp.Mul.make_args(term) if isinstance(each, sp.Sum)]
            if (not sums and term.has(sp.Sum)) or any(
                sp.Tuple(*each.limits).has(x, self.symbol) for each in sums
            ):
                raise NoRule
            body = term / sums[0] * sums[0].function if sums else term
            slope = _Leibniz.of(body, x, self.lower, self.upper, self.symbol, self.kind).derivative()
            parts.append(sp.Sum(slope, *sums[0].limits) if sums else slope)
        return sp.Add(*parts)

    def _held_still(self, point: sp.Expr) -> _Leibniz:
        """The same integral, in a variable in which this pole of the integrand does not move."""
        x, lower, upper = self.x, self.lower, self.upper
        y = bound_variable("y z u", self.function, lower, upper, assumption="real")
        if point in (lower, upper) and not (lower.is_infinite or upper.is_infinite):
            function = (upper - lower) * self.function.xreplace({x: lower + (upper - lower) * y})
            return _Leibniz(y, sp.S.Zero, sp.S.One, function, self.symbol, self.kind)
        function = self.function.xreplace({x: point + y})
        start, stop = (end if end.is_infinite else end - point for end in (lower, upper))
        return _Leibniz(y, start, stop, function, self.symbol, self.kind)

    def _switches(self, *kinds: type) -> list[sp.Basic]:
        """The tests or floors in x. Those that also hold an inner integral's variable make no jump."""
        free = self.function.free_symbols
        found = (node for node in self.function.atoms(*kinds) if node.has(self.x))
        return list(sp.ordered(node for node in found if node.free_symbols <= free))

    def _jumps(self) -> list[_Discontinuity]:
        jumps: list[_Discontinuity] = []
        for test in self._switches(*_INEQUALITIES):
            for point, exists in self.sign_changes(self._level(test)) if test.has(self.symbol) else ():
                if not point.has(self.symbol):
                    continue
                same = next((i for i, jump in enumerate(jumps) if vanishes(jump.point - point)), None)
                if same is None:
                    jumps.append(_Discontinuity(point, exists, frozenset([test])))
                else:
                    jumps[same] = _Discontinuity(
                        jumps[same].point, jumps[same].exists | exists, jumps[same].tests | {test}
                    )
        return jumps

    def _level(self, test: sp.Basic) -> sp.Expr:
        """A formula without poles that is positive where the test holds."""
        level = test.gts - test.lts
        bottom = level.as_numer_denom()[1]
        if not bottom.has(self.x) or self.sign(bottom):
            return level
        return sp.Mul(*level.as_numer_denom())

    def _beside(
        self,
        point: sp.Expr,
        side: int,
        own: frozenset[sp.Basic] = frozenset(),
        later: frozenset[sp.Basic] | None = None,
        stairs: dict[sp.Basic, sp.Expr] | None = None,
    ) -> sp.Expr:
        """The integrand just to one side of the point. At a jump, only the `own` tests are crossed."""
        x, values = self.x, {}
        for test in self._switches(sp.Rel):
            if not isinstance(test, _INEQUALITIES):
                values[test] = sp.S(isinstance(test, sp.Ne))
                continue
            towards = side if later is None or test in own else -1 if test in later else 1
            level = self._level(test)
            height, slope = level.xreplace({x: point}), towards * derivative(level, x)
            if test in own or vanishes(height):
                values[test] = self._rises(slope, point)
            elif height.has(sp.nan, sp.zoo):
                continue
            else:
                values[test] = height >= 0 if self.sign(slope) == 1 else height > 0
        for stair in self._switches(sp.floor):
            height = stair.args[0].xreplace({x: point})
            falls = self.sign((side if later is None else -1) * stair.args[0].diff(x)) == -1
            values[stair] = sp.ceiling(height) - 1 if falls else sp.floor(height)
        try:
            return self.function.xreplace({**values, **(stairs or {}), x: point})
        except TypeError as error:
            raise NoRule from error

    def _rises(self, slope: sp.Expr, point: sp.Expr) -> sp.Basic:
        """Whether a level that is 0 at the point is positive next to it."""
        if known := self.sign(slope):
            return sp.S(known == 1)
        value = slope.xreplace({self.x: point})
        if is_undefined(value) or vanishes(value):
            raise NoRule
        return value > 0

    def _if_inside(self, jump: _Discontinuity, term: sp.Expr) -> sp.Expr:
        point, lower, upper = jump.point, self.lower, self.upper
        after, before = lower is -sp.oo or point > lower, upper is sp.oo or point < upper
        cases = [(term, sp.And(after, before))]
        if not (lower.is_infinite or upper.is_infinite or (upper - lower).is_nonnegative):
            cases.append((-term, ~sp.S(after) & ~sp.S(before)))
        return sp.Piecewise((sp.Piecewise(*cases, (0, True)), jump.exists), (0, True))

    def _stair_terms(self) -> Iterator[sp.Expr]:
        """For each floor that moves, the sum over its steps."""
        x, stairs = self.x, self._switches(sp.floor)
        moving = [stair for stair in stairs if stair.has(self.symbol)]
        for stair in moving:
            form = stair.args[0]
            slope = form.diff(x)
            if len(moving) > 1 or slope.has(x) or not (rising := self.sign(slope)):
                raise NoRule
            k = bound_variable("k i j", self.function, self.lower, self.upper, assumption="integer")
            point = (k - form.xreplace({x: 0})) / slope
            below, above = (self._beside(point, 1, stairs={stair: step}) for step in (k - 1, k))
            ends = [
                end * rising if end.is_infinite else form.xreplace({x: end})
                for end in (self.lower, self.upper)
            ]
            low, high = ends[::rising]
            term = rising * (below - above) * point.diff(self.symbol)
            if low is -sp.oo and high is sp.oo:
                yield sp.Sum(term, (k, 0, sp.oo)) + sp.Sum(term.xreplace({k: -k}), (k, 1, sp.oo))
            elif low is -sp.oo:
                yield sp.Sum(term.xreplace({k: -k}), (k, 1 - sp.ceiling(high), sp.oo))
            else:
                yield sp.Sum(term, (k, sp.floor(low) + 1, sp.ceiling(high) - 1))


def _is_singular(term: sp.Expr) -> bool:
    """Whether a value is infinite or undefined. The limits of integrals and sums do not count."""
    if isinstance(term, sp.Integral | sp.Sum):
        return _is_singular(term.function)
    return term in (sp.zoo, sp.nan, sp.oo, -sp.oo) or any(map(_is_singular, term.args))
