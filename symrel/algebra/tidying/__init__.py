"""Short forms of formulas, by rewriting that always ends.

`shortest` is the pass that results go through; it is in `shortening`. `products` has its rules for powers and
gamma functions, `cases` those for Piecewise, and `factoring` the polynomial arithmetic.
"""

from symrel.algebra.tidying.factoring import collected, factored, is_small, vanishes
from symrel.algebra.tidying.shortening import shortest, tidy

__all__ = ["collected", "factored", "is_small", "shortest", "tidy", "vanishes"]
