"""How a frame's stars look, from its brighter ones, and the filters that match them."""

from dataclasses import dataclass

import cv2
import numpy as np

from catalog.arrays import Floats
from catalog.imaging.components import find_peaks
from catalog.imaging.flattening import Flat, robust_sigma
from catalog.imaging.frame import Pixels
from catalog.imaging.profiles import Shapes, fit_profiles, profile

USUAL_SIGMA = 1.2
SAMPLE, SAMPLE_SIDE = 60, 1024
"""So many stars are fitted: from a central square of this side, if it has half as many."""
BRIGHT, OUTLINE = 8.0, 4.0
"""The significance of such a star's peak, and of its edge."""
TRAILED = 4.0
"""Stars trail if they are this many sigmas long. A shorter trail loses a twentieth to a round filter."""


@dataclass(frozen=True)
class Seeing:
    """The stars' profile, in pixels."""

    sigma: float = USUAL_SIGMA
    length: float = 0.0
    angle: float = 0.0

    @property
    def trailed(self) -> bool:
        return self.length > TRAILED * self.sigma

    @property
    def trail(self) -> Floats:
        return np.array([self.length * np.cos(self.angle), self.length * np.sin(self.angle)])

    @property
    def round_sigma(self) -> float:
        """Of the round Gaussian that best matches a point."""
        return self.sigma if self.trailed else float(np.hypot(self.sigma, self.length / np.sqrt(24)))


def measure_seeing(flat: Flat) -> Seeing:
    """The median shape. A frame without stars gets a usual one."""
    centre = tuple(
        slice(max(side - SAMPLE_SIDE, 0) // 2, (side + SAMPLE_SIDE) // 2) for side in flat.blank.shape
    )
    shapes = _bright_shapes(flat, centre)
    if len(shapes) < SAMPLE // 2 and max(flat.blank.shape) > SAMPLE_SIDE:
        shapes = _bright_shapes(flat, np.s_[:, :])
    if not len(shapes):
        return Seeing()
    doubled = shapes.length * np.exp(2j * shapes.angle)  # A trail has no sign.
    usual = complex(np.median(doubled.real), np.median(doubled.imag))
    return Seeing(float(np.median(shapes.sigma)), abs(usual), float(np.angle(usual) / 2 % np.pi))


def matched(pixels: Pixels, sigma: float, length: float = 0.0, angle: float = 0.0) -> tuple[Pixels, float]:
    """The significance of such a source at each pixel; and its noise over that of white noise of 1."""
    weights = profile(sigma, length, angle)
    if length:
        filtered = cv2.filter2D(pixels, -1, weights, borderType=cv2.BORDER_CONSTANT)
    else:
        line = weights.sum(axis=0)
        filtered = cv2.sepFilter2D(pixels, -1, line, line, borderType=cv2.BORDER_CONSTANT)
    white, stride = float(np.sqrt(np.square(weights).sum())), max(int(np.sqrt(pixels.size) / 120), 1)
    sample = filtered[::stride, ::stride]
    # Sources fill the upper half of the distribution, so the noise is that of the lower half.
    below = sample[sample < min(float(np.median(sample)), 0.0)] - min(float(np.median(sample)), 0.0)
    noise = max(robust_sigma(np.concatenate([below, -below])) if len(below) else 0.0, white)
    return np.divide(filtered, noise, out=filtered), noise / white


def _bright_shapes(flat: Flat, part: tuple[slice, ...]) -> Shapes:
    pixels, unusable = np.ascontiguousarray(flat.pixels[part]), flat.blank[part] | flat.saturated[part]
    peaks, labels = find_peaks(matched(pixels, USUAL_SIGMA)[0], OUTLINE, BRIGHT)
    x, y = peaks.place.astype(np.int64).T
    alone = np.bincount(peaks.top, minlength=len(peaks))[peaks.top] == 1
    rows = np.flatnonzero(alone & ~unusable[y, x])[:SAMPLE]
    extent, count = peaks.own[rows], len(rows)
    # At its edge a Gaussian has fallen from the peak's significance to the outline's.
    blurred = extent.width / np.sqrt(24 * np.log(peaks.height[rows] / OUTLINE))
    sigma = np.sqrt(np.maximum(blurred**2 - USUAL_SIGMA**2, 1.0))
    start = Shapes(extent.centre, sigma, extent.length - extent.width, extent.angle)
    leeway = np.column_stack([sigma, (start.length + 4 * sigma) ** 2, np.ones(count)])
    fits = fit_profiles(pixels, unusable, labels, rows + 1, start, leeway, np.zeros(count))
    return fits.shape[fits.flux > 4 * fits.flux_error]
