"""Independent routes to a value, on mpmath alone."""

import mpmath
import sympy as sp


def by_mpmath(expr, *symbols):
    """The formula as an mpmath function, through SymPy's own code generator."""
    return sp.lambdify(symbols, expr, "mpmath")


def quad(function, *points, digits=30):
    with mpmath.workdps(digits):
        return mpmath.quad(
            function, [mpmath.inf if point == sp.oo else mpmath.mpf(sp.N(point, digits)) for point in points]
        )


def close(value, expected, digits=12):
    with mpmath.workdps(digits + 20):
        expected = mpmath.mpf(sp.N(expected, digits + 20) if isinstance(expected, sp.Basic) else expected)
        return value == expected or abs(value - expected) <= abs(expected) * mpmath.mpf(10) ** -digits
