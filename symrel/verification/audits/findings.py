"""Run an audit: derive each claim afresh, and judge what was printed."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from symrel.errors import InputError, SymrelError, SymrelWarning
from symrel.notation.reports.blocks import Block
from symrel.notation.reports.report import Reportable
from symrel.verification.audits.descriptions import audit_data, audit_records, describe_audit
from symrel.verification.tables import verify_table
from symrel.verification.verdict import Verdict
from symrel.verification.verify import verify

if TYPE_CHECKING:
    from symrel.verification.audits.audit import Audit, Claim


@dataclass(frozen=True, eq=False)
class Finding:
    """What came of one claim, or (with a `label`) of another reading of it.

    `verdict` is None when nothing was printed, or when `error` says why there could be none.
    """

    claim: Claim
    derived: Any = None
    verdict: Verdict | None = None
    error: str = ""
    warnings: tuple[str, ...] = ()
    label: str = ""
    readings: tuple[Finding, ...] = ()

    @property
    def status(self) -> str:
        """The verdict's status, or else "error" or "unchecked"."""
        return "error" if self.error else "unchecked" if self.verdict is None else self.verdict.status

    @property
    def holds(self) -> bool:
        """False when the claim is refuted or undecided, or could not be derived."""
        return self.status in ("proved", "agrees", "unchecked")


@dataclass(frozen=True, eq=False, repr=False)
class AuditResult(Reportable):
    """One run of an audit: a finding for each claim."""

    audit: Audit
    findings: tuple[Finding, ...]

    @property
    def holds(self) -> bool:
        """Whether every printed claim follows."""
        return all(finding.holds for finding in self.findings)

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        failing = sum(not finding.holds for finding in self.findings)
        return f"<AuditResult {self.audit.title!r}: {len(self.findings)} claims, {failing} not confirmed>"

    def _blocks(self) -> list[Block]:
        return describe_audit(self)

    def _data(self) -> dict[str, Any]:
        return audit_data(self)

    def _records(self) -> list[dict[str, Any]]:
        return audit_records(self)


def examine(claim: Claim) -> Finding:
    """The finding on a claim, with those on its other readings."""
    readings = [
        replace(_examine(claim, derive), label=str(label)) for label, derive in claim.readings.items()
    ]
    return replace(_examine(claim, claim.derive), readings=tuple(readings))


def _examine(claim: Claim, derive: Callable[[], Any]) -> Finding:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SymrelWarning)
        finding = _derive_and_judge(claim, derive)
    said = [str(each.message) for each in caught if issubclass(each.category, SymrelWarning)]
    return replace(finding, warnings=tuple(dict.fromkeys(said)))


def _derive_and_judge(claim: Claim, derive: Callable[[], Any]) -> Finding:
    try:
        derived = derive()
    except SymrelError as error:
        return Finding(claim, error=str(error))
    except Exception as error:
        raise InputError(
            f"claim {claim.place}: its function raised {type(error).__name__}: {error}"
        ) from error
    if derived is None:
        raise InputError(
            f"claim {claim.place}: its function returned nothing; it must return the derived value"
        )
    if claim.printed is None:
        return Finding(claim, derived)
    check: Any = verify_table if isinstance(claim.printed, Mapping) else verify
    try:
        verdict = check(
            claim.printed, derived, domain=claim.domain, symbols=claim.symbols, functions=claim.functions
        )
    except SymrelError as error:
        return Finding(claim, derived, error=str(error))
    return Finding(claim, derived, verdict)
