"""Tracklets: detections of one night that may be one moving thing (Barnard section 3.3).

A k-d tree pairs each detection with those that it could have reached in the next few exposures. Every
pair then starts a branch, which grows through later pairs while its odds rise. Tracklets may overlap.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from catalog.arrays import NONE, Floats, Groups, Ints, group_starts
from catalog.compiled import kernel, routine
from catalog.inference.chains import Points, curvature, fit_chain, log_fits
from catalog.inference.lines import Lines, fit_lines
from catalog.inference.traffic import Tracks, Traffic, log_densities, log_density
from catalog.sky.directions import DEGREE, chord, separation
from catalog.sky.exposures import Exposures
from catalog.sky.motion import added, length, scaled
from catalog.sky.neighbours import BallIndex
from catalog.sky.tangent import Triple, inner, triple
from catalog.sky.time import SECOND
from catalog.spreading import spread

LATER_LOOKS = 6
"""A detection is paired with those of so many later exposures of its place."""
PARTNERS = (3.0, 12.0)
"""The search widens until chance gives this many partners: the first if faint, the second if bright."""
LEAST_SPEED = 0.5 * DEGREE
"""Per day. However dense the field, the search goes this far, which covers the main belt."""
MOST_PARTNERS = 300.0
"""An exposure that would give more, even so, is too dense to search."""
LEAST_LOG_ODDS = math.log(2e-4)
"""A less likely pair could hardly be saved by other nights."""
GROWTH_LOG_ODDS = -1.0
"""What a further detection must add. It may cost a little, since without it there would be a miss."""
COURSE_SIGMAS = 8.0
SURE_LOG_ODDS = 3.0
"""The parts of a tracklet that is this likely start no branches of their own."""


@dataclass(frozen=True)
class Limits:
    """The fastest motion, in radians a day, and the longest gap between two detections."""

    speed: float
    days: float
    fewest: int = 2
    """Detections in a tracklet."""


@dataclass(frozen=True)
class Tracklets:
    """Each one's members are in order of time."""

    members: Groups
    lines: Lines
    exposure: Ints
    """That of its first detection."""
    log_fit: Floats
    """Its log odds against false detections, less the log density of traffic at its rate."""
    log_odds: Floats

    def __len__(self) -> int:
        return len(self.exposure)

    def pick(self, rows: Ints) -> "Tracklets":
        """These tracklets alone."""
        columns = self.lines, self.exposure, self.log_fit, self.log_odds
        return Tracklets(self.members.pick(rows), *(column[rows] for column in columns))  # type: ignore[arg-type]

    def under(self, traffic: Traffic) -> "Tracklets":
        """The same tracklets, with the odds that this traffic gives them."""
        prior = log_densities(traffic.packed, self.exposure, self.lines.rate, self.lines.rate_variance)
        return replace(self, log_odds=self.log_fit + prior)

    @property
    def tracks(self) -> Tracks:
        rates = self.lines.rate, self.lines.rate_variance
        return Tracks(self.exposure, *rates, self.log_fit, self.members.starts, self.members.member)


def as_tracklets(members: Groups, points: Points, traffic: Traffic) -> Tracklets:
    """Weigh groups of detections, each of one night and in order of time."""
    lines, _ = fit_lines(members, points.mjd, points.detected.direction, points.detected.covariance)
    log_fit = log_fits(points, members.starts, members.member)
    exposure = points.exposure[members.member[members.starts[:-1]]]
    return Tracklets(members, lines, exposure, log_fit, log_fit).under(traffic)


