"""Check a whole printed table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from symrel.errors import InputError
from symrel.notation.parsing.declarations import DeclaredNames
from symrel.protocols import ExprLike, NumberLike
from symrel.verification.readings import ReadAs
from symrel.verification.sides import Claimed, listed
from symrel.verification.verdict import Verdict, combined
from symrel.verification.verify import verify


def verify_table(
    printed: Mapping[Any, Any],
    derived: ExprLike | Mapping[Any, Claimed] | Callable[..., Claimed],
    over: DeclaredNames = (),
    *,
    domain: Mapping[Any, Any] | None = None,
    symbols: DeclaredNames = (),
    functions: DeclaredNames = (),
    seconds: NumberLike | None = None,
    read_as: ReadAs = None,
) -> Verdict:
    """Check each entry of a table as `verify` would.

    Parameters
    ----------
    printed : dict
        Maps each entry's key to its text, or to a tuple of texts.
    derived : dict, function or formula
        A dict with the same keys, a function of the key, or a formula in the symbols `over`.
    over : symbols, optional
        The symbols whose values the keys are.
    domain, symbols, functions, seconds, read_as
        As for `verify`.

    Returns
    -------
    Verdict
        It has the status of the worst entry, and a verdict on each in `parts`.

    Raises
    ------
    InputError
        If the table is empty, or a key has no derived value.

    Examples
    --------
    >>> import symrel as sr, sympy as sp
    >>> t = sr.symbols("t")
    >>> verdict = sr.verify_table({1: "0.368", 2: "0.135", 3: "0.059"}, sp.exp(-t), over=t)
    >>> [part.status for part in verdict.parts]
    ['agrees', 'agrees', 'refuted']
    """
    if not hasattr(printed, "items") or len(printed) == 0:
        raise InputError(f"a printed table must be a dict with at least one entry, not {printed!r}")
    variables = listed(over)
    verdicts = []
    for key, entry in printed.items():
        values = key if isinstance(key, tuple) else (key,)
        if variables and len(values) != len(variables):
            raise InputError(
                f"the key {key!r} must give one value for each of {', '.join(map(str, variables))}"
            )
        fixed = dict(zip(variables, values, strict=False))
        label = ", ".join([f"{name} = {value}" for name, value in fixed.items()] or map(str, values))
        value = derived if variables and not isinstance(derived, Mapping) else _entry(derived, key, values)
        where = {**(domain or {}), **fixed}
        verdicts.append(
            (
                label,
                verify(
                    entry,
                    value,
                    where,
                    symbols=symbols,
                    functions=functions,
                    seconds=seconds,
                    read_as=read_as,
                ),
            )
        )
    return combined(verdicts, "entries")


def _entry(derived: Any, key: Any, values: tuple[Any, ...]) -> Any:
    if isinstance(derived, Mapping):
        if key not in derived:
            raise InputError(f"the printed table has the entry {key!r}, but the derived one has not")
        return derived[key]
    if callable(derived) and not isinstance(derived, sp.Basic):
        return derived(*values)
    raise InputError("say which symbols the table's keys are values of, as in over=t")
