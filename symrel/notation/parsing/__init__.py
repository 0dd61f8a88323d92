"""One grammar for LaTeX and plain text. Start at `statement`, which runs the stages.

`latex_tokens` and `text_tokens` make tokens, `grammar` makes a tree of them, and `builder` a SymPy object.
"""
