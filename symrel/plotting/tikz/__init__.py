"""Diagrams as TikZ code, to compile and to edit. Start at `pictures`; `fault_trees` lays out a tree."""
