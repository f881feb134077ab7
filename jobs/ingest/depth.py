"""An exposure's limiting magnitude, from the faint end of its detections.

The counts there are a power law times a logistic chance of detection. The limit, where that chance is
half its peak, is its posterior mean over a grid of limits, slopes and widths.
"""

from functools import cache

import numpy as np

from catalog.arrays import Floats, Ints, group_starts

FEWEST_MAGNITUDES = 30

_ANCHOR = 0.9
"""Magnitudes are counted from this quantile, which is near the limit and safe from a few wild values."""
_BIN_MAG = 0.05
_EDGES = np.arange(-2.5, 1.5 + _BIN_MAG / 2, _BIN_MAG)
_LIMITS = np.arange(-0.6, 1.2, _BIN_MAG)
_SLOPES_DEX = np.linspace(0, 0.6, 9)
"""From flat counts to those of a uniform space."""
_WIDTHS_MAG = (0.02, 0.08, 0.14, 0.2, 0.28, 0.38)
_STRAY_SHARE = 0.005
"""Of detections, at any magnitude."""


def limiting_magnitudes(exposure: Ints, mag: Floats, exposures: int) -> Floats:
    """The limit of each exposure, given each detection's; NaN where there are too few magnitudes."""
    counted = np.bincount(exposure[~np.isnan(mag)], minlength=exposures) >= FEWEST_MAGNITUDES
    used = counted[exposure] & ~np.isnan(mag)
    group, mag = (np.cumsum(counted) - 1)[exposure[used]], mag[used]
    starts = group_starts(group, int(counted.sum()))
    spacing = 1_000  # Wider than any range of magnitudes, so that one sort orders every group.
    at = starts[:-1] + (_ANCHOR * np.diff(starts)).astype(np.int64)
    anchor = np.sort(group * spacing + mag)[at] - np.arange(len(at)) * spacing

    bins = len(_EDGES) - 1
    place = np.floor((mag - anchor[group] - _EDGES[0]) / _BIN_MAG + 1e-6).astype(np.int64)
    within = (place >= 0) & (place < bins)
    counts = np.bincount(group[within] * bins + place[within], minlength=len(at) * bins).reshape(-1, bins)
    offset, log_shares = _models()
    likelihood = counts.astype(np.float32) @ log_shares.T
    weight = np.exp(likelihood - likelihood.max(axis=1, keepdims=True))
    limit = np.full(exposures, np.nan)
    limit[counted] = anchor + weight @ offset / weight.sum(axis=1)
    return limit


@cache
def _models() -> tuple[Floats, Floats]:
    """Each model's limit, and the logarithm of the share of detections that it puts in each bin."""
    limit, slope, width = (axis.reshape(-1, 1) for axis in np.meshgrid(_LIMITS, _SLOPES_DEX, _WIDTHS_MAG))
    middle = (_EDGES[:-1] + _EDGES[1:]) / 2
    counts = 10 ** (slope * middle) / (1 + np.exp((middle - limit) / width))
    shares = counts / counts.sum(axis=1, keepdims=True) + _STRAY_SHARE / len(middle)
    return limit.ravel().astype(np.float32), np.log(shares).astype(np.float32)
