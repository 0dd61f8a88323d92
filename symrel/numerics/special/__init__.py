"""Special functions on each kind of number."""
