"""Seeds from hypotheses of distance and radial speed (after HelioLinC, Holman et al. 2018).

A hypothesis turns a tracklet into an orbit about the Sun, which is carried to another night. HelioLinC
does that on one grid for all tracklets and looks for clusters. Here each tracklet has a `ladder` of its own.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from catalog.arrays import Bools, Floats, Groups, Ints, group_best
from catalog.compiled import slices
from catalog.kinds.asteroid.ladder import KM_PER_SECOND, find_pairs
from catalog.kinds.asteroid.linking import Seeds, Wave, link
from catalog.kinds.asteroid.partners import Night, Tracks
from catalog.kinds.asteroid.sights import Sights
from catalog.kinds.base import Offer, Pool, States
from catalog.sky.boxes import BoxTree
from catalog.sky.ephemeris import Body, body_states
from catalog.sky.motion import read_state
from catalog.spreading import spread

TIERS = ((-2.0, 1.0, 0.3 * KM_PER_SECOND), (-math.inf, 0.5, 2 * KM_PER_SECOND))
"""Likely tracklets come first. Each tier has its least log odds, its share of the longest gap, and the least
speed across the line of sight at which a near rung is tried: few objects come straight at us."""
SEEDS_PER_TRACKLET = 12
TRACKLETS_AT_ONCE = 5000


def find(pool: Pool, longest_days: float) -> Offer:
    """Orbits of two nights or more, of which two are at most so far apart."""
    sights = Sights.of(pool)
    return link(pool, sights, _waves(sights, longest_days), fewest_nights=2)


def _waves(sights: Sights, longest_days: float) -> Iterator[Wave]:
    log_odds, lines = sights.tracklets.log_odds, sights.lines
    tiers = np.where(sights.sharp, np.searchsorted([-tier[0] for tier in TIERS], -log_odds), len(TIERS) - 1)
    rank = np.where(sights.fresh, tiers, len(TIERS))
    tracklets = Tracks(
        *(lines.mjd, lines.direction, lines.velocity, lines.rate_variance + lines.variance),
        observer=sights.observer - body_states(Body.SUN, lines.mjd),
        site=sights.site,
        log_fit=sights.tracklets.log_fit - np.logaddexp(0, log_odds),
        rank=rank,
    )
    times = sights.nights.mjd_tdb
    for tier, (_, share, slowest) in enumerate(TIERS):
        for night in np.argsort(times):
            rows = np.flatnonzero((sights.night == night) & (rank == tier) & sights.sharp)
            days, backward = times - times[night], np.isin(np.arange(len(times)), sights.night[rank > tier])
            near = (np.abs(days) <= share * longest_days) | _adjacent(days) | _adjacent(-days)
            others = np.flatnonzero(
                near & (np.abs(days) <= longest_days) & ((days > 0) | (backward & (days < 0)))
            )
            if len(rows) and len(others):
                yield partial(_seeds, sights, tracklets, rows, others, slowest)


def _adjacent(days: Floats) -> Bools:
    """The next date's nights. They are tried however sparse the cadence."""
    later = days > 0.5
    next_date: Bools = later & (days < days[later].min(initial=np.inf) + 0.5)
    return next_date


def _climb_ladders(
    tracklets: Tracks, tree: BoxTree, slowest: float, work: tuple[Night, Ints, Floats]
) -> Floats:
    night, rows, log_real = work
    return find_pairs(tracklets, tree, rows, log_real, night, slowest)


def _seeds(sights: Sights, tracklets: Tracks, rows: Ints, others: Ints, slowest: float, free: Bools) -> Seeds:
    """The pairs that these tracklets make with those of other nights, each with its best hypothesis."""
    rows, tracklets = rows[free[rows]], tracklets._replace(rank=np.where(free, tracklets.rank, -1))
    nights = sights.nights[others]
    observer = nights.observer - body_states(Body.SUN, nights.mjd_tdb)
    log_real = -np.logaddexp(0, -sights.tracklets.log_odds[rows])
    work = []
    for n, other in enumerate(others):
        places = read_state(observer, n), read_state(nights.site, n)
        night = Night(other, nights.mjd_tdb[n], *places, tuple(nights.astray[n]))
        work += [(night, rows[part], log_real[part]) for part in slices(len(rows), TRACKLETS_AT_ONCE)]
    found = np.concatenate(spread(partial(_climb_ladders, tracklets, sights.tree, slowest), work))
    pair = found[:, :2].astype(np.int64)
    best = group_best(pair[:, 0] * len(free) + pair[:, 1], found[:, 2])
    best = best[np.lexsort((-found[best, 2], pair[best, 0]))]
    best = best[np.arange(len(best)) - np.searchsorted(pair[best, 0], pair[best, 0]) < SEEDS_PER_TRACKLET]

    pair, (nearness, recession) = pair[best], found[best, 3:].T
    lines = sights.lines[pair[:, 0]]
    motion = np.hstack([lines.direction, lines.velocity + recession[:, None] * lines.direction])
    states = States.unknown(len(pair), 6)
    states.epoch_mjd[:], states.state[:] = lines.mjd, sights.observer[pair[:, 0]] + motion / nearness[:, None]
    return Seeds(Groups(np.repeat(np.arange(len(pair)), 2), pair.ravel()), states)
