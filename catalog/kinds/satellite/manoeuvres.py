"""Whether a new orbit is an old object after a manoeuvre: their paths meet, and differ by a small push.

The rival is that the old object has gone missing and another has appeared, which had been missed until then.
"""

import math

import numpy as np
from scipy.special import logsumexp

from catalog.arrays import NONE, Floats, Groups, Ints, group_best, group_range, group_sums, spans
from catalog.compiled import kernel
from catalog.kinds.base import States
from catalog.kinds.regrouping import Resumptions
from catalog.kinds.satellite.correction import Priors
from catalog.kinds.satellite.fences import Fences, count_misses, log_missing
from catalog.kinds.satellite.population import log_mass
from catalog.kinds.satellite.weighing import Problem
from catalog.sky.ephemeris import Ephemeris, ephemeris
from catalog.sky.near_earth import DAY_SECONDS
from catalog.sky.satellites import PARAMETERS, follow, trace

PUSHES = np.array(
    [
        (1e-5, 1.0, 0.5),  # None to speak of: the arc was only too long for one fit.
        (1e-4, 0.3, 0.04),  # East or west.
        (1.5e-3, 0.3, 0.02),  # North or south.
        (1e-2, 0.3, 0.002),  # A move to another station.
        (5e-4, 5.0, 0.02),  # Several burns, or a long one.
    ]
)
"""The spread of the push (km/s) and of the gap between the paths (km), per axis; and how many come a day."""
LONGEST_GAP_DAYS = 15.0
STEP_DAYS = 15 / 1440
NEAREST_KM, NEAREST_KM_PER_DAY = 500.0, 2500.0
"""Orbits that are further apart, when the new one is first seen, are not compared."""
FIRM_TRACKLETS, FIRM_BELIEF = 3, 0.99
LOOSE_KM, LOOSE_KM_PER_SECOND, LOOSE_AREA = 3.0, 3e-4, 0.01
"""What is added to the errors of a fit that is to serve as a prior."""


def find_resumptions(
    problem: Problem, chains: Groups, states: States, anchor: Ints, belief: Floats, known: States
) -> Resumptions:
    """Among the chosen chains, and the imported orbits that have none. Only a sure and sole heir counts."""
    idle = np.setdiff1d(np.flatnonzero(np.isfinite(known.epoch_mjd)), anchor)
    first, last = group_range(chains.group, problem.looks.posts.mjd_tdb[chains.member], len(states))
    firm = (np.bincount(chains.group, minlength=len(states)) >= FIRM_TRACKLETS) & (belief >= FIRM_BELIEF)
    orbits, last = States.join([states, known[idle]]), np.append(last, known.epoch_mjd[idle])
    olds = np.flatnonzero(np.append(firm | (anchor != NONE), np.ones(len(idle), dtype=np.bool_)))
    old, new = _neighbours(orbits, olds, last, np.flatnonzero(firm & (anchor == NONE)), first)

    before, after = orbits[old], orbits[new]
    log_odds, mjd, push = _log_densities(before, after, last[old], first[new])
    fits = before.epoch_mjd, before.state, after.epoch_mjd, after.state, Priors.of(after).root
    log_odds -= _log_rivals(ephemeris(), problem.fences, *fits, last[old], first[new], last[new])
    odds = np.exp(np.nan_to_num(log_odds, nan=-np.inf).clip(max=100))
    # A break-up leaves many orbits that meet their parent's, and none of them is the parent.
    sole = group_sums(old, odds > 1, len(orbits))[old] == 1
    rivals = group_sums(old, odds, len(orbits))[old] + group_sums(new, odds, len(orbits))[new] - odds
    sure = np.flatnonzero(sole & (odds > FIRM_BELIEF * (1 + rivals)))
    imported = np.append(np.full(len(states), NONE), idle)[old[sure]]
    group = np.where(imported == NONE, old[sure], NONE)
    return Resumptions(group, imported, new[sure], mjd[sure], 1000 * push[sure])


def loosened(states: States, mjd: Floats) -> States:
    """Fits as priors at these times: near enough to keep a name, and too wide to bend a fit."""
    motion = follow(states.epoch_mjd, states.state, np.arange(len(states)), mjd, partials=True)
    by_state = np.concatenate(
        [motion.transition, np.tile(np.eye(PARAMETERS)[6:], (len(states), 1, 1))], axis=1
    )
    slack = np.diag(np.repeat([LOOSE_KM, LOOSE_KM_PER_SECOND, LOOSE_AREA], [3, 3, 1]) ** 2)
    covariance = by_state @ states.covariance @ by_state.mT + slack
    return States(mjd, np.column_stack([motion.state, states.state[:, 6]]), covariance)


