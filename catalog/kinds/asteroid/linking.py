"""From seeds to orbits: what both proposers do with the sets of tracklets that pass their cheap tests.

Each seed is fitted under the Sun alone, and gathers tracklets from other nights. The orbits that are then
sure take their detections out of the search at once. The doubtful ones wait, and share what is left.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from catalog.arrays import Bools, Floats, Groups, Ints, group_best, group_sums, lookup, spans
from catalog.compiled import kernel, slices
from catalog.inference.chains import Points, log_alike
from catalog.inference.packing import pack
from catalog.kinds.asteroid.attribution import attribute
from catalog.kinds.asteroid.correction import correct
from catalog.kinds.asteroid.model import with_slope
from catalog.kinds.asteroid.sights import Sights
from catalog.kinds.base import Offer, Pool, States
from catalog.sky.kepler import two_body
from catalog.spreading import spread

SURE_NIGHTS, SURE_LOG_ODDS = 3, 12.0
"""An orbit of so many nights and such odds takes its detections at once."""
SEED_LOG_ODDS = -8.0
"""A less likely seed is not grown."""
LEAST_LOG_ODDS = -2.5
"""A less likely orbit is not offered."""
GROWTH_ROUNDS = 4
GROWTH_DAYS = 35.0
"""How far from its epoch an orbit looks. Beyond that the planets matter, and the loop takes over."""
HOPELESS_CHI2 = 30.0
"""For each detection. A fit that promises no better is given up."""
ROTATION_SCATTER = 0.15
"""In magnitudes: what an asteroid's spin adds to the errors."""
SEEDS_AT_ONCE = 5000


@dataclass(frozen=True)
class Seeds:
    """Sets of tracklets, each with an orbit to start from."""

    sets: Groups
    states: States


@dataclass(frozen=True)
class _Candidates(Seeds):
    log_odds: Floats
    """That the set is one object, and not false detections or several objects. Misses are not counted."""

    def pick(self, rows: Ints) -> "_Candidates":
        return _Candidates(self.sets.pick(rows), self.states[rows], self.log_odds[rows])

    @classmethod
    def join(cls, parts: list["_Candidates"]) -> "_Candidates":
        offsets = np.cumsum([0, *(len(part.states) for part in parts)])
        sets = [
            Groups(part.sets.group + n, part.sets.member) for part, n in zip(parts, offsets, strict=False)
        ]
        log_odds = np.concatenate([part.log_odds for part in parts])
        return cls(Groups.join(sets), States.join([part.states for part in parts]), log_odds)


Wave = Callable[[Bools], Seeds]
"""Gives seeds among the tracklets that are still free."""


def link(pool: Pool, sights: Sights, waves: Iterable[Wave], *, fewest_nights: int) -> Offer:
    """Work through the waves in turn, and offer orbits that share no detection."""
    taken, members = np.zeros(len(pool.measurements), dtype=np.bool_), sights.tracklets.members
    nothing = _Candidates(Groups.none(), States.unknown(0, 6), np.empty(0))
    chosen, waiting = [nothing], [nothing]
    _ = sights.tree  # Once, before chunks want it.
    for wave in waves:
        free = group_sums(members.group, taken[members.member], len(sights.rows)) == 0
        seeds = wave(free)
        if len(seeds.states):
            develop = partial(_develop, pool.points, pool.densities.moving, sights, free)
            parts = [
                Seeds(seeds.sets.pick(np.arange(part.start, part.stop)), seeds.states[part])
                for part in slices(len(seeds.states), SEEDS_AT_ONCE)
            ]
            found = _Candidates.join(spread(develop, parts))
            nights = np.diff(found.sets.starts)
            sure = (nights >= SURE_NIGHTS) & (found.log_odds > SURE_LOG_ODDS)
            chosen.append(_choose(sights, found.pick(np.flatnonzero(sure)), taken))
            doubtful = ~sure & (nights >= fewest_nights) & (found.log_odds > LEAST_LOG_ODDS)
            waiting.append(found.pick(np.flatnonzero(doubtful)))
    offered = _Candidates.join([*chosen, _choose(sights, _Candidates.join(waiting), taken)])
    return Offer(_detections(sights, offered.sets), with_slope(offered.states))


