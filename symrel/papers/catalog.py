"""Find the bundled audits by name."""

from __future__ import annotations

from difflib import get_close_matches
from importlib import import_module

from symrel.errors import InputError
from symrel.verification.audits.audit import Audit

PAPERS = ("hesamian_chachi", "renu", "basharat", "mozafari", "praba")


def find_audit(name: str) -> Audit:
    """The bundled audit of a paper, named by its module or by one of the authors in that name."""
    wanted = name.strip().lower().replace("-", "_").replace(" ", "_")
    for paper in PAPERS:
        if wanted in (paper, *paper.split("_")):
            audit: Audit = import_module(f"symrel.papers.{paper}").audit()
            return audit
    near = get_close_matches(wanted, PAPERS, n=1)
    hint = f"did you mean {near[0]}? " if near else ""
    raise InputError(f"there is no bundled audit {name!r}; {hint}the papers are: {', '.join(PAPERS)}")
