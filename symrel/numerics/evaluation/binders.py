"""Operations for the nodes that bind a variable: integrals, sums, products, limits and sums over roots."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from symrel.algebra.leibniz import with_derivatives_taken
from symrel.errors import EvaluationError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, inexact
from symrel.numerics.arithmetic.float_errors import ROUNDING, Estimate, total
from symrel.numerics.caching import counted_cache
from symrel.numerics.evaluation.operations import ComputesItself, Operation
from symrel.numerics.evaluation.refinement import limit_along
from symrel.numerics.evaluation.series import InfiniteSum
from symrel.numerics.quadrature.integrator import Integrator
from symrel.protocols import supports

if TYPE_CHECKING:
    from symrel.numerics.evaluation.program import Program

MAX_TERMS = 1_000_000


def ordered_symbols(expr: sp.Basic) -> tuple[sp.Symbol, ...]:
    """The free symbols, in an order that is the same on every run."""
    return tuple(
        sorted(expr.free_symbols, key=lambda symbol: (symbol.name, getattr(symbol, "dummy_index", 0)))
    )


def binding_operation(expr: sp.Basic, build: type[Program]) -> Operation | None:
    """The operation for a node that binds a variable, or None for any other node."""
    if isinstance(expr, sp.Integral | sp.Sum | sp.Product):
        *inner, limits = expr.limits
        if len(limits) != 3:
            raise EvaluationError(f"{expr} has no limits, so it has no single value")
        x, body = limits[0], expr.func(expr.function, *inner) if inner else expr.function
        if x in expr.free_symbols:
            # It also occurs in a limit, where it means something else.
            x = sp.Dummy(**x.assumptions0)
            body = body.subs(limits[0], x)
        if not isinstance(expr, sp.Integral):
            return _repeated(expr, build([body], [*(s for s in ordered_symbols(body) if s != x), x]))
        inputs = ordered_symbols(expr)
        integrator = Integrator(body, (x, *limits[1:]), inputs, build)
        return Operation(
            inputs, integrator.on_balls, integrator.on_arrays, False, integrator.depth, may_prove=True
        )
    if isinstance(expr, sp.Limit):
        return _limit(expr, build)
    if isinstance(expr, sp.RootSum):
        return _root_sum(expr, build)
    if isinstance(expr, sp.CRootOf):
        return Operation((), lambda _: _indexed_root(expr))
    if isinstance(expr, sp.Derivative | sp.Subs):
        return Operation([_carried_out(expr)], lambda values: values[0], lambda values: values[0])
    return None


def _carried_out(expr: sp.Derivative | sp.Subs) -> sp.Expr:
    if isinstance(expr, sp.Subs):
        inner = with_derivatives_taken(expr.expr)
        result = inner.subs(list(zip(expr.variables, expr.point, strict=True)), simultaneous=True)
    else:
        result = with_derivatives_taken(expr)
    if result.has(sp.Derivative):
        raise EvaluationError(f"the derivative {expr} has no formula that symrel can compute")
    return result


def _repeated(expr: sp.Sum | sp.Product, body: Program) -> Operation:
    _, first, last = expr.limits[-1]
    is_sum, series = isinstance(expr, sp.Sum), cache(lambda: InfiniteSum(body))

    # A search for a quantile asks for the same step of a CDF again and again.
    @counted_cache(4)
    def remembered(values: tuple[fmpq, ...], bits: int) -> Ball:
        return computed(values)

    def on_balls(values: Sequence[Ball]) -> Ball:
        return remembered(tuple(values), ctx.prec) if set(map(type, values)) == {fmpq} else computed(values)

    def computed(values: Sequence[Ball]) -> Ball:
        *values, lower, upper = values

        def term(index: int) -> Ball:
            return body.on_balls([*values, fmpq(index)])[0]

        if not (balls.is_exact(lower) and balls.is_exact(upper)):
            return UNDEFINED
        if is_sum and balls.is_infinite(upper) and upper > 0:
            return series().on_balls(values, _index(lower))
        start, stop = _index(lower), _index(upper) + 1
        if abs(stop - start) > MAX_TERMS:
            raise EvaluationError(
                f"a sum or product has {abs(stop - start):,} terms; the limit is {MAX_TERMS:,}"
            )
        combine = balls.add if is_sum else balls.multiply
        value = fmpq(0 if is_sum else 1)
        for index in range(min(start, stop), max(start, stop)):
            value = combine([value, term(index)])
        if start <= stop:
            return value
        # SymPy's convention for a reversed range.
        return -value if is_sum else 1 / value

    certified = body.certified and not last.is_infinite
    return Operation([*body.inputs[:-1], first, last], on_balls, None, certified, body.depth, (first, last))


def _index(value: Ball) -> int:
    whole = value.unique_fmpz() if type(value) is arb and value.is_exact() and value.is_finite() else None
    if type(value) is fmpq and value.q == 1:
        whole = value.p
    if whole is None:
        raise EvaluationError(f"a sum or product must run between integers, not to {value}")
    return int(whole)


def _limit(expr: sp.Limit, build: type[Program]) -> Operation:
    function, x, point, direction = expr.args
    inputs, near = ordered_symbols(expr), sp.Dummy(real=True)
    if point.is_infinite:
        sides, function = [1], function.subs(x, near)
    else:
        sides = {"+": [1], "-": [-1]}.get(str(direction), [1, -1])
        function, point = function.subs(x, point + near), sp.S.Zero
    body = build([function], [*inputs, near])

    def on_balls(values: Sequence[Ball]) -> Ball:
        at = [*values, balls.to_ball(point)]
        breakdown = body.attempt(at)[1]
        seen = breakdown.slots if breakdown else ()
        found = [limit_along(body, at, {len(values): fmpq(side)}, ctx.prec - 16, seen) for side in sides]
        if not (found[0] == found[-1] or inexact(found[0]).overlaps(inexact(found[-1]))):
            raise EvaluationError(f"the limits of {expr.args[0]} from the two sides differ")
        return found[0]

    return Operation(inputs, on_balls, None, False, max(body.depth, 1))


def polynomial_roots(coefficients: Sequence[Ball]) -> list[acb] | None:
    """All the roots, with repeats, of a polynomial given from its constant term up; None if not isolated."""
    if all(type(c) is fmpq for c in coefficients):
        roots: Any = fmpq_poly(list(coefficients)).complex_roots() if coefficients[-1] != 0 else None
        return roots and [root for root, repeats in roots for _ in range(repeats)]
    if not all(map(balls.is_finite, coefficients)) or not abs(inexact(coefficients[-1])) > 0:
        return None
    polynomial = acb_poly([acb(c) for c in coefficients])
    for bits in (ctx.prec, ctx.prec * 3 // 4, ctx.prec // 2, ctx.prec // 4, None):
        try:
            return list(polynomial.roots(None if bits is None else arb(2) ** -bits, maxprec=4 * ctx.prec))
        except ValueError:
            continue
    return None


def _root_sum(expr: sp.RootSum, build: type[Program]) -> Operation:
    inputs, root = ordered_symbols(expr), sp.Dummy()
    body = build([expr.fun.expr.xreplace({expr.fun.variables[0]: root})], [*inputs, root])
    coefficients = build(expr.poly.all_coeffs()[::-1], inputs)
    # A sum that computes itself needs no roots, which are hard to isolate where they meet.
    own = build(expr.operands, inputs) if supports(expr, ComputesItself) else None

    def on_balls(values: Sequence[Ball]) -> Ball:
        if own is not None:
            return expr.on_balls(own.on_balls(values))
        roots = polynomial_roots(coefficients.on_balls(values))
        return balls.add([body.on_balls([*values, each])[0] for each in roots]) if roots else UNDEFINED

    def on_arrays(values: Sequence[Estimate]) -> Estimate | None:
        """When one polynomial serves every point, its roots are found once, on balls."""
        estimates = coefficients.on_arrays(values)
        if any(np.ndim(c.value) or not c.error < 1e-13 for c in estimates):
            return None
        with balls.precision(128):
            roots = polynomial_roots([arb(float(c.value), float(abs(c.value) * c.error)) for c in estimates])
            points = [
                Estimate(np.complex128(complex(r)), float(r.rad() / abs(r)) + ROUNDING) for r in roots or ()
            ]
        if not points:
            return None
        value = total([body.on_arrays([*values, point])[0] for point in points])
        real = value.value.real
        return Estimate(real, (value.error * np.abs(value.value) + np.abs(value.value.imag)) / np.abs(real))

    return Operation(inputs, on_balls, on_arrays, body.certified and coefficients.certified, body.depth)


def _indexed_root(expr: sp.CRootOf) -> Ball:
    roots = polynomial_roots([balls.to_ball(c) for c in expr.poly.all_coeffs()[::-1]]) or []
    real, imaginary = expr.eval_approx(ctx.prec // 3).as_real_imag()
    guess = acb(*(arb(balls.to_ball(sp.Rational(part))) for part in (real, imaginary)))
    nearest = min(roots, key=lambda root: abs(root - guess).mid())
    return nearest.real if nearest.imag.is_zero() else nearest
