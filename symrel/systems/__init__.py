"""Structures, decision diagrams, importance and generating functions."""