def find_tracklets(
    points: Points, exposures: Exposures, traffic: Traffic, limits: Limits
) -> tuple[Tracklets, Ints]:
    """All tracklets that are not hopeless, and the exposures that were too dense to search."""
    counts = np.bincount(points.exposure, minlength=len(exposures))
    # A tile may hold only a part of an exposure, so the false detections give a floor.
    density = counts / exposures.area
    np.maximum.at(density, points.exposure, points.detected.density)
    earlier, later, dense = _exposure_pairs(exposures, np.flatnonzero(counts), density, limits)
    index = BallIndex(points.detected.direction, np.zeros(len(points.mjd)), points.exposure, len(exposures))
    looks = _Looks(
        group_starts(earlier, len(exposures)),
        later,
        *(exposures.mjd, exposures.footprints.centre, exposures.reach, density),
    )
    night = exposures.night[points.exposure]
    order = np.lexsort((exposures.mjd[points.exposure], night))
    nights = np.split(order, np.flatnonzero(np.diff(night[order])) + 1)
    found = Groups.join(spread(partial(_search_night, points, looks, index, traffic.packed, limits), nights))
    members = Groups(np.cumsum(found.group) - 1, found.member)
    if limits.fewest > 2:
        members = members.pick(np.flatnonzero(np.diff(members.starts) >= limits.fewest))
    return as_tracklets(members, points, traffic), dense


class _Looks(NamedTuple):
    """The exposures that follow exposure n are rows starts[n] to starts[n + 1] of `later`."""

    starts: Ints
    later: Ints
    mjd: Floats
    centre: Floats
    reach: Floats
    density: Floats


def _search_night(
    points: Points, looks: _Looks, index: BallIndex, traffic: Floats, limits: Limits, rows: Ints
) -> Groups:
    first, exposure, radius = _queries(points, rows, looks, limits.speed)
    query, second = index.overlaps(points.detected.direction.take(first, axis=0), radius, exposure)
    return Groups(*_branch(points, traffic, first[query], second))


def _exposure_pairs(
    exposures: Exposures, rows: Ints, density: Floats, limits: Limits
) -> tuple[Ints, Ints, Ints]:
    """Exposures of one night that may share an object, in order of time; and those that are too dense."""
    centre, reach, night = exposures.footprints.centre[rows], exposures.reach[rows], exposures.night[rows]
    index = BallIndex(centre, reach, night, int(night.max(initial=0)) + 1)
    widest = np.maximum(np.sqrt(PARTNERS[1] / (np.pi * density[rows])), LEAST_SPEED * limits.days)
    earlier, later = index.overlaps(centre, reach + np.minimum(widest, limits.speed * limits.days), night)
    days = exposures.mjd[rows[later]] - exposures.mjd[rows[earlier]]
    gap = chord(separation(centre[earlier], centre[later])) - reach[earlier] - reach[later]
    kept = (days > 1e-3 * SECOND) & (days <= limits.days) & (gap <= limits.speed * days)
    earlier, later, days = rows[earlier[kept]], rows[later[kept]], days[kept]

    crowded = np.pi * (min(LEAST_SPEED, limits.speed) * days) ** 2 * density[later] > MOST_PARTNERS
    hopeless = np.setdiff1d(later[crowded], np.concatenate([earlier[~crowded], later[~crowded]]))
    order = np.flatnonzero(~crowded)[np.lexsort((days[~crowded], earlier[~crowded]))]
    return earlier[order], later[order], hopeless


@kernel
def _queries(points: Points, rows: Ints, looks: _Looks, fastest: float) -> tuple[Ints, Ints, Floats]:
    """Where to look for each detection's partners: the detection, a later exposure and a radius."""
    first, exposure, radii = [0][:0], [0][:0], [0.0][:0]
    for row in rows:
        own, at, covered = points.exposure[row], triple(points.detected.direction, row), 0
        rarity = 1.0 if math.isnan(points.detected.mag[row]) else 2 * points.detected.mag_scale[row]
        partners = min(max(rarity, PARTNERS[0]), PARTNERS[1])
        error = 5 * math.sqrt(points.detected.covariance[row, 0] + points.detected.covariance[row, 2])
        for later in looks.later[looks.starts[own] : looks.starts[own + 1]]:
            days = looks.mjd[later] - looks.mjd[own]
            radius = max(math.sqrt(partners / (math.pi * looks.density[later])), LEAST_SPEED * days)
            radius = min(radius, fastest * days) + error
            outside = math.sqrt(max(2 - 2 * inner(at, triple(looks.centre, later)), 0.0)) - looks.reach[later]
            if outside < radius:
                first.append(row)
                exposure.append(later)
                radii.append(radius)
                covered += outside < radius / 2
                if covered == LATER_LOOKS:
                    break
    return np.array(first), np.array(exposure), np.array(radii)


