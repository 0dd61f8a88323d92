"""Imprecise values, and what a formula becomes under them.

Start at `interval` and `fuzzy` for the values. `bounding` gives a formula's range over intervals, `extension`
carries fuzzy numbers through it, and `averaging` takes its mean.
"""
