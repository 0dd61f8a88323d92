"""The named families, one in each file. `lomax` is a short example.

`continuous` has their base classes, and `formulas` the pieces that several share.
"""
