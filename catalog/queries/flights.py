"""Where something near a small body will be, and how a camera there would see it.

Lengths are metres from the body's centre on ICRS axes, speeds are per second, and angles are radians.
"""

from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import Bools, Columns, Floats, Ints
from catalog.kinds.base import Kind, States
from catalog.queries.bodies import Looks
from catalog.sky.bodies import SmallBody, Vantages
from catalog.sky.directions import DEGREE, dot, east_north, normalised, separation
from catalog.sky.exposures import Exposures
from catalog.sky.observers import Stations
from catalog.sky.sites import EARTHS_CENTRE
from catalog.sky.time import SECOND

LONGEST_GAP_DAYS, WIDEST_GAP = 1 / 24, 10 * DEGREE
"""Between exposures further apart than either, in time or around the body, the camera's place is unknown."""
SAME_TIME_DAYS = SECOND
"""A time that is written to the second still means its exposure."""


@dataclass(frozen=True)
class Stances(Columns):
    """The Sun and the camera at some times. What is unknown of the camera is NaN."""

    mjd: Floats
    sun: Floats
    observer: Floats
    velocity: Floats

    @classmethod
    def among(cls, listed: Looks, body: SmallBody, mjd_utc: Floats) -> "Stances":
        """From the exposures around each time. The camera coasts between two, pulled by the body."""
        sun = np.column_stack([np.interp(mjd_utc, listed.mjd, axis) for axis in listed.sun.T])
        observer, velocity = np.full((2, len(mjd_utc), 3), np.nan)
        before = np.searchsorted(listed.mjd, mjd_utc, side="right") - 1
        for row in np.clip([before, before + 1], 0, len(listed) - 1):
            at = np.abs(listed.mjd[row] - mjd_utc) <= SAME_TIME_DAYS
            observer[at] = listed.observer[row[at]]
        # The gap that holds a time goes last, and so prevails. Its neighbours serve the ends of a run.
        for row in (before + 1, before - 1, before):
            one, other = (listed[np.clip(row + end, 0, len(listed) - 1)] for end in (0, 1))
            inside = (one.mjd - SAME_TIME_DAYS <= mjd_utc) & (mjd_utc <= other.mjd + SAME_TIME_DAYS)
            near = inside & _close(one, other)
            observer[near], velocity[near] = _coast(one[near], other[near], body, mjd_utc[near])
        return cls(mjd_utc, sun, observer, velocity)

    def standing_at(self, place: Floats) -> "Stances":
        return replace(self, observer=np.tile(place, (len(self), 1)), velocity=np.zeros((len(self), 3)))


def _close(one: Looks, other: Looks) -> Bools:
    days, turn = other.mjd - one.mjd, separation(normalised(one.observer), normalised(other.observer))
    close: Bools = (
        (days > 0) & (days <= LONGEST_GAP_DAYS + SECOND) & (turn <= WIDEST_GAP) & (one.site == other.site)
    )
    return close


def _coast(one: Looks, other: Looks, body: SmallBody, mjd_utc: Floats) -> tuple[Floats, Floats]:
    """The cubic that joins two places, with the body's pull at each end."""
    span = (other.mjd - one.mjd)[:, None] / SECOND
    done = (mjd_utc - one.mjd)[:, None] / SECOND / span
    left = 1 - done
    first, last = (-body.gm * end / dot(end, end)[:, None] ** 1.5 for end in (one.observer, other.observer))
    bend = ((left**3 - left) * first + (done**3 - done) * last) * span**2 / 6
    swerve = ((1 - 3 * left**2) * first + (3 * done**2 - 1) * last) * span / 6
    return left * one.observer + done * other.observer + bend, (other.observer - one.observer) / span + swerve


@dataclass(frozen=True)
class Sights(Columns):
    """What a camera sees of objects. All is NaN where the place of either is unknown."""

    direction: Floats
    covariance: Floats
    """East-east, east-north and north-north."""
    rate: Floats
    """East and north, per day."""
    range: Floats
    dimming: Floats
    hidden: Bools


@dataclass(frozen=True)
class Flights:
    """Follows objects of one kind near one body to the times of some stances."""

    kind: Kind
    name: str
    body: SmallBody
    stances: Stances

    def carry(self, states: States, rows: Ints, times: Ints) -> States:
        """NaN where one is on the ground."""
        return self.kind.carry(states, rows, self._exposures(), times)

    def see(self, carried: States, times: Ints) -> Sights:
        """Of states that are already at these times."""
        camera = self.stances[times]
        line, motion = carried.state[:, :3] - camera.observer, carried.state[:, 3:6] - camera.velocity
        distance = np.linalg.norm(line, axis=1)
        rows = np.flatnonzero(distance > 0)
        seen = self.kind.predict(carried[rows], np.arange(len(rows)), self._exposures(), times[rows])
        rate = [dot(axis, motion[rows]) / distance[rows] / SECOND for axis in east_north(seen.direction)]
        known = Sights(
            seen.direction, seen.covariance, np.column_stack(rate), distance[rows], seen.dimming, seen.hidden
        )
        direction, covariance, rates, ranges, dimming = (
            np.full((len(times), *n), np.nan) for n in ((3,), (3,), (2,), (), ())
        )
        return Sights(direction, covariance, rates, ranges, dimming, np.zeros(len(times), np.bool_)).patched(
            rows, known
        )

    def _exposures(self) -> Exposures:
        stances = self.stances
        plain = Exposures.of_whole_sky(stances.mjd, Stations.at(EARTHS_CENTRE, len(stances)))
        vantages = Vantages(np.zeros(len(stances), np.int64), stances.observer, stances.sun)
        return replace(plain, vantages=vantages, bodies=((self.name, self.body),))
