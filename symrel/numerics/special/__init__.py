"""Named functions. Start at `table`, which has one record for each. The other modules hold their parts.

`enclosures` computes on balls, `arrays` on floats, `ranges` over intervals and `series` as Taylor series.
`rewrites` writes one function through others.
"""
