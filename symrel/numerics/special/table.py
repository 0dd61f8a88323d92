"""One record for each named function. The reader, printers, evaluators and prover all work from it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy as sp
from flint import acb_series, arb, fmpq
from sympy.codegen.cfunctions import expm1, log1p

from symrel.numerics.arithmetic.balls import INFINITY, call, on_reals
from symrel.numerics.arithmetic.intervals import NONNEGATIVE, ONE, SIGNED_UNIT, UNIT, WHOLE, ZERO, Span
from symrel.numerics.special import arrays, enclosures, rewrites, series
from symrel.numerics.special.enclosures import named, with_poles
from symrel.numerics.special.record import Glyph, Monotone, SpecialFunction, Spelling, TaylorSeries
from symrel.numerics.special.rewrites import Upper, cosh, sinh
from symrel.numerics.special.series import anywhere, right_half


def _span(lower: int, upper: int) -> Span:
    return Span(fmpq(lower), fmpq(upper))


def _rises(domain: Span, values: Span) -> Callable[..., Monotone]:
    return lambda *_: Monotone(1, domain, values)


def _falls(domain: Span, values: Span) -> Callable[..., Monotone]:
    return lambda *_: Monotone(-1, domain, values)


def _inverse(function: type[sp.Function], *prefixes: str) -> list[Spelling]:
    return [Spelling(prefix + function.__name__[1:], 1, function) for prefix in ("arc", *prefixes)]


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


def _beta_shape(values: Span) -> Callable[[Span, Span, Span], Monotone | None]:
    def shape(a: Span, b: Span, start: Span) -> Monotone | None:
        return Monotone(1, UNIT, values) if a.lower > 0 and b.lower > 0 and start.trend == 0 else None

    return shape


def _beta_series(regularized: int) -> TaylorSeries:
    def coefficients(z: acb_series, a: arb, b: arb, start: arb) -> acb_series:
        return acb_series.beta_lower(a, b, z, regularized) - start.beta_lower(a, b, regularized)

    return TaylorSeries(coefficients, lambda disc: bool(0 < disc.real < 1))


_ABOVE_MINUS_ONE = Span(fmpq(-1), INFINITY)
_ELEMENTARY = [
    SpecialFunction(sp.exp, partial(call, "exp"), arrays.exp, shape=_rises(WHOLE, NONNEGATIVE)),
    SpecialFunction(
        sp.log,
        with_poles("log", {0: -INFINITY}),
        arrays.log,
        aliases=[Spelling("ln", 1, sp.log)],
        shape=_rises(NONNEGATIVE, WHOLE),
    ),
    SpecialFunction(
        expm1,
        named("expm1"),
        arrays.expm1,
        shape=_rises(WHOLE, _ABOVE_MINUS_ONE),
        rewrite=lambda x: sp.exp(x) - 1,
    ),
    SpecialFunction(
        log1p,
        named("log1p"),
        arrays.log1p,
        shape=_rises(_ABOVE_MINUS_ONE, WHOLE),
        rewrite=lambda x: sp.log(1 + x),
    ),
    SpecialFunction(
        sp.sin,
        named("sin"),
        arrays.sin,
        series=TaylorSeries(acb_series.sin, anywhere),
        rewrite=lambda x: sinh(sp.I * x) / sp.I,
    ),
    SpecialFunction(
        sp.cos,
        named("cos"),
        arrays.cos,
        series=TaylorSeries(acb_series.cos, anywhere),
        rewrite=lambda x: cosh(sp.I * x),
    ),
    SpecialFunction(
        sp.tan,
        named("tan"),
        lambda x: arrays.sin(x) / arrays.cos(x),
        series=TaylorSeries(acb_series.tan, anywhere),
        rewrite=lambda x: sinh(sp.I * x) / cosh(sp.I * x) / sp.I,
    ),
    SpecialFunction(sp.cot, named("cot"), rewrite=lambda x: sp.I * cosh(sp.I * x) / sinh(sp.I * x)),
    SpecialFunction(sp.sec, named("sec"), rewrite=lambda x: 1 / cosh(sp.I * x)),
    SpecialFunction(sp.csc, named("csc"), rewrite=lambda x: sp.I / sinh(sp.I * x)),
    SpecialFunction(sp.sinh, named("sinh"), arrays.sinh, shape=_rises(WHOLE, WHOLE), rewrite=sinh),
    SpecialFunction(sp.cosh, named("cosh"), arrays.cosh, rewrite=cosh),
    SpecialFunction(
        sp.tanh,
        named("tanh"),
        arrays.tanh,
        shape=_rises(WHOLE, SIGNED_UNIT),
        rewrite=lambda x: sinh(x) / cosh(x),
    ),
    SpecialFunction(sp.coth, named("coth"), rewrite=lambda x: cosh(x) / sinh(x)),
    SpecialFunction(sp.sech, named("sech"), rewrite=lambda x: 1 / cosh(x)),
    SpecialFunction(sp.csch, named("csch"), rewrite=lambda x: 1 / sinh(x)),
    SpecialFunction(
        sp.asin, named("asin"), aliases=_inverse(sp.asin), shape=_rises(SIGNED_UNIT, _span(-2, 2))
    ),
    SpecialFunction(
        sp.acos, named("acos"), aliases=_inverse(sp.acos), shape=_falls(SIGNED_UNIT, _span(0, 4))
    ),
    SpecialFunction(
        sp.atan,
        named("atan"),
        arrays.atan,
        aliases=_inverse(sp.atan),
        shape=_rises(WHOLE, _span(-2, 2)),
        series=TaylorSeries(acb_series.atan, lambda disc: bool(abs(disc.imag) < 1)),
    ),
    SpecialFunction(
        sp.acot, lambda x: arb.pi() / 2 if x == 0 else call("atan", 1 / x), aliases=_inverse(sp.acot)
    ),
    SpecialFunction(
        sp.asinh,
        named("asinh"),
        aliases=_inverse(sp.asinh, "ar"),
        shape=_rises(WHOLE, WHOLE),
        rewrite=lambda x: sp.log(x + sp.sqrt(x**2 + 1)),
    ),
    SpecialFunction(
        sp.acosh,
        named("acosh"),
        aliases=_inverse(sp.acosh, "ar"),
        rewrite=lambda x: sp.log(x + sp.sqrt(x + 1) * sp.sqrt(x - 1)),
    ),
    SpecialFunction(
        sp.atanh,
        named("atanh"),
        aliases=_inverse(sp.atanh, "ar"),
        shape=_rises(SIGNED_UNIT, WHOLE),
        rewrite=lambda x: (sp.log(1 + x) - sp.log(1 - x)) / 2,
    ),
    SpecialFunction(sp.acoth, lambda x: call("atanh", 1 / x), aliases=_inverse(sp.acoth, "ar")),
]
_ERROR_FUNCTIONS = [
    SpecialFunction(
        sp.erf,
        named("erf"),
        arrays.erf,
        shape=_rises(WHOLE, SIGNED_UNIT),
        series=TaylorSeries(acb_series.erf, anywhere),
    ),
    SpecialFunction(
        sp.erfc,
        enclosures.erfc,
        arrays.erfc,
        shape=_falls(WHOLE, _span(0, 2)),
        series=TaylorSeries(acb_series.erfc, anywhere),
        rewrite=lambda x: 1 - sp.erf(x),
    ),
    SpecialFunction(sp.erfi, named("erfi"), shape=_rises(WHOLE, WHOLE)),
    SpecialFunction(
        sp.erfinv,
        with_poles("erfinv", {-1: -INFINITY, 1: INFINITY}),
        arrays.erfinv,
        shape=_rises(SIGNED_UNIT, WHOLE),
    ),
    SpecialFunction(
        sp.erfcinv,
        with_poles("erfcinv", {0: INFINITY, 2: -INFINITY}),
        arrays.erfcinv,
        shape=_falls(_span(0, 2), WHOLE),
    ),
    SpecialFunction(
        sp.Ei,
        named("ei"),
        arrays.ei,
        series=TaylorSeries(acb_series.ei, lambda disc: not disc.real.contains(0)),
        rewrite=lambda x: -Upper(0, -x),
        rewrite_where=lambda x: -x,
    ),
    SpecialFunction(
        sp.expint,
        named("expint"),
        arrays.expint,
        arities=(2,),
        aliases=[Spelling("E1", 1, partial(sp.expint, 1))],
        glyph=Glyph("E", subscript=0),
        shape=_falls(NONNEGATIVE, NONNEGATIVE),
        series=TaylorSeries(series.expint, right_half),
        rewrite=lambda n, x: x ** (n - 1) * Upper(1 - n, x),
    ),
]
_GAMMA_FUNCTIONS = [
    SpecialFunction(
        sp.gamma,
        enclosures.gamma,
        arrays.gamma,
        glyph=Glyph("Gamma"),
        series=TaylorSeries(acb_series.gamma, anywhere),
    ),
    SpecialFunction(
        sp.loggamma,
        named("lgamma"),
        arrays.loggamma,
        series=TaylorSeries(series.loggamma, right_half),
        rewrite=lambda x: sp.log(sp.gamma(x)),
        rewrite_where=lambda x: x,
    ),
    SpecialFunction(
        sp.uppergamma,
        named("gamma_upper"),
        arrays.uppergamma,
        arities=(2,),
        aliases=[
            Spelling("gamma", 2, sp.uppergamma),
            Spelling("gammaincc", 2, lambda a, x: sp.uppergamma(a, x) / sp.gamma(a)),
        ],
        glyph=Glyph("Gamma"),
        shape=_falls(NONNEGATIVE, NONNEGATIVE),
        series=TaylorSeries(lambda z, a: acb_series.gamma_upper(a, z), right_half),
        rewrite=Upper,
    ),
    SpecialFunction(
        sp.lowergamma,
        enclosures.lowergamma,
        arrays.lowergamma,
        arities=(2,),
        aliases=[Spelling("gammainc", 2, lambda a, x: sp.lowergamma(a, x) / sp.gamma(a))],
        glyph=Glyph("gamma"),
        shape=_rises(NONNEGATIVE, NONNEGATIVE),
        series=TaylorSeries(lambda z, a: acb_series.gamma_lower(a, z), right_half),
        rewrite=lambda a, x: sp.gamma(a) - Upper(a, x),
    ),
    SpecialFunction(
        sp.factorial,
        lambda n: enclosures.gamma(n + 1),
        lambda n: arrays.gamma(n + 1),
        rewrite=lambda n: sp.gamma(n + 1),
    ),
    SpecialFunction(
        sp.binomial,
        enclosures.binomial,
        lambda n, k: arrays.gamma(n + 1) / arrays.gamma(k + 1) / arrays.gamma(n + 1 - k),
        arities=(2,),
    ),
    SpecialFunction(
        sp.RisingFactorial,
        enclosures.rising,
        lambda x, n: arrays.gamma(x + n) / arrays.gamma(x),
        arities=(2,),
        aliases=[Spelling(name, 2, sp.RisingFactorial) for name in ("rf", "pochhammer")],
        rewrite=rewrites.rising,
        rewrite_where=lambda x, n: x,
    ),
    SpecialFunction(
        sp.FallingFactorial,
        lambda x, n: enclosures.rising(x - n + 1, n),
        arities=(2,),
        aliases=[Spelling("ff", 2, sp.FallingFactorial)],
        rewrite=lambda x, n: rewrites.rising(x - n + 1, n),
        rewrite_where=lambda x, n: x + 1,
    ),
    SpecialFunction(
        sp.polygamma,
        enclosures.polygamma,
        arities=(2,),
        aliases=[
            Spelling("digamma", 1, partial(sp.polygamma, 0)),
            Spelling("trigamma", 1, partial(sp.polygamma, 1)),
        ],
        glyph=Glyph("psi", superscript=0, defaults={0: 0}),
        shape=_polygamma_shape,
        series=TaylorSeries(series.polygamma, right_half),
    ),
    SpecialFunction(
        sp.harmonic,
        enclosures.harmonic,
        arities=(1, 2),
        glyph=Glyph("H", subscript=0, superscript=1, defaults={1: 1}),
        argument=0,
        shape=lambda m=ONE: Monotone(1, NONNEGATIVE, NONNEGATIVE) if m.lower > 0 else None,
        rewrite=rewrites.harmonic,
    ),
    SpecialFunction(
        sp.beta,
        lambda a, b: enclosures.gamma(a) * enclosures.gamma(b) * call("rgamma", a + b),
        lambda a, b: arrays.gamma(a) * arrays.gamma(b) / arrays.gamma(a + b),
        arities=(2,),
        glyph=Glyph("B"),
        rewrite=lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    ),
    SpecialFunction(
        sp.betainc,
        on_reals(partial(enclosures.betainc, 0)),
        arities=(4,),
        glyph=Glyph("B", subscript=3, defaults={2: 0}),
        shape=_beta_shape(NONNEGATIVE),
        series=_beta_series(0),
    ),
    SpecialFunction(
        sp.betainc_regularized,
        on_reals(partial(enclosures.betainc, 1)),
        arities=(4,),
        glyph=Glyph("I", subscript=3, defaults={2: 0}),
        shape=_beta_shape(UNIT),
        series=_beta_series(1),
        rewrite=lambda a, b, start, end: sp.betainc(a, b, start, end) / sp.beta(a, b),
    ),
]
_BESSEL_FUNCTIONS = [
    SpecialFunction(
        sp.besselj,
        named("bessel_j"),
        arities=(2,),
        glyph=Glyph("J", subscript=0),
        series=TaylorSeries(series.bessel("bessel_j", 1, -1), right_half),
        rewrite=rewrites.bessel(sp.besselj, (1, -1), lambda x: (sp.cos(x), sp.sin(x))),
    ),
    SpecialFunction(
        sp.bessely,
        named("bessel_y"),
        arities=(2,),
        glyph=Glyph("Y", subscript=0),
        series=TaylorSeries(series.bessel("bessel_y", 1, -1), right_half),
        rewrite=rewrites.bessel(sp.bessely, (1, -1), lambda x: (sp.sin(x), -sp.cos(x))),
    ),
    SpecialFunction(
        sp.besseli,
        named("bessel_i"),
        arities=(2,),
        glyph=Glyph("I", subscript=0),
        shape=lambda order: Monotone(1, NONNEGATIVE, NONNEGATIVE) if order.lower >= 0 else None,
        series=TaylorSeries(series.bessel("bessel_i", 1, 1), right_half),
        rewrite=rewrites.bessel(sp.besseli, (-1, 1), lambda x: (cosh(x), sinh(x))),
    ),
    SpecialFunction(
        sp.besselk,
        named("bessel_k"),
        arities=(2,),
        glyph=Glyph("K", subscript=0),
        shape=_falls(NONNEGATIVE, NONNEGATIVE),
        series=TaylorSeries(series.bessel("bessel_k", -1, 1), right_half),
        rewrite=rewrites.bessel(sp.besselk, (1, 1), lambda x: (sp.pi / 2 * sp.exp(-x),) * 2),
    ),
]
_OTHERS = [
    SpecialFunction(
        sp.LambertW,
        enclosures.lambert,
        arities=(1, 2),
        glyph=Glyph("W", subscript=1, defaults={1: 0}),
        argument=0,
        shape=_lambert_shape,
    ),
    SpecialFunction(
        sp.zeta,
        partial(call, "zeta"),
        arities=(1, 2),
        glyph=Glyph("zeta"),
        argument=0,
        shape=lambda a=ONE: Monotone(-1, Span(fmpq(1), INFINITY), NONNEGATIVE) if a.lower >= 1 else None,
        rewrite=rewrites.zeta,
    ),
    SpecialFunction(
        sp.polylog,
        named("polylog"),
        arities=(2,),
        glyph=Glyph("Li", subscript=0),
        shape=lambda s: Monotone(1, Span(-INFINITY if s.lower >= 0 else fmpq(0), fmpq(1)), WHOLE),
        rewrite=rewrites.polylog,
    ),
    # Its first two arguments are lists.
    SpecialFunction(
        sp.hyper,
        enclosures.hypergeometric,
        arities=(3,),
        series=TaylorSeries(series.hypergeometric, anywhere),
        aliases=[
            Spelling("hyp0f1", 2, lambda b, z: sp.hyper([], [b], z)),
            Spelling("hyp1f1", 3, lambda a, b, z: sp.hyper([a], [b], z)),
            Spelling("hyp2f1", 4, lambda a, b, c, z: sp.hyper([a, b], [c], z)),
        ],
    ),
]
FUNCTIONS: dict[type, SpecialFunction] = {
    record.function: record
    for record in (*_ELEMENTARY, *_ERROR_FUNCTIONS, *_GAMMA_FUNCTIONS, *_BESSEL_FUNCTIONS, *_OTHERS)
}
