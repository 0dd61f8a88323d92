"""Keep the module paths and names of earlier releases importable, since stored pickles spell them out."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import cache, partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any


@cache
def table() -> dict[str, str]:
    """Each old module, or module:name, with the present one."""
    lines = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").splitlines()
    rows = (line.split() for line in lines if line and not line.startswith("#"))
    return {f"symrel.{old}": f"symrel.{new}" for old, new in rows}


@cache
def _old_modules() -> frozenset[str]:
    return frozenset(old.partition(":")[0] for old in table())


def _resolve(module: str, name: str) -> Any:
    if place := table().get(f"{module}:{name}"):
        home, _, name = place.partition(":")
        return getattr(import_module(home), name)
    if module in table() and not name.startswith("__"):
        return getattr(import_module(table()[module]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _ForwardingLoader:
    """Loads a module, if it still exists, and lets it find the names that it no longer defines."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("_loader"), name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._loader is not None:
            self._loader.exec_module(module)
        vars(module)["__getattr__"] = partial(_forward, module)


def _forward(module: ModuleType, name: str) -> Any:
    # An old module may now be a package, and `from package import submodule` asks here first.
    if (path := vars(module).get("__path__")) and PathFinder.find_spec(f"{module.__name__}.{name}", path):
        return import_module(f"{module.__name__}.{name}")
    return _resolve(module.__name__, name)


class MovedFinder:
    """The import hook. It answers for the modules in the table alone."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("symrel.") or name not in _old_modules():
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _ForwardingLoader(spec.loader)  # type: ignore[assignment]
        return spec


def install() -> None:
    if MovedFinder not in sys.meta_path:
        sys.meta_path.insert(0, MovedFinder)
