"""Markov regenerative processes: exponential transitions beside general clocks. Start at `process`.

`kernel` finds what happens between two regenerations, which reduces the model to a chain of jumps.
"""
