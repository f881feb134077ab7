"""The four supports of a track through a sequence, each a log odds (Sara section C).

Places are in the plane's pixels, and times in seconds.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from catalog.arrays import Floats, Ints
from catalog.compiled import routine
from catalog.imaging.profiles import profile

DETECTION_CHANCE = 0.6
MAG_SCATTER = 0.3
"""Of one object from frame to frame."""
ODD_SHARE = 0.05
"""Of brightnesses and of trails that say nothing of their object: glints, blends and blunders."""
TRAIL_SHARE = 0.15
"""A trail's length is trusted no better than this."""
HOT_RATIO, HOT_MARGIN, HOT_WIDTH = 1.25, 0.7, 0.4
"""A spot is hot from so many times a point's temperature, plus the margin; and the width of that step."""
GAMMA = 5.0
"""Equation 13's. A hot pixel's track then keeps within about four degrees of the field's drift."""
DATA, TRAIL, TEMPERATURE, DIRECTION = range(4)
_HALF = 2


class Primitives(NamedTuple):
    """What is not a star, in order of frame and then of x."""

    frame: Ints
    place: Floats
    variance: Floats
    mag: Floats
    mag_variance: Floats
    trail: Floats
    trail_variance: Floats
    warmth: Floats
    """Its share of the temperature support."""


class Looks(NamedTuple):
    """The frames. The primitives of frame n are rows starts[n] to starts[n + 1]."""

    starts: Ints
    time: Floats
    seconds: Floats
    corners: Floats
    star_trail: Floats
    density: Floats
    """Of primitives, per pixel."""
    drift: Floats
    """The rate of the field, and so of a hot pixel; one pair for all."""
    mag_spread: float
    trail_spread: float
    """The scatter of all primitives' magnitudes, and the variance per axis of their trails."""


def warmth(pixels: NDArray[Any], places: Floats, psf_sigma: float) -> Floats:
    """Equations 11 and 12, with a step that lies above a point source of the same peak."""
    x, y = np.moveaxis(
        places.round().astype(np.int64)[:, None, :] + np.argwhere(np.ones((2 * _HALF + 1,) * 2)) - _HALF,
        -1,
        0,
    )
    stamps = np.sort(
        pixels[y.clip(0, pixels.shape[0] - 1), x.clip(0, pixels.shape[1] - 1)].astype(np.float64), axis=1
    )
    stamps = stamps - stamps[:, stamps.shape[1] // 2, None]
    peak = stamps[:, -1]
    temperature = peak / (1 + stamps[:, :-1].std(axis=1))

    point = np.pad(profile(psf_sigma, 0, 0), _HALF)
    row, column = np.array(point.shape) // 2
    point = np.sort(point[row - _HALF : row + _HALF + 1, column - _HALF : column + _HALF + 1], axis=None)
    point = (point - np.median(point)) / (point[-1] - np.median(point))
    expected = peak / (1 + np.hypot(1, peak * point[:-1].std()))
    # erfc(z / sqrt 2) is twice the normal tail.
    support: Floats = math.log(2) + log_ndtr((HOT_RATIO * expected + HOT_MARGIN - temperature) / HOT_WIDTH)
    return np.maximum(support, math.log(ODD_SHARE))


@routine
def brightness_support(spots: Primitives, looks: Looks, row: int, mean: float, count: float) -> float:
    """The magnitude's part of equation 7, against the mean of so many others."""
    variance = (MAG_SCATTER**2 + spots.mag_variance[row]) * (1 + 1 / count)
    odds = math.sqrt(1 + looks.mag_spread**2 / variance) * math.exp(
        -((spots.mag[row] - mean) ** 2) / (2 * variance)
    )
    return math.log(ODD_SHARE + (1 - ODD_SHARE) * odds)


@routine
def trail_support(spots: Primitives, looks: Looks, row: int, rate_x: float, rate_y: float) -> float:
    """Equation 10 for one primitive. Neither its trail nor the stars' shows which end came first."""
    frame, x, y = spots.frame[row], spots.trail[row, 0], spots.trail[row, 1]
    best = 0.0
    for sign in (-1, 1):
        due_x = rate_x * looks.seconds[frame] + sign * looks.star_trail[frame, 0]
        due_y = rate_y * looks.seconds[frame] + sign * looks.star_trail[frame, 1]
        due2 = due_x * due_x + due_y * due_y
        own = spots.trail_variance[row] + TRAIL_SHARE**2 * due2
        away2 = x * x + y * y + due2 - 2 * abs(x * due_x + y * due_y)
        wide = own + looks.trail_spread
        best = max(best, wide / own * math.exp(min((x * x + y * y) / wide - away2 / own, 6.0) / 2))
    return math.log(ODD_SHARE + (1 - ODD_SHARE) * best)


@routine
def direction_support(looks: Looks, rate_x: float, rate_y: float) -> float:
    """Equation 13, against a rival that is as often a hot pixel's track as any other."""
    x, y = looks.drift[0], looks.drift[1]
    if math.hypot(x, y) * (looks.time[-1] - looks.time[0]) < len(looks.time):
        return 0.0
    angle = math.atan2(abs(x * rate_y - y * rate_x), abs(x * rate_x + y * rate_y))
    hot = (math.pi * GAMMA) ** 2 / ((4 * GAMMA**4 * angle**2 + math.pi**2) * math.atan(GAMMA**2))
    return -math.log((1 + hot) / 2)


@routine
def in_view(looks: Looks, frame: int, x: float, y: float) -> bool:
    for n in range(4):
        from_x, from_y = looks.corners[frame, n - 1, 0], looks.corners[frame, n - 1, 1]
        side_x, side_y = looks.corners[frame, n, 0] - from_x, looks.corners[frame, n, 1] - from_y
        if side_x * (y - from_y) < side_y * (x - from_x):
            return False
    return True
