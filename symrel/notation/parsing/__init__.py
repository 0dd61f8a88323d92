"""The stages of reading a formula: pieces, tokens, a tree, and SymPy objects."""
