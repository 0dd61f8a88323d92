"""Multi-state systems by universal generating functions. Start at `ugf`."""
