"""The functions that a formula may call. No other name is ever looked up."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp

from symrel.notation.parsing import sizes
from symrel.notation.parsing.sizes import NumberTooLarge

MAX_FACTORIAL = 1400
MAX_ORDER = 100  # SymPy expands a function of whole order into that many terms

KnownFunction = Callable[..., sp.Expr]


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


def _each(*functions: KnownFunction) -> dict[str, dict[int, KnownFunction]]:
    return {function.__name__: {1: function} for function in functions}


_CIRCULAR = _each(
    sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch
)
_INVERSE = _each(sp.asin, sp.acos, sp.atan, sp.acot, sp.asinh, sp.acosh, sp.atanh, sp.acoth)
_UPPER, _LOWER = _with_order(sp.uppergamma), _with_order(sp.lowergamma)
_ANY = 0  # as a number of arguments

# For each name, the function for each number of arguments.
FUNCTIONS: dict[str, dict[int, KnownFunction]] = {
    **_CIRCULAR,
    **_INVERSE,
    **{"arc" + name[1:]: function for name, function in _INVERSE.items()},
    **{"ar" + name[1:]: function for name, function in _INVERSE.items() if name.endswith("h")},
    **_each(sp.erf, sp.erfc, sp.erfi, sp.erfinv, sp.erfcinv, sp.Ei, sp.sign, sp.floor, sp.ceiling, sp.Abs),
    **{name: {_ANY: _extreme(sp.Min)} for name in ("min", "Min")},
    **{name: {_ANY: _extreme(sp.Max)} for name in ("max", "Max")},
    "log": {1: sp.log, 2: sp.log},
    "ln": {1: sp.log},
    "exp": {1: sizes.exponential},
    "sqrt": {1: lambda x: sizes.power(x, sp.S.Half)},
    "log10": {1: lambda x: sp.log(x, 10)},
    "log2": {1: lambda x: sp.log(x, 2)},
    "abs": {1: sp.Abs},
    "sgn": {1: sp.sign},
    "ceil": {1: sp.ceiling},
    "Heaviside": {1: sp.Heaviside, 2: sp.Heaviside},
    "factorial": {1: _factorial_like(sp.factorial)},
    "binomial": {2: _binomial},
    "gamma": {1: _factorial_like(sp.gamma), 2: _UPPER},
    "uppergamma": {2: _UPPER},
    "lowergamma": {2: _LOWER},
    "loggamma": {1: _factorial_like(sp.loggamma)},
    "digamma": {1: lambda x: _polygamma(sp.S.Zero, x)},
    "polygamma": {2: _polygamma},
    "beta": {2: sp.beta},
    "betainc": {4: sp.betainc},
    "betainc_regularized": {4: sp.betainc_regularized},
    "expint": {2: _with_order(sp.expint)},
    "E1": {1: lambda x: sp.expint(1, x)},
    "LambertW": {1: sp.LambertW, 2: sp.LambertW},
    "normcdf": {1: lambda x: (1 + sp.erf(x / sp.sqrt(2))) / 2},
    "norminv": {1: lambda p: sp.sqrt(2) * sp.erfinv(2 * p - 1)},
}
LETTER_FUNCTIONS = {
    "Gamma": "gamma",
    "gamma": "lowergamma",
    "Phi": "normcdf",
    "B": "beta",
    "E": "expint",
    "W": "LambertW",
    "psi": "digamma",
}
INVERSES = {name[1:]: name for name in _INVERSE} | {"erf": "erfinv", "erfc": "erfcinv", "normcdf": "norminv"}
# These may stand without brackets, as in \ln x and \cosh \omega t.
PREFIXES = frozenset([*_CIRCULAR, *(name for name in FUNCTIONS if name.startswith("ar")), "exp", "log", "ln"])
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
    for argument in arguments:
        if name != "sqrt":
            sizes.check_degree(argument)
        if name not in _ANY_SIZE:
            sizes.check_argument(argument)
    return function(*arguments)
