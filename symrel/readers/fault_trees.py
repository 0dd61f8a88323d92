"""Read a fault tree from a file."""

from __future__ import annotations

from collections.abc import Mapping

from symrel.algebra.exact import exact
from symrel.errors import InputError
from symrel.protocols import FilePath, Substitution
from symrel.readers.galileo import read_galileo
from symrel.readers.open_psa import read_open_psa
from symrel.readers.text import file_name, read_text
from symrel.systems.fault_tree import FaultTree


def read_fault_tree(
    path: FilePath,
    top: str | None = None,
    encoding: str | None = None,
    parameters: Substitution | None = None,
) -> FaultTree:
    """The fault tree in an Open-PSA MEF XML file or a static Galileo file; the content tells which.

    `top` names the gate to analyse, and is needed when the file has several top gates. `parameters`
    gives numbers or formulas in place of the file's parameters, and the tree's `replace` does that for
    events. What is not supported is refused by name, and XML entities are never expanded.

    >>> import pathlib, tempfile, symrel as sr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pumps.dft")
    ...     _ = path.write_text('toplevel "dry"; "dry" and "a" "b"; "a" prob=0.1; "b" prob=0.2;')
    ...     sr.read_fault_tree(path).unreliability()
    1/50
    """
    if not isinstance(top, str | None):
        raise InputError(f"top must be the name of a gate, not {top!r}")
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must be a dict from names to values, not {parameters!r}")
    values = {str(name): exact(value, f"the parameter {name}") for name, value in (parameters or {}).items()}
    text = read_text(path, encoding)
    if text.lstrip().startswith("<"):
        return FaultTree(read_open_psa(text, file_name(path), top, values))
    return read_galileo(text, file_name(path), top, values)
