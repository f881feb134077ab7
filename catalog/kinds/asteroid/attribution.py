"""Attribution: the tracklets that an orbit may have made, judged by place and rate together."""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import Columns, Floats, Ints
from catalog.compiled import slices
from catalog.kinds.asteroid.sights import GATE_SIGMAS, Sights, place_and_rate_boxes
from catalog.kinds.base import States
from catalog.sky import boxes
from catalog.sky.astrometry import observe
from catalog.sky.directions import DEGREE, dot, east_north
from catalog.sky.motion import Dynamics
from catalog.spreading import in_threads

STEP_DAYS = 0.01
"""A rate is the difference of two places this far apart."""
LOST = 1.5 * DEGREE
"""An orbit that is less sure of its place is not searched for."""
BENDING = 0.015
"""A long ellipse is not straight. This share of its length is added to its width."""
FREEDOM = 12
"""The misfit has the tails of Student's t, since a short arc's errors are not Gaussian."""
PLACES_AT_ONCE = 20_000


@dataclass(frozen=True)
class _Attributables(Columns):
    direction: Floats
    velocity: Floats
    nearness: Floats
    covariance: Floats
    """Of east, north and their rates."""


@dataclass(frozen=True)
class Attributions(Columns):
    """Pairs of an orbit and a tracklet."""

    orbit: Ints
    tracklet: Ints
    gain: Floats
    """The log odds that the tracklet is the orbit's, not false or another object's."""


def attribute(states: States, orbit: Ints, night: Ints, sights: Sights, dynamics: Dynamics) -> Attributions:
    """Look for each of these orbits in each of these nights."""
    tree = sights.tree

    def search(part: slice) -> Attributions:
        nights = sights.nights[night[part]]
        coarse = _attributables(states, orbit[part], nights.mjd_tdb, nights.observer, dynamics)
        variance = np.diagonal(coarse.covariance, axis1=1, axis2=2)
        sigma = np.sqrt(np.abs(variance[:, ::2] + variance[:, 1::2]))
        place, rate = (GATE_SIGMAS * sigma + coarse.nearness[:, None] * nights.astray).T
        queries = place_and_rate_boxes(
            coarse.direction, coarse.velocity, place + rate * nights.half_days, rate
        )
        near = np.flatnonzero(sigma[:, 0] < LOST)
        query, tracklet = boxes.overlaps(tree, queries[near], night[part][near])
        rows = orbit[part][near[query]]
        return Attributions(rows, tracklet, _gain(states, rows, tracklet, sights, dynamics))

    return Attributions.join(in_threads(search, slices(len(orbit), PLACES_AT_ONCE)))


def _gain(states: States, orbit: Ints, tracklet: Ints, sights: Sights, dynamics: Dynamics) -> Floats:
    lines = sights.lines[tracklet]
    expected = _attributables(states, orbit, lines.mjd, sights.observer[tracklet], dynamics)
    axes, apart = east_north(expected.direction), lines.direction - expected.direction
    residual = np.column_stack([dot(a, b) for b in (apart, lines.velocity - expected.velocity) for a in axes])
    variance = np.diagonal(expected.covariance, axis1=1, axis2=2)
    own = np.column_stack([lines.variance, lines.rate_variance])
    own += BENDING**2 * np.abs(variance[:, ::2] + variance[:, 1::2])
    covariance = expected.covariance + np.repeat(own, 2, axis=1)[:, None] * np.eye(4)

    sound = np.isfinite(covariance.sum(axis=(1, 2)))
    covariance[~sound] = np.eye(4)
    chi2 = (residual[:, None] @ np.linalg.solve(covariance, residual[:, :, None]))[:, 0, 0]
    misfit = (FREEDOM + 4) * np.log1p(np.abs(chi2) / FREEDOM)
    log_density = -(misfit + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    alone = np.logaddexp(0, sights.tracklets.log_odds[tracklet])
    return np.where(sound, log_density + sights.tracklets.log_fit[tracklet] - alone, -np.inf)


def _attributables(
    states: States, rows: Ints, mjd_tdb: Floats, observer: Floats, dynamics: Dynamics
) -> _Attributables:
    """`observer` is a barycentric state."""
    days = np.repeat([-STEP_DAYS / 2, STEP_DAYS / 2], len(rows))
    twice, observer = np.tile(mjd_tdb, 2) + days, np.tile(observer, (2, 1))
    motion = dynamics(states.epoch_mjd, states.state, np.tile(rows, 2), twice, partials=True)
    sighted = observe(motion, twice, observer[:, :3] + days[:, None] * observer[:, 3:])
    before, after = sighted[: len(rows)], sighted[len(rows) :]
    partials = np.hstack(
        [(before.partials + after.partials) / 2, (after.partials - before.partials) / STEP_DAYS]
    )
    return _Attributables(
        direction=(before.direction + after.direction) / 2,
        velocity=(after.direction - before.direction) / STEP_DAYS,
        nearness=1 / before.observer_distance_au,
        covariance=partials @ states.covariance[rows] @ partials.mT,
    )
