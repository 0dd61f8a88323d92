"""Markov chains whose rates are intervals. Start at `chain`; `measures` chooses the method."""
