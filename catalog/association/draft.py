"""A draft: a tile's linkages while a job revises them in memory.

Rows are never removed or reordered, so a row of the tile is the same row of its draft.
"""

import copy
from dataclasses import fields, replace
from functools import partial

import numpy as np
from scipy.special import logit

from catalog.arrays import (
    NONE,
    Bools,
    Floats,
    Groups,
    Ints,
    distinct,
    group_starts,
    group_sums,
    mask_of,
    patched,
    spans,
)
from catalog.association.calibration import Calibration
from catalog.association.claims import Claims
from catalog.association.evidence import Magnitudes, Scores, Verdict, renumbered, weigh
from catalog.association.noise import Noise
from catalog.association.tile import Linkages, Links, Misses, Rivals, Tile, no_states, padded
from catalog.kinds.base import States
from catalog.kinds.registry import kind_named
from catalog.kinds.regrouping import Resumptions
from catalog.settings import Settings
from catalog.spreading import spread

OBSERVATIONS_PER_CHUNK = 40_000
"""Small enough for the processor's cache, large enough that Python's share is nothing."""
DOUBTED_SHARE = 0.8


class Draft:
    """Who holds which observation, and the evidence that follows from it.

    Changing a linkage's observations makes it stale. `refresh` weighs the stale ones again.
    """

    def __init__(self, tile: Tile, settings: Settings) -> None:
        self.tile, self.settings = tile, settings
        self.noise = Noise(tile, tile.calibration, settings.loop.use_magnitudes)
        count, observations = len(tile.linkages), len(tile.observations)

        self.linkages: Linkages = tile.linkages
        self.scores = _no_scores(count)
        self.alive: Bools = np.ones(count, dtype=np.bool_)
        self.stale: Bools = np.ones(count, dtype=np.bool_)
        self.successor: Ints = np.full(count, NONE)
        self.disbelieved: Bools = np.zeros(count, dtype=np.bool_)

        self.links: Links = copy.deepcopy(tile.links)
        self.surprise: Floats = np.zeros(observations)
        self.blur: Floats = np.zeros(observations)
        self.unsettled: Bools = np.zeros(observations, dtype=np.bool_)
        """The observations whose claims have changed since they were last assigned."""

        rows, reals, flags = np.empty(0, dtype=np.int64), np.empty(0), np.empty(0, dtype=np.bool_)
        self.claims = Claims(rows, rows, flags, flags, reals, reals, flags)
        self.magnitudes = Magnitudes(rows, rows, reals, reals, rows)
        self.misses = tile.misses[:0]
        self.rivals: Rivals = tile.rivals
        self.clusters: list[tuple[str, Groups]] = []
        """What each proposer offered, with the linkage that each cluster started as its group."""
        self.unfitted: Ints = rows
        """The linkages whose fit has failed."""
        self.too_dense: Ints = rows
        """The exposures that could not be searched for tracklets."""
        self.resumptions = Resumptions.none()
        """`old` and `new` are rows. They are joined once both are stored."""

    @property
    def owner(self) -> Ints:
        """The linkage that holds each observation."""
        return self.links.linkage

    def held_by(self, linkages: Bools) -> Bools:
        """Which observations these linkages hold."""
        return np.append(linkages, False)[self.owner]

    def sizes(self) -> Ints:
        """How many observations each linkage holds."""
        return np.bincount(self.owner + 1, minlength=len(self.linkages) + 1)[1:]

    def members(self, rows: Ints) -> Groups:
        """The observations of these linkages. Group n is rows[n], and a row may be asked for twice."""
        held = np.flatnonzero(self.held_by(mask_of(rows, len(self.linkages))))
        held = held[np.argsort(self.owner[held], kind="stable")]
        starts = group_starts(self.owner[held], len(self.linkages))
        group, place = spans(starts[rows], starts[rows + 1])
        return Groups(group, held[place])

    def add(self, kind: Ints, states: States | None = None) -> Ints:
        """Start linkages that hold nothing yet, and return their rows. Their fits start from `states`."""
        first, count, blank = len(self.linkages), len(kind), Linkages.blank(kind)
        new = blank if states is None else replace(blank, states=padded(states))
        self.linkages = Linkages.join([self.linkages, new])
        self.scores = Scores.join([self.scores, _no_scores(count)])
        self.alive, self.stale = (
            np.append(flags, np.ones(count, bool)) for flags in (self.alive, self.stale)
        )
        self.successor = np.append(self.successor, np.full(count, NONE))
        self.disbelieved = np.append(self.disbelieved, np.zeros(count, bool))
        return np.arange(first, first + count)

    def give(self, observations: Ints, linkages: Ints | int) -> None:
        """Move observations to these linkages, or with NONE to the pool."""
        before = self.owner[observations]
        self.owner[observations] = linkages
        changed = before != self.owner[observations]
        affected = np.concatenate([before[changed], self.owner[observations[changed]]])
        self.stale[affected[affected != NONE]] = True
        self.unsettled[observations[changed]] = True
        self.links.share[observations[changed]], self.links.doubt[observations[changed]] = 1.0, 0.0

    def retire(self, rows: Ints) -> None:
        """End linkages, and free their observations."""
        if len(rows):
            self.give(np.flatnonzero(self.held_by(mask_of(rows, len(self.linkages)))), NONE)
            self.alive[rows], self.stale[rows] = False, True

    def recalibrate(self, calibration: Calibration, affected: Bools | bool = True) -> None:
        """Take other errors and rates, under which the affected linkages must be weighed again."""
        self.noise = replace(self.noise, calibration=calibration)
        self.stale |= self.alive & affected

    def refresh(self) -> None:
        """Weigh the stale linkages. Those left with too few observations, or with no fit, end."""
        while self.stale.any():
            too_few = self.sizes() < self.linkages.trait("fewest_observations")
            self.retire(np.flatnonzero(self.stale & self.alive & too_few & ~self.linkages.imported))
            rows = np.flatnonzero(self.stale & self.alive)
            self.adopt(self.weigh(rows, self.members(rows)), self.stale.copy())
            self._heed_doubts(rows)
            if not len(failed := rows[~np.isfinite(self.scores.log_odds[rows])]):
                continue
            self.unfitted = np.union1d(self.unfitted, failed)
            # An imported object stays, and without observations it has its imported fit again.
            self.give(self.members(failed).member, NONE)
            self.start_from(failed, self.linkages.known[failed])
            self.retire(failed[~self.linkages.imported[failed]])

    def _heed_doubts(self, rows: Ints) -> None:
        """Hold belief down to what rival groupings left it, until a linkage has gained another tracklet.

        The prior pays, as it does for the rival that its tracklets are separate objects.
        """
        if not len(doubted := np.flatnonzero(self.links.doubt)):
            return
        number = np.bincount(self.owner[doubted], minlength=len(self.linkages))[rows]
        total = group_sums(self.owner[doubted], self.links.doubt[doubted], len(self.linkages))[rows]
        still = (number > 0) & (number >= DOUBTED_SHARE * self.sizes()[rows])
        rows, scores = rows[still], self.scores
        excess = np.maximum(scores.log_odds[rows] + logit(total[still] / number[still]), 0)
        scores.log_odds[rows] -= excess
        scores.log_prior[rows] -= excess
        scores.apart[rows] += excess

    def weigh(self, rows: Ints, members: Groups, *, search: bool = True) -> list[tuple[Ints, Verdict]]:
        """What these linkages would be with these observations, in chunks; nothing in the draft changes.

        Each verdict comes with its share of `rows`.
        """
        starts, record = group_starts(members.group, len(rows)), self._record(rows)
        linkages, chunks = self.linkages[rows], []
        for kind, own in linkages.by_kind(np.arange(len(rows))):
            load = np.cumsum(np.maximum(np.diff(starts)[own], kind.least_load)) // OBSERVATIONS_PER_CHUNK
            for places in np.split(own, np.flatnonzero(np.diff(load)) + 1):
                group, place = spans(starts[places], starts[places + 1])
                met_by, entry = spans(*np.searchsorted(record.group, [rows[places], rows[places] + 1]))
                met = met_by * len(self.tile.exposures) + record.member[entry]
                held = Groups(group, members.member[place])
                chunks.append((kind.name, rows[places], linkages[places], held, met))
        _ = chunks and (self.noise.index if search else self.noise.detected)  # Once, before chunks want it.
        return spread(partial(_weigh_chunk, self.noise, search=search), chunks)

    def trial(self, rows: Ints, members: Groups) -> tuple[Scores, States]:
        """The scores and fits of these linkages, had they these observations in place of their own."""
        verdicts = [verdict for _, verdict in self.weigh(rows, members, search=False)]
        # Verdicts come kind after kind, and within a kind in the order asked.
        asked = np.argsort(np.argsort(self.linkages.kind[rows], kind="stable"))
        scores = Scores.join([_no_scores(0), *(verdict.scores for verdict in verdicts)])
        return scores[asked], States.join([no_states(0), *(verdict.states for verdict in verdicts)])[asked]

    def start_from(self, rows: Ints, states: States) -> None:
        """Have the next fits of these linkages start from the states of a trial."""
        self.linkages = replace(self.linkages, states=self.linkages.states.patched(rows, states))

    def _record(self, rows: Ints) -> Groups:
        """The exposures in which these linkages have a stored link or miss."""
        tile, exposures = self.tile, len(self.tile.exposures)
        wanted = np.append(mask_of(rows, len(self.linkages)), False)
        linked, missed = np.flatnonzero(wanted[tile.links.linkage]), wanted[tile.misses.linkage]
        links = tile.links.linkage[linked] * exposures + tile.observations.exposure[linked]
        misses = tile.misses.linkage[missed] * exposures + tile.misses.exposure[missed]
        return Groups(*np.divmod(distinct(np.concatenate([links, misses])), exposures))

    def adopt(self, verdicts: list[tuple[Ints, Verdict]], replaced: Bools) -> None:
        """Put verdicts in the place of all that is held about the `replaced` linkages."""
        found = [verdict for _, verdict in verdicts]
        outdated = replaced[self.claims.linkage]
        self.unsettled[self.claims.observation[outdated]] = True
        self.claims = Claims.join([self.claims[~outdated], *(verdict.claims for verdict in found)])
        self.misses = Misses.join([self.misses[~replaced[self.misses.linkage]], *(v.misses for v in found)])
        kept = self.magnitudes[~replaced[self.magnitudes.linkage]]
        self.magnitudes = Magnitudes.join([kept, *(verdict.magnitudes for verdict in found)])
        self.stale[replaced] = False
        if not found:
            return
        rows = np.concatenate([rows for rows, _ in verdicts])
        states = States.join([verdict.states for verdict in found])
        self.linkages = replace(self.linkages, states=patched(self.linkages.states, rows, states))
        self.scores = self.scores.patched(rows, Scores.join([verdict.scores for verdict in found]))
        for verdict in found:
            self.unsettled[verdict.claims.observation] = True
            own = verdict.supports[self.owner[verdict.supports.observation] == verdict.supports.linkage]
            at = own.observation
            self.links.support[at], self.links.residual[at] = own.support, own.residual
            self.surprise[at], self.blur[at] = own.surprise, own.blur


def _weigh_chunk(
    noise: Noise, chunk: tuple[str, Ints, Linkages, Groups, Ints], *, search: bool
) -> tuple[Ints, Verdict]:
    kind, rows, linkages, held, met = chunk
    return rows, renumbered(weigh(kind_named(kind), noise, linkages, held, met, search=search), rows)


def _no_scores(count: int) -> Scores:
    return Scores(*(np.zeros(count) for _ in fields(Scores)))
