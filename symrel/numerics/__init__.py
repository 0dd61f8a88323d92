"""Numbers from formulas: ball arithmetic, quadrature, roots and arrays."""
