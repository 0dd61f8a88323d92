"""Markov chains, semi-Markov models and queues."""
