"""Closed forms of definite integrals.

Start at `definite`. It first tries `table`, which splits an integrand into pieces and terms: `rational` and
`special` hold the rules for a term, and `ranges` accounts for what diverges. Then `substitution` searches
through `changes` of variable, and on request `series`, until the `integrands` are among the `standard` ones.
`antiderivatives` reverses the chain rule, `laplace` integrates a model's transient over all time, and
`explanations` records the table's steps.
"""
