"""The shortest of a few equal forms of a formula."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache, reduce

import sympy as sp

from symrel.algebra.signs import is_positive, sign
from symrel.algebra.tidying.cases import merged_cases
from symrel.algebra.tidying.factoring import (
    by_function,
    collected,
    factored,
    is_rational,
    is_small,
    length,
    tidy_fraction,
)
from symrel.algebra.tidying.products import (
    by_recurrences,
    in_arithmetic,
    merged_powers,
    short_product,
    without_pole_at_zero,
)

_SIZE, _TIDY_SIZE = 400, 150
_MAX_MULTIPLE = 12
# A sum of exponentials is the form that books print, so it may be this much longer than a product.
_SUM_ALLOWANCE = 1.3
# A form that also has a value where a symbol is 0 may be this much longer.
_POLE_LENGTH = 3.5
# The arguments of these are shortened too. Any other node is left as it is.
_OPENED = (
    *(sp.exp, sp.log, sp.gamma, sp.beta, sp.erf, sp.erfc, sp.Ei, sp.polygamma, sp.LambertW, sp.besselk),
    *(sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.uppergamma, sp.lowergamma, sp.expint),
)


def shortest(expr: sp.Expr) -> sp.Expr:
    """The shortest equal form that a fixed set of rules finds. A large formula is returned as it is.

    It has a value wherever the formula has one: only the symbols' own assumptions are used, and no form is
    taken that adds a pole at 0 or an exponential that overflows.

    >>> a, b, t = sp.symbols("a b t", positive=True)
    >>> shortest(sp.gamma(1 / a) / a), shortest(sp.exp(-a * sp.log((b + t) / b)))
    (gamma(1 + 1/a), (1 + t/b)**(-a))
    """
    return _shortest(expr) if expr.args and is_small(expr, _SIZE) else expr


def tidy(expr: sp.Expr) -> sp.Expr:
    """`shortest`, for a formula that is short already: cheap enough to call on each part of a large model."""
    return _shortest(expr) if expr.args and is_small(expr, _TIDY_SIZE) else expr


@lru_cache(maxsize=4096)
def _shortest(expr: sp.Expr) -> sp.Expr:
    if not expr.args or expr.has(sp.Float) or _has_costly_number(expr):
        return expr
    merged = merged_cases(expr, _without_cases) if expr.has(sp.Piecewise) else expr
    if merged != expr and (expr.has(sp.zoo, sp.nan) or length(merged) <= length(expr)):
        return merged
    return _without_cases(expr)


def _has_costly_number(expr: sp.Basic) -> bool:
    """Whether it holds a numeric integral or compact node, which SymPy would compute to find each sign."""
    own = not (type(expr).__module__ or "sympy.").startswith("sympy.")
    if own or isinstance(expr, sp.Integral | sp.Sum | sp.RootSum):
        return bool(expr.args) and not isinstance(expr, sp.UnevaluatedExpr) and not expr.free_symbols
    return any(map(_has_costly_number, expr.args))


def _without_cases(expr: sp.Expr) -> sp.Expr:
    if not expr.args or isinstance(expr, sp.Piecewise) or (expr.has(sp.oo, -sp.oo) and _is_infinite(expr)):
        return expr
    if is_rational(expr):
        return _shortest_fraction(expr)
    plain = _by_parts(expr)
    forms = [plain]
    if _has_sum(plain) or plain.has(sp.beta):
        forms += [
            _by_parts(form)
            for form in dict.fromkeys([_cancelled(plain), collected(by_recurrences(plain))])
            if form != plain
        ]
        if plain.is_Mul and len(sums := [each for each in plain.args if each.is_Add]) == 1:
            forms.append(_by_parts(sp.Add(*(term * (plain / sums[0]) for term in sums[0].args))))
    hazards = _hazards(expr)
    forms = [
        form
        for form in map(without_pole_at_zero, forms)
        if _hazards(form) <= hazards and not form.has(sp.nan, sp.zoo)
    ]
    best = min([*forms, expr], key=lambda form: length(form) + _POLE_LENGTH * len(_hazards(form) - {sp.E}))
    total = _sum_of_exponentials(plain) if best.has(sp.exp) and _has_sum(plain) else None
    if total is None or not _hazards(total) <= hazards:
        return best
    return total if length(total) < length(expr) and length(total) <= _SUM_ALLOWANCE * length(best) else best


def _is_infinite(expr: sp.Expr) -> bool:
    return any(map(_is_infinite, expr.args)) if expr.is_Add or expr.is_Mul else expr in (sp.oo, -sp.oo)


def _has_sum(expr: sp.Expr) -> bool:
    if expr.is_Pow:
        return bool(expr.exp.is_Integer) and _has_sum(expr.base)
    return bool(expr.is_Add or (expr.is_Mul and any(map(_has_sum, expr.args))))


def _shortest_fraction(expr: sp.Expr) -> sp.Expr:
    best = tidy_fraction(expr)
    if best.is_Mul and len(sums := [each for each in best.args if each.is_Add]) == 1 and length(best) < 8:
        # 1 + t/b, not (b + t)/b.
        return min(
            best,
            sp.Add(*(term * (best / sums[0]) for term in sums[0].args)),
            key=lambda f: length(f) + (f == best) / 4,
        )
    return best


@lru_cache(maxsize=4096)
def _by_parts(expr: sp.Expr) -> sp.Expr:
    """The formula with each part shortened where it stands."""
    if not expr.args:
        return expr
    if is_rational(expr):
        return min(expr, _shortest_fraction(expr), key=length)
    if expr.is_Add:
        return _short_sum(sp.Add(*map(_by_parts, expr.args)))
    if expr.is_Mul:
        return short_product(sp.Mul(*map(_by_parts, expr.args)), _shortest)
    if expr.is_Pow:
        base = (_by_parts if expr.exp.is_Integer else _shortest)(expr.base)
        exponent = _shortest(expr.exp)
        # SymPy would work out a root of any number that came out of the base.
        unchanged = (base, exponent) == expr.args
        return min(short_product(expr if unchanged else base**exponent, _shortest), expr, key=length)
    if type(expr) not in _OPENED:
        return expr
    args = tuple(
        _shortest(arg) if isinstance(expr, sp.exp) else min(_shortest(arg), arg, key=length)
        for arg in expr.args
    )
    if isinstance(expr, sp.exp):
        return min(short_product(sp.exp(*args), _shortest), sp.exp(*args), key=length)
    if isinstance(expr, sp.log) and args[0].is_Pow and is_positive(args[0].base) and args[0].exp.is_real:
        return min(args[0].exp * sp.log(args[0].base), sp.log(*args), key=length)
    return expr if args == expr.args else min(expr.func(*args), expr, key=length)


def _short_sum(total: sp.Expr) -> sp.Expr:
    """The sum with its logarithms joined, and the factors that all terms share in front."""
    if not total.is_Add:
        return total
    logs = {term: term.as_coeff_Mul() for term in total.args}
    logs = {
        t: (c, f)
        for t, (c, f) in logs.items()
        if abs(c) == 1 and isinstance(f, sp.log) and is_positive(f.args[0])
    }
    if len(logs) > 1:
        joined = sp.log(_shortest(sp.Mul(*(f.args[0] ** c for c, f in logs.values()))))
        total = min(total, total - sp.Add(*logs) + joined, key=length)
    shared = reduce(set.intersection, (set(sp.Mul.make_args(term)) for term in sp.Add.make_args(total)))
    if not (total.is_Add and shared):
        return total
    rest = sp.Add(*(sp.Mul(*(f for f in sp.Mul.make_args(term) if f not in shared)) for term in total.args))
    return min(total, sp.Mul(*shared, rest), key=length)


def related_powers(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]]:
    """The formula with u^a, u^(-a) and u^(2a + 1) as powers of one new symbol, and what each symbol means."""
    families: dict[tuple[sp.Expr, sp.Expr], dict[sp.Expr, tuple[sp.Expr, sp.Expr]]] = defaultdict(dict)
    for node in dict.fromkeys(_powers(expr)):
        base, exponent = node.as_base_exp() if isinstance(node, sp.exp) else node.args
        constant, moving = sp.expand_mul(exponent).as_coeff_Add(rational=True)
        whole = sp.S.Zero if base is sp.E else sp.Integer(int(constant))
        multiple, unit = (moving + constant - whole).as_content_primitive()
        if sign(unit) == 1 if base is sp.E and sign(unit) else unit.could_extract_minus_sign():
            multiple, unit = -multiple, -unit
        families[base, unit][node] = multiple, whole
    forward: dict[sp.Expr, sp.Expr] = {}
    back: dict[sp.Expr, sp.Expr] = {}
    for (base, unit), members in families.items():
        step = reduce(sp.gcd, [multiple for multiple, _ in members.values()], sp.S.Zero)
        turned = len(members) > 1 or min(members.values())[0] < 0
        if turned and all(
            abs(m) <= _MAX_MULTIPLE * step and abs(n) <= _MAX_MULTIPLE for m, n in members.values()
        ):
            # Named by position, so that the order of the unknowns is the same on each call.
            symbol = _stand_in(len(back))
            back[symbol] = base ** (step * unit)
            forward |= {node: symbol ** (m / step) * base**n for node, (m, n) in members.items()}
    return in_arithmetic(expr, forward), back


@cache
def _stand_in(index: int) -> sp.Dummy:
    return sp.Dummy(f"power{index}")


def _powers(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The exponentials and symbolic powers that the formula is a rational function of."""
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        for arg in expr.args:
            yield from _powers(arg)
    elif isinstance(expr, sp.exp) or (expr.is_Pow and not expr.exp.is_Rational):
        yield expr


