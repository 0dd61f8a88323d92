"""Rational functions on FLINT's polynomials.

`ring` has the polynomials, their size limits, and the one reader and writer of formulas. Start at `field`,
which keeps fractions in lowest terms. `exponential` also relates exponentials and square roots, for sign
proofs. `radicals` keeps denominators in factors and allows any root, for the normal form.
"""
