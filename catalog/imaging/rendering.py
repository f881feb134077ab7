"""Points of light drawn into an image, for simulations."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf

from catalog.arrays import Floats
from catalog.compiled import kernel, routine

_REACH_SIGMAS = 6.0
"""Beyond this lies 2e-9 of a point's light along each axis."""
_STEP_SIGMAS = 0.25
"""A trail is a row of points this close. Its variance falls short by at most 0.5% of a point's."""


def draw(
    image: NDArray[np.floating[Any]], places: Floats, flux: Floats, sigma: float, trails: Floats | None = None
) -> None:
    """Add Gaussian points of width `sigma`, integrated over each pixel. Light that falls outside is lost.

    Places are rows of (x, y), with the first pixel's centre at 0. Each is the middle of its trail, which is
    the vector from one end to the other.
    """
    trails = np.zeros(np.shape(places)) if trails is None else trails
    sources = np.column_stack([places, trails, flux]).astype(np.float64)
    if not (sigma > 0 and np.isfinite(sources).all()):
        raise ValueError("A point needs a positive width, and a finite place, trail and flux.")
    _add_trails(image, sources, float(sigma))


def noise_area(sigma: float, trail_length: Floats) -> Floats:
    """The pixels whose noise a matched filter gathers: one over the sum of squares of a unit source."""
    variance = sigma**2 + 1 / 12  # A pixel's own width adds to the point's.
    half = np.maximum(trail_length / (2 * math.sqrt(variance)), 1e-6)
    area: Floats = 4 * np.pi * variance / (np.sqrt(np.pi) * erf(half) / half + np.expm1(-(half**2)) / half**2)
    return area


@kernel
def _add_trails(image: NDArray[np.floating[Any]], sources: Floats, sigma: float) -> None:
    height, width = image.shape
    across, down = np.empty(width), np.empty(height)
    for row in range(len(sources)):
        trail_x, trail_y = sources[row, 2], sources[row, 3]
        steps = 1 + int(math.hypot(trail_x, trail_y) / (_STEP_SIGMAS * sigma))
        for step in range(steps):
            along = (step + 0.5) / steps - 0.5
            left, right = _fill_shares(sources[row, 0] + along * trail_x, sigma, across)
            low, high = _fill_shares(sources[row, 1] + along * trail_y, sigma, down)
            for y in range(low, high):
                light = down[y] * sources[row, 4] / steps
                for x in range(left, right):
                    image[y, x] += light * across[x]


@routine
def _fill_shares(centre: float, sigma: float, shares: Floats) -> tuple[int, int]:
    """The share of a Gaussian in each pixel of one axis. Only the range that is returned is filled."""
    first = int(min(max(centre - _REACH_SIGMAS * sigma + 0.5, 0), len(shares)))
    end = int(min(max(centre + _REACH_SIGMAS * sigma + 1.5, 0), len(shares)))
    scale = 1 / (sigma * math.sqrt(2))
    below = math.erf((first - 0.5 - centre) * scale)
    for pixel in range(first, end):
        above = math.erf((pixel + 0.5 - centre) * scale)
        shares[pixel] = (above - below) / 2
        below = above
    return first, end
