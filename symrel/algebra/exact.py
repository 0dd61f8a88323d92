"""Turn what callers pass into exact SymPy values, without ever evaluating text."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, Protocol

import mpmath
import sympy as sp

from symrel.algebra.powers import held
from symrel.errors import InputError
from symrel.protocols import supports

MAX_EXPONENT = 100_000
_DECIMAL = re.compile(r"[+-]?(?:\d{1,2000}\.?\d{0,2000}|\.\d{1,2000})(?:[eE]([+-]?\d{1,9}))?", re.ASCII)
_INFINITIES = {"oo", "inf", "infinity", "∞"}


class _Multiprecision(Protocol):
    def _mpf_(self) -> Any:
        """mpmath's documented mark of a real binary float, which SymPy's Float has too."""


class _HasItem(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...

    def item(self) -> Any: ...


class Sympifiable(Protocol):
    """An object that stands in formulas as a SymPy node, as an unknown distribution does by its name."""

    def _sympy_(self) -> sp.Expr: ...


class ReadsOwnValue(Protocol):
    """A symbol whose value is not a number: the name of an unknown distribution."""

    def _read_value(self, value: object) -> sp.Expr: ...


def is_multiprecision(value: object) -> bool:
    """Whether the value is a SymPy Float or a real number of mpmath."""
    return supports(value, _Multiprecision)


def precision_of(value: Any) -> int:
    """A Float's precision in bits. An mpmath number has none, so it gets what it needs, from 53 up."""
    if isinstance(value, sp.Float):
        # What a Float pickles is the only public account of its precision.
        return int(value.__getnewargs_ex__()[1]["precision"])
    return max(53, int(value.bc))


def symbols(names: str | Iterable[str], *, positive: bool = True) -> Any:
    """Make positive symbols, as rates, times and scales are.

    Parameters
    ----------
    names : str or iterable of str
        Names separated by spaces or commas, as for `sympy.symbols`. "lambda" prints as λ.
    positive : bool, optional
        With False, the symbols are real.

    Returns
    -------
    Symbol, or a tuple of them for several names

    Examples
    --------
    >>> t, lam = symbols("t lambda")
    >>> lam.is_positive
    True
    """
    assumptions = {"positive": True} if positive else {"real": True}
    try:
        return sp.symbols(names if isinstance(names, str) else tuple(names), **assumptions)
    except (TypeError, ValueError) as error:
        raise InputError(f"{names!r} names no symbols; write them like 't lambda mu'") from error


def exact(value: object, name: str = "a value") -> sp.Expr:
    """Read a number or formula exactly: 0.02 and "0.02" both mean 1/50. `name` is used in errors."""
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        if value.is_Rational or value.is_Symbol:
            return value
        atoms = value.atoms()
        # A piece may be undefined, as a hazard is beyond the support; that shows only if it is chosen.
        if (sp.nan in atoms or sp.zoo in atoms) and not value.has(sp.Piecewise):
            raise InputError(f"{name} is undefined (NaN): {value}; give a real number or formula")
        return _without_floats(value) if any(atom.is_Float for atom in atoms) else value
    if type(value) is int:
        return sp.Integer(value)
    if isinstance(value, float) and math.isfinite(value):
        return sp.Rational.from_coprime_ints(*Decimal(float.__repr__(value)).as_integer_ratio())
    if isinstance(value, bool):
        raise InputError(f"{name} must be a number or formula, not {value}")
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if is_multiprecision(value) and mpmath.isfinite(value):
        return _without_floats(sp.Float(value, precision=precision_of(value)))
    if isinstance(value, numbers.Real | Decimal | str):
        return _from_text(str(value), name)
    if supports(value, _HasItem) and value.shape == ():
        return exact(value.item(), name)
    raise InputError(f"{name} must be a real number or a SymPy formula, not {value!r}")


