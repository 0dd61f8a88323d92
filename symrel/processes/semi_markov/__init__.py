"""Semi-Markov models in discrete time. Start at `model`."""
