"""Shorter forms of one product: merged powers, and folded gamma functions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import combinations

import sympy as sp

from symrel.algebra.powers import held, power
from symrel.algebra.signs import is_positive
from symrel.algebra.tidying.factoring import factored, length

Shorten = Callable[[sp.Expr], sp.Expr]
_MAX_SHIFT = 6
_MAX_REWRITES = 12


def short_product(product: sp.Expr, shorten: Shorten) -> sp.Expr:
    """The product, rewritten for as long as a rule shortens it. `shorten` is applied to new exponents."""
    product = merged_powers(product, shorten)
    for _ in range(_MAX_REWRITES):
        if not product.is_Mul:
            break
        best = min(_rewritings(product, shorten), key=length, default=product)
        if length(best) >= length(product):
            break
        product = best
    product = _with_positive_sums(product)
    return _with_gammas_raised(product) if product.is_Mul and product.has(sp.gamma) else product


def _with_positive_sums(product: sp.Expr) -> sp.Expr:
    """(1 - p)/(3 - 2p) for (p - 1)/(2p - 3), where both sums are seen to be negative."""
    pairs = [factor.as_base_exp() for factor in sp.Mul.make_args(product)]
    negative = [(base, n) for base, n in pairs if base.is_Add and n.is_odd and is_positive(-base)]
    if len(negative) != 2:
        return product
    return sp.Mul(*((-base if (base, n) in negative else base) ** n for base, n in pairs))


def merged_powers(product: sp.Expr, shorten: Shorten) -> sp.Expr:
    """One power for each base, and one exponential, which gives up its logarithms."""
    groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    number, rest = product.as_coeff_Mul()
    for factor in sp.Mul.make_args(rest):
        for base, exponent in _powers_in(factor):
            groups[base].append(exponent)
    for base in [base for base in groups if base.is_Add and -base in groups]:
        if base in groups and -base in groups and (count := sp.Add(*groups[base])).is_Integer:
            del groups[base]
            groups[-base].append(count)
            number *= (-1) ** abs(int(count))
    factors = [
        _power(base, each[0] if len(each) == 1 else shorten(sp.Add(*each))) for base, each in groups.items()
    ]
    return sp.Mul(number, *factors)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return sp.exp(exponent) if base is sp.E else power(base, exponent)


def _powers_in(factor: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    if factor.is_Pow:
        base, exponent = factor.args
        if (base.is_Pow or isinstance(base, sp.exp)) and is_positive(base):
            inner, times = base.as_base_exp()
            if is_positive(inner) and times.is_extended_real:
                return [(inner, times * exponent)]
        return [(base, exponent)]
    if not isinstance(factor, sp.exp):
        return [(factor, sp.S.One)]
    exponent = factor.args[0]
    if not exponent.has(sp.log):
        return [(sp.E, exponent)]
    found, kept = [], []
    for term in sp.Add.make_args(sp.expand_mul(exponent)):
        logs = [each for each in sp.Mul.make_args(term) if isinstance(each, sp.log)]
        if len(logs) == 1 and not (term / logs[0]).has(sp.log):
            found.append((logs[0].args[0], term / logs[0]))
        else:
            kept.append(term)
    return [*found, (sp.E, sp.Add(*kept))] if found else [(sp.E, exponent)]


def _rewritings(product: sp.Mul, shorten: Shorten) -> Iterator[sp.Expr]:
    powers = [each for each in product.args if each.is_Pow and not each.exp.is_Integer]

    def replaced(old: tuple[sp.Expr, ...], *new: sp.Expr) -> sp.Expr:
        return merged_powers(sp.Mul(*(each for each in product.args if each not in old), *new), shorten)

    for first, second in combinations([each for each in powers if is_positive(each.base)], 2):
        for a, b in (first, second), (second, first):
            for side in (1, -1):
                gap = sp.expand_mul(b.exp - side * a.exp)
                if gap.is_Integer and not a.exp.could_extract_minus_sign():
                    yield replaced((a, b), power(shorten(a.base * b.base**side), a.exp), b.base**gap)
    for each in powers:
        if each.base.is_Mul and all(map(is_positive, each.base.args)):
            pairs = [factor.as_base_exp() for factor in each.base.args]
            if all(exponent.is_extended_real for _, exponent in pairs):
                yield replaced((each,), *(_power(b, shorten(e * each.exp)) for b, e in pairs))
        number, rest = each.exp.as_coeff_Add()
        if each.base.is_Rational and number.is_Integer and 0 < abs(number) <= _MAX_SHIFT:
            yield replaced((each,), each.base**rest) * each.base**number
    if product.has(sp.gamma):
        yield from _gamma_rewritings(product, shorten)
    for each in product.args:
        base, exponent = each.as_base_exp()
        if base.is_Add and exponent.is_odd and product.could_extract_minus_sign():
            yield replaced((each,), sp.S.NegativeOne, (-base) ** exponent)


def _gammas(product: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The argument of each gamma function in the product, with its power."""
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return {base.args[0]: n for base, n in pairs if isinstance(base, sp.gamma) and n.is_Integer}


