"""Readers for the files that users keep their models and data in.

Tables go from `text` through `grids` (rows of cells) and `tables` (header and columns) to `lifetimes` or
`models`. Fault trees start at `fault_trees`.
"""
