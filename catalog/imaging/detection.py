"""Detect and measure the sources of one frame (Liounis section 2)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import Bools, Ints, patched
from catalog.imaging import defects
from catalog.imaging.components import Peaks, find_peaks
from catalog.imaging.flattening import Flat
from catalog.imaging.frame import Pixels
from catalog.imaging.profiles import Shapes
from catalog.imaging.seeing import Seeing, matched, measure_seeing
from catalog.imaging.spots import Spots, measure
from catalog.settings import Frames

OUTLINE = 0.5
"""A component reaches down to this share of the threshold, so that a faint streak stays in one piece."""
STREAK_STARS, STREAK_RATIO = 3.0, 7.0
"""A component is one streak if it is so many times as long as a star, and so many as it is wide."""
EVEN_SHARE = 0.42
"""It may be half as long, if it nowhere falls below this share of its peak. Stars in a row do."""
FAINT = 1.6
"""In thresholds."""
BLOB_AREAS = 400.0
"""A peak whose slopes cover so many times a star's area, and that is no streak, is an extended body."""


@dataclass(frozen=True)
class Detected:
    """What one frame shows by itself."""

    spots: Spots
    seeing: Seeing
    spikes: Ints
    """The pixels that stood out alone."""
    patched: Ints
    correlation: float
    """The noise of a flux, over what it would be if pixels were independent."""
    false_count: float
    """The detections that noise is expected to have made."""

    def faintest_flux(self, flat: Flat, threshold: float) -> float:
        """In counts, of a point that is detected half the time."""
        area = 4 * math.pi * self.seeing.round_sigma**2
        return threshold * self.correlation * flat.usual_noise * math.sqrt(area)


def detect(flat: Flat, hot: Ints, settings: Frames) -> Detected:
    """The `hot` pixels, and any others that stand out alone, are patched in `flat`."""
    pixels = flat.pixels
    sharpest = defects.patch_spikes(pixels, defects.SHARPEST_PSF)
    seeing = measure_seeing(flat)
    spikes = np.concatenate([sharpest, defects.patch_spikes(pixels, seeing.sigma)])
    defects.patch(pixels, hot := hot[(hot < pixels.shape[::-1]).all(axis=1)])

    significance, correlation = matched(pixels, seeing.round_sigma)
    false_count = _false_count(significance, settings.threshold, seeing)
    as_point = significance
    if seeing.trailed:  # Stars and points each peak once in the greater of their two filters.
        significance = np.maximum(as_point, matched(pixels, seeing.sigma, seeing.length, seeing.angle)[0])
    peaks, labels = find_peaks(significance, OUTLINE * settings.threshold, settings.threshold)

    x, y = peaks.place.astype(np.int64).T
    starry = (as_point[y, x] < peaks.height) | (not seeing.trailed)
    star_length = seeing.length * (1 + seeing.trailed) + 6 * seeing.sigma
    streak = _in_streaks(peaks, significance, star_length)
    blob = ~streak & (peaks.own.area > BLOB_AREAS * star_length * seeing.sigma)
    # A faint hot pixel is too noisy to prove sharp. But it stands higher alone than with its neighbours.
    lone = (pixels[y, x] > peaks.height * correlation) & (peaks.height < FAINT * settings.threshold)
    rows = np.arange(len(peaks))
    if streak.any():  # Its highest peak stands for it.
        _, first, which = np.unique(peaks.top[streak], return_index=True, return_inverse=True)
        rows[streak] = rows[streak][first][which]
        labels = np.append(0, rows + 1).astype(np.int32)[labels]
    rows = np.flatnonzero(~blob & ~lone & (rows == np.arange(len(peaks))))
    start = _starts(peaks[rows], starry[rows], streak[rows], seeing)
    area = np.where(streak, peaks.whole.area, peaks.own.area)[rows]
    spots = measure(flat, pixels, labels, rows + 1, start, area, seeing, correlation)
    spots = spots[
        (spots.quality >= settings.least_quality) & (spots.saturated | ~defects.struck(spots.place, spikes))
    ]
    suspects = np.concatenate([spikes, np.column_stack([x, y])[lone]])
    suspects = suspects[defects.apart_from(flat.saturated, suspects)]
    return Detected(spots, seeing, suspects, np.concatenate([spikes, hot]), correlation, false_count)


def _in_streaks(peaks: Peaks, significance: Pixels, star_length: float) -> Bools:
    """The peaks along the middle of a long, thin component. A star that only touches it is none."""
    whole = peaks.whole
    along = np.column_stack([np.cos(whole.angle), np.sin(whole.angle)])
    x, y = (peaks.place - whole.centre).T
    on_axis = np.abs(y * along[:, 0] - x * along[:, 1]) < whole.width / 2
    streakiness = on_axis * whole.length / np.maximum(STREAK_RATIO * whole.width, STREAK_STARS * star_length)
    short = np.flatnonzero((streakiness > 0.5) & (streakiness <= 1))
    steps = (
        np.linspace(-0.5, 0.5, 16)[:, None, None] * (along * (whole.length - 2 * whole.width)[:, None])[short]
    )
    at = (
        (whole.centre[short] + steps).round().clip(0, np.array(significance.shape[::-1]) - 1).astype(np.int64)
    )
    ridge = significance[at[..., 1], at[..., 0]]
    streak: Bools = patched(streakiness > 1, short, ridge.min(axis=0) > EVEN_SHARE * ridge.max(axis=0))
    return streak


def _starts(peaks: Peaks, starry: Bools, streak: Bools, seeing: Seeing) -> Shapes:
    """A star's shape, or a point's, unless the pixels outline something much longer."""
    count = len(peaks)
    extent = peaks.own.patched(streak, peaks.whole[streak])
    sigma, length = np.full(count, seeing.sigma), np.where(starry, seeing.length, 0.0)
    start = Shapes(peaks.place, sigma, length, np.full(count, seeing.angle))
    longer = streak | ((extent.length > 2 * extent.width) & (not seeing.trailed))
    outlined = replace(start, place=extent.centre, length=extent.length - extent.width, angle=extent.angle)
    return start.patched(longer, outlined[longer])


def _false_count(significance: Pixels, threshold: float, seeing: Seeing) -> float:
    """Noise digs as many pits as it raises peaks. Gaussian noise (Rice's formula) gives a floor."""
    last, step = np.array(significance.shape)[:, None] - 1, math.ceil(3 * seeing.round_sigma)
    at = np.array(np.divmod(np.flatnonzero(significance < -threshold), significance.shape[1]))
    depth, is_pit = significance[*at], np.ones(at.shape[1], dtype=np.bool_)
    for way in np.argwhere(np.arange(9).reshape(3, 3) != 4)[:, :, None] - 1:
        is_pit &= depth < significance[*(at + way).clip(0, last)]
        is_pit &= depth < 2 * significance[*(at + step * way).clip(0, last)]  # Not a dark column or a hollow.
    counted = int(is_pit.sum())
    per_pixel = threshold * math.exp(-(threshold**2) / 2) / (2 * seeing.round_sigma**2 * (2 * math.pi) ** 1.5)
    return max(counted, per_pixel * significance.size)
