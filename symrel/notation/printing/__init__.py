"""Formulas as a journal prints them. Start at `printer`; `order` sorts terms and `breaking` cuts lines."""
