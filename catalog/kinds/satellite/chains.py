"""The cache of fits: every chain of tracklets that has been tried, and how chains grow."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from catalog.arrays import Columns, Floats, Groups, Ints, fingerprints, group_best, group_sums, mask_of
from catalog.compiled import slices
from catalog.kinds.base import States
from catalog.kinds.satellite.obviod import most_loss, obviod
from catalog.kinds.satellite.weighing import Problem, single_evidence, weigh_chains
from catalog.sky.ephemeris import ephemeris
from catalog.spreading import spread

LEAST_MERIT = -6.0
"""A chain that is less likely is not kept, and does not grow."""
LEAST_GAIN = -2.0
BRANCHES, BRANCH_LOG_ODDS = 4, 7.0
"""A chain tries its best tracklet, and up to so many in all that are this near to it."""
MAG_SPREAD, MAG_CHANGE, ODD_MAG_SHARE = 1.5, 0.6, 0.05
"""Among objects; of one object from pass to pass; and the share of passes that glint or fade."""
CHAINS_AT_ONCE = 100


@dataclass(frozen=True)
class Fits(Columns):
    """For each chain."""

    states: States
    merit: Floats


class Cache:
    """`members` and `fits` hold the chains that are worth keeping. None is ever fitted twice."""

    def __init__(self, problem: Problem, circles: Floats, mag: Floats, known: States) -> None:
        """`mag` is each tracklet's, and `known` has the imported orbits."""
        self.problem, self.tracklets = problem, len(circles)
        self._mag = np.append(mag, np.full(len(known), np.nan))
        self._mass, missing = single_evidence(problem, circles)
        self.members, self.fits = Groups.none(), Fits(known[:0], np.empty(0))
        self._tried: Ints = np.empty(0, dtype=np.int64)

        alone = Groups(np.arange(len(known)), self.tracklets + np.arange(len(known)))
        self._untried(alone)
        states, evidence, finds = self._weigh(alone, known)
        self._alone = np.append(self._mass + missing, np.nan_to_num(evidence, neginf=0.0))
        self._first_finds = self._extended(alone, states, finds)

    def grow_imports(self) -> None:
        self.grow(*self._first_finds)

    def grow_pairs(self, first: Ints, second: Ints) -> None:
        """Start chains from those of these pairs that an orbit can join."""
        pairs = Groups(np.arange(len(first)).repeat(2), np.column_stack([first, second]).ravel())
        pairs = pairs.pick(self._untried(pairs))
        states, loss = obviod(self.problem.looks, pairs)
        joined = np.flatnonzero(loss < most_loss(2))
        self.grow(*self._keep(pairs.pick(joined), states[joined]))

    def grow(self, members: Groups, states: States) -> None:
        """Fit chains from these states, and then what they lead to, until none can gain a tracklet."""
        while len(new := self._untried(members)):
            members, states = self._keep(members.pick(new), states[new])

    def _untried(self, members: Groups) -> Ints:
        keys = fingerprints(members.member + 1, members.group, len(members.starts) - 1)
        keys, first = np.unique(keys, return_index=True)
        new = ~np.isin(keys, self._tried, assume_unique=True)
        self._tried = np.append(self._tried, keys[new])
        return np.sort(first[new])

    def _keep(self, members: Groups, states: States) -> tuple[Groups, States]:
        """Weigh chains and keep the good ones. Returns the longer chains that those suggest."""
        states, evidence, finds = self._weigh(members, states)
        merit = evidence - group_sums(members.group, self._alone[members.member], len(evidence))
        merit += self._log_alike(members, len(merit))
        good = np.flatnonzero(merit > LEAST_MERIT)
        kept = members.pick(good)
        self.members = Groups.join([self.members, Groups(kept.group + len(self.fits), kept.member)])
        self.fits = Fits.join([self.fits, Fits(states[good], merit[good])])
        return self._extended(members, states, finds[merit[finds[:, 0].astype(np.int64)] > LEAST_MERIT])

    def _weigh(self, members: Groups, start: States) -> tuple[States, Floats, Floats]:
        parts = [
            (part.start, members.pick(np.arange(part.start, part.stop)), start[part])
            for part in slices(len(start), CHAINS_AT_ONCE)
        ]
        states, evidence, finds = zip(*spread(partial(_fit_chains, self.problem), parts), strict=True)
        return States.join(states), np.concatenate(evidence), np.concatenate(finds)

    def _extended(self, members: Groups, states: States, finds: Floats) -> tuple[Groups, States]:
        """Each chain with its best tracklet, and with those that rival it.

        What lies at another time is no rival, and can wait for the longer chain, unless the chain is short.
        """
        chain, tracklet = finds[:, :2].T.astype(np.int64)
        gain = finds[:, 2] - self._mass[tracklet]
        order = np.lexsort((-gain, chain))
        chain, tracklet, gain = (
            column[order[gain[order] > LEAST_GAIN]] for column in (chain, tracklet, gain)
        )
        best, span = np.searchsorted(chain, chain), self.problem.span
        same_time = (span[tracklet, 0] <= span[tracklet[best], 1]) & (
            span[tracklet[best], 0] <= span[tracklet, 1]
        )
        rivals = np.flatnonzero(same_time & (gain > gain[best] - BRANCH_LOG_ODDS))
        rivals = rivals[np.arange(len(rivals)) - np.searchsorted(chain[rivals], chain[rivals]) < BRANCHES]
        contested = mask_of(chain[rivals[rivals != best[rivals]]], len(states))
        others = np.flatnonzero(~same_time & contested[chain])
        tried = np.append(rivals, others[group_best(chain[others], gain[others])])

        parents = members.pick(chain[tried])
        group, member = (
            np.append(parents.group, np.arange(len(tried))),
            np.append(parents.member, tracklet[tried]),
        )
        order = np.lexsort((member, group))
        return Groups(group[order], member[order]), states[chain[tried]]

    def _log_alike(self, members: Groups, count: int) -> Floats:
        """The log odds, from magnitudes alone, that each chain is one object."""
        lit = members[np.isfinite(self._mag[members.member])]
        mag, number = self._mag[lit.member], np.bincount(lit.group, minlength=count)[lit.group]
        others = np.maximum(number - 1, 1)
        away = mag - (group_sums(lit.group, mag, count)[lit.group] - mag) / others
        width = MAG_CHANGE * np.sqrt(1 + 1 / others)
        # A usual object is one spread from the middle of the population.
        odds = MAG_SPREAD / width * np.exp((1 - (away / width) ** 2) / 2)
        return group_sums(
            lit.group, np.log(ODD_MAG_SHARE + (1 - ODD_MAG_SHARE) * odds) * (1 - 1 / number), count
        )


def _fit_chains(problem: Problem, chunk: tuple[int, Groups, States]) -> tuple[States, Floats, Floats]:
    """The fits, evidence and finds of the chains that are numbered from `first`."""
    first, members, start = chunk
    states, evidence = start[np.arange(len(start))], np.empty(len(start))
    fit = states.epoch_mjd, states.state, states.covariance, evidence
    finds: Floats = weigh_chains(ephemeris(), problem, members.starts, members.member, *fit)
    finds[:, 0] += first
    return states, evidence, finds
