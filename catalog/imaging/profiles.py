"""The image of a source: a round Gaussian, drawn out along a straight trail. Lengths are in pixels."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from catalog.arrays import Bools, Columns, Floats, Ints
from catalog.compiled import kernel, routine
from catalog.imaging.components import Labels
from catalog.imaging.frame import Pixels

REACH = 3.0
"""A fit takes the pixels within this many sigmas of the trail."""
SHORTEST = 0.3
"""In sigmas. A shorter trail is a point, and has no angle."""
NARROWEST = 0.3
STEPS = 12
SETTLED = 0.05
"""A fit ends when a step gains less chi-squared, in units of the misfit."""
X, Y, FLUX, SIGMA, LENGTH2, ANGLE = range(6)

_PER_SIGMA, _TABLE_SIGMAS = 128, 6
_GRID = np.arange(-_TABLE_SIGMAS * _PER_SIGMA, _TABLE_SIGMAS * _PER_SIGMA + 1) / _PER_SIGMA
_NORMAL = np.column_stack([ndtr(_GRID), np.exp(-(_GRID**2) / 2) / math.sqrt(2 * math.pi)])


@dataclass(frozen=True)
class Shapes(Columns):
    """Where sources are, and how they look."""

    place: Floats
    sigma: Floats
    length: Floats
    angle: Floats
    """From x toward y."""

    @property
    def trail(self) -> Floats:
        """From one end to the other."""
        return np.column_stack([self.length * np.cos(self.angle), self.length * np.sin(self.angle)])

    @property
    def area(self) -> Floats:
        """The pixels whose noise enters the flux."""
        point = 4 * np.pi * self.sigma**2
        area: Floats = np.sqrt(point * (point + self.length**2))
        return area


@dataclass(frozen=True)
class Fits(Columns):
    """In the units of the pixels that were fitted."""

    shape: Shapes
    flux: Floats
    flux_error: Floats
    covariance: Floats
    """Of the place, two by two."""
    length_error: Floats


def profile(sigma: float, length: float, angle: float) -> Pixels:
    """A small image of a source of unit flux."""
    half = np.ceil(np.abs([math.cos(angle), math.sin(angle)]) * length / 2 + REACH * sigma).astype(int)
    y, x = np.mgrid[-half[1] : half[1] + 1, -half[0] : half[0] + 1] / sigma
    u, v = x * math.cos(angle) + y * math.sin(angle), y * math.cos(angle) - x * math.sin(angle)
    end = max(length / sigma, SHORTEST) / 2
    image = (ndtr(u + end) - ndtr(u - end)) * np.exp(-v * v / 2)
    return np.asarray(image / image.sum(), dtype=np.float32)


def fit_profiles(
    pixels: Pixels, unusable: Bools, labels: Labels, own: Ints, start: Shapes, leeway: Floats, shot: Floats
) -> Fits:
    """Least squares on pixels with a noise of 1, leaving out those that have another's label.

    A faint source cannot tell its shape, so each is drawn toward its start: `leeway` is the prior's width
    for its sigma, its length squared and its angle. `shot` is the variance that a unit of flux adds.
    """
    length2 = np.maximum(start.length, SHORTEST * start.sigma) ** 2
    state = np.column_stack([start.place, np.zeros(len(own)), start.sigma, length2, start.angle])
    covariance = _fit_all(pixels, unusable, labels, own, state, leeway, shot)
    error, length = np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2))), np.sqrt(state[:, LENGTH2])
    shape = Shapes(state[:, :2], state[:, SIGMA], length, state[:, ANGLE] % np.pi)
    length_error = error[:, LENGTH2] / (2 * length + np.sqrt(error[:, LENGTH2]))
    return Fits(shape, state[:, FLUX], error[:, FLUX], covariance[:, :2, :2], length_error)


@kernel
def _fit_all(
    pixels: Pixels, unusable: Bools, labels: Labels, own: Ints, state: Floats, leeway: Floats, shot: Floats
) -> Floats:
    covariance, normal, step = np.empty((len(own), 6, 6)), np.empty((6, 7)), np.empty(6)
    for n in range(len(own)):
        now, variance = state[n], 1.0
        if now[LENGTH2] < now[SIGMA] ** 2:
            now[ANGLE] = _long_axis(pixels, now)
        first = now.copy()
        for turn in range(STEPS):
            misfit, level = _normals(pixels, unusable, labels, own[n], now, normal)
            if turn == 0:  # With no flux yet, nothing else has a slope.
                now[FLUX] = max(normal[FLUX, 6] / (normal[FLUX, FLUX] + 1e-12), 1e-3)
                continue
            variance = max(misfit, 1 + shot[n] * level)
            wander = (REACH * first[SIGMA]) ** 2 + first[LENGTH2] / 4
            for k in range(6):
                width2 = wander if k < FLUX else 1e24 if k == FLUX else leeway[n, k - SIGMA] ** 2
                normal[k, k] += variance / width2
                normal[k, 6] += variance / width2 * (first[k] - now[k])
            gain = _solve(normal, covariance[n], step)
            _advance(now, step)
            if not gain > SETTLED * variance:
                break
        covariance[n] *= variance
    return covariance


@routine
def _long_axis(pixels: Pixels, now: Floats) -> float:
    """From weighted moments. A fit that starts from a point cannot find the angle of a trail by itself."""
    width, moment = 1.5 * now[SIGMA], 0j
    x, y, half = round(now[X]), round(now[Y]), math.ceil(2.5 * width)
    for row in range(max(y - half, 0), min(y + half + 1, pixels.shape[0])):
        down = _normal((row - now[Y]) / width)[1]
        for column in range(max(x - half, 0), min(x + half + 1, pixels.shape[1])):
            away = complex(column - now[X], row - now[Y])
            moment += away * away * (pixels[row, column] * down * _normal(away.real / width)[1])
    return math.atan2(moment.imag, moment.real) / 2


@routine
def _advance(now: Floats, step: Floats) -> None:
    """Take no more of the step than the profile is linear over."""
    sigma, length = now[SIGMA], math.sqrt(now[LENGTH2])
    cos, sin = math.cos(now[ANGLE]), math.sin(now[ANGLE])
    along = abs(step[X] * cos + step[Y] * sin) / (sigma + length / 8)
    across = abs(step[Y] * cos - step[X] * sin) / sigma
    growth = step[LENGTH2] / (4 * (sigma + length / 8) * (length + 2 * sigma))
    share = 1 / max(1.0, along, across, 2.5 * abs(step[SIGMA]) / sigma, growth)
    for k in range(ANGLE):
        now[k] += share * step[k]
    most = min(2 * sigma / length, 0.5)
    now[ANGLE] += min(max(share * step[ANGLE], -most), most)
    now[FLUX], now[SIGMA] = max(now[FLUX], 1e-3), max(now[SIGMA], NARROWEST)
    now[LENGTH2] = max(now[LENGTH2], length * length / 4, (SHORTEST * now[SIGMA]) ** 2)


@routine
def _normal(z: float) -> tuple[float, float]:
    """The normal distribution and its density, from a table: `erf` would be most of a fit's time."""
    at = (min(max(z, 1e-9 - _TABLE_SIGMAS), _TABLE_SIGMAS - 1e-9) + _TABLE_SIGMAS) * _PER_SIGMA
    n = int(at)
    return (
        _NORMAL[n, 0] + (at - n) * (_NORMAL[n + 1, 0] - _NORMAL[n, 0]),
        _NORMAL[n, 1] + (at - n) * (_NORMAL[n + 1, 1] - _NORMAL[n, 1]),
    )


