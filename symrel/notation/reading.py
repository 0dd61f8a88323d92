"""Read formulas from LaTeX and from plain text. All of a text is read or none, and none is ever run."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

import sympy as sp

from symrel.algebra.checks import choice
from symrel.notation.parsing.builder import RELATIONS
from symrel.notation.parsing.declarations import Declarations, DeclaredNames
from symrel.notation.parsing.latex_tokens import latex_words
from symrel.notation.parsing.statement import WrittenChain, read
from symrel.notation.parsing.text_tokens import text_words
from symrel.notation.source import ParseError, Source, UnknownNameError


def parse_latex(
    text: str, symbols: DeclaredNames = (), functions: DeclaredNames = (), *, strict: bool | None = None
) -> Any:
    r"""Read a formula as a paper typesets it. Decimals are exact, and what is ambiguous is refused.

    `symbols` and `functions` (SymPy objects or names) are matched by name and settle what could be read
    in two ways. Once symbols are declared, any other name is an error, unless `strict` is False. A new
    symbol is positive, as from `symrel.symbols`, or real where its sign matters, as in |x|. A label such as
    `R(t) =` is dropped; any other equation or inequality comes back as a SymPy relation.

    >>> import symrel as sr
    >>> sr.parse_latex(r"A(t) = \frac{\mu}{\lambda + \mu} + 0.5 e^{-\lambda t}.")
    mu/(lambda + mu) + exp(-lambda*t)/2
    >>> sr.parse_latex(r"\theta^u t", symbols=[r"\theta^u", "t"])
    \theta^u*t
    """
    return _whole(parse_chain(text, symbols, functions, syntax="latex", strict=strict))


def parse(
    text: str, symbols: DeclaredNames = (), functions: DeclaredNames = (), *, strict: bool | None = None
) -> Any:
    """Read a formula in plain text, with ^ or ** and Unicode signs. The arguments are `parse_latex`'s.

    Every name is a plain symbol, even lambda, I, N and S; only e, pi and oo are constants.

    >>> import symrel as sr
    >>> sr.parse("1 − exp(-(t/eta)^beta) × λ")
    -lambda*exp(-(t/eta)**beta) + 1
    """
    return _whole(parse_chain(text, symbols, functions, syntax="text", strict=strict))


def parse_chain(
    text: str,
    symbols: DeclaredNames = (),
    functions: DeclaredNames = (),
    *,
    syntax: str = "auto",
    strict: bool | None = None,
) -> WrittenChain:
    """Read `A(t) = b = c` side by side. With "auto", a backslash, brace or dollar sign marks LaTeX.

    >>> chain = parse_chain("R(t) = (1 - q)^2 = 1 - 2q + q^2")
    >>> chain.label, chain.sides
    ('R(t)', ((1 - q)**2, q**2 - 2*q + 1))
    """
    choice(syntax, "syntax", ("auto", "latex", "text"))
    source, declared = Source(text), Declarations(symbols, functions)
    strict = bool(declared.symbols) if strict is None else strict
    if syntax == "latex" or (syntax == "auto" and re.search(r"[\\{}$]", re.sub("`[^`]*`", "", text))):
        return read(source, latex_words, declared, strict)
    try:
        return read(source, text_words, declared, strict)
    except UnknownNameError as error:
        # In LaTeX, an unknown word such as np is a product. After ^ or _ it would be cut in two.
        if syntax == "text" or re.search(r"[\^_]-?\w\w", text):
            raise
        try:
            return read(source, latex_words, declared, strict)
        except ParseError:
            raise error from None


def _whole(chain: WrittenChain) -> Any:
    sides = chain.sides
    if chain.conditions:
        sides = tuple(sp.Piecewise((side, sp.And(*chain.conditions))) for side in sides)
    links = [
        RELATIONS[sign](left, right, evaluate=False)
        for sign, (left, right) in zip(chain.relations, pairwise(sides), strict=True)
    ]
    return sides[0] if not links else links[0] if len(links) == 1 else sp.And(*links, evaluate=False)
