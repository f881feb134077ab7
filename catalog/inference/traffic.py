"""The traffic of an exposure: how many moving things no orbit holds, and how they move.

It is a density in place and rate, and a sum of Gaussians in rate. The first two are centred on the
common drift, as the main belt has one. The others are centred on rest, and span all speeds.
It is the prior of a lone track, and so also the rival of every orbit that joins tracks.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree
from scipy.special import gammaln

from catalog.arrays import Columns, Floats, Ints, group_sums
from catalog.compiled import kernel, routine
from catalog.sky.directions import DEGREE, separation
from catalog.sky.exposures import Exposures

STREAM_WIDTHS = (1.0, 2.5)
"""The stream's core and its skirt, in units of its spread."""
SPEEDS = (0.0, *(0.01 * DEGREE * 4.0**n for n in range(9)))
"""Widths in radians a day, up to a satellite's. The first is for what stands still and is no traffic."""
STREAMS = len(STREAM_WIDTHS)
PARTS = STREAMS + len(SPEEDS)
FAST = STREAMS + 4
"""The first part that is faster than the main belt."""

USUAL_SHARES = np.array([0.05, 0.05, 0.1, 0.03, 0.1, 0.5, 0.1, 0.02, 0.02, 0.01, 0.01, 0.01])
"""Most things that move are asteroids, at a few tenths of a degree a day."""
USUAL_SPREAD = 0.15 * DEGREE
USUAL_MOVING_SHARE = 0.2
"""Until it is learned, the traffic is this share of the unexplained detections."""
USUAL_WEIGHT = 20.0
"""The usual shares count as much as this many tracks, and the usual spread as much as a tenth of that."""
LEAST_WEIGHT = 2.0
"""Where no track is found, so many are supposed to have been missed."""
RARE_SHARE = 0.12
"""The fast parts keep this much of their usual shares, being too few to show against chance."""
CHANCE_MARGIN = 1.6
"""Uneven false detections make more pairs than even ones. Only an excess beyond this is taken for traffic."""
NEIGHBOURHOOD = 5 * DEGREE
"""Exposures this near, in one night, share their traffic. The belt's drift changes little across it."""
ROUNDS = 12


@dataclass(frozen=True)
class Traffic(Columns):
    """Per exposure. Rates are east and north, in radians a day."""

    density: Floats
    """Objects per steradian in each part."""
    drift: Floats
    spread: Floats
    """The covariance of the stream's core."""

    @classmethod
    def unpacked(cls, rows: Floats) -> "Traffic":
        """The inverse of `packed`."""
        return cls(*np.split(rows, [PARTS, PARTS + 2], axis=1))

    @classmethod
    def unknown(cls, count: int) -> "Traffic":
        """All NaN."""
        return cls.unpacked(np.full((count, PARTS + 5), np.nan))

    @property
    def total(self) -> Floats:
        """Moving things per steradian."""
        total: Floats = self.density.sum(axis=1) - self.density[:, STREAMS]
        return total

    @property
    def packed(self) -> Floats:
        """One row for each exposure, as the kernels take it."""
        return np.hstack([self.density, self.drift, self.spread])


class Tracks(NamedTuple):
    """Candidate tracks, as the learning sees them."""

    exposure: Ints
    """That of its first detection."""
    rate: Floats
    rate_variance: Floats
    log_fit: Floats
    """Its log odds, if the traffic's density at its rate were 1."""
    starts: Ints
    detection: Ints
    """Those of track n are rows starts[n] to starts[n + 1]."""


def usual_traffic(false_density: Floats) -> Traffic:
    """What is assumed of exposures from which nothing has been learned."""
    count = len(false_density)
    density = USUAL_MOVING_SHARE * false_density[:, None] * USUAL_SHARES
    return Traffic(density, np.zeros((count, 2)), np.full((count, 3), (1.0, 0.0, 1.0)) * USUAL_SPREAD**2)


def with_rare(traffic: Traffic, moving_density: Floats) -> Traffic:
    """The traffic for a search, which must expect unusual objects in proportion to all that moves."""
    return replace(
        traffic, density=np.maximum(traffic.density, RARE_SHARE * moving_density[:, None] * USUAL_SHARES)
    )


@routine
def part_density(traffic: Floats, part: int, east: float, north: float, variance: float) -> float:
    """One part of one exposure's packed traffic, at a rate that is measured with this variance."""
    if part < STREAMS:
        east, north, width2 = east - traffic[PARTS], north - traffic[PARTS + 1], STREAM_WIDTHS[part] ** 2
        ee, en, nn = width2 * traffic[PARTS + 2], width2 * traffic[PARTS + 3], width2 * traffic[PARTS + 4]
    else:
        ee, en, nn = SPEEDS[part - STREAMS] ** 2, 0.0, SPEEDS[part - STREAMS] ** 2
    ee, nn = ee + variance, nn + variance
    determinant = ee * nn - en * en
    chi2 = (nn * east * east - 2 * en * east * north + ee * north * north) / determinant
    return traffic[part] * math.exp(-chi2 / 2) / (2 * math.pi * math.sqrt(determinant)) if chi2 < 60 else 0.0


@routine
def log_density(traffic: Floats, east: float, north: float, variance: float) -> float:
    """The log density of moving things, per steradian and unit of rate squared."""
    total = 1e-300
    for part in range(PARTS):
        if part != STREAMS:
            total += part_density(traffic, part, east, north, variance)
    return math.log(total)


