"""Divide tracklets among objects, over all fences at once (Zittersteijn sections 3 and 4).

Short chains are ambiguous, so nothing is decided until all have grown as far as they can. Then the disjoint
chains of greatest merit are chosen, and the near-equal choices give the doubts.
"""

import numpy as np

from catalog.arrays import NONE, Bools, Floats, Groups, Ints, group_best, group_range, group_sums, mask_of
from catalog.inference.draws import drawn_sets
from catalog.inference.partitions import best_sets
from catalog.kinds.base import Pool, States
from catalog.kinds.regrouping import Holdings, Regrouping, Resumptions
from catalog.kinds.satellite.attributables import attributables, orbiting
from catalog.kinds.satellite.chains import Cache
from catalog.kinds.satellite.circular import circular_states, likeliest_pairs
from catalog.kinds.satellite.correction import Priors
from catalog.kinds.satellite.fences import fences_of
from catalog.kinds.satellite.looks import Looks
from catalog.kinds.satellite.manoeuvres import find_resumptions
from catalog.kinds.satellite.weighing import Problem
from catalog.settings import Settings

PARTNERS = (1, 3, 12, 48)
"""Round after round, each tracklet that is still loose is paired with so many later ones."""
SURE_TRACKLETS = 4
"""The tracklets of a chosen chain this long start no more pairs."""
BATCH_DAYS = 4 / 1440
"""A chain is predicted once for all of a site's tracklets within this time."""
DRAWS = 400
"""Of the ways to divide the tracklets. They give a doubt to within a few hundredths."""
WHOLE_SHARE = 0.8
"""A chain is a real object if this share of its tracklets are one object's."""
LEAST_BELIEF = 0.5
"""The tracklets of a chain that is believed less are better left as tracks."""
METHOD = "obviod"


def regroup(pool: Pool, held: Holdings, settings: Settings) -> Regrouping:
    """The objects among a pool's tracklets. Those that are held now are only a place to start."""
    usable, looks = orbiting(pool.tracklets.members, pool.measurements, pool.exposures)
    if not len(usable):
        return Regrouping(
            METHOD, Groups.none(), held.states[:0], usable, np.empty(0), np.empty(0), Resumptions.none()
        )
    tracklets = pool.tracklets.members.pick(usable)
    imports = np.flatnonzero(np.isfinite(held.known.epoch_mjd))
    incumbents = _incumbents(held, usable, imports)
    cache = search(pool, tracklets, held.open[usable], held.known[imports], settings, incumbents, looks)

    best = best_sets(cache.members, cache.fits.merit)
    belief, share = _doubts(cache, best)
    chains, believed = cache.members.pick(best), np.flatnonzero(belief >= LEAST_BELIEF)
    share, chains = share[belief[chains.group] >= LEAST_BELIEF], chains.pick(believed)
    states, seen = cache.fits.states[best[believed]], chains.member < len(usable)
    anchor = np.full(len(believed), NONE)
    anchor[chains.group[~seen]] = imports[chains.member[~seen] - len(usable)]

    detections = tracklets.pick(chains.member[seen])
    return Regrouping(
        METHOD,
        Groups(chains.group[seen][detections.group], detections.member),
        states,
        anchor,
        1 - belief[believed],
        share[seen][detections.group],
        find_resumptions(cache.problem, chains[seen], states, anchor, belief[believed], held.known),
    )


def search(
    pool: Pool,
    tracklets: Groups,
    offered: Bools,
    known: States,
    settings: Settings,
    incumbents: tuple[Groups, States] | None = None,
    looks: Looks | None = None,
) -> Cache:
    """The chains worth choosing among. Tracklets are in order of time, and each has a circular orbit.

    `looks` are their attributables, if those are at hand.
    """
    if looks is None:
        looks = attributables(tracklets, pool.measurements, pool.exposures)
    problem = _problem(pool, tracklets, looks, np.flatnonzero(offered), known, settings)
    circles, mag = circular_states(looks), pool.measurements.mag[tracklets.member]
    lit = group_sums(tracklets.group, np.isfinite(mag), len(circles))
    mean_mag = group_sums(tracklets.group, np.nan_to_num(mag), len(circles)) / np.where(lit, lit, np.nan)
    cache = Cache(problem, circles, mean_mag, known)
    if incumbents:
        cache.grow(*incumbents)
    cache.grow_imports()
    for partners in PARTNERS:
        loose = np.flatnonzero(offered & ~_surely_held(cache))
        first, second = likeliest_pairs(
            circles, looks.posts.mjd_tdb, loose, problem.longest_gap_days, partners
        )
        if partners == 1:  # One pair is enough to grow a whole chain from.
            first, second = (column[~np.isin(first, second)] for column in (first, second))
        cache.grow_pairs(first, second)
    for _ in range(2):
        cache.grow(*_variations(cache, best_sets(cache.members, cache.fits.merit)))
    return cache


