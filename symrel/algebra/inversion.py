"""Solve formula(x) = level by undoing one operation after another, with quadratics and Lambert's W."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symrel.algebra.integration.rational import degree_bound
from symrel.algebra.limits import is_undefined
from symrel.algebra.powers import power
from symrel.algebra.signs import parameter_sign, sign_between
from symrel.algebra.tidying import factored, is_small, shortest
from symrel.algebra.tidying.products import merged_powers
from symrel.algebra.tidying.shortening import related_powers

_MAX_SIZE, _MAX_STEPS = 200, 40
_POSITIVE = sp.Dummy(positive=True)
# Each function that is monotone wherever it is real: its inverse, and whether it rises.
INVERSES = {
    sp.exp: (sp.log, 1),
    sp.log: (sp.exp, 1),
    sp.erf: (sp.erfinv, 1),
    sp.erfc: (sp.erfcinv, -1),
    sp.erfinv: (sp.erf, 1),
    sp.sinh: (sp.asinh, 1),
    sp.asinh: (sp.sinh, 1),
    sp.tanh: (sp.atanh, 1),
    sp.atanh: (sp.tanh, 1),
    sp.atan: (sp.tan, 1),
    sp.asin: (sp.sin, 1),
    sp.acos: (sp.cos, -1),
}
# The same for an angle between 0 and π/2.
_OF_ACUTE_ANGLES = {sp.sin: (sp.asin, 1), sp.cos: (sp.acos, -1), sp.tan: (sp.atan, 1)}


@dataclass(frozen=True)
class _MonotoneEquation:
    """side = level. `trend` is 1 if the side rises with x, -1 if it falls, and None if that is unknown."""

    side: sp.Expr
    level: sp.Expr
    trend: int | None


def invert(
    formula: sp.Expr,
    x: sp.Symbol,
    level: sp.Expr,
    lower: sp.Expr | int,
    upper: sp.Expr | int,
    *,
    increasing: bool | None = None,
) -> sp.Expr | None:
    """The x between `lower` and `upper` at which the formula equals `level`, or None if no rule finds it.

    The formula must be continuous and strictly monotone there, and take that value. `increasing` helps to
    choose between two roots.

    >>> x, p = sp.symbols("x p", positive=True)
    >>> invert(1 - (1 + x) * sp.exp(-x), x, p, 0, sp.oo)
    -LambertW((p - 1)*exp(-1), -1) - 1
    """
    if not is_small(formula, _MAX_SIZE) or formula.has(sp.Integral, sp.Sum, sp.Piecewise, sp.RootSum):
        return None
    solver = _Solver(x, sp.sympify(lower, strict=True), sp.sympify(upper, strict=True))
    # The level stands aside, so that SymPy does not work out roots and logarithms of long numbers.
    y = sp.Dummy("y", real=True)
    trend = solver.trend_of(formula) if increasing is None else 1 if increasing else -1
    equation: _MonotoneEquation | None = _MonotoneEquation(formula, y, trend)
    for _ in range(_MAX_STEPS):
        if equation is None or not equation.side.has(x):
            break
        if equation.side == x:
            found = shortest(equation.level).xreplace({y: level})
            return None if is_undefined(found) else found
        equation = solver.step(equation)
    return None


def _times(*signs: int | None) -> int | None:
    return (-1) ** signs.count(-1) if all(signs) else None


@dataclass(frozen=True)
class _Solver:
    x: sp.Symbol
    lower: sp.Expr
    upper: sp.Expr

    def sign(self, expr: sp.Expr) -> int | None:
        return sign_between(expr, self.x, self.lower, self.upper)

    def trend_of(self, expr: sp.Expr) -> int | None:
        slope = expr.diff(self.x)
        return self.sign(slope) or self.sign(factored(slope))

    def step(self, equation: _MonotoneEquation) -> _MonotoneEquation | None:
        """The equation with one operation undone."""
        side, level, trend = equation.side, equation.level, equation.trend
        if side.is_Add or side.is_Mul:
            rest, part = side.as_independent(self.x, as_Add=side.is_Add)
            if part != side and side.is_Add:
                return _MonotoneEquation(part, level - rest, trend)
            if part != side:
                return _MonotoneEquation(part, level / rest, _times(trend, parameter_sign(rest)))
            return next(self._rearranged(equation), None)
        if side.is_Pow:
            return self._root(equation)
        acute = (
            len(side.args) == 1 and self.sign(side.args[0]) == self.sign(1 - 2 * side.args[0] / sp.pi) == 1
        )
        rule = INVERSES.get(type(side)) or (_OF_ACUTE_ANGLES.get(type(side)) if acute else None)
        return (
            None if rule is None else _MonotoneEquation(side.args[0], rule[0](level), _times(trend, rule[1]))
        )

    def _root(self, equation: _MonotoneEquation) -> _MonotoneEquation | None:
        (base, exponent), level, trend = equation.side.args, equation.level, equation.trend
        if not base.has(self.x):
            return _MonotoneEquation(
                exponent, sp.log(level) / sp.log(base), _times(trend, parameter_sign(sp.log(base)))
            )
        if exponent.has(self.x):
            return None
        trend = _times(trend, parameter_sign(exponent))
        # Only an integer power of a negative base is real.
        side = self.sign(base) if exponent.is_integer else 1
        if exponent == -1 or side == 1:
            return _MonotoneEquation(base, power(level, 1 / exponent), trend)
        if side == -1:
            return _MonotoneEquation(-base, power((-1) ** exponent * level, 1 / exponent), None)
        if exponent.is_odd:
            return _MonotoneEquation(base, sp.sign(level) * power(sp.Abs(level), 1 / exponent), trend)
        return None

    def _rearranged(self, equation: _MonotoneEquation) -> Iterator[_MonotoneEquation]:
        """Simpler equations, for a sum or product that holds x more than once."""
        side, x, y = equation.side, self.x, sp.Dummy("y")
        for kernel, outer in self._kernels(side, y):
            if (found := self._quadratic(equation, kernel, outer, y)) is not None:
                yield found
        product = merged_powers(side if side.is_Mul else factored(side), shortest)
        if product != side and not product.is_Add and (side.is_Add or not product.is_Mul):
            yield _MonotoneEquation(product, equation.level, equation.trend)
        if side.is_Mul:
            pairs = [factor.as_base_exp() for factor in side.args]
            first = pairs[0][1]
            ratios = [factored(exponent / first) for _, exponent in pairs]
            positive = all(self.sign(base) == 1 for base, _ in pairs)
            if not first.has(x) and abs(first) != 1 and positive and all(r.is_Integer for r in ratios):
                inner = sp.Mul(*(base**ratio for (base, _), ratio in zip(pairs, ratios, strict=True)))
                yield _MonotoneEquation(
                    inner, power(equation.level, 1 / first), _times(equation.trend, parameter_sign(first))
                )
        for kernel in self._parts(side):
            outer = side.xreplace({kernel: y})
            if not outer.has(x) and (found := self._lambert(equation, kernel, outer, y)) is not None:
                yield found

    def _parts(self, side: sp.Expr) -> list[sp.Expr]:
        """The parts that hold x, the outermost first."""
        return [
            node for node in dict.fromkeys(sp.preorder_traversal(side)) if node != side and node.has(self.x)
        ]

    def _kernels(self, side: sp.Expr, y: sp.Dummy) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """Each u(x) for which the side is a function of u alone, and that function of y."""
        x = self.x
        related, back = related_powers(side)
        if len(moving := [symbol for symbol in back if back[symbol].has(x)]) == 1:
            yield back[moving[0]], related.xreplace(back | {moving[0]: y})
        parts = self._parts(side)
        for part in parts:
            yield part, side.xreplace({part: y})
        roots = [part for part in parts if part.is_Pow and not part.exp.is_Integer]
        for root in roots:
            if root.exp.is_Rational:
                count = root.exp.q
                yield (
                    root.base ** sp.Rational(1, count),
                    side.xreplace({root.base: _POSITIVE**count}).xreplace({_POSITIVE: y}),
                )
            for other in parts:
                # A function of the odds, such as u^a/(u^a + v^a).
                if other != root and (isinstance(other, sp.exp) or (other.is_Pow and other.exp == root.exp)):
                    base = other.base if other.is_Pow else sp.exp(other.args[0] / root.exp)
                    if self.sign(base) == 1:
                        outer = side.xreplace({root: y * _POSITIVE, other: _POSITIVE})
                        yield sp.Pow(root.base / base, root.exp, evaluate=False), factored(outer)

    def _quadratic(
        self, equation: _MonotoneEquation, kernel: sp.Expr, outer: sp.Expr, y: sp.Dummy
    ) -> _MonotoneEquation | None:
        if outer.has(self.x, _POSITIVE) or not outer.is_rational_function(y) or degree_bound(outer, y) > 8:
            return None
        top, bottom = sp.fraction(factored(outer))
        if not (top.is_polynomial(y) and bottom.is_polynomial(y)):
            return None
        coefficients = sp.Poly(top - equation.level * bottom, y).all_coeffs()
        rising = self.trend_of(kernel)
        if len(coefficients) == 2:
            rising = rising or _times(
                equation.trend, self.sign(factored(outer.diff(y)).xreplace({y: kernel}))
            )
            return _MonotoneEquation(kernel, factored(-coefficients[1] / coefficients[0]), rising)
        if len(coefficients) != 3:
            return None
        # At the root, the quadratic's slope is the denominator times the slope of the outer function.
        steepness = _times(equation.trend, rising) or self.sign(factored(outer.diff(y)).xreplace({y: kernel}))
        slope = _times(steepness, self.sign(bottom.xreplace({y: kernel})))
        if slope is None:
            return None
        a, b, c = (slope * each for each in coefficients)
        root = sp.sqrt(shortest(b**2 - 4 * a * c))
        # The second form also holds where the square's coefficient vanishes.
        return _MonotoneEquation(
            kernel, (root - b) / (2 * a) if parameter_sign(a) else -2 * c / (b + root), rising
        )

    def _lambert(
        self, equation: _MonotoneEquation, kernel: sp.Expr, outer: sp.Expr, y: sp.Dummy
    ) -> _MonotoneEquation | None:
        """Solve slope·v + weight·log(v) = level, where v is linear in y or in an exponential of y."""
        level, trend = equation.level, equation.trend
        if outer.is_Mul:
            exponentials = [factor for factor in outer.args if isinstance(factor, sp.exp)]
            v, weight = (outer / sp.Mul(*exponentials)).as_base_exp()
            if not exponentials or weight.has(y) or not self.sign(v.xreplace({y: kernel})):
                return None
            if self.sign(v.xreplace({y: kernel})) == -1:
                v, level, trend = -v, (-1) ** weight * level, None
            rest, logarithm, level = sp.Add(*(each.args[0] for each in exponentials)), level, sp.S.Zero
        else:
            curved = [each for each in outer.atoms(sp.exp, sp.log) if each.has(y)]
            if len(curved) != 1:
                return None
            stand_in = sp.Dummy()
            linear = sp.expand_mul(outer.xreplace({curved[0]: stand_in}))
            height, rest, logarithm = linear.diff(stand_in), linear.xreplace({stand_in: 0}), sp.S.One
            if height.has(y, stand_in):
                return None
            v, weight = curved[0].args[0], height
            if isinstance(curved[0], sp.exp):
                if not (_is_linear(v, y) and _is_linear(rest, y)):
                    return None
                weight = rest.diff(y) / v.diff(y)
                constant = (rest - weight * v).xreplace({y: 0})
                return self._branch(
                    curved[0].xreplace({y: kernel}),
                    height,
                    weight,
                    sp.exp((level - constant) / weight),
                    trend,
                )
        if not (_is_linear(v, y) and _is_linear(rest, y)):
            return None
        slope = rest.diff(y) / v.diff(y)
        constant = (rest - slope * v).xreplace({y: 0})
        growth = power(logarithm, 1 / weight) * sp.exp(factored((level - constant) / weight))
        return self._branch(v.xreplace({y: kernel}), slope, weight, growth, trend)

    def _branch(
        self, v: sp.Expr, slope: sp.Expr, weight: sp.Expr, growth: sp.Expr, trend: int | None
    ) -> _MonotoneEquation | None:
        """Solve v·exp(slope·v/weight) = growth, on the branch of W that the range of v lies on."""
        scale, rising = factored(slope / weight), self.trend_of(v)
        side = (
            self.sign(scale * v + 1)
            or self.sign(factored(scale * v + 1))
            or _times(trend, rising, parameter_sign(weight))
        )
        if side is None:
            return None
        return _MonotoneEquation(v, sp.LambertW(scale * growth, 0 if side == 1 else -1) / scale, rising)


def _is_linear(expr: sp.Expr, y: sp.Symbol) -> bool:
    return bool(expr.has(y) and expr.is_polynomial(y) and degree_bound(expr, y) == 1)
