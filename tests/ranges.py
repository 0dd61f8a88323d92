"""Read and check the ends of a range in tests."""

import symrel as sr


def floats(interval, values=None):
    return [float(end) for end in sr.evaluate(interval, values)]


def assert_tight(interval, lower, upper):
    """Encloses the range, but for the rounding of floats, and is within the default tolerance of it."""
    found = floats(interval)
    assert lower - 1e-9 * abs(lower) <= found[0] <= lower + 1e-13 * abs(lower)
    assert upper - 1e-13 * abs(upper) <= found[1] <= upper + 1e-9 * abs(upper)
