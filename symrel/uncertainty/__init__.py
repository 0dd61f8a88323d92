"""Intervals and fuzzy numbers, and the verbs average, bounds and extend."""
