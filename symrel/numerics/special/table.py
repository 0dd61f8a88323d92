"""One record for each named function. The reader, printers, evaluators and prover all work from it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp
from flint import acb_series, arb, fmpq
from sympy.codegen.cfunctions import expm1, log1p

from symrel.numerics.arithmetic.balls import INFINITY, Ball, call, on_reals
from symrel.numerics.arithmetic.intervals import NONNEGATIVE, ONE, SIGNED_UNIT, UNIT, WHOLE, ZERO, Span
from symrel.numerics.special import arrays, enclosures, rewrites, series
from symrel.numerics.special.enclosures import named, with_poles
from symrel.numerics.special.record import Glyph, Monotone, SpecialFunction, Spelling, TaylorSeries
from symrel.numerics.special.rewrites import Upper, cosh, sinh
from symrel.numerics.special.series import right_half

FUNCTIONS: dict[type, SpecialFunction] = {}


def _add(function: type[sp.Function], ball: str | Callable[..., Ball] = "", **parts: Any) -> None:
    """File a record. By default the ball and array forms are flint's and `arrays`' of that name."""
    name = function.__name__
    parts.setdefault("array", vars(arrays).get(name))
    FUNCTIONS[function] = SpecialFunction(function, ball if callable(ball) else named(ball or name), **parts)


def _span(lower: int, upper: int) -> Span:
    return Span(fmpq(lower), fmpq(upper))


def _rises(domain: Span, values: Span) -> Callable[..., Monotone]:
    return lambda *_: Monotone(1, domain, values)


def _falls(domain: Span, values: Span) -> Callable[..., Monotone]:
    return lambda *_: Monotone(-1, domain, values)


def _polygamma_shape(order: Span) -> Monotone | None:
    n = order.lower
    if not (order.is_point and type(n) is fmpq and n.q == 1 and n >= 0):
        return None
    return Monotone(-1, NONNEGATIVE, NONNEGATIVE) if n.p % 2 else Monotone(1, NONNEGATIVE, WHOLE)


def _lambert_shape(branch: Span = ZERO) -> Monotone | None:
    start = (-arb(-1).exp()).upper()
    if branch == _span(-1, -1):
        return Monotone(-1, Span(start, fmpq(0)), Span(-INFINITY, fmpq(-1)))
    return Monotone(1, Span(start, INFINITY), _ABOVE_MINUS_ONE) if branch == ZERO else None


def _add_inverse(function: type[sp.Function], *ball: Callable[..., Ball], **parts: Any) -> None:
    name = function.__name__[1:]
    prefixes = ["arc", "ar"] if name.endswith("h") else ["arc"]
    _add(function, *ball, aliases=[Spelling(prefix + name, 1, function) for prefix in prefixes], **parts)


def _add_beta(function: type[sp.Function], letter: str, regularized: int, **parts: Any) -> None:
    def shape(a: Span, b: Span, start: Span) -> Monotone | None:
        is_known = a.lower > 0 and b.lower > 0 and start.trend == 0
        return Monotone(1, UNIT, UNIT if regularized else NONNEGATIVE) if is_known else None

    def coefficients(z: acb_series, a: arb, b: arb, start: arb) -> acb_series:
        return acb_series.beta_lower(a, b, z, regularized) - start.beta_lower(a, b, regularized)

    parts |= {"arities": (4,), "glyph": Glyph(letter, subscript=3, defaults={2: 0}), "shape": shape}
    taylor = TaylorSeries(coefficients, lambda disc: bool(0 < disc.real < 1))
    _add(function, on_reals(partial(enclosures.betainc, regularized)), series=taylor, **parts)


def _add_bessel(function: type[sp.Function], signs: tuple[int, int], halves: Any, **parts: Any) -> None:
    """`signs` are the a and b of Z(v+1) = a·(2v/x)·Z(v) + b·Z(v-1); see `rewrites.bessel`."""
    (a, b), letter = signs, function.__name__[-1]
    parts |= {"arities": (2,), "glyph": Glyph(letter.upper(), subscript=0)}
    taylor = TaylorSeries(series.bessel(f"bessel_{letter}", -a * b, b), right_half)
    _add(
        function, f"bessel_{letter}", series=taylor, rewrite=rewrites.bessel(function, signs, halves), **parts
    )


_ABOVE_MINUS_ONE = Span(fmpq(-1), INFINITY)
_GROWS, _DECAYS = _rises(NONNEGATIVE, NONNEGATIVE), _falls(NONNEGATIVE, NONNEGATIVE)

_add(sp.exp, partial(call, "exp"), shape=_rises(WHOLE, NONNEGATIVE))
_add(
    sp.log,
    with_poles("log", {0: -INFINITY}),
    aliases=[Spelling("ln", 1, sp.log)],
    shape=_rises(NONNEGATIVE, WHOLE),
)
_add(expm1, shape=_rises(WHOLE, _ABOVE_MINUS_ONE), rewrite=lambda x: sp.exp(x) - 1)
_add(log1p, shape=_rises(_ABOVE_MINUS_ONE, WHOLE), rewrite=lambda x: sp.log(1 + x))
_add(sp.sin, series=TaylorSeries(acb_series.sin), rewrite=lambda x: sinh(sp.I * x) / sp.I)
_add(sp.cos, series=TaylorSeries(acb_series.cos), rewrite=lambda x: cosh(sp.I * x))
_add(sp.tan, series=TaylorSeries(acb_series.tan), rewrite=lambda x: sinh(sp.I * x) / cosh(sp.I * x) / sp.I)
_add(sp.cot, rewrite=lambda x: sp.I * cosh(sp.I * x) / sinh(sp.I * x))
_add(sp.sec, rewrite=lambda x: 1 / cosh(sp.I * x))
_add(sp.csc, rewrite=lambda x: sp.I / sinh(sp.I * x))
_add(sp.sinh, shape=_rises(WHOLE, WHOLE), rewrite=sinh)
_add(sp.cosh, rewrite=cosh)
_add(sp.tanh, shape=_rises(WHOLE, SIGNED_UNIT), rewrite=lambda x: sinh(x) / cosh(x))
_add(sp.coth, rewrite=lambda x: cosh(x) / sinh(x))
_add(sp.sech, rewrite=lambda x: 1 / cosh(x))
_add(sp.csch, rewrite=lambda x: 1 / sinh(x))
_add_inverse(sp.asin, shape=_rises(SIGNED_UNIT, _span(-2, 2)))
_add_inverse(sp.acos, shape=_falls(SIGNED_UNIT, _span(0, 4)))
_add_inverse(
    sp.atan,
    shape=_rises(WHOLE, _span(-2, 2)),
    series=TaylorSeries(acb_series.atan, series.strip),
    asymptote=lambda z: sp.pi / 2,
)
_add_inverse(sp.acot, lambda x: arb.pi() / 2 if x == 0 else call("atan", 1 / x))
_add_inverse(sp.asinh, shape=_rises(WHOLE, WHOLE), rewrite=lambda x: sp.log(x + sp.sqrt(x**2 + 1)))
_add_inverse(sp.acosh, rewrite=lambda x: sp.log(x + sp.sqrt(x + 1) * sp.sqrt(x - 1)))
_add_inverse(
    sp.atanh, shape=_rises(SIGNED_UNIT, WHOLE), rewrite=lambda x: sp.log(1 + x) / 2 - sp.log(1 - x) / 2
)
_add_inverse(sp.acoth, lambda x: call("atanh", 1 / x))

_add(sp.erf, shape=_rises(WHOLE, SIGNED_UNIT), series=TaylorSeries(acb_series.erf))
_add(
    sp.erfc,
    enclosures.erfc,
    shape=_falls(WHOLE, _span(0, 2)),
    series=TaylorSeries(acb_series.erfc),
    rewrite=lambda x: 1 - sp.erf(x),
    asymptote=lambda z: sp.exp(-(z**2)) / (z * sp.sqrt(sp.pi)),
)
_add(sp.erfi, shape=_rises(WHOLE, WHOLE))
_add(sp.erfinv, with_poles("erfinv", {-1: -INFINITY, 1: INFINITY}), shape=_rises(SIGNED_UNIT, WHOLE))
_add(sp.erfcinv, with_poles("erfcinv", {0: INFINITY, 2: -INFINITY}), shape=_falls(_span(0, 2), WHOLE))
_add(
    sp.Ei,
    "ei",
    array=arrays.ei,
    series=TaylorSeries(acb_series.ei, lambda disc: not disc.real.contains(0)),
    rewrite=lambda x: -Upper(0, -x),
    rewrite_where=lambda x: -x,
    asymptote=lambda z: sp.exp(z) / z,
)
_add(
    sp.expint,
    arities=(2,),
    aliases=[Spelling("E1", 1, partial(sp.expint, 1))],
    glyph=Glyph("E", subscript=0),
    shape=_DECAYS,
    series=TaylorSeries(series.expint, right_half),
    rewrite=lambda n, x: x ** (n - 1) * Upper(1 - n, x),
    asymptote=lambda n, z: sp.exp(-z) / z,
)

_add(
    sp.gamma,
    enclosures.gamma,
    glyph=Glyph("Gamma"),
    series=TaylorSeries(acb_series.gamma),
    asymptote=lambda z: sp.sqrt(2 * sp.pi / z) * sp.exp(z * sp.log(z) - z),
)
_add(
    sp.loggamma,
    "lgamma",
    series=TaylorSeries(series.loggamma, right_half),
    rewrite=lambda x: sp.log(sp.gamma(x)),
    rewrite_where=lambda x: x,
)
_add(
    sp.uppergamma,
    "gamma_upper",
    arities=(2,),
    aliases=[
        Spelling("gamma", 2, sp.uppergamma),
        Spelling("gammaincc", 2, lambda a, x: sp.uppergamma(a, x) / sp.gamma(a)),
    ],
    glyph=Glyph("Gamma"),
    shape=_DECAYS,
    series=TaylorSeries(lambda z, a: acb_series.gamma_upper(a, z), right_half),
    rewrite=Upper,
    asymptote=lambda a, z: z ** (a - 1) * sp.exp(-z),
)
_add(
    sp.lowergamma,
    enclosures.lowergamma,
    arities=(2,),
    aliases=[Spelling("gammainc", 2, lambda a, x: sp.lowergamma(a, x) / sp.gamma(a))],
    glyph=Glyph("gamma"),
    shape=_GROWS,
    series=TaylorSeries(lambda z, a: acb_series.gamma_lower(a, z), right_half),
    rewrite=lambda a, x: sp.gamma(a) - Upper(a, x),
)
_add(sp.factorial, lambda n: enclosures.gamma(n + 1), rewrite=lambda n: sp.gamma(n + 1))
_add(sp.binomial, enclosures.binomial, arities=(2,))
_add(
    sp.RisingFactorial,
    enclosures.rising,
    array=lambda x, n: arrays.gamma(x + n) / arrays.gamma(x),
    arities=(2,),
    aliases=[Spelling(name, 2, sp.RisingFactorial) for name in ("rf", "pochhammer")],
    rewrite=rewrites.rising,
    rewrite_where=lambda x, n: x,
)
_add(
    sp.FallingFactorial,
    lambda x, n: enclosures.rising(x - n + 1, n),
    arities=(2,),
    aliases=[Spelling("ff", 2, sp.FallingFactorial)],
    rewrite=lambda x, n: rewrites.rising(x - n + 1, n),
    rewrite_where=lambda x, n: x + 1,
)
_add(
    sp.polygamma,
    enclosures.polygamma,
    arities=(2,),
    aliases=[Spelling(name, 1, partial(sp.polygamma, n)) for n, name in enumerate(["digamma", "trigamma"])],
    glyph=Glyph("psi", superscript=0, defaults={0: 0}),
    shape=_polygamma_shape,
    series=TaylorSeries(series.polygamma, right_half),
    asymptote=lambda n, z: sp.log(z) if n == 0 else -sp.gamma(n) / (-z) ** n,
)
_add(
    sp.harmonic,
    enclosures.harmonic,
    arities=(1, 2),
    glyph=Glyph("H", subscript=0, superscript=1, defaults={1: 1}),
    argument=0,
    shape=lambda m=ONE: _GROWS() if m.lower > 0 else None,
    rewrite=rewrites.harmonic,
)
_add(sp.beta, enclosures.beta, arities=(2,), glyph=Glyph("B"), rewrite=rewrites.beta)
_add_beta(sp.betainc, "B", 0)
_add_beta(sp.betainc_regularized, "I", 1, rewrite=lambda a, b, *ends: sp.betainc(a, b, *ends) / sp.beta(a, b))

_add_bessel(sp.besselj, (1, -1), lambda x: (sp.cos(x), sp.sin(x)))
_add_bessel(sp.bessely, (1, -1), lambda x: (sp.sin(x), -sp.cos(x)))
_add_bessel(
    sp.besseli,
    (-1, 1),
    lambda x: (cosh(x), sinh(x)),
    shape=lambda v: _GROWS() if v.lower >= 0 else None,
    asymptote=lambda v, z: sp.exp(z) / sp.sqrt(2 * sp.pi * z),
)
_add_bessel(
    sp.besselk,
    (1, 1),
    lambda x: (sp.pi / 2 * sp.exp(-x),) * 2,
    shape=_DECAYS,
    asymptote=lambda v, z: sp.exp(-z) * sp.sqrt(sp.pi / (2 * z)),
)

_add(
    sp.LambertW,
    enclosures.lambert,
    arities=(1, 2),
    glyph=Glyph("W", subscript=1, defaults={1: 0}),
    argument=0,
    shape=_lambert_shape,
)
_add(
    sp.zeta,
    partial(call, "zeta"),
    arities=(1, 2),
    glyph=Glyph("zeta"),
    argument=0,
    shape=lambda a=ONE: Monotone(-1, Span(fmpq(1), INFINITY), NONNEGATIVE) if a.lower >= 1 else None,
    rewrite=rewrites.zeta,
)
_add(
    sp.polylog,
    arities=(2,),
    glyph=Glyph("Li", subscript=0),
    shape=lambda s: Monotone(1, Span(-INFINITY if s.lower >= 0 else fmpq(0), fmpq(1)), WHOLE),
    rewrite=rewrites.polylog,
)
# Its first two arguments are lists.
_add(
    sp.hyper,
    enclosures.hypergeometric,
    arities=(3,),
    series=TaylorSeries(series.hypergeometric),
    aliases=[
        Spelling("hyp0f1", 2, lambda b, z: sp.hyper([], [b], z)),
        Spelling("hyp1f1", 3, lambda a, b, z: sp.hyper([a], [b], z)),
        Spelling("hyp2f1", 4, lambda a, b, c, z: sp.hyper([a, b], [c], z)),
    ],
)
