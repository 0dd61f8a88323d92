"""From a formula to digits. Start at `evaluation.evaluate`, which runs a compiled `Program` on `arithmetic`.

`special` has one record for each named function, `quadrature` computes integrals, and `nodes` has the base
classes of the results that compute their own value.
"""
