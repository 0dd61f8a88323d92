"""Pictures of models and results. Each function takes an optional matplotlib Axes, and returns it."""

from symrel.plotting.bars import importance, sensitivity
from symrel.plotting.blocks import block_diagram
from symrel.plotting.chains import chain
from symrel.plotting.curves import measure, membership
from symrel.plotting.fits import fit

__all__ = ["block_diagram", "chain", "fit", "importance", "measure", "membership", "sensitivity"]
