"""Large constant data inside a SymPy expression, at the cost of one atom."""

from __future__ import annotations

import hashlib
import marshal
from typing import Any

import sympy as sp


class Packed(sp.Atom):
    """Nested tuples of integers and texts, which SymPy compares by a digest and never walks."""

    __slots__ = ("content", "digest")
    content: Any
    digest: str

    def __new__(cls, content: Any) -> Packed:
        atom = super().__new__(cls)
        atom.content = content
        # Version 2 writes equal values as equal bytes; later ones depend on which objects are shared.
        atom.digest = hashlib.sha256(marshal.dumps(content, 2)).hexdigest()
        return atom

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.content,)

    def _hashable_content(self) -> tuple[str]:
        return (self.digest,)

    def _sympystr(self, printer: Any) -> str:
        return f"<{self.digest[:8]}>"

    _sympyrepr = _sympystr
