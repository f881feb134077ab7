"""A pool's tracklets as seen from the solar system, indexed by night, place and rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catalog.arrays import Bools, Columns, Floats, Ints, group_range
from catalog.inference.lines import Lines, fit_lines
from catalog.inference.tracklets import Tracklets
from catalog.kinds.asteroid.correction import Astrometry
from catalog.kinds.base import Pool
from catalog.sky import boxes
from catalog.sky.directions import DEGREE, normalised
from catalog.sky.ephemeris import Body, body_states

GATE_SIGMAS = 4.0
VAGUE_RATE = 0.03 * DEGREE
"""Per day. A tracklet whose rate is less sure, and not to a twentieth, is no better than one detection."""
BEND_PER_DAY = 0.12
"""The share by which an orbit can change a rate within the night."""
TYPICAL_GAP_DAYS = 4.0
"""Over such a gap a difference in rate becomes one in place; it sets the shape of the tree's cells."""


@dataclass(frozen=True)
class Nights(Columns):
    """One time and observer to stand for each night's tracklets."""

    mjd_tdb: Floats
    half_days: Floats
    site: Floats
    """The observer's mean state from the Earth's centre."""
    observer: Floats
    """The same from the barycentre."""
    astray: Floats
    """How far a tracklet's own observer can be from that, in au and in au a day."""


@dataclass(frozen=True)
class Sights:
    """Tracklets, with their observers."""

    rows: Ints
    """In the pool's tracklets."""
    tracklets: Tracklets
    lines: Lines
    """With times in TDB."""
    site: Floats
    observer: Floats
    night: Ints
    fresh: Bools
    sharp: Bools
    """Whether its rate is sure enough to start a search from. The others can only be found."""
    astrometry: Astrometry
    """Of the pool's detections."""

    @classmethod
    def of(cls, pool: Pool, least_log_odds: float | None = None) -> "Sights":
        """All of a pool's, or else the sharp ones that are at least so likely."""
        lines, exposures, seen = pool.tracklets.lines, pool.exposures, pool.measurements
        sharp = np.sqrt(lines.rate_variance) < VAGUE_RATE + lines.speed / 20
        rows = np.arange(len(sharp))
        if least_log_odds is not None:
            rows = rows[sharp & (pool.tracklets.log_odds >= least_log_odds)]
        tracklets, astrometry = pool.tracklets.pick(rows), Astrometry.of(seen, exposures)
        lines, regression = fit_lines(tracklets.members, astrometry.mjd_tdb, seen.direction, seen.covariance)
        offset = exposures.observer_au - exposures.earth[:, :3]
        site = np.hstack([regression.mean(offset, seen.exposure), regression.slope(offset, seen.exposure)])
        night = np.unique_inverse(exposures.night[tracklets.exposure])[1]
        fresh = pool.fresh_tracklets[rows]
        observer = site + body_states(Body.EARTH, lines.mjd)
        return cls(rows, tracklets, lines, site, observer, night, fresh, sharp[rows], astrometry)

    @cached_property
    def nights(self) -> Nights:
        order, count = np.argsort(self.night, kind="stable"), int(self.night.max(initial=-1)) + 1

        def extremes(values: Floats) -> tuple[Floats, Floats]:
            return group_range(self.night[order], values[order], count)

        first, last = extremes(self.lines.mjd)
        mjd_tdb = (first + last) / 2
        site = np.column_stack([np.add(*extremes(column)) / 2 for column in self.site.T])
        away = self.site - site[self.night]
        away[:, :3] -= site[self.night, 3:] * (self.lines.mjd - mjd_tdb[self.night])[:, None]
        astray = [extremes(np.linalg.norm(part, axis=1))[1] for part in (away[:, :3], away[:, 3:])]
        observer = site + body_states(Body.EARTH, mjd_tdb)
        return Nights(mjd_tdb, (last - first) / 2, site, observer, np.column_stack(astray))

    @cached_property
    def tree(self) -> boxes.BoxTree:
        """Each tracklet's direction and velocity at its night's time, grouped by night."""
        lines = self.lines
        days = self.nights.mjd_tdb[self.night] - lines.mjd
        direction = normalised(lines.direction + days[:, None] * lines.velocity)
        # The bend that the observer's own circle gives is the query's to allow for.
        rate = GATE_SIGMAS * np.sqrt(lines.rate_variance) + np.abs(days) * BEND_PER_DAY * lines.speed
        place = GATE_SIGMAS * np.sqrt(lines.variance) + np.abs(days) * rate
        return place_and_rate_tree(direction, lines.velocity, place, rate, self.night, len(self.nights))


def place_and_rate_boxes(direction: Floats, velocity: Floats, place: Floats, rate: Floats) -> Floats:
    """Boxes of six dimensions, with these half widths in direction and in velocity."""
    return boxes.around(
        np.hstack([direction, velocity]), np.repeat(np.column_stack([place, rate]), 3, axis=1)
    )


def place_and_rate_tree(
    direction: Floats, velocity: Floats, place: Floats, rate: Floats, group: Ints, groups: int
) -> boxes.BoxTree:
    """A tree of `place_and_rate_boxes`."""
    scale = np.repeat([1.0, TYPICAL_GAP_DAYS], 3)
    return boxes.box_tree(place_and_rate_boxes(direction, velocity, place, rate), scale, group, groups)
