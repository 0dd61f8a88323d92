"""Repairable parts. Start at `repairable`, the public class.

`models` has one part's state over time, `availability` the measures of a system of such parts,
`periodic` their means under proof tests, and `first_failure` the time until the system first fails.
"""
