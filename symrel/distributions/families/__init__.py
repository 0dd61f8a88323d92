"""The named families, one in each file. `exponential` is the shortest example."""
