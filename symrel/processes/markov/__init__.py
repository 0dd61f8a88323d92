"""Continuous-time Markov chains with precise rates. Start at `chain`."""
