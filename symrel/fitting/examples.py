"""Published data sets that ship with the package."""

from __future__ import annotations

import csv
from importlib.resources import files
from typing import Literal

from symrel.algebra.checks import choice
from symrel.uncertainty.fuzzy import Triangular

NAMES = ("batteries",)


def example_data(name: Literal["batteries"]) -> list[Triangular]:
    """A data set that `fit` takes as it is.

    Parameters
    ----------
    name : {"batteries"}
        The lifetimes of 23 batteries in hundreds of hours. They come from Section 5 of Basharat, Mustafa,
        Mahmood and Jun, who credit Khoolenjani and Shahsanaie (2016).

    Returns
    -------
    list of Triangular

    Examples
    --------
    >>> import symrel as sr
    >>> sr.example_data("batteries")[0]
    Triangular(2.9, 3.63, 3.99)
    """
    source = files("symrel.fitting") / "data" / f"{choice(name, 'the data set', NAMES)}.csv"
    _header, *rows = csv.reader(source.read_text(encoding="utf-8").splitlines())
    return [Triangular(*row) for row in rows]
