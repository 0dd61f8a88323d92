"""Rational functions on FLINT's polynomials. Start at `field`."""
