"""Events: what shows in one frame of a registered stack and not in the others (Sara section B)."""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from scipy.special import betainc, ndtri

from catalog.arrays import Floats
from catalog.compiled import kernel
from catalog.imaging.components import find_peaks
from catalog.imaging.flattening import Flat
from catalog.imaging.frame import Pixels
from catalog.imaging.plane import Placing
from catalog.imaging.profiles import Shapes
from catalog.imaging.seeing import Seeing
from catalog.imaging.spots import Spots, measure

FEWEST_FRAMES = 8
FEWEST_LOOKS = 4
"""A place must be seen so often for one look to stand out."""
WIDENING = 1.15
"""Of the kernel over a point, for the short trails of what is nearly parked."""
SURROUND = 4.0
"""The window that normalises a feature is so many times as wide as the kernel."""
POOLING = 6.0
"""A pixel's variance over time is pooled over a square of this many sigmas."""
OUTLINE = 2.0
SEGMENT_PIXELS = (2, 500)
"""The paper's bounds, which are for a kernel of 3.5 pixels. The upper one is scaled."""
PAPER_SIGMA = 3.5
IN_DIFFERENCE = 0.6
"""This share of the threshold must remain once the mean of the stack is subtracted."""


def features(flat: Flat, sigma: float) -> Pixels:
    """The correlation, from -1 to 1, of each pixel's surroundings with a point: free of gain and offset."""
    wide = SURROUND * sigma
    # Weights that fall off smoothly keep the feature from jumping as a bright star enters the window.
    mean, power = (_blurred(image, wide) for image in (flat.pixels, flat.pixels * flat.pixels))
    spread = np.sqrt(np.maximum(power - mean * mean, np.float32(0.01)))
    norm = math.sqrt(wide**4 / (sigma**2 * (2 * wide**2 - sigma**2)) - 1)
    feature: Pixels = (_blurred(flat.pixels, sigma) - mean) / (spread * np.float32(norm))
    feature[flat.blank] = np.nan
    return feature


def _blurred(image: Pixels, sigma: float) -> Pixels:
    side = 2 * math.ceil(2.75 * sigma) + 1
    return np.asarray(cv2.GaussianBlur(image, (side, side), sigma))


def event_scores(feature: Floats, mean: Floats, variance: Floats, looks: Floats) -> Floats:
    """Equation 1: minus the log of how many such features the beta law of the others would give."""
    middle = ((1 + mean) / 2).clip(1e-6, 1 - 1e-6)
    strength = np.maximum(middle * (1 - middle) / (variance / 4) - 1, 1e-3)
    tail = betainc((1 - middle) * strength, middle * strength, ((1 - feature) / 2).clip(0, 1))
    scores: Floats = -np.log(looks * np.maximum(tail, 1e-300))
    return scores