@kernel
def _branch(points: Points, traffic: Floats, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """Grow each pair. Gives the members of the tracklets, and before that a 1 where each tracklet begins.

    Pairs come detection after detection in order of time, and each detection's in order of time too.
    """
    begin, end = np.zeros(len(points.mjd), dtype=np.int64), np.zeros(len(points.mjd), dtype=np.int64)
    for pair in range(len(first)):
        begin[first[pair]] = begin[first[pair]] if end[first[pair]] else pair
        end[first[pair]] = pair + 1
    taken_by, chain = np.full(len(points.mjd), NONE), np.empty(len(points.mjd) + 1, dtype=np.int64)
    heads, members = [0][:0], [0][:0]
    for pair in range(len(first)):
        if taken_by[first[pair]] == taken_by[second[pair]] != NONE:
            continue
        chain[0], chain[1] = first[pair], second[pair]
        size, log_odds = _grow(points, traffic, begin, end, second, chain)
        if log_odds > LEAST_LOG_ODDS:
            for place in range(size):
                heads.append(int(place == 0))
                members.append(chain[place])
                if size > 2 and log_odds > SURE_LOG_ODDS:
                    taken_by[chain[place]] = pair
    return np.array(heads), np.array(members)


@routine
def _grow(
    points: Points, traffic: Floats, begin: Ints, end: Ints, second: Ints, chain: Ints
) -> tuple[int, float]:
    """Extend a pair by the best partner in the first exposure that has one. Gives its length and log odds."""
    size, log_odds = 2, _log_odds(points, traffic, chain[:2], -math.inf)
    while True:
        best, best_odds = NONE, log_odds + GROWTH_LOG_ODDS
        course = _course(points, chain[0], chain[size - 1])
        for candidate in second[begin[chain[size - 1]] : end[chain[size - 1]]]:
            if best != NONE and points.exposure[candidate] != points.exposure[best]:
                break
            if not _on_course(points, course, candidate):
                continue
            chain[size] = candidate
            odds = _log_odds(points, traffic, chain[: size + 1], best_odds)
            if odds > best_odds:
                best, best_odds = candidate, odds
        if best == NONE:
            return size, log_odds
        chain[size], size, log_odds = best, size + 1, best_odds


class _Course(NamedTuple):
    """The straight line through the ends of a chain."""

    mjd: float
    days: float
    end: Triple
    velocity: Triple
    bend: float
    variance: float


@routine
def _course(points: Points, head: int, tail: int) -> _Course:
    seen, days = points.detected, max(points.mjd[tail] - points.mjd[head], 1e-3 * SECOND)
    end = triple(seen.direction, tail)
    velocity = scaled(1 / days, added(end, -1.0, triple(seen.direction, head)))
    variance = max(
        seen.covariance[head, 0] + seen.covariance[head, 2],
        seen.covariance[tail, 0] + seen.covariance[tail, 2],
    )
    return _Course(points.mjd[tail], days, end, velocity, curvature(length(velocity)), variance / 2)


@routine
def _on_course(points: Points, course: _Course, row: int) -> bool:
    """A gate that no good partner fails, for a twentieth of the cost of a fit. Clusters offer hundreds."""
    seen, days = points.detected, points.mjd[row] - course.mjd
    away = added(added(course.end, days, course.velocity), -1.0, triple(seen.direction, row))
    lever, own = days / course.days, (seen.covariance[row, 0] + seen.covariance[row, 2]) / 2
    variance = (
        own
        + course.variance * ((1 + lever) ** 2 + lever**2)
        + (course.bend * days * (days + course.days) / 2) ** 2
    )
    return bool(inner(away, away) < COURSE_SIGMAS**2 * variance)


@routine
def _log_odds(points: Points, traffic: Floats, chain: Ints, wanted: float) -> float:
    """The log odds of a chain of detections; or -inf, sooner, if they must fall far short of `wanted`."""
    log_fit, east, north, variance = fit_chain(points, chain)
    if log_fit + 40 < wanted:
        return -math.inf
    return log_fit + log_density(traffic[points.exposure[chain[0]]], east, north, variance)
