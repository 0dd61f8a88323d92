"""The other readings that a text leaves open. A claim is refuted only if it fails under all of them."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator
from itertools import combinations, permutations

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts.evidence import is_sequence
from symrel.manuscripts.quantities import RANDOM, in_words, name_of, unknowns_in

Rereading = tuple[str, Callable[[sp.Expr], sp.Expr]]
_LOWER, _UPPER = sp.lowergamma, sp.uppergamma


def conventions(exprs: list[sp.Expr]) -> Iterator[Rereading]:
    """Other meanings of the special functions, on which authors differ."""

    def swapped(kind: type, meaning: Callable[..., sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
        return lambda expr: expr.replace(
            lambda node: isinstance(node, kind), lambda node: meaning(*node.args)
        )

    for own, other, sign, words in ((_UPPER, _LOWER, "Γ", "lower"), (_LOWER, _UPPER, "γ", "upper")):
        if any(expr.has(own) for expr in exprs):
            # Γ often stands for the lower function, but γ never for the upper one.
            for divided, kind in ((True, own), (False, other), (True, other))[: 3 if own is _UPPER else 1]:
                described = "regularised " * divided + (words + " ") * (kind is other)
                yield (
                    f"{sign}(a, x) is the {described}incomplete gamma function",
                    swapped(
                        own, lambda a, x, kind=kind, divided=divided: kind(a, x) / sp.gamma(a) ** int(divided)
                    ),
                )
            yield f"{sign}(x, a) has its order last", swapped(own, lambda a, x, own=own: own(x, a))
    if any(expr.has(sp.betainc) for expr in exprs):
        yield "B is the regularised incomplete beta function", swapped(sp.betainc, sp.betainc_regularized)
    if any(expr.has(sp.LambertW) for expr in exprs):
        yield (
            "W is the lower branch of Lambert's function",
            swapped(sp.LambertW, lambda x, *_: sp.LambertW(x, -1)),
        )


def relations(symbols: set[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """The relations between symbols that authors often leave unsaid, such as q = 1 - p and ρ = λ/μ."""
    ordered = sorted(symbols, key=str)[:8]
    for a, b in combinations(ordered, 2):
        yield {b: 1 - a}
        yield {b: 1 / a}
    for load in (x for x in ordered if name_of(x).base in ("rho", "a", "r")):
        for a, b in permutations([x for x in ordered if name_of(x).base in ("lambda", "mu")], 2):
            yield {load: a / b}
            yield from ({load: a / (c * b)} for c in ordered if c.name in "cmsnk")
    for base in sorted({name_of(x).base for x in ordered}):
        *others, last = [x for x in ordered if name_of(x).base == base]
        if len(others) > 1:
            yield {last: 1 - sp.Add(*others)}
            yield {others[0]: sp.Add(*others[1:], last)}


def described(values: dict[sp.Symbol, sp.Expr]) -> str:
    return " and ".join(f"{in_words(x)} = {in_words(value)}" for x, value in values.items())


def _family(node: sp.Expr) -> str:
    """G, its density and its complement are of one family."""
    return (
        name_of(node).base.upper()
        if isinstance(node, AppliedUndef)
        else "derivative" * isinstance(node, sp.Derivative)
    )


def with_sample_functions(exprs: list[sp.Expr]) -> list[sp.Expr] | None:
    """The formulas with an arbitrary CDF for each unknown function. This can confirm, but never refute.

    By convention, g is the density of G, and G with a bar is 1 - G.
    """
    unknowns = unknowns_in(exprs)
    # An unknown function on one side alone cannot cancel.
    first, second = ({_family(node) for node in unknowns_in([expr])} for expr in exprs)
    slopes = [node for expr in exprs for node in expr.atoms(sp.Derivative)]
    if first != second or not all(x.is_Symbol for node in slopes for x, _ in node.variable_count):
        return None
    free = set[sp.Symbol]().union(*(expr.free_symbols for expr in exprs))
    names = {node.name for node in unknowns if isinstance(node, AppliedUndef)}
    numbers = {
        node: sp.Symbol(f"m_{i}", real=True)
        for i, node in enumerate(sp.ordered(unknowns))
        if isinstance(node, RANDOM) and node.free_symbols <= free
    }

    def sample(node: AppliedUndef) -> sp.Expr:
        name = name_of(node)
        key = node.name.replace(f"\\overline{{{name.base}}}", name.base).replace("{", "").replace("}", "")
        is_density = name.base in "fg" and any(
            other.replace("\\overline{", "").startswith(name.base.upper()) for other in names
        )
        seed = zlib.crc32((key[0].upper() + key[1:] if is_density else key).encode())
        indices, variable = (node.args[:-1], node.args[-1]) if is_sequence(node) else ((), node.args[0])
        # Parameters that are only listed, as in G(x; τ), leave the function the same.
        others = [
            *indices,
            *(
                each
                for each in node.args[1:]
                if isinstance(each, sp.Expr) and not (each.is_Symbol or is_sequence(node))
            ),
        ]
        rate = sp.Rational(30 + seed % 61, 97) + sum(each**2 / (7 + 4 * i) for i, each in enumerate(others))
        growth = 1 + rate * variable + variable**2 / 3 + variable**4
        if is_density:
            return (rate + 2 * variable / 3 + 4 * variable**3) / growth**2
        return 1 / growth if "overline" in name.accents else 1 - 1 / growth

    def is_unknown(node: sp.Basic) -> bool:
        return isinstance(node, AppliedUndef) and node.name in names

    filled = [expr.xreplace(numbers).replace(is_unknown, sample) for expr in exprs]
    return None if unknowns_in(filled) else filled
