"""Definite integrals in closed form. Start at `definite`, which tries the other modules' rules in turn."""
