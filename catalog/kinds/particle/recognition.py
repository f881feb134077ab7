"""Which other tracks may be a particle that was lost: behind the body, out of the field, or overnight."""

import math

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.compiled import kernel
from catalog.kinds.base import Pool, States
from catalog.kinds.particle.dynamics import PARAMETERS, WORK, propagate
from catalog.kinds.particle.filter import Seen, absorb, surprise
from catalog.kinds.particle.looks import CORE, RADIUS, Looks, looks_of
from catalog.kinds.particle.paths import unpacked
from catalog.kinds.particle.population import log_normal, log_speed_density
from catalog.sky.motion import length
from catalog.sky.tangent import triple

LONGEST_SECONDS = 2 * 86_400.0
GATE_CHI2 = 25.0
"""For two detections together."""
BENT = 0.25
"""An ellipse that is as long as the distance to the body strays from its line by this share of that."""
LOST = 6.0
"""In distances from the body. With a larger error a particle could be any other."""
CANDIDATES, LEAST_LOG_ODDS = 3, 0.5
"""So many of the likeliest are tried, of those that it explains so much better than any particle."""


def recognise(states: States, pool: Pool) -> tuple[Ints, Ints]:
    """The rows of particles, and of the tracklets that begin about where they would be."""
    looks, members, measured = looks_of(pool.exposures), pool.tracklets.members, pool.measurements
    first, second = (members.member[members.starts[:-1] + n] for n in range(2))
    near = np.flatnonzero(looks.body[measured.exposure[first]] != NONE)
    near = near[np.argsort(looks.time[measured.exposure[first[near]]], kind="stable")]
    seen = Seen(measured.exposure, measured.direction, measured.covariance)
    best = _best(looks, seen, unpacked(states), first[near], second[near])
    rows, rank = np.nonzero(best != NONE)
    return rows, near[best[rows, rank]]


@kernel
def _best(looks: Looks, seen: Seen, fitted: tuple[Floats, Floats, Floats], first: Ints, second: Ints) -> Ints:
    """For each particle, forward and then back in time, its likeliest tracklets."""
    best, work = np.full((len(fitted[0]), 2 * CANDIDATES), NONE), np.empty(WORK)
    times = looks.time[seen.look[first]]
    for n, epoch in enumerate(fitted[0]):
        for way in (1, -1):
            state, covariance, time = fitted[1][n].copy(), fitted[2][n].copy(), epoch
            merit, k = np.full(CANDIDATES, LEAST_LOG_ODDS), np.searchsorted(times, epoch + 1) - (way < 0)
            while 0 <= k < len(times) and abs(times[k] - epoch) < LONGEST_SECONDS:
                world = looks.world[seen.look[first[k]]]
                nearest = propagate(world, state, covariance, times[k] - time, work)
                time, error = times[k], math.sqrt(covariance[0, 0] + covariance[1, 1] + covariance[2, 2])
                if not (nearest + error > world[CORE] and error < LOST * max(nearest, world[RADIUS])):
                    break
                own = _merit(looks, seen, first[k], second[k], state.copy(), covariance.copy(), error, work)
                if own > merit.min():
                    best[n, merit.argmin() + CANDIDATES * (way < 0)], merit[merit.argmin()] = k, own
                k += way
    return best


@kernel
def _merit(
    looks: Looks, seen: Seen, a: int, b: int, state: Floats, covariance: Floats, error: float, work: Floats
) -> float:
    """The log odds of a tracklet's first two detections, against any place near the body at a usual speed."""
    distance, speed = length((state[0], state[1], state[2])), length((state[3], state[4], state[5]))
    bent = min(BENT * (error / distance) ** 2, 0.5)
    for axis in range(PARAMETERS - 1):
        covariance[axis, axis] += (bent * (distance if axis < 3 else speed)) ** 2
    new, look = surprise(looks, seen, a, state, covariance), seen.look[b]
    world, seconds = looks.world[look], looks.time[look] - looks.time[seen.look[a]]
    if not new.chi2 < GATE_CHI2:
        return -np.inf
    absorb(new, state, covariance, work[0])
    propagate(world, state, covariance, seconds, work)
    then, camera = surprise(looks, seen, b, state, covariance), length(triple(looks.observer, look))
    anywhere = log_normal(0.0, (2 * world[RADIUS] / camera) ** 2, 2)
    any_speed = log_speed_density(world, speed**2 / 2, 2) + 2 * math.log(camera / (seconds + 1))
    log_odds = new.log_density + then.log_density - anywhere - any_speed
    return log_odds if new.chi2 + then.chi2 < GATE_CHI2 else -np.inf
