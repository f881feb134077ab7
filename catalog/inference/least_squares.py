"""Least squares in square-root form (Lindegren section 3.4.2).

A problem is an array [A | b] of whitened data equations. Orthogonal transformations reduce it to
[R | z], which holds the same information and can be stacked on another and reduced again.
"""

import math

from catalog.arrays import Floats
from catalog.compiled import routine


@routine
def triangularise(array: Floats, rows: int) -> float:
    """Reduce the first `rows` equations to [R | z] in place, and return the sum of squares left over.

    These are Householder reflections (eq. 38); the remainder is the dissimilarity of eq. 40.
    """
    unknowns = array.shape[1] - 1
    for k in range(unknowns):
        norm2 = 0.0
        for i in range(k, rows):
            norm2 += array[i, k] ** 2
        if norm2 == 0:
            continue
        diagonal = -math.copysign(math.sqrt(norm2), array[k, k])
        array[k, k] -= diagonal
        scale = 1 / (diagonal * array[k, k])
        for j in range(k + 1, unknowns + 1):
            share = 0.0
            for i in range(k, rows):
                share += array[i, k] * array[i, j]
            for i in range(k, rows):
                array[i, j] += share * scale * array[i, k]
        array[k, k] = diagonal
        for i in range(k + 1, rows):
            array[i, k] = 0.0
    remainder = 0.0
    for i in range(unknowns, rows):
        remainder += array[i, unknowns] ** 2
    return remainder


@routine
def solve_triangular(array: Floats, solution: Floats, covariance: Floats) -> None:
    """Fill in the solution of [R | z] and its covariance."""
    unknowns = len(solution)
    for i in range(unknowns - 1, -1, -1):
        total = array[i, unknowns]
        for k in range(i + 1, unknowns):
            total -= array[i, k] * solution[k]
        solution[i] = total / array[i, i]
        for j in range(unknowns - 1, i - 1, -1):
            total = 1 / array[i, i] if i == j else 0.0
            for k in range(i + 1, unknowns):
                total -= array[i, k] * covariance[k, j]
            covariance[i, j] = covariance[j, i] = total / array[i, i]


@routine
def whitening(covariance: tuple[float, float, float]) -> tuple[float, float, float]:
    """The (a, b, c) that give a * east and b * east + c * north independent errors of 1."""
    ee, en, nn = covariance
    c = 1 / math.sqrt(nn - en * en / ee)
    return 1 / math.sqrt(ee), -c * en / ee, c
