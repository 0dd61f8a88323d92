"""The functions that a formula may call. No other name is ever looked up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import sympy as sp

from symrel.notation.parsing import sizes
from symrel.notation.parsing.sizes import NumberTooLarge
from symrel.numerics.special.record import Glyph
from symrel.numerics.special.table import FUNCTIONS as RECORDS

MAX_FACTORIAL = 1400
MAX_ORDER = 100  # SymPy expands a function of whole order into that many terms

KnownFunction = Callable[..., sp.Expr]
_Value = TypeVar("_Value")


def _at_most(limit: int, value: sp.Expr, what: str) -> sp.Expr:
    if value.is_Rational and value.q <= 2 and abs(value) > limit:
        raise NumberTooLarge(f"{what} is limited to {limit:,}")
    return value


def _factorial_like(function: KnownFunction) -> KnownFunction:
    return lambda x: function(_at_most(MAX_FACTORIAL, x, "the argument of a factorial or gamma function"))


def _with_order(function: KnownFunction) -> KnownFunction:
    def limited(order: sp.Expr, x: sp.Expr) -> sp.Expr:
        _at_most(MAX_ORDER, order, "the order of this function")
        if (
            order.is_Rational
            and order.q <= 2
            and abs(order) * sizes.bits(x.as_coeff_Mul()[0]) > sizes.MAX_BITS
        ):
            raise NumberTooLarge("this function's value would be too long to write out")
        return function(order, x)

    return limited


def _polygamma(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    if x.is_Rational and (abs(x) > 30 or x.q > 2):
        return sp.polygamma(order, x, evaluate=False)
    return _with_order(sp.polygamma)(order, x)


def _binomial(n: sp.Expr, k: sp.Expr) -> sp.Expr:
    if n.is_number and k.is_Integer:
        terms = min(k, n - k) if n.is_Integer and n >= 0 else k
        whole_bits = n if n.is_Integer and n >= 0 else sp.oo
        if min(whole_bits, terms * sizes.bits(n)) > sizes.MAX_BITS or (terms > 12 and not n.is_Rational):
            raise NumberTooLarge("this binomial coefficient is too large")
    elif k.is_number and not k.is_Integer:
        for value in (n, k, n - k):
            _at_most(MAX_FACTORIAL, value, "the argument of a gamma function")
    return sp.binomial(n, k)


def _extreme(function: KnownFunction) -> KnownFunction:
    def limited(*values: sp.Expr) -> sp.Expr:
        if len(values) > 30:
            raise NumberTooLarge("min and max are limited to 30 arguments")
        return function(*values)

    return limited


def _unless_large(function: KnownFunction) -> KnownFunction:
    """SymPy writes these out at integers, term by term."""

    def limited(*values: sp.Expr) -> sp.Expr:
        is_large = any(value.is_Rational and max(abs(value.p), value.q) > MAX_ORDER for value in values)
        return function(*values, evaluate=False) if is_large else function(*values)

    return limited


def _hypergeometric(above: sp.Tuple, below: sp.Tuple, x: sp.Expr) -> sp.Expr:
    if not isinstance(above, sp.Tuple) or not isinstance(below, sp.Tuple):
        raise ValueError("write this as hyper((a, b), (c,), x)")
    return sp.hyper(above, below, x)


_ANY = 0  # as a number of arguments
# What stands in for a SymPy function that could run away on numbers.
_GUARDED: dict[object, KnownFunction] = {
    sp.exp: sizes.exponential,
    sp.binomial: _binomial,
    sp.polygamma: _polygamma,
    sp.hyper: _hypergeometric,
    **{f: _factorial_like(f) for f in (sp.factorial, sp.gamma, sp.loggamma)},
    **{f: _with_order(f) for f in (sp.uppergamma, sp.lowergamma, sp.expint)},
    **{f: _unless_large(f) for f in (sp.harmonic, sp.zeta, sp.polylog, sp.rf, sp.ff)},
}


def _regularized(function: object) -> KnownFunction:
    return lambda a, x: _GUARDED[function](a, x) / _GUARDED[sp.gamma](a)


# For each name, the function for each number of arguments.
FUNCTIONS: dict[str, dict[int, KnownFunction]] = {}
for _record in RECORDS.values():
    for _name, _arity, _build in _record.spellings:
        FUNCTIONS.setdefault(_name, {})[_arity] = _GUARDED.get(_build, _build)
FUNCTIONS |= {
    **{function.__name__: {1: function} for function in (sp.sign, sp.floor, sp.ceiling, sp.Abs)},
    **{name: {_ANY: _extreme(sp.Min)} for name in ("min", "Min")},
    **{name: {_ANY: _extreme(sp.Max)} for name in ("max", "Max")},
    "log": {1: sp.log, 2: sp.log},
    "sqrt": {1: lambda x: sizes.power(x, sp.S.Half)},
    "log10": {1: lambda x: sp.log(x, 10)},
    "log2": {1: lambda x: sp.log(x, 2)},
    "abs": {1: sp.Abs},
    "sgn": {1: sp.sign},
    "ceil": {1: sp.ceiling},
    **{step.__name__: {1: step, 2: step} for step in (sp.Heaviside, sp.DiracDelta)},
    **{function.__name__: {1: function} for function in (sp.frac, sp.re, sp.im)},
    **{function.__name__: {2: function} for function in (sp.Mod, sp.KroneckerDelta)},
    "Re": {1: sp.re},
    "Im": {1: sp.im},
    "mod": {2: sp.Mod},
    "digamma": {1: lambda x: _polygamma(sp.S.Zero, x)},
    "trigamma": {1: lambda x: _polygamma(sp.S.One, x)},
    "gammainc": {2: _regularized(sp.lowergamma)},
    "gammaincc": {2: _regularized(sp.uppergamma)},
    "normpdf": {1: lambda x: sizes.exponential(-(x**2) / 2) / sp.sqrt(2 * sp.pi)},
    "normcdf": {1: lambda x: (1 + sp.erf(x / sp.sqrt(2))) / 2},
    "norminv": {1: lambda p: sp.sqrt(2) * sp.erfinv(2 * p - 1)},
}
GLYPHS = {function.__name__: record.glyph for function, record in RECORDS.items() if record.glyph}
GLYPHS["DiracDelta"] = Glyph("delta", superscript=1, defaults={1: 0})
GLYPHS |= {"normcdf": Glyph("Phi"), "normpdf": Glyph("phi"), "log": Glyph("log", 1), "ln": Glyph("ln", 1)}
_CIRCULAR = [stem + h for stem in ("sin", "cos", "tan", "cot", "sec", "csc") for h in ("", "h")]
INVERSES = {name: "a" + name for name in _CIRCULAR if "a" + name in FUNCTIONS}
# These may stand without brackets, as in \ln x and \cosh \omega t.
PREFIXES = frozenset([*_CIRCULAR, *(name for name in FUNCTIONS if name.startswith("ar")), "exp", "log", "ln"])
# These words never name a symbol. Any other function's name does, unless it is upright and has an argument.
_WORDS = """erf erfc erfi erfinv erfcinv Ei E1 expint sign sgn floor ceil ceiling abs Abs min Min max Max sqrt
    log10 log2 Heaviside factorial binomial gamma uppergamma lowergamma loggamma digamma polygamma beta
    betainc betainc_regularized LambertW normcdf norminv"""
RESERVED = PREFIXES | {*INVERSES.values(), *_WORDS.split()}
INVERSES |= {"erf": "erfinv", "erfc": "erfcinv", "normcdf": "norminv"}


def arranged(
    name: str, values: Sequence[_Value], sub: _Value | None, sup: _Value | None = None
) -> list[_Value]:
    """The arguments in SymPy's order, from those in brackets and in the scripts of the function's glyph."""
    glyph = GLYPHS[name]
    placed: dict[int | None, Any] = {position: sp.Integer(n) for position, n in glyph.defaults.items()}
    scripts = {glyph.subscript: sub, glyph.superscript: sup}
    placed |= {position: value for position, value in scripts.items() if value is not None}
    arguments = list(values)
    for position in sorted(position for position in placed if position is not None):
        arguments.insert(position, placed[position])
    return arguments


def lettered(letter: str, has_subscript: bool, count: int) -> str | None:
    """The function that a journal writes with this letter and this many arguments in brackets."""
    for name, glyph in GLYPHS.items():
        if glyph.letter == letter and (not has_subscript or glyph.subscript is not None):
            arguments = arranged(name, [0] * count, 0 if has_subscript else None)
            is_whole = has_subscript or glyph.subscript is None or glyph.subscript in glyph.defaults
            if is_whole and len(arguments) in FUNCTIONS[name] and (name, count) != ("gamma", 2):
                return name
    return None


# These take more than values: a variable to bind, or conditions.
USAGES = {
    "Integral": "Integral(f, (x, a, b))",
    "Sum": "Sum(f, (k, a, b))",
    "Product": "Product(f, (k, a, b))",
    "Limit": "Limit(f, x, a), with a last argument of 1 or -1 for one side and 0 for both",
    "Derivative": "Derivative(f, x) or Derivative(f, (x, n))",
    "Piecewise": "Piecewise((value, condition), ...)",
    "RootSum": "RootSum(polynomial, Lambda(x, f))",
    "Root": "Root(Lambda(x, g), a, b)",
    "CRootOf": "CRootOf(Lambda(x, polynomial), index)",
    "RootOf": r"\operatorname{RootOf}(x \mapsto polynomial, index)",
}
FORMS = frozenset(["Eq", "Ne", *USAGES.keys() - {"RootOf"}])
_ANY_SIZE = frozenset(
    ["log", "ln", "log10", "log2", "sqrt", "abs", "Abs", "min", "Min", "max", "Max", "sign"]
)


def call(name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
    """The value of a listed function. A ValueError says what is wrong with the arguments."""
    forms = FUNCTIONS[name]
    function = forms.get(len(arguments), forms.get(_ANY))
    if function is None:
        raise ValueError(f"{name} takes {' or '.join(map(str, forms))} arguments, not {len(arguments)}")
    for argument in (
        part for given in arguments for part in (given if isinstance(given, sp.Tuple) else [given])
    ):
        if name != "sqrt":
            sizes.check_degree(argument)
        if name not in _ANY_SIZE:
            sizes.check_argument(argument)
    return function(*arguments)