@routine
def _between(offset: float, slope: float, half: float) -> tuple[float, float]:
    """Where |offset + slope x| <= half."""
    slope = slope if abs(slope) > 1e-9 else 1e-9
    return -offset / slope - half / abs(slope), -offset / slope + half / abs(slope)


@routine
def _normals(
    pixels: Pixels, unusable: Bools, labels: Labels, own: int, now: Floats, normal: Floats
) -> tuple[float, float]:
    """Fill the lower normal equations. Gives the profile's mean squared residual, and its mean level."""
    sigma, length, cos, sin = now[SIGMA], math.sqrt(now[LENGTH2]), math.cos(now[ANGLE]), math.sin(now[ANGLE])
    reach = max(REACH * sigma, 2.0)
    inverse = 1 / sigma
    end = length / (2 * sigma)
    scale = 1 / (length * sigma)
    rise = abs(sin) * (length / 2 + reach) + abs(cos) * reach
    normal[:] = 0.0
    weight = misfit = level = 1e-30
    if not abs(now[X]) + abs(now[Y]) + rise < 1e6:
        return np.nan, np.nan
    for row in range(max(math.ceil(now[Y] - rise), 0), min(math.floor(now[Y] + rise) + 1, pixels.shape[0])):
        dy = row - now[Y]
        low, high = _between(dy * sin, cos, length / 2 + reach)
        lower, higher = _between(dy * cos, -sin, reach)
        low, high = max(low, lower, -now[X]), min(high, higher, pixels.shape[1] - 1 - now[X])
        for column in range(math.ceil(now[X] + min(low, 1e6)), math.floor(now[X] + max(high, -1e6)) + 1):
            if unusable[row, column] or (labels[row, column] and labels[row, column] != own):
                continue
            dx = column - now[X]
            u, v = (dx * cos + dy * sin) * inverse, (dy * cos - dx * sin) * inverse
            (ahead, head), (behind, tail) = _normal(u + end), _normal(u - end)
            across = _normal(v)[1] * scale
            unit = (ahead - behind) * across
            model, edge = now[FLUX] * unit, now[FLUX] * across
            by_u, by_v = edge * (head - tail), -v * model
            slopes = (
                (by_v * sin - by_u * cos) * inverse,
                -(by_u * sin + by_v * cos) * inverse,
                unit,
                (model * (v * v - 1) - edge * ((u + end) * head - (u - end) * tail)) * inverse,
                (edge * (head + tail) * end - model) / (2 * now[LENGTH2]),
                by_u * v - by_v * u,
            )
            residual = pixels[row, column] - model
            for i in range(6):
                normal[i, 6] += slopes[i] * residual
                for j in range(i + 1):
                    normal[i, j] += slopes[i] * slopes[j]
            weight, misfit, level = weight + unit, misfit + unit * residual**2, level + unit * model
    return misfit / weight, level / weight


@routine
def _solve(normal: Floats, inverse: Floats, step: Floats) -> float:
    """Invert the normal equations by sweeping, and give the chi-squared that the step gains."""
    for i in range(6):
        for j in range(i + 1):
            inverse[i, j] = inverse[j, i] = normal[i, j]
    for k in range(6):
        pivot, inverse[k, k] = 1 / inverse[k, k], 1.0
        for j in range(6):
            inverse[k, j] *= pivot
        for i in range(6):
            if i != k:
                factor, inverse[i, k] = inverse[i, k], 0.0
                for j in range(6):
                    inverse[i, j] -= factor * inverse[k, j]
    gain = 0.0
    for i in range(6):
        step[i] = 0.0
        for j in range(6):
            step[i] += inverse[i, j] * normal[j, 6]
        gain += step[i] * normal[i, 6]
    return gain
