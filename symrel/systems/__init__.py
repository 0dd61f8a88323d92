"""Systems of parts. Start at `structures`, `network` or `fault_tree`, which each make a `system.System`.

`assembly` flattens one into a circuit, `bdd` solves that, and `structure_function` holds the solution,
from which `lifetime` and `importance` derive the measures. `multistate` has the generating functions.
"""
