"""Global optimisation of a formula over a box. Start at `branch_and_bound`; `box_bounds` bounds one box."""
