"""Numerical integration. Start at `integrator`, which prepares an Integral for the `adaptive` rule."""
