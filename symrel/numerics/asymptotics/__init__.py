"""How a formula behaves at infinity. Start at `tails`, which judges integrals and sums."""
