"""Hot pixels and cosmic rays: what is sharper than the optics allow. Pixels are rows of (x, y)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from catalog.arrays import Bools, Floats, Ints
from catalog.imaging.frame import Pixels

SPIKE_SIGMAS = 5.0
WARM_SIGMAS = 4.0
SHARP_SIGMAS = 3.0
"""By this much its neighbours must fall short of a point source's."""
SHARPEST_PSF = 0.55
"""In pixels. It stands in until a frame's own is known."""
LONGEST_RAY, RAY_REACH = 5, 2.0
"""In pixels."""
_CROSS = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])


def spikes(pixels: Pixels, psf_sigma: float, threshold: float = SPIKE_SIGMAS) -> Ints:
    """The pixels that stand out alone from noise of 1, hot or cold."""
    row, column = np.divmod(np.flatnonzero((pixels > threshold) | (pixels < -threshold)), pixels.shape[1])
    found = np.column_stack([column, row])
    return found[_are_sharp(_crosses(pixels, found), psf_sigma)]


def warm_pixels(frames: Sequence[NDArray[Any]], total: Pixels, psf_sigma: float) -> Ints:
    """The pixels that stand out alone in the median of a sequence (Sara section A.1).

    The paper subtracts every pixel's median excess, and with it the core of a parked satellite or of a
    tracked star. Here only what is too sharp to have come through the optics counts.
    """
    root = math.sqrt(len(frames))
    found = spikes(total * np.float32(1 / root), psf_sigma, WARM_SIGMAS)
    median = np.median([_crosses(pixels, found) for pixels in frames], axis=0) * root
    return found[(np.abs(median[:, 0]) > WARM_SIGMAS) & _are_sharp(median, psf_sigma)]


def patch(pixels: Pixels, bad: Ints) -> None:
    """Give these pixels the lower median of their neighbours. An offset would not do: hot pixels flicker."""
    pixels[bad[:, 1], bad[:, 0]] = np.sort(_crosses(pixels, bad)[:, 1:], axis=1)[:, 1]


def patch_spikes(pixels: Pixels, psf_sigma: float) -> Ints:
    """Patch what stands out alone, then what that leaves alone, and so on: a ray may light a few pixels."""
    patched = [found := spikes(pixels, psf_sigma)]
    while len(found) and len(patched) <= LONGEST_RAY:
        patch(pixels, found)
        near = np.unique(
            (found[:, None] + _CROSS).reshape(-1, 2).clip(0, np.array(pixels.shape[::-1]) - 1), axis=0
        )
        crosses = _crosses(pixels, near)
        patched.append(found := near[(crosses[:, 0] > WARM_SIGMAS) & _are_sharp(crosses, psf_sigma)])
    return np.concatenate(patched)


def apart_from(saturated: Bools, pixels: Ints) -> Bools:
    """The ragged edge of what is saturated is sharp too, and no fault of its pixels."""
    return np.logical_not(_crosses(saturated, pixels).any(axis=1))


def struck(places: Floats, patched: Ints) -> Bools:
    """Where several pixels had to be patched, what is left is the rest of a cosmic ray."""
    tree = KDTree(np.unique(patched, axis=0))
    return np.asarray(tree.query_ball_point(places, RAY_REACH, return_length=True) > 1)


def _crosses(pixels: NDArray[Any], centres: Ints) -> Floats:
    """Each pixel and its four neighbours, mirrored at the edges."""
    last = np.array(pixels.shape[::-1]) - 1
    at = last - np.abs(last - np.abs(centres[:, None] + _CROSS))
    values: Floats = pixels[at[..., 1], at[..., 0]].astype(np.float64)
    return values


def _are_sharp(crosses: Floats, psf_sigma: float) -> Bools:
    """Wherever a Gaussian is centred, a pixel's neighbours along each axis average at least `share` of it."""
    share, pairs = math.exp(-1 / (2 * psf_sigma**2)), (crosses[:, 1::2] + crosses[:, 2::2]) / 2
    due, pairs = share * np.abs(crosses[:, 0]), np.sign(crosses[:, :1]) * pairs

    def short(around: Floats, variance: float) -> Bools:
        return np.less(around, np.minimum(due / 2, due - SHARP_SIGMAS * math.sqrt(variance + share**2)))

    return np.logical_or(short(pairs.mean(axis=1), 0.25), short(pairs.min(axis=1), 1.0))
