"""Hot pixels and cosmic rays: what is sharper than the optics allow. Pixels are rows of (x, y)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Bools, Floats, Ints
from catalog.imaging.frame import Pixels

SPIKE_SIGMAS = 5.0
WARM_SIGMAS = 4.0
SHARP_SIGMAS = 3.0
"""By this much its neighbours must fall short of a point source's."""
SHARPEST_PSF = 0.55
"""In pixels. It stands in until a frame's own is known."""
_CROSS = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])


def spikes(pixels: Pixels, psf_sigma: float, threshold: float = SPIKE_SIGMAS) -> Ints:
    """The pixels that stand out alone from noise of 1."""
    row, column = np.divmod(np.flatnonzero(pixels > threshold), pixels.shape[1])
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
    return found[(median[:, 0] > WARM_SIGMAS) & _are_sharp(median, psf_sigma)]


def patch(pixels: Pixels, bad: Ints) -> None:
    """Give these pixels the median of their neighbours. An offset would not do: hot pixels flicker."""
    pixels[bad[:, 1], bad[:, 0]] = np.median(_crosses(pixels, bad)[:, 1:], axis=1)


def _crosses(pixels: NDArray[Any], centres: Ints) -> Floats:
    """Each pixel and its four neighbours, mirrored at the edges."""
    last = np.array(pixels.shape[::-1]) - 1
    at = last - np.abs(last - np.abs(centres[:, None] + _CROSS))
    values: Floats = pixels[at[..., 1], at[..., 0]].astype(np.float64)
    return values


def _are_sharp(crosses: Floats, psf_sigma: float) -> Bools:
    """Wherever a Gaussian is centred, a pixel's neighbours average at least `share` of it."""
    share = math.exp(-1 / (2 * psf_sigma**2))
    due, around = share * crosses[:, 0], crosses[:, 1:].mean(axis=1)
    sharp: Bools = (around < due / 2) & (due - around > SHARP_SIGMAS * math.sqrt(0.25 + share**2))
    return sharp