def _problem(
    pool: Pool, tracklets: Groups, looks: Looks, offered: Ints, known: States, settings: Settings
) -> Problem:
    seen = pool.measurements[tracklets.member]
    mjd, site = looks.posts.mjd_tdb, pool.exposures.stations.site[seen.exposure[tracklets.starts[:-1]]]
    span = np.column_stack(group_range(tracklets.group, pool.exposures.mjd_tdb[seen.exposure], len(mjd)))
    offered = offered[np.argsort(site[offered], kind="stable")]
    batch = (mjd[offered] // BATCH_DAYS).astype(np.int64) * (site.max() + 1) + site[offered]
    batches = np.append(np.flatnonzero(np.diff(batch, prepend=NONE)), len(offered))
    gap = settings.satellite.longest_gap_days
    return Problem(looks, span, site, offered, batches, fences_of(pool.exposures), Priors.of(known), gap)


def _incumbents(held: Holdings, usable: Ints, imports: Ints) -> tuple[Groups, States]:
    """Each linkage's tracklets as a chain, with its imported orbit if it has one."""
    holder = held.holder[usable]
    linkage = np.append(holder[holder != NONE], imports)
    member = np.append(np.flatnonzero(holder != NONE), len(usable) + np.arange(len(imports)))
    order = np.lexsort((member, linkage))
    order = order[np.bincount(linkage, minlength=1)[linkage[order]] > 1]
    rows, group = np.unique_inverse(linkage[order])
    return Groups(group, member[order]), held.states[rows]


def _surely_held(cache: Cache) -> Bools:
    chosen = cache.members.pick(best_sets(cache.members, cache.fits.merit))
    sure = chosen.member[np.diff(chosen.starts)[chosen.group] >= SURE_TRACKLETS]
    return mask_of(sure[sure < cache.tracklets], cache.tracklets)


def _variations(cache: Cache, best: Ints) -> tuple[Groups, States]:
    """Each chosen chain without one member, and on either side of its longest gap. They then grow again."""
    chosen = cache.members.pick(best)
    fewer = chosen.pick(chosen.group)
    fewer = fewer[fewer.member != chosen.member[fewer.group]]

    mjd = np.append(cache.problem.looks.posts.mjd_tdb, np.full(len(cache.problem.priors.state), np.nan))
    gap = np.where(np.diff(chosen.group, prepend=NONE), 0, np.diff(mjd[chosen.member], prepend=0))
    cut = group_best(chosen.group, np.nan_to_num(gap))
    half = len(chosen) + 2 * chosen.group + (np.arange(len(chosen)) >= cut[chosen.group])

    both = Groups.join([fewer, Groups(half, chosen.member)])
    both = both[np.bincount(both.group, minlength=1)[both.group] > 1]
    rows, group = np.unique_inverse(both.group)
    parent = np.append(chosen.group, np.arange(len(best)).repeat(2))[rows]
    return Groups(group, both.member), cache.fits.states[best[parent]]


def _doubts(cache: Cache, best: Ints) -> tuple[Floats, Floats]:
    """The probability that each chosen chain is a real object, and if so that each member belongs to it."""
    chosen, sets = cache.members.pick(best), len(cache.fits)
    if not len(best):
        return np.empty(0), np.empty(0)
    holder = drawn_sets(cache.members, cache.fits.merit, best, DRAWS)[:, chosen.member]
    sizes, imported = np.diff(chosen.starts), chosen.member >= cache.tracklets
    slot = (np.arange(DRAWS)[:, None] * len(best) + chosen.group).ravel()
    _, place, counts = np.unique(
        slot * (sets + 1) + holder.ravel() + 1, return_inverse=True, return_counts=True
    )
    company = counts[place] * (holder.ravel() != NONE)

    # An imported object is real in any case, and its own chain is the one that counts.
    main = group_best(slot, (company + sets * np.tile(imported, DRAWS)).astype(np.float64))
    real = (company[main].reshape(DRAWS, -1) >= WHOLE_SHARE * sizes) | mask_of(
        chosen.group[imported], len(best)
    )
    belongs = (
        (holder == holder.ravel()[main][slot].reshape(DRAWS, -1)) & (holder != NONE) & real[:, chosen.group]
    )
    return real.mean(axis=0), np.maximum(belongs.sum(axis=0), 0.5) / np.maximum(real.sum(axis=0), 1)[
        chosen.group
    ]
