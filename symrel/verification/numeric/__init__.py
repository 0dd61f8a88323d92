"""Numerical evidence: counterexamples and agreement. Start at `comparison`."""