def _cancelled(expr: sp.Expr) -> sp.Expr:
    related, back = related_powers(by_recurrences(expr))
    return factored(related).xreplace(back)


def _sum_of_exponentials(expr: sp.Expr) -> sp.Expr | None:
    groups = by_function(expr)
    if not groups or not 1 < len(groups) < 12:
        return None
    weights: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for function, weight in groups.items():
        merged = merged_powers(function, _shortest)
        if merged != 1 and not isinstance(merged, sp.exp):
            return None
        weights[_decaying(merged)] += weight
    return sp.Add(*(tidy_fraction(weight) * function for function, weight in weights.items()))


def _decaying(function: sp.Expr) -> sp.Expr:
    """exp(-(2 - b)·t) for exp((b - 2)·t)."""
    exponent = function.args[0] if function.args else function
    for factor in exponent.args if exponent.is_Mul and not exponent.could_extract_minus_sign() else ():
        if factor.is_Add and sign(factor) is None:
            return sp.exp(sp.Mul(-1, exponent / factor, -factor))
    return function


@lru_cache(maxsize=4096)
def _hazards(expr: sp.Basic) -> frozenset[sp.Basic]:
    """The symbols that must not be 0, and E if an exponential grows."""
    found = frozenset().union(*map(_hazards, expr.args))
    if isinstance(expr, sp.exp) and not expr.is_number and sign(expr.args[0]) == 1:
        return found | {sp.E}
    if isinstance(expr, sp.log) or (expr.is_Pow and sign(expr.exp) == -1):
        bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(expr.args[0]))
        return found | {base for base in bases if base.is_Symbol}
    return found
