"""Tell the names of quantities, such as R(t), p₀ or E[X], from formulas."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.manuscripts.evidence import is_sequence
from symrel.notation.names import Name, parse_name
from symrel.notation.statements import Covariance, Expectation, Probability, Variance
from symrel.notation.terminal import readable

RANDOM = (Expectation, Probability, Variance, Covariance)
OPERATORS = (sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Derivative, sp.Subs)


def is_quantity(expr: sp.Basic) -> bool:
    """Whether the expression only names something."""
    if isinstance(expr, AppliedUndef):
        return all(argument.is_Atom or isinstance(argument, sp.Tuple) for argument in expr.args)
    return isinstance(expr, (sp.Symbol, *RANDOM))


def name_of(quantity: sp.Symbol | AppliedUndef) -> Name:
    return parse_name(quantity.name.removesuffix("_"))


def subscript_of(name: Name) -> str:
    return "".join(atom if isinstance(atom, str) else atom.key for atom in name.sub)


def is_random_variable(symbol: sp.Basic) -> bool:
    return (
        isinstance(symbol, sp.Symbol)
        and len(base := name_of(symbol).base) == 1
        and base.isupper()
        and base not in "KMN"
    )


def unknowns_in(exprs: Iterable[sp.Expr]) -> set[sp.Expr]:
    """What has no value until the text gives it one. A sequence of numbers counts as free data instead."""
    found: set[sp.Expr] = set()
    for expr in exprs:
        for node in expr.atoms(AppliedUndef, sp.Derivative, *RANDOM):
            if isinstance(node, sp.Derivative):
                # The derivative of a bare name, or by a variable that hides in one.
                found |= (
                    {node}
                    if node.expr.is_Symbol
                    or not node.derivative_count.is_Integer
                    or not node.expr.has(*dict(node.variable_count))
                    else set()
                )
            elif not is_sequence(node) or not all(map(_is_index, node.args)):
                found.add(node)
    return found


def _is_index(argument: sp.Expr) -> bool:
    return (
        argument.is_Integer
        or (
            bool(argument.free_symbols)
            and all(
                isinstance(x, sp.Dummy) or name_of(x).base in ("ell", *"ijklmnrcKMN")
                for x in argument.free_symbols
            )
        )
        or (argument.is_Symbol and not argument.name.startswith(("t", "s", "x", "y", "z", "u")))
    )


def variables_of(expr: sp.Expr) -> set[sp.Basic]:
    """The free symbols, the numbered items of sequences, and the sequences that run over an index."""
    items = filter(is_sequence, expr.atoms(AppliedUndef))
    return expr.free_symbols | {node.func if node.free_symbols else node for node in items}


def solved_for_quantity(side: sp.Expr, value: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The quantity and its value, where a side is its square, reciprocal or logarithm."""
    if side.is_Pow and is_quantity(side.base) and side.exp in (2, -1):
        return side.base, value ** (1 / side.exp)
    if isinstance(side, sp.log) and is_quantity(side.args[0]):
        return side.args[0], sp.exp(value)
    return None


def in_words(expr: sp.Basic) -> str:
    """A formula for a finding's reason, which is the same whatever the terminal can show."""
    return readable(expr, unicode=True)
