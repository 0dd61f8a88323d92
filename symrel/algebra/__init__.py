"""Exact algebra that always ends, under every other layer.

Start at `exact` (what callers pass, as SymPy values), `tidying` (short forms), `integration` (closed forms of
integrals) and `calculus` (MTTF and derivatives). `rational_functions` does the polynomial arithmetic, `signs`
the sign tests, `steps` records derivations, and `work` counts effort.
"""
