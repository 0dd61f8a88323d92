"""The names under which `derive` and `fit` know the parts of a report."""

from functools import partial

from symrel.notation.reports.blocks import Equation, Heading, Table
from symrel.notation.reports.figures import Figure, figure, outward
from symrel.notation.reports.report import Report

__all__ = ["Equation", "Figure", "Grid", "Heading", "Report", "figure", "outward"]

Grid = partial(Table, compact=True)
