"""LaTeX and plain text, in and out.

Start at `reading` (text to SymPy, through `parsing`) and `writing` (anything to LaTeX, through `printing`).
`statements` reads the displays of a document, and `terminal` writes text for a console.
`names` gives each symbol one key for all its spellings. `derivation` and `reports` write whole documents.
"""
