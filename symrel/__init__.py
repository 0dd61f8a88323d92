"""Symbolic reliability mathematics under imprecise information."""

import lazy_loader

from symrel import moved as _moved

_moved.install()

# The public names are listed once, in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.1.0"