def _without_floats(node: sp.Basic) -> sp.Basic:
    if node.is_Float:
        return _from_float(node)
    if not node.has(sp.Float):
        return node
    args = [_without_floats(arg) for arg in node.args]
    return args[0] ** held(args[1]) if node.is_Pow else node.func(*args)


def _from_float(value: sp.Float) -> sp.Rational:
    if (bits := precision_of(value)) <= 53 and 1e-300 < abs(float(value)) < 1e300:
        return sp.Rational(repr(float(value)))
    short = sp.Rational(str(value))
    return short if sp.Float(short, precision=bits) == value else sp.Rational(value)


def _from_text(text: str, name: str) -> sp.Expr:
    cleaned = text.strip().replace("−", "-")
    unsigned = cleaned.lstrip("+-").lower()
    if unsigned in _INFINITIES:
        return -sp.oo if cleaned.startswith("-") else sp.oo
    if unsigned == "nan":
        raise InputError(f"{name} is NaN; give a real number")
    parts = []
    for part in cleaned.split("/", 1):
        match = _DECIMAL.fullmatch(part.strip())
        if match is None:
            raise InputError(f"{name} is the text {text!r}, not a number; read formulas with symrel.parse")
        if abs(int(match[1] or 0)) > MAX_EXPONENT:
            raise InputError(f"{name} is {text!r}; exponents are limited to ±{MAX_EXPONENT}")
        parts.append(Fraction(match[0]))
    if parts[1:] == [0]:
        raise InputError(f"{name} is {text!r}, a division by zero")
    number = parts[0] / parts[1] if parts[1:] else parts[0]
    return sp.Rational(number.numerator, number.denominator)


def find_symbol(key: object, known: Iterable[sp.Symbol]) -> sp.Symbol:
    """The symbol among `known` that `key`, a symbol or its name, stands for."""
    known = list(known)
    found = matching_symbols([key], known)[key]
    if len(found) > 1:
        raise InputError(f"several different symbols are named {key}; pass the symbol itself")
    if not found:
        names = sorted(symbol.name for symbol in known)
        near = get_close_matches(str(key), names, n=1)
        hint = f"did you mean {near[0]}?" if near else f"the symbols are: {', '.join(names[:20]) or 'none'}"
        raise InputError(f"there is no symbol {key} here; {hint}")
    return found[0]


def matching_symbols(keys: Iterable[Any], known: Iterable[sp.Symbol]) -> dict[Any, list[sp.Symbol]]:
    """For each key, the known symbol it is, or else all the known symbols of its name."""
    by_name: dict[str, list[sp.Symbol]] = {}
    for symbol in known:
        by_name.setdefault(symbol.name, []).append(symbol)
    found = {}
    for key in keys:
        if not isinstance(key, str | sp.Symbol):
            raise InputError(f"{key!r} is neither a symbol nor the name of one")
        namesakes = by_name.get(key if isinstance(key, str) else key.name, [])
        found[key] = [key] if key in namesakes else namesakes
    return found


def bind(values: Mapping[Any, Any] | None, known: Iterable[sp.Symbol]) -> dict[sp.Symbol, Any]:
    """Key `values` by the known symbols. Keys are symbols or names; those not known are left out."""
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        raise InputError(f"values must be a dict from symbols or their names, not {values!r}")
    values = {key._sympy_() if supports(key, Sympifiable) else key: value for key, value in values.items()}
    bound = {}
    matches = matching_symbols(values, known)
    for key, found in matches.items():
        for symbol in found:
            # A symbol given as itself is not overruled by a namesake.
            if symbol == key or symbol not in values:
                bound[symbol] = values[key]
    return bound


def bind_exact(values: Mapping[Any, Any] | None, known: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """`bind`, with each value read by `exact`."""
    return {
        symbol: symbol._read_value(value) if supports(symbol, ReadsOwnValue) else exact(value, symbol.name)
        for symbol, value in bind(values, known).items()
    }
