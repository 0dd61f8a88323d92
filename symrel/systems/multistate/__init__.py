"""Multi-state systems by the universal generating function. Start at `ugf`.

A system is a `tree` of `parts`, compiled to a `plan`. `measures` runs the plan on exact values (`formulas`)
or on `intervals`.
"""
