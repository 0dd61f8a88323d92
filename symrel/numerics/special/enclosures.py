"""Special functions on balls, where one call of flint does not do."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from flint import acb, arb, ctx, fmpq, fmpz

from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball, call, inexact

_EXACT_FACTORIALS = 500
_SERIES_TERMS = 1_000_000


def named(method: str) -> Callable[..., Ball]:
    """A flint method; SymPy puts the order first, flint the argument."""
    return lambda *values: call(method, values[-1], *values[:-1])


def with_poles(method: str, poles: Mapping[int, Ball]) -> Callable[[Ball], Ball]:
    """A function that grows too slowly at the ends of its domain for a numeric limit to show it."""

    def apply(x: Ball) -> Ball:
        value = call(method, x)
        return value if value.is_finite() else next((y for pole, y in poles.items() if x == pole), value)

    return apply


def _is_small_integer(x: Ball) -> bool:
    return type(x) is fmpq and x.q == 1 and 0 <= x <= _EXACT_FACTORIALS


def gamma(x: Ball) -> Ball:
    return fmpq(fmpz.fac_ui(x.p - 1)) if _is_small_integer(x - 1) else call("gamma", x)


def erfc(x: Ball) -> Ball:
    value = call("erfc", x)
    # Far out, flint gives only a bound unless the argument is exact.
    if type(x) is arb and x > 100 and not value > 0:
        return call("gamma_upper", x * x, fmpq(1, 2)) / arb.pi().sqrt()
    return value


def lowergamma(order: Ball, x: Ball) -> Ball:
    value = call("gamma_lower", x, order)
    if 2 * balls.accuracy(value) >= ctx.prec:
        return value
    # flint loses most digits at a large order. The upper function keeps them near x, and a series below.
    if acb not in (type(order), type(x)) and 0 < x < order - inexact(order).sqrt():
        return max(value, gamma_series(inexact(order), inexact(x)), key=balls.accuracy)
    return max(value, gamma(order) - call("gamma_upper", x, order), key=balls.accuracy)


def gamma_series(a: arb, x: arb) -> arb:
    """γ(a, x) for x < a, by positive terms that each fall by more than x / a."""
    term = total = 1 / a
    small = term * (a - x) / a * arb(2) ** -ctx.prec
    for k in range(1, _SERIES_TERMS):
        term *= x / (a + k)
        total += term
        if not term > small:
            break
    return balls.widened(total, term * x / (a - x)) * (a * x.log() - x).exp()


def binomial(n: Ball, k: Ball) -> Ball:
    if _is_small_integer(k) and type(n) is fmpq and n.q == 1 and 0 <= n < 2**32:
        return fmpq(fmpz.bin_uiui(int(n.p), int(k.p)))
    if _is_small_integer(k):
        return balls.multiply([fmpq(1), *((n - i) / (i + 1) for i in range(int(k.p)))])
    if type(k) is fmpq and k.q == 1 and k < 0:
        return fmpq(0)
    return gamma(n + 1) * call("rgamma", k + 1) * call("rgamma", n - k + 1)


def beta(a: Ball, b: Ball) -> Ball:
    return gamma(a) * gamma(b) * call("rgamma", a + b)


def betainc(regularized: int, a: Ball, b: Ball, lower: Ball, upper: Ball) -> Ball:
    a, b = arb(a), arb(b)
    return arb(upper).beta_lower(a, b, regularized) - arb(lower).beta_lower(a, b, regularized)


def lambert(x: Ball, branch: Ball = 0) -> Ball:
    k = int(fmpq(branch).p)
    value = arb(x).lambertw(k) if type(x) is not acb and k in (0, -1) else UNDEFINED
    return value if value.is_finite() else acb(x).lambertw(k)


def rising(x: Ball, n: Ball) -> Ball:
    if _is_small_integer(n):
        return balls.multiply([fmpq(1), *(x + i for i in range(int(n.p)))])
    return call("rising", x, n)


def polygamma(order: Ball, x: Ball) -> Ball:
    return call("digamma", x) if order == 0 else call("polygamma", x, order)


def harmonic(n: Ball, order: Ball = 1) -> Ball:
    if _is_small_integer(n):
        return balls.add([fmpq(0), *(balls.power(fmpq(k + 1), -order + fmpq(0)) for k in range(int(n.p)))])
    if order == 1:
        return call("digamma", n + 1) + arb.const_euler()
    return call("zeta", order) - call("zeta", order, n + 1)


def hypergeometric(upper: Sequence[Ball], lower: Sequence[Ball], z: Ball) -> Ball:
    # flint may take minutes to give up on a wide parameter.
    if not all(map(balls.is_finite, (*upper, *lower, z))) or any(
        balls.accuracy(a) < 24 for a in (*upper, *lower)
    ):
        return UNDEFINED
    if (len(upper), len(lower)) == (2, 1):
        (a, b), (c,) = upper, lower
        # The transformations have removable poles where these are integers, which rounding would hide.
        gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
        integers = {name: type(gap) is fmpq and gap.q == 1 for name, gap in gaps.items()}
        value = acb(z).hypgeom_2f1(acb(a), acb(b), acb(c), **integers)
    else:
        value = acb(z).hypgeom([*map(acb, upper)], [*map(acb, lower)])
    if not value.is_finite():
        return UNDEFINED
    is_real = acb not in map(type, (*upper, *lower, z)) and (len(upper) <= len(lower) or z < 1)
    return value.real if value.imag.is_zero() or (is_real and len(upper) <= len(lower) + 1) else value
