"""Convolutions and inverse Laplace transforms, as nodes that compute themselves.

`convolution` integrates over the piecewise Chebyshev `tables` of its two functions. `inversion` sums the
Fourier series of a transform, which `spectra` computes along a line, with its `delays` taken apart.
`residues` inverts a rational transform exactly.
"""
