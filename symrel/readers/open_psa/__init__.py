"""The Open-PSA Model Exchange Format: `files` become `definitions`, which `reader` turns into gates."""

from symrel.readers.open_psa.reader import read_open_psa

__all__ = ["read_open_psa"]
