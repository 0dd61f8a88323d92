"""Exact algebra that always ends: numbers, exponential polynomials, integrals."""
