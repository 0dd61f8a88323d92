"""Dynamic fault trees. Start at `reduction`, which turns one into a static tree of independent modules.

`graph` says what depends on what, `semantics` how a failure spreads, and `chain` finds a module's states,
helped by `symmetry`. `lifetime` makes a module a distribution, and `exponomials` gives exact moments.
"""
