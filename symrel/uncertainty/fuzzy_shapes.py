"""The earlier home of these names."""

from symrel.uncertainty.fuzzy import LR, Polygonal, Trapezoidal, Triangular, built

__all__ = ["LR", "Polygonal", "Trapezoidal", "Triangular", "built"]
