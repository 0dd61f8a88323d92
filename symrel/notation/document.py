"""A whole LaTeX document, for a plain TeX Live."""

from __future__ import annotations

from symrel.notation.escaping import escape_latex

PAGE_WIDTH = 450  # points
PREAMBLE = rf"""\documentclass[10pt]{{article}}
\usepackage[T1]{{fontenc}}
\usepackage{{lmodern,textcomp,amsmath,amssymb,array,booktabs,longtable}}
\usepackage[a4paper,textwidth={PAGE_WIDTH}pt,vmargin=25mm]{{geometry}}
\allowdisplaybreaks
\setlength{{\parindent}}{{0pt}}
\setlength{{\parskip}}{{6pt}}
\setlength{{\emergencystretch}}{{8em}}
"""


class TikzPicture(str):
    """A `tikzpicture` that symrel wrote. Unlike any other string, it goes into LaTeX as it is."""

    __slots__ = ()


def document(body: str, title: str = "") -> str:
    """Wrap `body`, which is LaTeX, in a document that pdflatex compiles. `title` is plain text."""
    heading = f"\\begin{{center}}\\Large {escape_latex(title)}\\end{{center}}\n" if title else ""
    packages = "\\usepackage{tikz}\n" * ("\\begin{tikzpicture}" in body)
    return f"{PREAMBLE}{packages}\\begin{{document}}\n{heading}{body}\n\\end{{document}}\n"
