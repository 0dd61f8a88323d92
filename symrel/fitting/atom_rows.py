"""Find the rows that lie on an atom of the model. Such a row has a probability, and not a density."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from symrel.algebra.exact import exact
from symrel.fitting.model_formulas import ModelFormulas
from symrel.fitting.sample import Rows


def places_of_atoms(formulas: ModelFormulas, values: np.ndarray) -> list[sp.Expr | None]:
    """For each value as it was given, the exact place of the atom there, or None."""
    # Single atoms are few, so floats can rule most values out.
    places = (
        None if any(atom.runs for atom in formulas.atoms) else [float(atom.place) for atom in formulas.atoms]
    )

    def place(value: object) -> sp.Expr | None:
        if (
            places is not None
            and isinstance(value, float)
            and not any(math.isclose(value, x) for x in places)
        ):
            return None
        number = exact(value)
        return number if number.is_finite and formulas.mass(number) else None

    known = {value: place(value) for value in set(values.tolist())}
    return [known[value] for value in values.tolist()]


def split_at_atoms(formulas: ModelFormulas, rows: Rows) -> Iterator[Rows]:
    """The rows, with a group of its own for the exact ones on each atom."""
    if rows.kind != "exact" or not formulas.atoms:
        yield rows
        return
    places = places_of_atoms(formulas, rows.given[:, 0])
    for place in dict.fromkeys(places):
        chosen = rows[np.array([each == place for each in places])]
        yield chosen if place is None else replace(chosen, kind="atom")