@kernel
def log_densities(traffic: Floats, exposure: Ints, rate: Floats, variance: Floats) -> Floats:
    """`log_density` for many tracks."""
    values = np.empty(len(exposure))
    for n in range(len(exposure)):
        values[n] = log_density(traffic[exposure[n]], rate[n, 0], rate[n, 1], variance[n])
    return values


def learn_traffic(start: Traffic, tracks: Tracks, exposures: Exposures, watched: Floats) -> Traffic:
    """Fit the traffic to the excess of tracks over chance, by expectation and maximisation.

    `watched` is the area of each exposure that was searched, times the chance of two detections.
    """
    near = _neighbourhoods(exposures)
    area = near @ watched / 2
    usual = np.minimum(start.density.sum(axis=1) * area, LEAST_WEIGHT)
    traffic, log_fit = start, tracks.log_fit - _log_ways(tracks, exposures, near)
    for _ in range(ROUNDS):
        odds = _odds(traffic.packed, tracks.exposure, tracks.rate, tracks.rate_variance, log_fit)
        odds[:, STREAMS:] /= CHANCE_MARGIN
        share = _shares(odds, tracks)
        counts, moments = (near @ sums for sums in _tally(tracks, odds, share, traffic.packed))
        # A track must not vouch for itself, so each part forfeits one.
        counts = np.maximum(counts - 1, 0)
        found = counts.sum(axis=1)
        imagined = found.clip(usual, USUAL_WEIGHT)[:, None] * USUAL_SHARES
        imagined[:, FAST:] = np.maximum(imagined, RARE_SHARE * found[:, None] * USUAL_SHARES)[:, FAST:]
        density = (counts + imagined) / np.maximum(area, 1e-300)[:, None]
        traffic = Traffic(np.where(area[:, None] > 0, density, start.density), *_stream(moments))
    return traffic


def _neighbourhoods(exposures: Exposures) -> coo_array:
    places = KDTree(np.column_stack([exposures.footprints.centre, exposures.night]))
    pairs = places.sparse_distance_matrix(places, NEIGHBOURHOOD, output_type="ndarray")
    return coo_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), shape=(len(exposures),) * 2)


def _log_ways(tracks: Tracks, exposures: Exposures, near: coo_array) -> Floats:
    """The log of the ways to choose each track's further exposures, from the night's looks at its field.

    Chance has that many tries, and a track's odds know nothing of its misses. Unless the ways share the
    odds, chance pairs in three looks or more seem to be more traffic than was assumed, round after round.
    """
    centre, sizes = exposures.footprints.centre, np.diff(tracks.starts)
    covers = np.pi * separation(centre[near.row], centre[near.col]) ** 2 <= exposures.area[near.col]
    looks = np.maximum(np.bincount(near.row, covers, len(exposures))[tracks.exposure], sizes)
    log_ways: Floats = gammaln(looks) - gammaln(sizes) - gammaln(looks - sizes + 1)
    return log_ways


def _shares(odds: Floats, tracks: Tracks) -> Floats:
    """What turns odds into expected pairs of detections, where tracks compete for them."""
    sizes = np.diff(tracks.starts)
    wanted = group_sums(tracks.detection, np.repeat(odds.sum(axis=1), sizes), 0)[tracks.detection]
    share: Floats = sizes / 2 / (1 + np.maximum.reduceat(wanted, tracks.starts[:-1]))
    return share


def _stream(moments: Floats) -> tuple[Floats, Floats]:
    """The drift and spread, from sums of 1, east, north and their products."""
    weight = moments[:, :1]
    drift = moments[:, 1:3] / np.maximum(weight, 1e-9)
    scatter = moments[:, 3:] - weight * drift[:, [0, 0, 1]] * drift[:, [0, 1, 1]]
    imagined = USUAL_WEIGHT / 10
    return drift, (scatter + imagined * USUAL_SPREAD**2 / 4 * np.array([1, 0, 1])) / (weight + imagined)


@kernel
def _odds(traffic: Floats, exposure: Ints, rate: Floats, variance: Floats, log_fit: Floats) -> Floats:
    odds = np.empty((len(exposure), PARTS))
    for n in range(len(exposure)):
        fit = math.exp(min(log_fit[n], 200.0))
        for part in range(PARTS):
            odds[n, part] = fit * part_density(
                traffic[exposure[n]], part, rate[n, 0], rate[n, 1], variance[n]
            )
    return odds


@kernel
def _tally(tracks: Tracks, odds: Floats, share: Floats, traffic: Floats) -> tuple[Floats, Floats]:
    """Per exposure, the tracks in each part, and the moments of the stream's sharply measured rates."""
    counts, moments = np.zeros((len(traffic), PARTS)), np.zeros((len(traffic), 6))
    for n, row in enumerate(tracks.exposure):
        for part in range(PARTS):
            counts[row, part] += odds[n, part] * share[n]
        if 4 * tracks.rate_variance[n] < traffic[row, PARTS + 2] + traffic[row, PARTS + 4]:
            weight = share[n] * (odds[n, 0] + odds[n, 1] / STREAM_WIDTHS[1] ** 2)
            east, north = tracks.rate[n, 0], tracks.rate[n, 1]
            for column, value in enumerate((1.0, east, north, east * east, east * north, north * north)):
                moments[row, column] += weight * value
    return counts, moments
