"""Read formulas from LaTeX and from plain text. All of a text is read or none, and none is ever run."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import sympy as sp

from symrel.algebra.checks import choice
from symrel.errors import SymrelWarning
from symrel.notation.parsing.conditions import RELATIONS
from symrel.notation.parsing.declarations import Declarations, DeclaredNames
from symrel.notation.parsing.guesses import Choices, Guess, Guesses, each_reading
from symrel.notation.parsing.latex_tokens import latex_words
from symrel.notation.parsing.statement import WrittenChain, read
from symrel.notation.parsing.text_tokens import text_words
from symrel.notation.source import ParseError, Source, UnknownNameError

Syntax: TypeAlias = Literal["auto", "latex", "text"]
_MOST_FAILURES = 64


def parse_latex(
    text: str, symbols: DeclaredNames = (), functions: DeclaredNames = (), *, strict: bool | None = None
) -> Any:
    r"""Read a formula as a paper typesets it. Decimals are exact, and what is ambiguous is refused.

    Parameters
    ----------
    text : str
        LaTeX, with or without its delimiters or environment. It is never run.
    symbols, functions : list or str, optional
        SymPy objects or names. They are matched by name, and settle what could be read in two ways. A new
        symbol is positive, as from `symrel.symbols`, or real where its sign matters, as in |x|.
    strict : bool, optional
        Whether a name that is not declared is an error. By default it is, once symbols are declared.

    Returns
    -------
    SymPy expression or relation
        A label such as `R(t) =` is dropped. Any other equation or inequality is a relation.

    Raises
    ------
    InputError
        If the text cannot be read. The message shows the place.
    LimitError
        If the text, or a number in it, is too large.

    Warns
    -----
    SymrelWarning
        Where it guessed: a name that stands only before brackets may be a function, and a^{(0)} a name.

    Examples
    --------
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
    """Read a formula in plain text, with ^ or ** and Unicode signs.

    Every name is a plain symbol, even lambda, I, N and S; only e, pi and oo are constants.

    Parameters
    ----------
    text : str
        The formula. It is never run.
    symbols, functions, strict
        As for `parse_latex`.

    Returns
    -------
    SymPy expression or relation

    Raises
    ------
    InputError
        If the text cannot be read. The message shows the place.
    LimitError
        If the text, or a number in it, is too large.

    Examples
    --------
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
    syntax: Syntax = "auto",
    strict: bool | None = None,
    choices: Choices = frozenset(),
) -> WrittenChain:
    """Read `A(t) = b = c` side by side. With "auto", a backslash, brace or dollar sign marks LaTeX.

    `choices` settles guesses, as from `Guess.instead`. Nothing is warned of: the chain lists its guesses.

    >>> chain = parse_chain("R(t) = (1 - q)^2 = 1 - 2q + q^2")
    >>> chain.label, chain.sides
    ('R(t)', ((1 - q)**2, q**2 - 2*q + 1))
    """
    declared = Declarations(symbols, functions, Guesses(choices))
    strict = (
        bool(Declarations(symbols, ()).symbols if choices else declared.symbols) if strict is None else strict
    )
    try:
        return _chain(text, declared, syntax, strict)
    except ParseError as error:
        # A letter that cannot be a factor, as in ψ(x) or I_x(a, b), is taken in its standard meaning.
        likely = {(key, "standard") for key, is_likely in declared.specials.items() if is_likely}
        likely -= {(key, "standard") for key in (*declared.functions, *dict(choices))}
        if not likely:
            raise
        try:
            return _chain(text, Declarations(symbols, functions, Guesses(choices | likely)), syntax, strict)
        except ParseError:
            raise error from None


def chain_readings(
    text: str,
    symbols: DeclaredNames = (),
    functions: DeclaredNames = (),
    *,
    syntax: Syntax = "auto",
    strict: bool | None = None,
) -> Iterator[WrittenChain]:
    r"""The text under each reading that its guesses leave open, with the fewest changes first.

    A reading that cannot be read is left out. If none can, the error is that of the first.

    >>> [chain.sides[0] for chain in chain_readings(r"1 + \psi(a + 2)")]
    [psi*(a + 2) + 1, psi(a + 2) + 1, polygamma(0, a + 2) + 1]
    """
    errors: list[ParseError] = []

    def attempt(choices: Choices) -> tuple[WrittenChain | None, list[Guess]]:
        declared = Declarations(symbols, functions, Guesses(choices))
        try:
            return _chain(text, declared, syntax, is_strict), declared.guesses.made
        except ParseError as error:
            errors.append(error)
            return None, declared.guesses.made

    is_strict = bool(Declarations(symbols, ()).symbols) if strict is None else strict
    found = False
    for chain in each_reading(attempt):
        if chain is not None:
            found = True
            yield chain
        elif len(errors) > _MOST_FAILURES:
            break
    if not found:
        raise errors[0]


def _chain(text: str, declared: Declarations, syntax: Syntax, strict: bool) -> WrittenChain:
    choice(syntax, "syntax", ("auto", "latex", "text"))
    source = Source(text)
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
    for guess in chain.guesses:
        if guess.kind != "function":
            advice = (
                "Write a limit as x = a" if guess.kind == "variable" else "Declare it in symbols or functions"
            )
            warnings.warn(f"{guess}. {advice} to settle that", SymrelWarning, stacklevel=3)
    sides = chain.sides
    if chain.conditions:
        sides = tuple(sp.Piecewise((side, sp.And(*chain.conditions))) for side in sides)
    links = [
        RELATIONS[sign](left, right, evaluate=False)
        for sign, (left, right) in zip(chain.relations, pairwise(sides), strict=True)
    ]
    return sides[0] if not links else links[0] if len(links) == 1 else sp.And(*links, evaluate=False)
