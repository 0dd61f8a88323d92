"""The earlier home of these names."""

from symrel.uncertainty.fuzzy.cuts import Cuts, Mapped, cut_by_cut, simplest

__all__ = ["Cuts", "Mapped", "cut_by_cut", "simplest"]