def _neighbours(orbits: States, olds: Ints, last: Floats, news: Ints, first: Floats) -> tuple[Ints, Ints]:
    """The pairs in which one begins after the other ends, and not far from it."""
    olds = olds[np.argsort(last[olds])]
    reach = np.searchsorted(last[olds], [first[news] - LONGEST_GAP_DAYS, first[news]])
    which, place = spans(*reach)
    old, new = olds[place], news[which]
    at_start = follow(orbits.epoch_mjd, orbits.state, news, first[news]).state[which]
    away = follow(orbits.epoch_mjd, orbits.state, old, first[new]).state - at_start
    near = np.linalg.norm(away[:, :3], axis=1) < NEAREST_KM + NEAREST_KM_PER_DAY * (first[new] - last[old])
    near &= np.abs(np.linalg.norm(at_start + away, axis=1) - np.linalg.norm(at_start, axis=1)) < NEAREST_KM
    poles = [np.cross(state[:, :3], state[:, 3:]) for state in (at_start, at_start + away)]
    near &= np.linalg.norm(poles[0] - poles[1], axis=1) < 0.01 * np.linalg.norm(poles[0], axis=1)
    return old[near], new[near]


def _log_densities(old: States, new: States, first: Floats, last: Floats) -> tuple[Floats, Floats, Floats]:
    """The density of each new state if it is the old one after a push; the likeliest time; and its push."""
    steps = np.ceil((last - first) / STEP_DAYS).astype(np.int64)
    pair, step = spans(np.zeros_like(steps), steps)
    days = ((last - first) / steps)[pair]
    mjd = first[pair] + (step + 0.5) * days
    before, after = (follow(one.epoch_mjd, one.state, pair, mjd, partials=True) for one in (old, new))
    away = after.state - before.state
    spread = sum(
        m.transition @ one.covariance[pair] @ m.transition.mT for m, one in ((before, old), (after, new))
    )
    drift = np.pad(away[:, 3:], ((0, 0), (0, 3))) * (days * DAY_SECONDS / 2)[:, None]
    spread = spread + drift[:, :, None] * drift[:, None]

    parts = np.empty((len(PUSHES), len(pair)))
    for row, (push, gap, rate) in enumerate(PUSHES):
        whole = spread + np.diag(np.repeat([gap, push], 3) ** 2)
        chi2 = np.einsum("ni,ni->n", away, np.linalg.solve(whole, away[:, :, None])[:, :, 0])
        parts[row] = np.log(rate * days) - (chi2 + np.linalg.slogdet(2 * np.pi * whole)[1]) / 2
    each = np.nan_to_num(logsumexp(parts, axis=0), nan=-np.inf)
    best = group_best(pair, each)
    total = each[best] + np.log(group_sums(pair, np.exp(each - each[best][pair]), len(old)))
    pushed = parts[:, best].argmax(axis=0) > 0
    return total, mjd[best], np.linalg.norm(away[best, 3:], axis=1) * pushed


@kernel
def _log_rivals(
    sky: Ephemeris,
    fences: Fences,
    old_epoch: Floats,
    old_state: Floats,
    epoch: Floats,
    state: Floats,
    root: Floats,
    ended: Floats,
    began: Floats,
    last: Floats,
) -> Floats:
    """The population's density at each new state, times the chance of the misses that two objects need."""
    rivals, no_times, no_partials = np.empty(len(epoch)), np.empty(0), np.empty((6, 0))
    for n in range(len(epoch)):
        data = np.zeros((PARAMETERS, PARAMETERS + 1))
        data[:, :PARAMETERS] = root[n]
        rivals[n] = log_mass(data, epoch[n], state[n]) - 3 * math.log(2 * math.pi)
        for axis in range(6):
            rivals[n] += math.log(root[n, axis, axis])
        for at, orbit, start, stop in (
            (old_epoch[n], old_state[n], began[n], last[n]),
            (epoch[n], state[n], ended[n] - 1, ended[n]),
        ):
            path = trace(sky, at, orbit, (start - at) * DAY_SECONDS, (stop - at) * DAY_SECONDS)
            rivals[n] += log_missing(count_misses(fences, path, at, no_times, start, stop, no_partials))
    return rivals
