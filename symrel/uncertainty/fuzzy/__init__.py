"""Fuzzy numbers. `number` has the base class, `shapes` the named shapes, and `cuts` their arithmetic."""

# ruff: noqa: F401
from symrel.uncertainty.fuzzy.cuts import as_fuzzy, cut_by_cut, simplest
from symrel.uncertainty.fuzzy.number import FuzzyNumber, cut_at, new_level, side_membership, with_values
from symrel.uncertainty.fuzzy.shapes import LR, Polygonal, Trapezoidal, Triangular, built, polygon
