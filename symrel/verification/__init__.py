"""Verdicts, diagnosis, audits and their reports."""
