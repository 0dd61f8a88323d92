"""Powers, special functions, roots of polynomials and exact quotients of Taylor models."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import sympy as sp
from flint import acb, acb_series, arb, ctx

from symrel.numerics.arithmetic.balls import Ball
from symrel.numerics.evaluation.binders import polynomial_roots
from symrel.numerics.special.table import FUNCTIONS
from symrel.optimization.taylor.models import NoTaylorModel, TaylorModel, shifted, size, total

SERIES = {function: record.series for function, record in FUNCTIONS.items() if record.series}


def _length(x: TaylorModel) -> int:
    """How many Taylor coefficients a function of `x` needs."""
    return x.ring.order + 1 if any(x.sizes[1:]) else 1


def exp(x: TaylorModel) -> TaylorModel:
    radius, terms = x.variation.norm, [x.centre.exp()]
    for k in range(1, _length(x) + 1):
        terms.append(terms[-1] / k)
    beyond = abs(terms.pop()) * radius ** len(terms) if radius > 0 else arb(0)
    whole = (x.centre.real + radius).exp()
    if beyond > abs(terms[0]):
        # The series says less than the size does, as for a fast mode that has died out.
        return x.ring.constant(acb(0)).widened(whole, x.steepest)
    ratio = radius / (len(terms) + 1)
    return x.through(terms, beyond / (1 - ratio) if ratio < 0.5 else beyond * radius.exp())


def log(x: TaylorModel) -> TaylorModel:
    centre, ratio = _clear_of_cut(x)
    terms = [centre.log(), *(-((-1 / centre) ** k) / k for k in range(1, _length(x)))]
    return x.through(terms, ratio.abs_upper() ** len(terms) / (len(terms) * (1 - ratio)))


def power(x: TaylorModel, exponent: Ball) -> TaylorModel:
    """The principal power, for a rational exponent."""
    centre, ratio = _clear_of_zero(x) if exponent.q == 1 else _clear_of_cut(x)
    terms = [centre ** int(exponent.p) if exponent.q == 1 else centre ** acb(exponent)]
    for k in range(_length(x)):
        terms.append(terms[-1] * (exponent - k) / ((k + 1) * centre))
    count = len(terms) - 1
    # No later term is more than this many times the one before it.
    growth = ratio * arb(abs(exponent - count) / (count + 1)).max(1)
    if not growth < 1:
        raise NoTaylorModel(x.steepest)
    return x.through(terms[:-1], abs(terms[-1]) * x.variation.norm.abs_upper() ** count / (1 - growth))


def nearness(x: TaylorModel) -> arb:
    """How far the function strays from its centre, as a share of the way to 0."""
    return x.variation.norm / abs(x.centre)


def _clear_of_zero(x: TaylorModel) -> tuple[acb, arb]:
    ratio = nearness(x)
    if not ratio < 0.9:
        raise NoTaylorModel(x.steepest)
    return x.centre, ratio


def _clear_of_cut(x: TaylorModel) -> tuple[acb, arb]:
    """A real function stays on the cut at real points, where its series gives the principal value."""
    radius = x.variation.norm
    if not (x.is_real or x.centre.real > radius or abs(x.centre.imag) > radius):
        raise NoTaylorModel(x.steepest)
    return _clear_of_zero(x)


def special(function: type, x: TaylorModel, orders: Sequence[Ball]) -> TaylorModel:
    """A function of the table, with Lagrange's bound on the rest of its series."""
    if function is sp.gamma and x.centre.real > 0:
        # The logarithm's series can be bounded over a far wider disc.
        return exp(special(sp.loggamma, x, orders))
    series, is_analytic = SERIES[function]
    radius, count = x.variation.norm.abs_upper(), _length(x)
    disc = x.centre + acb(arb(0, radius), arb(0, radius))
    if not (is_analytic(disc) and x.is_real):
        raise NoTaylorModel(x.steepest)
    parameters = [order if isinstance(order, list) else acb(order) for order in orders]
    cap, ctx.cap = ctx.cap, count + 1
    try:
        at_centre, on_disc = (
            series(acb_series([point, 1], prec=count + 1), *parameters) for point in (x.centre, disc)
        )
    except (ValueError, ZeroDivisionError) as error:
        raise NoTaylorModel(x.steepest) from error
    finally:
        ctx.cap = cap
    return x.through([at_centre[k].real for k in range(count)], abs(on_disc[count]) * radius**count)