def _choose(sights: Sights, found: _Candidates, taken: Bools) -> _Candidates:
    return found.pick(pack(_detections(sights, found.sets), found.log_odds, taken))


def _detections(sights: Sights, sets: Groups) -> Groups:
    members = sights.tracklets.members.pick(sets.member)
    return Groups(sets.group[members.group], members.member)


def _develop(points: Points, moving: Floats, sights: Sights, free: Bools, seeds: Seeds) -> _Candidates:
    """Fit some seeds, and grow each while that raises its odds. `moving` is the density of movers."""
    growing = _weigh(points, moving, sights, seeds)
    growing, done = growing.pick(np.flatnonzero(growing.log_odds > SEED_LOG_ODDS)), []
    for _ in range(GROWTH_ROUNDS):
        rows, larger = _enlarged(sights, free, growing)
        if not len(rows):
            break
        tried = _weigh(points, moving, sights, Seeds(larger, growing.states[rows]))
        better = tried.log_odds > growing.log_odds[rows]
        # An orbit that has grown leaves its smaller self behind, in case a better one takes the addition.
        done.append(growing)
        growing = tried.pick(np.flatnonzero(better))
    return _Candidates.join([*done, growing])


def _enlarged(sights: Sights, free: Bools, found: _Candidates) -> tuple[Ints, Groups]:
    """The orbits that find more tracklets, and their larger sets.

    An orbit of two nights takes only its best find, since its finds need not agree with one another.
    """
    times, sets, count = sights.nights.mjd_tdb, found.sets, len(sights.nights)
    by_time, epoch = np.argsort(times), found.states.epoch_mjd
    orbit, place = spans(*np.searchsorted(times[by_time], [epoch - GROWTH_DAYS, epoch + GROWTH_DAYS]))
    night = by_time[place]
    unseen = lookup(np.sort(sets.group * count + sights.night[sets.member]), orbit * count + night) < 0
    finds = attribute(found.states, orbit[unseen], night[unseen], sights, two_body)
    finds = finds[free[finds.tracklet] & (finds.gain > 0)]
    loose = np.diff(sets.starts)[finds.orbit] < SURE_NIGHTS
    finds = finds[
        group_best(finds.orbit * count + np.where(loose, 0, sights.night[finds.tracklet]), finds.gain)
    ]

    rows, group = np.unique_inverse(finds.orbit)
    larger = Groups.join([sets.pick(rows), Groups(group, finds.tracklet)])
    return rows, larger[np.lexsort((sights.night[larger.member], larger.group))]


def _weigh(points: Points, moving: Floats, sights: Sights, seeds: Seeds) -> _Candidates:
    members, count = _detections(sights, seeds.sets), len(seeds.states)
    errors = sights.astrometry.covariance.take(members.member, axis=0)
    area = 2 * np.pi * np.sqrt(errors[:, 0] * errors[:, 2] - errors[:, 1] ** 2)
    chance = area * (points.detected.density / points.efficiency)[members.member]
    alone = np.logaddexp(0, sights.tracklets.log_odds[seeds.sets.member])
    log_odds = np.log(moving[points.exposure[members.member[members.starts[:-1]]]])
    log_odds -= group_sums(members.group, np.log(chance), count) + group_sums(seeds.sets.group, alone, count)

    # A close object brightens fast, so magnitudes that disagree may yet agree under the orbit.
    alike = np.maximum(_log_alike(points, members.starts, members.member, np.zeros(len(members))), 0)
    needed = SEED_LOG_ODDS - log_odds - alike
    orbits, sighted = correct(
        sights.astrometry, members, seeds.states, two_body, hopeless_chi2=HOPELESS_CHI2, needed=needed
    )
    log_odds += orbits.log_prior - orbits.chi2 / 2
    log_odds += _log_alike(points, members.starts, members.member, sighted.dimming())
    return _Candidates(seeds.sets, orbits.states, np.nan_to_num(log_odds, nan=-np.inf, neginf=-np.inf))


@kernel
def _log_alike(points: Points, starts: Ints, member: Ints, dimming: Floats) -> Floats:
    values = np.empty(len(starts) - 1)
    for n in range(len(values)):
        first, end = starts[n], starts[n + 1]
        values[n] = log_alike(points, member[first:end], dimming[first:end], ROTATION_SCATTER)
    return values
