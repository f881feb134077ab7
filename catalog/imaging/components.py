"""Connected components of the pixels over a threshold, and the distinct peaks within each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import NONE, Columns, Floats, Ints, group_sums
from catalog.compiled import kernel
from catalog.imaging.frame import Pixels
from catalog.inference.assignment import find_root

Labels = NDArray[np.int32]

DIP_SIGMAS, DIP_SHARE = 3.5, 0.15
"""A peak is a source of its own if it rises by both of these over the saddle to a higher one."""


@dataclass(frozen=True)
class Extents(Columns):
    """Sets of pixels, each as the rectangle with its second moments."""

    area: Floats
    centre: Floats
    length: Floats
    width: Floats
    angle: Floats
    """Of the long side, from x toward y."""


@dataclass(frozen=True)
class Peaks(Columns):
    """Highest first."""

    place: Floats
    height: Floats
    own: Extents
    """The pixels that lead up to it."""
    top: Ints
    """The highest peak of its component."""
    whole: Extents
    """That component."""


def find_peaks(significance: Pixels, low: float, high: float) -> tuple[Peaks, Labels]:
    """The peaks over `high`, in components over `low`; and an image with n + 1 on the pixels of peak n."""
    width, values = significance.shape[1], significance.ravel()
    pixel = np.flatnonzero(values > low)
    pixel = pixel[np.argsort(-values[pixel])]
    labels = np.zeros(significance.shape, np.int32)
    basin, summit, top = _flood(values, pixel, labels, high)
    is_peak = (basin[summit] == np.arange(len(summit))) & (values[pixel[summit]] > high)
    number = np.where(is_peak, np.cumsum(is_peak) - 1, NONE)
    peak, top = number[basin], number[top[is_peak]]
    labels.ravel()[pixel] = peak + 1

    places = np.column_stack(np.divmod(pixel, width)[::-1]).astype(np.float64)
    inside, peak = places[peak != NONE], peak[peak != NONE]
    own, whole = (_extents(group, inside, len(top)) for group in (peak, top[peak]))
    at = summit[is_peak]
    return Peaks(places[at], values[pixel[at]].astype(np.float64), own, top, whole[top]), labels


@kernel
def _flood(values: Pixels, pixel: Ints, labels: Labels, high: float) -> tuple[Ints, Ints, Ints]:
    """Lower the level pixel by pixel. Gives each pixel's basin, and each basin's first pixel and component.

    Basins are numbered as they appear, so that of two the earlier is the higher.
    """
    height, width = labels.shape
    basin, summit = np.empty(len(pixel), dtype=np.int64), np.empty(len(pixel), dtype=np.int64)
    component, absorbed, count = np.arange(len(pixel)), np.arange(len(pixel)), 0
    for n, at in enumerate(pixel):
        row, column, first, steepest = at // width, at % width, NONE, -np.inf
        for y in range(max(row - 1, 0), min(row + 2, height)):
            for x in range(max(column - 1, 0), min(column + 2, width)):
                if not labels[y, x]:
                    continue
                other = labels[y, x] - 1
                a, b = find_root(component, other if first == NONE else first), find_root(component, other)
                if a != b:
                    lower, peak = max(a, b), values[pixel[summit[max(a, b)]]]
                    component[lower] = min(a, b)
                    if peak <= high or peak - values[at] < max(DIP_SIGMAS, DIP_SHARE * peak):
                        absorbed[lower] = other if lower == a else first
                if values[y * width + x] > steepest:
                    first, steepest = other, values[y * width + x]
        if first == NONE:
            first, summit[count], count = count, n, count + 1
        basin[n], labels[row, column] = first, first + 1
    return _roots(absorbed, basin), summit[:count], _roots(component, np.arange(count))


@kernel
def _roots(parent: Ints, items: Ints) -> Ints:
    return np.array([find_root(parent, item) for item in items], dtype=np.int64)


def _extents(group: Ints, places: Floats, count: int) -> Extents:
    area = np.bincount(group, minlength=count).astype(np.float64)
    x, y = places.T
    mx, my, xx, xy, yy = (
        group_sums(group, v, count) / np.maximum(area, 1) for v in (x, y, x * x, x * y, y * y)
    )
    xx, xy, yy = xx - mx * mx, xy - mx * my, yy - my * my
    mean, split = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    length, width = (np.sqrt(12 * np.maximum(mean + sign * split, 0) + 1) for sign in (1, -1))
    return Extents(area, np.column_stack([mx, my]), length, width, np.arctan2(2 * xy, xx - yy) / 2)
