"""Closed forms of definite integrals.

Start at `definite`, which splits an integrand into pieces and terms. `rational` and `special` hold the rules
for a term, `ranges` accounts for what diverges, and `laplace` integrates a model's transient over all time.
"""
