"""Estimate parameters from exact, censored and fuzzy observations. Start at `fit`, which returns a `Fit`.

`sample` and `parameters` read the input. `model_formulas` differentiates the model once, and `likelihood`
runs that over all rows, in either `arithmetic`. `search` (by `newton`), `em` or `moments` finds an estimate
in floats, and `refinement` establishes its digits. `intervals` gives confidence limits. `symbolic` and
`estimator` give the same likelihoods as formulas.
"""
