"""The stages of writing a formula: order, names, LaTeX, widths and line breaks."""
