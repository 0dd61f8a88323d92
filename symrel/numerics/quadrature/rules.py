"""The quadrature rules: Clenshaw–Curtis, Gauss–Legendre, and Takahasi and Mori's double-exponential ones."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, fmpq, fmpz_poly

from symrel.numerics.arithmetic import balls


@lru_cache(maxsize=64)
def clenshaw_curtis(order: int, bits: int) -> list[tuple[arb, arb]]:
    """Nodes and weights on [0, 1]. Doubling the order keeps the nodes at the even places."""
    with balls.precision(bits + 16):
        cosines = [arb.cos_pi_fmpq(fmpq(k, order)) for k in range(2 * order)]
        half = []
        for k in range(order // 2 + 1):
            terms = (
                cosines[2 * j * k % (2 * order)] * (1 if 2 * j == order else 2) / (4 * j * j - 1)
                for j in range(1, order // 2 + 1)
            )
            half.append((1 - sum(terms, arb(0))) / (order if k else 2 * order))
        weights = half + half[-2::-1]
        return [(((1 - cosines[k]) / 2).mid(), weights[k].mid()) for k in range(order + 1)]


@lru_cache(maxsize=100_000)
def double_exponential(position: float, bounded: bool, bits: int) -> tuple[arb, arb]:
    """The distance from the nearer end and the weight, for a panel of unit length or unit scale."""
    with balls.precision(bits + 32):
        sinh, cosh = arb(position).sinh_cosh()
        if not bounded:
            distance = (arb.pi() / 2 * sinh).exp()
            return distance.mid(), (distance * cosh * arb.pi() / 2).mid()
        distance = 1 / (1 + (arb.pi() * abs(sinh)).exp())
        return distance.mid(), (distance * (1 - distance) * cosh * arb.pi()).mid()


@lru_cache(maxsize=32)
def clenshaw_curtis_arrays(order: int, dtype: type = float, bits: int = 64) -> np.ndarray:
    """Three rows of floats or balls: the nodes, their weights, and the weights' change from half as many."""
    coarse = clenshaw_curtis(order // 2, bits)
    with balls.precision(bits + 16):
        rows = [
            (x, w, w - (0 if k % 2 else coarse[k // 2][1]))
            for k, (x, w) in enumerate(clenshaw_curtis(order, bits))
        ]
    return np.array(rows, dtype=dtype).T


@lru_cache(maxsize=16)
def gauss_legendre(order: int, bits: int) -> list[tuple[arb, arb]]:
    """Nodes and weights on [0, 1]."""
    with balls.precision(bits + 16):
        roots = (arb.legendre_p_root(order, k, weight=True) for k in range(order))
        return [(((1 - x) / 2).mid(), (weight / 2).mid()) for x, weight in roots]


@lru_cache(maxsize=32)
def chebyshev_interpolation(degree: int, bits: int) -> tuple[list[arb], arb_mat, arb_mat]:
    """At the working precision, `bits`: the nodes, and the matrices from values to series to powers."""
    cosines = [arb.cos_pi_fmpq(fmpq(k, degree)).mid() for k in range(2 * degree)]
    places = range(degree + 1)
    halves = [1 if 0 < k < degree else 0.5 for k in places]
    rows = [
        [cosines[j * k % (2 * degree)] * (2 * halves[j] * halves[k]) / degree for k in places] for j in places
    ]
    powers = [fmpz_poly.chebyshev_t(j) for j in places]
    return cosines[: degree + 1], arb_mat(rows), arb_mat([[each[k] for each in powers] for k in places])
