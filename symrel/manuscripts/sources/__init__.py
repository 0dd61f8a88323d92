"""Split a manuscript into `passages`: headings, prose, mathematics and tables. Start at `files`."""
