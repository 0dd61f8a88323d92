"""What a paper claims, and how to derive each claim. No verdict is stored here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from symrel.errors import InputError
from symrel.notation.parsing.declarations import DeclaredNames
from symrel.notation.reports.blocks import Block
from symrel.notation.reports.report import Reportable
from symrel.verification.audits.descriptions import audit_data, audit_records, describe_audit
from symrel.verification.audits.findings import AuditResult, examine
from symrel.verification.sides import Claimed, listed


@dataclass(frozen=True, eq=False)
class Claim:
    """One printed formula, number or table, with a function that derives it from the model.

    Parameters
    ----------
    place : str
        Where the claim is in the paper.
    printed : text, tuple, dict or None
        LaTeX or a number. A tuple of texts is compared with a derived tuple, interval or triangular number,
        and a dict (a table) with a derived dict of the same keys. With None the derived value is only shown.
    derive : function
        It takes no argument, and returns the derived value.
    about, note : str, optional
        Plain text for the report.
    domain, symbols, functions
        As for `verify`.
    readings : dict, optional
        Other ways to read the paper, each a label and a function like `derive`.

    Raises
    ------
    InputError
        If `derive` or a reading is not a function.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.Claim("(3)", "0.333", lambda: "1/3", about="the mean").place
    '(3)'
    """

    place: str
    printed: Claimed | Mapping[Any, Claimed] | None
    derive: Callable[[], Any]
    _: KW_ONLY
    about: str = ""
    domain: Mapping[Any, Any] | None = None
    symbols: DeclaredNames = ()
    functions: DeclaredNames = ()
    note: str = ""
    readings: Mapping[str, Callable[[], Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.readings, Mapping):
            raise InputError(f"claim {self.place}: readings must be a dict from labels to functions")
        for derive in (self.derive, *self.readings.values()):
            if not callable(derive):
                raise InputError(f"claim {self.place}: {derive!r} is not a function; put lambda: before it")
        for name in ("place", "about", "note"):
            object.__setattr__(self, name, str(getattr(self, name)))
        for name in ("symbols", "functions"):
            object.__setattr__(self, name, tuple(listed(getattr(self, name))))


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Reportable):
    """The claims of one paper. Showing an audit runs it.

    Parameters
    ----------
    title, authors : str
    claims : list of Claim
    source : str, optional
        Where the paper was published.

    Raises
    ------
    InputError
        If there is no claim.

    Examples
    --------
    >>> import symrel as sr
    >>> audit = sr.Audit("A paper", "Its authors", [sr.Claim("(3)", "0.333", lambda: "1/3")])
    >>> audit.run().holds
    True
    """

    title: str
    authors: str
    claims: Iterable[Claim]
    source: str = ""

    def __post_init__(self) -> None:
        claims = tuple(listed(self.claims))
        if not claims or not all(isinstance(claim, Claim) for claim in claims):
            raise InputError(
                f"the audit {self.title!r} needs a list of at least one Claim, and nothing else in it"
            )
        object.__setattr__(self, "claims", claims)
        if not isinstance(self.authors, str):
            object.__setattr__(self, "authors", ", ".join(map(str, listed(self.authors))))

    def run(self) -> AuditResult:
        """Derive and judge every claim.

        Returns
        -------
        AuditResult
            Its `findings` follow the claims, and it `holds` if every printed claim follows.

        Raises
        ------
        InputError
            If a claim's function returns nothing, or raises an error that is not symrel's own.

        Examples
        --------
        >>> import symrel as sr
        >>> result = sr.Audit("A paper", "Its authors", [sr.Claim("(3)", "0.4", lambda: "1/3")]).run()
        >>> result.findings[0].status
        'refuted'
        """
        return AuditResult(self, tuple(map(examine, self.claims)))

    def __repr__(self) -> str:
        return f"<Audit {self.title!r}: {len(tuple(self.claims))} claims>"

    def _blocks(self) -> list[Block]:
        return describe_audit(self.run())

    def _data(self) -> dict[str, Any]:
        return audit_data(self.run())

    def _records(self) -> list[dict[str, Any]]:
        return audit_records(self.run())
