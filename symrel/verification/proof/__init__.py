"""Proof by exact algebra, on which "proved" rests. Start at `cases`, which uses `normal_form`."""
