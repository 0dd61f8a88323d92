"""Solvers for x' = xA, in closed form and on balls. Start at `flow`, then `closed_forms` or `enclosures`."""
