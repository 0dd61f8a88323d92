"""Verdicts on printed formulas and numbers. Start at `verify`.

`sides` and `setting` read a claim and its `domain`. `equations` judges it: `numeric` looks for a
counterexample, `proof` for a proof, and `hints` for the slip. `audits` does so for a whole paper.
"""
