"""Integrals of formulas that hold floors, sines and cosines of linear forms, taken period by period.

With x = origin + period·(k + u), the waves depend on u alone and the rest is smooth in k. So a long range
costs no more than a short one.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.leibniz import unevaluated

_BINDERS = (sp.Integral, sp.Sum, sp.Product, sp.Lambda)
_MAX_RATIO = 64
_MAX_DEGREE = 6
_K, _U = sp.Dummy("k", integer=True), sp.Dummy("u", positive=True)


class _Periods(NamedTuple):
    origin: sp.Expr
    length: sp.Expr
    # The formula in the number of the period, and the share of it.
    formula: sp.Expr


def with_floors(formula: sp.Expr) -> sp.Expr:
    """Remainders and fractional parts written through floors."""
    formula = formula.replace(sp.Mod, lambda a, b: a - b * sp.floor(a / b))
    return formula.replace(sp.frac, lambda a: a - sp.floor(a))


def _periods(formula: sp.Expr, x: sp.Symbol, k: sp.Symbol, u: sp.Symbol) -> _Periods | None:
    kinds = (sp.floor, sp.ceiling, sp.sin, sp.cos)
    waves = [wave for kind in kinds for wave in sp.ordered(formula.atoms(kind)) if wave.has(x)]
    bodies = [each.args[0] if isinstance(each, sp.Integral) else each for each in formula.atoms(*_BINDERS)]
    if not waves or any(body.has(x) for body in bodies):
        return None
    slopes = [wave.args[0].diff(x) for wave in waves]
    cycles = [1 if isinstance(wave, sp.floor | sp.ceiling) else 2 * sp.pi for wave in waves]
    if any(slope.has(x) or not slope.is_nonzero for slope in slopes):
        return None
    unit = abs(cycles[0] / slopes[0])
    counts = [slope * unit / cycle for slope, cycle in zip(slopes, cycles, strict=True)]
    if not all(count.is_Rational for count in counts):
        return None
    repeats = sp.lcm([count.q for count in counts])
    if max(map(abs, counts)) * repeats > _MAX_RATIO:
        return None
    origin = -waves[0].args[0].subs(x, 0) / slopes[0] if cycles[0] == 1 else sp.S.Zero
    frozen = {x: origin + repeats * unit * (k + u)}
    for wave, count, cycle in zip(waves, counts, cycles, strict=True):
        n, phase = count * repeats, sp.expand(wave.args[0].subs(x, origin))
        is_flat = cycle == 1 and abs(n) == 1 and phase.is_integer
        frozen[wave] = wave.func(phase + n * (sp.S.Half if is_flat else cycle * u)) + (
            n * k if cycle == 1 else 0
        )
    formula = formula.xreplace(frozen)
    # The remainder of x in its period no longer depends on k, but only multiplying out shows that.
    sums = {
        part: sp.expand_mul(part) for part in formula.atoms(sp.Add) if part.has(k) and part.is_polynomial(k)
    }
    return _Periods(
        origin, repeats * unit, formula.xreplace({old: new for old, new in sums.items() if not new.has(k)})
    )


def by_periods(formula: sp.Expr, x: sp.Symbol, lower: sp.Expr) -> sp.Expr | None:
    """The integral from `lower` to infinity, as a first part and a sum over periods; or None."""
    k, u = sp.Dummy("k", integer=True), sp.Dummy("u", positive=True)
    if lower.is_infinite or (found := _periods(formula, x, k, u)) is None:
        return None
    first = sp.ceiling((lower - found.origin) / found.length)
    head = unevaluated(formula, x, lower, found.origin + first * found.length)
    # Sum's own constructor would lift the pieces out of the integral.
    periods = sp.Expr.__new__(sp.Sum, unevaluated(found.formula, u, 0, 1), sp.Tuple(k, first, sp.oo))
    periods.is_commutative = True
    return head + found.length * periods


def staircase_integral(formula: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr | None:
    """The integral by ones over a period at most, if the formula is a staircase or a polynomial in k."""
    if lower.is_infinite or upper.is_infinite or not formula.has(sp.floor, sp.ceiling, sp.sin, sp.cos):
        return None
    found = _periods(formula, x, _K, _U)
    if found is not None and not found.formula.has(_U) and not found.formula.is_polynomial(_K):
        return _steps_between(found, lower, upper)
    if (
        found is None
        or not found.formula.is_polynomial(_K)
        or any(p.has(_K) and p.exp > _MAX_DEGREE for p in found.formula.atoms(sp.Pow))
    ):
        return None

    def part(coefficient: sp.Expr, end: sp.Expr) -> sp.Expr:
        share = sp.Dummy("share", positive=True)
        is_plain = all(each.is_polynomial(_U) for each in _pieces(coefficient))
        closed = closed_integral(coefficient, _U, sp.S.Zero, share) if is_plain else None
        return unevaluated(coefficient, _U, 0, end) if closed is None else closed.xreplace({share: end})

    def from_origin(end: sp.Expr) -> sp.Expr:
        place = (end - found.origin) / found.length
        n, total, slope = sp.floor(place), sp.S.Zero, found.formula
        for power in range(4 * _MAX_DEGREE):
            if (coefficient := slope.subs(_K, 0) / sp.factorial(power)) != 0:
                # Faulhaber's formula sums the whole periods.
                count = (sp.bernoulli(power + 1, _K) - sp.bernoulli(power + 1, 0)).subs(_K, n) / (power + 1)
                total += count * part(coefficient, sp.S.One) + (
                    n**power * part(coefficient, place - n) if place != n else 0
                )
            if (slope := slope.diff(_K)) == 0:
                break
        return found.length * total

    return from_origin(upper) - from_origin(lower)


def _pieces(formula: sp.Expr) -> list[sp.Expr]:
    return [piece.expr for piece in formula.args] if isinstance(formula, sp.Piecewise) else [formula]


def _steps_between(found: _Periods, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The integral of a formula that is constant over each period."""
    places = [(end - found.origin) / found.length for end in (lower, upper)]
    before, after = ((x - sp.floor(x)) * found.formula.xreplace({_K: sp.floor(x)}) for x in places)
    whole = sp.Sum(found.formula, (_K, sp.floor(places[0]), sp.floor(places[1]) - 1))
    return found.length * (whole + after - before)