def primitive(series: TaylorModel, variable: TaylorModel, end: TaylorModel) -> TaylorModel:
    """The integral from the centre of `end` to `end`, of a function whose model in `variable` is `series`."""
    if not (series.is_real and end.is_real):
        raise NoTaylorModel(end.steepest)
    radius, reach = variable.scaled(variable.sizes[1]), end.variation.norm
    heights = [series.scaled(int(sum(part.coeffs()))) for part in series.parts[: end.ring.order]]
    terms = [arb(0), *(height / ((k + 1) * radius**k) for k, height in enumerate(heights))]
    return end.through(terms, (series.error + series.scaled(sum(series.sizes[len(heights) :]))) * reach)


def roots(coefficients: Sequence[TaylorModel]) -> list[TaylorModel]:
    """The simple roots of a real polynomial, given from its constant term up. A complex pair gives one."""
    blamed = max(coefficients, key=lambda c: nearness(c).mid() if c.centre != 0 else arb(0)).steepest
    starts = polynomial_roots([c.centre.real for c in coefficients])
    if not starts:
        raise NoTaylorModel(blamed)
    gap = min(((a - b).abs_lower() for a, b in combinations(starts, 2)), default=arb.pos_inf())
    found = []
    for start in starts:
        if not start.imag < 0:
            root = _root(coefficients, start.mid() if start.imag > 0 else acb(start.real.mid()))
            # Each model must hold its own root, not a neighbour's.
            if not 4 * (root.error + abs(root.centre - start)) < gap:
                raise NoTaylorModel(root.steepest)
            found.append(root)
    return found


def _root(coefficients: Sequence[TaylorModel], start: acb) -> TaylorModel:
    ring = coefficients[0].ring
    slope = sum(
        (k * c.centre * start ** (k - 1) for k, c in enumerate(coefficients) if k > 1), coefficients[1].centre
    )
    root, step = ring.constant(start), ring.constant((-1 / slope).mid())
    # Each round gets one more degree right.
    for order in range(1, ring.order + 1):
        height = coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            height = coefficient + height.times(root, order)
        root = root + height.times(step, order)
        root = root.with_parts(root.parts)
    about = shifted(coefficients, root)
    # By Rouché's theorem, one root lies within `radius` wherever the linear term outweighs the others.
    least = abs(about[1].centre) - about[1].variation.norm
    radius = (2 * about[0].norm / least).abs_upper()
    others = sum((term.norm * radius**k for k, term in enumerate(about) if k > 1), about[0].norm)
    if not (least > 0 and (radius == 0 or others < least * radius)):
        raise NoTaylorModel(about[1].steepest)
    return root.widened(radius, about[1].steepest)


def exact_quotient(top: TaylorModel, bottom: TaylorModel, margin: arb) -> TaylorModel:
    """top/bottom, where `top` vanishes wherever `bottom` does. It holds on a polydisc `margin` smaller.

    Whatever is left after dividing the polynomials is analytic when divided by `bottom`. So by the maximum
    principle it is bounded by its values a little way from the zeros of `bottom`.
    """
    ring = top.ring
    if len(bottom.parts) < 2 or not bottom.sizes[1]:
        raise NoTaylorModel(bottom.steepest)
    steepness = bottom.sizes[1] - sum(k * part for k, part in enumerate(bottom.sizes) if k > 1)
    least = margin * bottom.scaled(steepness) / 2 - 2 * bottom.error
    if not least > 0:
        raise NoTaylorModel(bottom.steepest)
    index = max(range(len(ring.variables)), key=lambda i: size(bottom.parts[1].derivative(i + 1)))
    lead = bottom.scaled(int(bottom.parts[1].derivative(index + 1).leading_coefficient()))
    step, quotient, rest = ring.constant((1 / lead).mid()), ring.constant(acb(0)), top
    for _ in range(ring.order + 1):
        divisible = [part // ring.variables[index] for part in rest.parts[1:]] or [ring.zero]
        quotient = total([quotient, rest.with_parts(divisible) * step])
        quotient = quotient.with_parts(quotient.parts)
        rest = top - quotient * bottom
    culprit = top.culprit if 2 * top.error > rest.norm else top.parts[-1]
    return quotient.widened(rest.norm / least, culprit)