def _times(product: sp.Expr, rational: sp.Expr) -> sp.Expr:
    """The product times a rational function, with common factors cancelled."""
    plain = [
        each for each in sp.Mul.make_args(product) if each.is_rational_function() and not each.has(sp.gamma)
    ]
    others = [each for each in sp.Mul.make_args(product) if each not in plain]
    return sp.Mul(factored(sp.Mul(rational, *plain)), *others)


def _gamma_rewritings(product: sp.Expr, shorten: Shorten) -> Iterator[sp.Expr]:
    gammas = _gammas(product)
    for z, n in gammas.items():
        rest = product / sp.gamma(z) ** n
        if is_positive(z - 1):
            yield _times(rest, (z - 1) ** n) * sp.gamma(shorten(z - 1)) ** n
        for w, m in gammas.items():
            if (gap := factored(z - w)).is_Integer and 0 < gap <= _MAX_SHIFT:
                yield _times(rest, sp.Mul(*(w + j for j in range(gap))) ** n) * sp.gamma(w) ** n
            if w == z or m != n:
                continue
            others, total = rest / sp.gamma(w) ** n, factored(z + w)
            if total == 1:
                yield others * (sp.pi / sp.sin(sp.pi * z)) ** n
            elif total == 2 and is_positive(z - 1):
                yield _times(others, (z - 1) ** n) * (sp.pi / sp.sin(sp.pi * (z - 1))) ** n
            for v in (v for v, k in gammas.items() if k == -n and factored(v - total) == 0):
                yield others * (sp.gamma(v) * sp.beta(*sp.ordered((z, w)))) ** n


def _with_gammas_raised(product: sp.Expr) -> sp.Expr:
    """Γ(z + 1) for z·Γ(z), where that is no longer."""
    for z, n in _gammas(product).items():
        if not z.is_number:
            raised = _times(product / sp.gamma(z) ** n, z**-n) * sp.gamma(z + 1) ** n
            if length(raised) <= length(product) and (n > 0 or is_positive(z)):
                product = raised
    return product


def by_recurrences(expr: sp.Expr) -> sp.Expr:
    """The formula with Γ(z + n) and ψ(z + n) in terms of Γ(z) and ψ(z), where it has those too."""
    if not expr.has(sp.gamma, sp.beta, sp.polygamma):
        return expr
    if expr.has(sp.gamma) or len(expr.atoms(sp.beta)) > 1:
        expr = in_arithmetic(expr, {node: node.rewrite(sp.gamma) for node in expr.atoms(sp.beta)})
    nodes = list(sp.ordered(expr.atoms(sp.gamma, sp.polygamma)))
    lowered = {}
    for node in nodes if len(nodes) <= _MAX_REWRITES else ():
        kin = [other for other in nodes if other.func == node.func and other.args[:-1] == node.args[:-1]]
        gaps = {other: factored(node.args[-1] - other.args[-1]) for other in kin}
        low = max(
            (other for other in kin if gaps[other].is_Integer and gaps[other] <= _MAX_SHIFT),
            key=gaps.__getitem__,
        )
        steps = [low.args[-1] + j for j in range(gaps[low])]
        if isinstance(node, sp.gamma):
            lowered[node] = low * sp.Mul(*steps)
        elif (m := node.args[0]).is_Integer and m >= 0:
            lowered[node] = low + (-1) ** m * sp.factorial(m) * sp.Add(*(z ** (-m - 1) for z in steps))
    return in_arithmetic(expr, lowered)


def in_arithmetic(expr: sp.Expr, values: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """`xreplace`, but only of what the formula is a rational function of."""
    if values and (expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)):
        return expr.func(*(in_arithmetic(arg, values) for arg in expr.args))
    return values.get(expr, expr)


def without_pole_at_zero(product: sp.Expr) -> sp.Expr:
    """(t/b)^(a - 1)/b for (t/b)^a/t, which is a little longer, but has a value at t = 0."""
    for each in sp.Mul.make_args(product):
        if each.is_Pow and each.base.is_Mul and not each.exp.is_Number and is_positive(each.exp):
            above = sp.fraction(each.base.as_coeff_Mul()[1])[0]
            if above.is_Symbol and 1 / above in product.args:
                return product / each * each.base * each.base ** held(each.exp - 1)
            for x in above.args if above.is_Mul and all(map(is_positive, each.base.args)) else ():
                if x.is_Symbol and 1 / x in product.args:
                    return product / each * x * power(each.base / x, each.exp) * x ** held(each.exp - 1)
    return product
