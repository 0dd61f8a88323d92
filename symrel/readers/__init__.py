"""Readers for the files that users keep their models and data in."""
