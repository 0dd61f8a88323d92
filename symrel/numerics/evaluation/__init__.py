"""From a formula to its digits. Start at `evaluate`, which runs a `program` at a rising precision."""
