"""Rigorous global optimisation of a formula over a box. Start at `branch_and_bound`.

`box_bounds` bounds one box, by `interval_gradients` and by the models in `taylor`. `monotonicity` and
`local_extrema` find exact extremes, and `corners` moves a formula to the endpoints of its ranges.
"""
