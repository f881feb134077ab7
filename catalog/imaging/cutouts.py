"""A small picture of each detection."""

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Ints
from catalog.compiled import kernel
from catalog.imaging.frame import Pixels
from catalog.imaging.profiles import Shapes

SIDE = 21
MOST_BINNING = 8
BLACK, LEAST_WHITE, KNEE = -2.0, 5.0, 3.0
"""In units of the noise. The scale is linear below the knee, and white is the brightest pixel."""


def cut_out(pixels: Pixels, shapes: Shapes) -> tuple[NDArray[np.uint8], Ints]:
    """Squares of bytes, each binned until it holds its source; and that binning."""
    span = np.abs(shapes.trail).max(axis=1, initial=0) + 7 * shapes.sigma
    binning = np.ceil(span / SIDE).clip(1, MOST_BINNING).astype(np.int64)
    corner = (shapes.place - (SIDE * binning[:, None] - 1) / 2).round().astype(np.int64)
    stretched = np.arcsinh(_gather(pixels, corner, binning) / np.float32(KNEE))
    black = np.float32(np.arcsinh(BLACK / KNEE))
    white = stretched.max(axis=(1, 2), initial=np.arcsinh(LEAST_WHITE / KNEE), keepdims=True)
    return ((stretched - black) * (255 / (white - black))).clip(0, 255).round().astype(np.uint8), binning


@kernel
def _gather(pixels: Pixels, corner: Ints, binning: Ints) -> Pixels:
    """Binned so that the noise stays 1."""
    squares = np.zeros((len(corner), SIDE, SIDE), dtype=np.float32)
    for n, step in enumerate(binning):
        left, top = corner[n, 0], corner[n, 1]
        for y in range(max(top, 0), min(top + SIDE * step, pixels.shape[0])):
            row = (y - top) // step
            for column in range(SIDE):
                for x in range(
                    max(left + column * step, 0), min(left + (column + 1) * step, pixels.shape[1])
                ):
                    squares[n, row, column] += pixels[y, x] / step
    return squares
