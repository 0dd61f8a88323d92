"""The Laplace transform at 0 of an exponential polynomial: its integral over the half line, term by term."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress

import sympy as sp

from symrel.algebra.exponentials import exponential_terms
from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.rational_functions.field import Field, TooLarge
from symrel.algebra.signs import sign
from symrel.algebra.steps import record, recording
from symrel.protocols import IntegratesProducts, TransformsProducts, supports

_MAX_TERMS = 1000
_MAX_BRANCHINGS = 4
# Rates are compared in pairs, to shorten a condition, up to this many.
_MAX_COMPARED = 30


def transform_at_zero(expr: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """∫₀^∞ expr dt, from ∫ tᵏ·exp(-at) = k!/aᵏ⁺¹; None if the formula has other terms.

    A chain's root sums and nodes may be factors. Conjugate terms are joined, so that no radical is left.
    If it cannot be shown that the terms decay, the result is a Piecewise that is oo where one does not.
    """
    choices = [piece for piece in expr.atoms(sp.Piecewise) if piece.has_free(t)]
    if choices:
        piece = min(choices, key=sp.default_sort_key)
        if len(choices) > _MAX_BRANCHINGS or any(test.has_free(t) for _, test in piece.args):
            return None
        branches = [(transform_at_zero(expr.xreplace({piece: value}), t), test) for value, test in piece.args]
        return None if any(value is None for value, _ in branches) else sp.Piecewise(*branches)

    # Each such factor stands aside as a symbol while the rest is multiplied out.
    sums = {node: sp.Dummy() for node in sp.ordered(expr.find(_is_chain_factor)) if t in node.free_symbols}
    terms = exponential_terms(expr.xreplace(sums), t)
    if terms is None or not all(power.is_Integer and power >= 0 for _, power in terms):
        return None
    try:
        plain, pieces = _with_root_sums(terms, sums, t)
    except (TooLarge, NoRule):
        return None

    hidden = expr.has(sp.cosh, sp.sinh) or any(power.exp.has_free(t) for power in expr.atoms(sp.Pow))
    proved = not hidden and all(_decays(node, t) for node in expr.atoms(sp.exp))
    margins = {rate: _real_part(rate) for rate, _ in plain}
    signs = {rate: 1 if proved and margin != 0 else _sign(margin) for rate, margin in margins.items()}
    lasting = {key: c for key, c in plain.items() if signs[key[0]] in (0, -1) and simplest([c]) != 0}
    if lasting:
        return _divergence(lasting)
    plain = {key: c for key, c in plain.items() if signs[key[0]] in (1, None)}
    pieces += [c * sp.factorial(power) / rate ** (power + 1) for (rate, power), c in plain.items()]
    value = simplest(pieces)
    doubtful = _weakest({margins[rate] for rate, _ in plain if signs[rate] is None})
    if doubtful:
        return sp.Piecewise((value, sp.And(*(margin > 0 for margin in doubtful))), (sp.oo, True))
    if recording():
        rule = "each term is a Laplace transform at 0, and so"
        record(rule, sp.Integral(expr, (t, 0, sp.oo)), sp.Add(*pieces))
        record("collecting the terms,", sp.Add(*pieces), value)
    return value


def simplest(terms: Sequence[sp.Expr]) -> sp.Expr:
    """The sum as one factored fraction, unless it is shorter term by term."""
    apart = sp.Add(*terms)
    with suppress(TooLarge, ZeroDivisionError):
        field = Field([apart], _MAX_TERMS)
        total = field.read(apart)
        if _irrationals(apart):
            # Conjugates leave only the squares of their roots, which SymPy puts in as it writes them.
            squared = field.expanded(total.top) / field.expanded(total.bottom)
            field = Field([squared], _MAX_TERMS)
            total = field.read(squared)
        joined = field.write(total)
        if _irrationals(joined) < _irrationals(apart) or sp.count_ops(joined) <= sp.count_ops(apart):
            return joined
    return apart


def _with_root_sums(
    terms: dict[tuple[sp.Expr, sp.Expr], sp.Expr], sums: dict[sp.Expr, sp.Dummy], t: sp.Symbol
) -> tuple[dict[tuple[sp.Expr, sp.Expr], sp.Expr], list[sp.Expr]]:
    """The terms that are free of root sums, and the integrals of the others."""
    if not sums:
        return terms, []
    plain, pieces = {}, []
    for (rate, power), coefficient in terms.items():
        polynomial = coefficient.as_poly(*sums.values())
        if polynomial is None or rate.has(*sums.values()):
            raise NoRule
        for counts, factor in polynomial.terms():
            if not any(counts):
                plain[rate, power] = factor
                continue
            if _sign(_real_part(rate)) not in (0, 1):
                raise NoRule
            nodes = [node for node, count in zip(sums, counts, strict=True) for _ in range(count)]
            pieces.append(factor * _product_integral(nodes, rate, power, t))
    return plain, pieces


def _is_chain_factor(node: sp.Basic) -> bool:
    return supports(node, TransformsProducts) or supports(node, IntegratesProducts)


def _product_integral(nodes: list[sp.Expr], rate: sp.Expr, power: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """∫₀^∞ t^power·exp(-rate·t) times all the nodes."""
    if len({type(node) for node in nodes}) > 1:
        raise NoRule
    if supports(nodes[0], IntegratesProducts):
        if (value := nodes[0]._eval_integral_of_product(t, nodes[1:], rate, int(power))) is None:
            raise NoRule
        return value
    s = sp.Dummy("s")
    transform = sp.factorial(power) / (s + rate) ** (power + 1)
    for node in nodes:
        if (transform := node._eval_transform_of_product(t, transform, s)) is None:
            raise NoRule
    return transform.xreplace({s: sp.S.Zero})


def _decays(exponential: sp.exp, t: sp.Symbol) -> bool:
    return not exponential.has_free(t) or _sign(_real_part(-exponential.args[0].diff(t))) == 1


def _real_part(rate: sp.Expr) -> sp.Expr:
    return sp.Add(*(term for term in sp.Add.make_args(sp.expand_mul(rate)) if not term.has(sp.I)))


def _sign(margin: sp.Expr) -> int | None:
    """`sign`, which also settles a - √b by squaring."""
    if (known := sign(margin)) is not None:
        return known
    roots = [term for term in sp.Add.make_args(margin) if _irrationals(term)]
    if len(roots) == 1 and roots[0].as_coeff_Mul()[1].as_base_exp()[1] == sp.S.Half:
        rest = margin - roots[0]
        if sign(rest) == 1:
            return 1 if roots[0].as_coeff_Mul()[0] > 0 else sign(sp.expand(rest**2 - roots[0] ** 2))
    return None


def _weakest(margins: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Those margins that are not plainly above another."""
    ordered = list(sp.ordered(margins))
    if len(ordered) > _MAX_COMPARED:
        return ordered
    return [margin for margin in ordered if all(_sign(margin - other) != 1 for other in ordered)]


def _divergence(terms: dict[tuple[sp.Expr, sp.Expr], sp.Expr]) -> sp.Expr | None:
    """±oo, by the sign of the term that grows fastest; None if that term oscillates."""
    slowest = _weakest({_real_part(rate) for rate, _ in terms})
    leading = [key for key in terms if _real_part(key[0]) in slowest]
    if len({rate for rate, _ in leading}) > 1 or leading[0][0].has(sp.I):
        return None
    return -sp.oo if sign(simplest([terms[max(leading, key=lambda key: key[1])]])) == -1 else sp.oo


def _irrationals(expr: sp.Expr) -> int:
    roots = {power.base for power in expr.atoms(sp.Pow) if power.exp.is_Rational and not power.exp.is_Integer}
    return len(roots) + expr.has(sp.I)
