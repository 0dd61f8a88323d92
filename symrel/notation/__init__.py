"""LaTeX and plain text, in and out."""
