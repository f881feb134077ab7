"""Take the sky out of a frame, and put it in units of its noise (Liounis sections 2 and 2.1)."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Bools, Floats
from catalog.compiled import kernel
from catalog.errors import InputError
from catalog.imaging.frame import Pixels, Sensor

BINNING = 4
"""A median of 5 by 5 on blocks of this side, and another on blocks of twice it, stand in for one of 41."""
WINDOW = 16
"""The side of a window that has its own plane and noise."""
UNEVEN_NOISE, UNEVEN_SHARE = 1.25, 0.02
"""Planes are chosen if this share of the windows is so much noisier or quieter than the rest."""
NOISE_PAIRS = 10_000
OUTLIER_SIGMAS = 3.5
"""The usual bound on a modified z-score."""
MAD_TO_SIGMA = 1.4826
LARGEST_BLOB = 400
"""More saturated pixels together are an extended body, or a star with a glare that nothing outshines."""
BLOB_MARGIN = 6
LINE_SIGMAS = 4.0


@dataclass(frozen=True)
class Flat:
    """A frame less its background, in which noise has a standard deviation of 1."""

    pixels: Pixels
    """0 where there is no data."""
    blank: Bools
    """Bad pixels and large blobs."""
    saturated: Bools
    noise: Pixels
    """In counts, for each window."""
    sky: float
    count_variance: float
    """What one count of a source adds to the variance of its pixel."""
    method: str

    def noise_at(self, places: Floats) -> Floats:
        column, row = (places // WINDOW).astype(np.int64).clip(0, np.array(self.noise.shape[::-1]) - 1).T
        return self.noise[row, column].astype(np.float64)

    @property
    def usual_noise(self) -> float:
        return float(np.median(self.noise))


def flatten(image: Pixels, sensor: Sensor, method: str = "auto") -> Flat:
    """`method` is median, planes or auto. The image is overwritten."""
    blank, saturated = ~np.isfinite(image), image >= sensor.saturation
    _mask_blobs(saturated, blank)
    sample = _sample(image, blank)
    if len(sample) < 100 or not (noise := pair_noise(sample)) > 0:
        raise InputError("it is blank or saturated throughout, and has no noise to measure against")
    sky = float(np.median(sample))
    any_blank = bool(blank.any())
    image -= _background(image, blank if any_blank else None)
    if any_blank:
        image[blank] = 0
    _level_lines(image, noise)

    local = _window_noise(image, blank, noise)
    if method == "auto":
        uneven = np.abs(np.log(local / np.median(local))) > math.log(UNEVEN_NOISE)
        method = "planes" if uneven.mean() > UNEVEN_SHARE else "median"
    if method == "planes":
        _remove_planes(image, blank, local)
        image /= enlarged(local, WINDOW, image.shape)
    else:
        local[:] = noise
        image *= np.float32(1 / noise)
    # Without a gain, the sky is taken for the photons that make the noise.
    count_variance = 1 / sensor.gain if sensor.gain > 0 else noise**2 / max(sky, 10 * noise)
    return Flat(image, blank, saturated, local, sky, count_variance, method)


def robust_sigma(values: NDArray[Any]) -> float:
    """The standard deviation about the median, without the outliers. Whole counts do not coarsen it."""
    away = np.abs(values - np.median(values)).astype(np.float64)
    first = MAD_TO_SIGMA * float(np.median(away)) or float(np.quantile(away, 0.95)) / 2
    return math.sqrt(np.mean(away[away <= OUTLIER_SIGMAS * first] ** 2))


def pair_noise(sample: NDArray[Any]) -> float:
    """From the differences within pairs of pixels: in the quietest direction, which runs along any trails."""
    return min(robust_sigma(sample[:, 0] - other) for other in sample.T[1:]) / math.sqrt(2)


def enlarged(coarse: NDArray[Any], factor: int, shape: tuple[int, ...]) -> Pixels:
    """Interpolate values that stand at the centres of blocks."""
    size = coarse.shape[1] * factor, coarse.shape[0] * factor
    return np.asarray(cv2.resize(coarse, size, interpolation=cv2.INTER_LINEAR)[: shape[0], : shape[1]])


def _sample(image: Pixels, blank: Bools) -> Pixels:
    """Random pixels with partners, far enough away that a colour mosaic or resampling does not tie them."""
    random = np.random.default_rng(0)
    row, column = (random.integers(4, side - 4, (NOISE_PAIRS, 1)) for side in image.shape)
    at = row + np.array([0, 0, 4, 4, 4]), column + np.array([0, 4, 0, 4, -4])
    return np.asarray(image[at][~blank[at].any(axis=1)])


def _mask_blobs(saturated: Bools, blank: Bools) -> None:
    if np.count_nonzero(saturated) <= LARGEST_BLOB:
        return
    left, top, width, height = cv2.boundingRect(saturated.view(np.uint8))
    box = np.s_[
        max(top - BLOB_MARGIN, 0) : top + height + BLOB_MARGIN,
        max(left - BLOB_MARGIN, 0) : left + width + BLOB_MARGIN,
    ]
    label = np.asarray(cv2.connectedComponents(saturated[box].view(np.uint8))[1], dtype=np.int32)
    large = np.bincount(label[saturated[box]]) > LARGEST_BLOB
    around = np.ones((2 * BLOB_MARGIN + 1,) * 2, np.uint8)
    blank[box] |= cv2.dilate(large.view(np.uint8)[label], around) > 0


def _binned(image: NDArray[Any], factor: int) -> Pixels:
    below, right = (-side % factor for side in image.shape)
    if below or right:
        image = cv2.copyMakeBorder(image, 0, below, 0, right, cv2.BORDER_REFLECT)
    return np.asarray(cv2.resize(image, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA))


def _background(image: Pixels, blank: Bools | None) -> Pixels:
    """The running median."""
    if blank is None:
        coarse = _binned(image, BINNING)
    else:
        image[blank] = 0
        share = 1 - _binned(blank.view(np.uint8) * np.uint8(16), BINNING).astype(np.float32) / 16
        coarse = _continued(np.divide(_binned(image, BINNING), np.maximum(share, 0.01)), share < 0.5)
    coarser = cv2.medianBlur(_binned(cv2.medianBlur(coarse, 5), 2), 5)
    return enlarged(cv2.blur(coarser, (3, 3), borderType=cv2.BORDER_REPLICATE), 2 * BINNING, image.shape)


def _continued(coarse: Pixels, empty: Bools) -> Pixels:
    """Carry the slope at an edge on into what is empty. A level fill would leave a rim of a body's glare."""
    if empty.all():
        return coarse
    _, label = cv2.distanceTransformWithLabels(
        empty.view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    edge = np.argwhere(~empty)[np.asarray(label[empty], dtype=np.int32) - 1]
    mirrored = (2 * edge - np.argwhere(empty)).clip(0, np.array(empty.shape) - 1)
    coarse[empty] = coarse[*edge.T]
    smooth = cv2.medianBlur(coarse, 3)
    coarse[empty] = np.where(empty[*mirrored.T], smooth[*edge.T], 2 * smooth[*edge.T] - smooth[*mirrored.T])
    return coarse


def _level_lines(image: Pixels, noise: float) -> None:
    """Take out the offset of each column or row that stands apart from its neighbours along its length."""
    for lines in (image, image.T):
        pieces = len(lines) // WINDOW
        means = lines[: pieces * WINDOW].reshape(pieces, WINDOW, -1)[:: 1 + pieces // 48].mean(axis=1)
        profile = np.median(means, axis=0).astype(np.float32)
        offset = profile - cv2.medianBlur(profile[None], 5)[0]
        error = max(robust_sigma(offset), 1.25 * noise / math.sqrt(len(means) * WINDOW))
        if len(means) >= 8 and len(odd := np.flatnonzero(np.abs(offset) > LINE_SIGMAS * error)):
            lines[:, odd] -= offset[odd]


def _window_noise(image: Pixels, blank: Bools, usual: float) -> Pixels:
    """Each window's noise, as the median of those around it, so that a star raises none."""
    own = _roughness(image, blank, usual)
    smooth = cv2.blur(cv2.medianBlur(own, 5), (3, 3), borderType=cv2.BORDER_REPLICATE)
    return np.asarray(np.maximum(smooth, np.float32(usual / 4)))


@kernel
def _roughness(image: Pixels, blank: Bools, usual: float) -> Pixels:
    """From the mean absolute difference of pixels two apart, in every other row."""
    height, width = image.shape
    total = np.zeros((-(-height // WINDOW), -(-width // WINDOW), 2), dtype=np.float32)
    for y in range(0, height, 2):
        for window in range(total.shape[1]):
            summed, pairs = 0.0, 0
            for x in range(window * WINDOW, min((window + 1) * WINDOW, width - 2)):
                if not (blank[y, x] or blank[y, x + 2]):
                    summed, pairs = summed + abs(image[y, x] - image[y, x + 2]), pairs + 1
            total[y // WINDOW, window, 0] += summed * math.sqrt(math.pi) / 2
            total[y // WINDOW, window, 1] += pairs
    return np.where(total[:, :, 1] > WINDOW, total[:, :, 0] / total[:, :, 1], usual).astype(np.float32)


@kernel
def _remove_planes(image: Pixels, blank: Bools, noise: Pixels) -> None:
    """Fit A + Bx + Cy to what the median left in each window, without the pixels that sources light."""
    height, width = image.shape
    middle = (WINDOW - 1) / 2
    for row in range(noise.shape[0]):
        for column in range(noise.shape[1]):
            top, left, limit = row * WINDOW, column * WINDOW, OUTLIER_SIGMAS * noise[row, column]
            # A few imagined pixels of 0 leave the median in place where a window holds little sky.
            n, xx, yy = 8.0, 8.0 * WINDOW, 8.0 * WINDOW
            sx = sy = xy = z = zx = zy = 0.0
            for y in range(top, min(top + WINDOW, height)):
                for x in range(left, min(left + WINDOW, width)):
                    if abs(image[y, x]) < limit and not blank[y, x]:
                        i, j, value = x - left - middle, y - top - middle, image[y, x]
                        n, sx, sy, xx, xy, yy = n + 1, sx + i, sy + j, xx + i * i, xy + i * j, yy + j * j
                        z, zx, zy = z + value, zx + value * i, zy + value * j
            xx, xy, yy = xx - sx * sx / n, xy - sx * sy / n, yy - sy * sy / n
            zx, zy, determinant = zx - z * sx / n, zy - z * sy / n, xx * yy - xy * xy
            b, c = (yy * zx - xy * zy) / determinant, (xx * zy - xy * zx) / determinant
            a = (z - b * sx - c * sy) / n
            for y in range(top, min(top + WINDOW, height)):
                for x in range(left, min(left + WINDOW, width)):
                    if not blank[y, x]:
                        image[y, x] -= a + b * (x - left - middle) + c * (y - top - middle)
