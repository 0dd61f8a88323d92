"""Read a fault tree from a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from symrel.algebra.exact import exact
from symrel.errors import InputError
from symrel.protocols import FilePath, Substitution
from symrel.readers.galileo import read_galileo
from symrel.readers.open_psa import read_open_psa
from symrel.readers.text import file_name, read_text
from symrel.systems.fault_tree import FaultTree


def read_fault_tree(
    path: FilePath | Sequence[FilePath],
    top: str | None = None,
    encoding: str | None = None,
    parameters: Substitution | None = None,
) -> FaultTree:
    """Read a fault tree from Open-PSA XML or from Galileo text; the content tells which.

    Parameters
    ----------
    path : path, or list of paths
        The file. An Open-PSA model may be in several.
    top : str, optional
        The gate to analyse. It is needed when the file has several top gates.
    encoding : str, optional
        The text's encoding, if it is not found rightly.
    parameters : dict, optional
        Numbers or formulas in place of the file's parameters. The tree's `replace` does that for events.

    Returns
    -------
    FaultTree

    Raises
    ------
    InputError
        If the file is malformed or uses what is not supported. The message gives the name and the line.

    Examples
    --------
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
    paths: Any = path if isinstance(path, list | tuple) and path else [path]
    first, *more = paths
    text, file = read_text(first, encoding), file_name(first)
    if text.lstrip().startswith("<"):
        return FaultTree(read_open_psa(text, file, top, values, more, encoding))
    if more:
        raise InputError(f"only an Open-PSA model can be in several files, and {file} is not XML; give one")
    return read_galileo(text, file, top, values)