class Stack:
    """Sums over time, for each pixel of the plane."""

    def __init__(self, placings: Sequence[Placing], sigma: float) -> None:
        self._sigma = WIDENING * sigma
        self._origin = [min(placing.box[axis].start for placing in placings) for axis in range(2)]
        shape = [
            max(placing.box[axis].stop for placing in placings) - self._origin[axis] for axis in range(2)
        ]
        self._sums = np.zeros((4, *shape), dtype=np.float32)
        """Of 1, the feature, its square and the light."""

    def layer(self, flat: Flat, placing: Placing) -> tuple[Pixels, Pixels]:
        """A frame's features and its light, in the plane."""
        feature, light = placing.onto_box(features(flat, self._sigma), flat.pixels, cubic=True)
        return feature, light

    def add(self, placing: Placing, feature: Pixels, light: Pixels) -> None:
        _accumulate(self._under(placing), feature, light)

    def primitives(
        self, flat: Flat, placing: Placing, seeing: Seeing, threshold: float, correlation: float
    ) -> Spots:
        """Segment a frame's events, and measure each in the frame less the mean of the others.

        `threshold` is in Gaussian sigmas, so that the score that it asks for allows for the looks.
        """
        feature, light = self.layer(flat, placing)
        sums = self._under(placing)
        rise, own_variance, others = _against_others(sums, feature, light)
        variance = self._pooled(own_variance)
        peaks, _ = find_peaks(np.divide(rise, np.sqrt(variance)), OUTLINE, IN_DIFFERENCE * threshold + 1)
        x, y = peaks.place.astype(np.int64).T
        top, looks = feature[y, x].astype(np.float64), sums[0, y, x].astype(np.float64)
        score = event_scores(top, top - rise[y, x], variance[y, x].astype(np.float64), looks)
        fewest, most = SEGMENT_PIXELS
        sized = (peaks.own.area > fewest) & (
            peaks.own.area < most * max(self._sigma / PAPER_SIGMA, 0.75) ** 2
        )
        kept = sized & (top > 0) & (-ndtri(np.exp(-score) / looks) > threshold)

        rows, columns = placing.box
        places = placing.to_frame(peaks.place[kept] + np.array([columns.start, rows.start]))
        extent, count, axes = peaks.own[kept], len(places), np.linalg.inv(placing.axes)
        along = np.column_stack([np.cos(extent.angle), np.sin(extent.angle)]) @ axes
        length = np.where(extent.length > 2 * extent.width, extent.length - extent.width, 0.0)
        start = Shapes(places, np.full(count, seeing.sigma), length, np.arctan2(along[:, 1], along[:, 0]))
        [static] = placing.from_box(others, cubic=True)
        no_labels, own = np.zeros(static.shape, np.int32), np.ones(count, np.int64)
        spots = measure(
            flat,
            _less(flat.pixels, static),
            no_labels,
            own,
            start,
            extent.area,
            seeing,
            correlation,
            score[kept],
        )
        return spots[spots.snr > IN_DIFFERENCE * threshold]

    def looks_at(self, placing: Placing, places: Floats) -> Floats:
        """How many frames saw these places of one of them."""
        looks = self._sums[0]
        at = (placing.to_plane(places).round()[:, ::-1] - self._origin).clip(0, np.array(looks.shape) - 1)
        return np.asarray(looks[*at.astype(np.int64).T], dtype=np.float64)

    def _under(self, placing: Placing) -> Pixels:
        rows, columns = (
            slice(s.start - at, s.stop - at) for s, at in zip(placing.box, self._origin, strict=True)
        )
        return self._sums[:, rows, columns]

    def _pooled(self, own: Pixels) -> Pixels:
        """Ten looks give a poor variance. It is raised to that of its neighbours, and drawn toward it."""
        side = (2 * round(POOLING * self._sigma / 2) + 3,) * 2
        known = cv2.blur((own > 0).astype(np.float32), side)
        around = cv2.blur(own, side) / np.maximum(known, np.float32(1e-3))
        return np.asarray(np.maximum(around, (own + around) * np.float32(0.5)) + np.float32(1e-9))


def _less(pixels: Pixels, static: Pixels) -> Pixels:
    """Scaled first, since clouds dim the stars of one frame."""
    static = np.nan_to_num(static, copy=False)
    mine, theirs = pixels[::3, ::3], static[::3, ::3]
    bright = theirs > 3
    clear = np.median(mine[bright] / theirs[bright]) if bright.sum() > 20 else 1.0
    return pixels - np.float32(clear) * static


@kernel
def _accumulate(sums: Pixels, feature: Pixels, light: Pixels) -> None:
    for y in range(feature.shape[0]):
        for x in range(feature.shape[1]):
            if not math.isnan(feature[y, x]):
                sums[0, y, x] += 1
                sums[1, y, x] += feature[y, x]
                sums[2, y, x] += feature[y, x] ** 2
                sums[3, y, x] += light[y, x]


@kernel
def _against_others(sums: Pixels, feature: Pixels, light: Pixels) -> tuple[Pixels, Pixels, Pixels]:
    """The rise of each feature over the others' mean, its variance by their scatter, and their mean light."""
    rise, variance, others = np.zeros_like(feature), np.zeros_like(feature), np.zeros_like(feature)
    for y in range(feature.shape[0]):
        for x in range(feature.shape[1]):
            own, n = feature[y, x], sums[0, y, x] - 1
            if n + 1 >= FEWEST_LOOKS and not math.isnan(own):
                mean = (sums[1, y, x] - own) / n
                rise[y, x], others[y, x] = own - mean, (sums[3, y, x] - light[y, x]) / n
                variance[y, x] = max((sums[2, y, x] - own * own - n * mean * mean) / (n - 1), 1e-9) * (
                    1 + 1 / n
                )
    return rise, variance, others
