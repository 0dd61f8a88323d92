"""Probability laws: the base class, the families and what is built from them."""
