"""Check a whole manuscript: source files → statements → context → claims → findings.

Start at `checker`. `sources` reads the files, `statements` their formulas and `cues` the words around them.
`context` keeps the definitions in force, `claims` finds what each equation asserts, and `evidence` judges it.
"""
