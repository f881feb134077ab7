"""A window: some exposures in a part of the sky, cut to a size that fits in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, LiteralString

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from catalog.arrays import Floats, Ints, distinct, group_sums, lookup
from catalog.association.pools import FIRM_BELIEF
from catalog.db.sql import statements
from catalog.kinds.registry import stationary_names
from catalog.sky.cells import FINEST, Region, level_for
from catalog.sky.exposures import Exposures
from jobs.job import Job

SQL = statements(__file__)

CELLS_PER_TILE = 5000
"""Finer cells would trim the margin, but cost more to list than they save."""
MARGIN_CELLS = 40_000
"""A tile whose margin is cut close is drawn in about this many cells at most."""
INDEX_SCANS = 20_000
"""A window is read by about this many scans at most, one for each exposure and range of cells."""


@dataclass(frozen=True)
class Window:
    """What to load for one tile."""

    core: Region
    region: Region
    """The core and its margin."""
    exposures: Ints
    linkages: Ints
    """Ids that are wanted even if they hold no observation here."""
    thinned: bool = False
    """Whether to leave out what firm stars hold, which a search for satellites need not see."""

    def fetch(self, job: Job, query: LiteralString) -> dict[str, NDArray[Any]]:
        """Run a query in which `in_window` stands for the window's observations."""
        return _fetch_within(job, query, self.region, self.exposures, thinned=self.thinned)


@dataclass(frozen=True)
class Seeds:
    """The cells that a job must visit, as finest cells. Each may call for a linkage, and for its history."""

    cell: Ints
    linkage: Ints
    history: Floats


def cut_windows(
    job: Job, seeds: Seeds, exposures: Exposures, margin: float, *, tight: bool = False
) -> Iterator[tuple[Window, float]]:
    """Windows that cover the seeds, each with its share of the work.

    A margin is a ring of whole cells, so up to three times as wide as asked. With `tight` it is cut
    close wherever the work exceeds one tile.
    """
    if not len(seeds.cell):
        return
    budget = job.settings.loop.tile_observations
    most_tiles = 1 + (exposures.detections.sum() + seeds.history.sum()) // budget
    whole = Region(FINEST, distinct(seeds.cell)).coarsened(
        level_for(margin), CELLS_PER_TILE * int(most_tiles)
    )
    place = lookup(whole.cells, seeds.cell >> whole.shift)

    load = group_sums(place, seeds.history, len(whole.cells))
    if most_tiles > 1:
        load = np.maximum(load, _census(job, whole, exposures.id))
    load += 1
    tile = _bisect(whole.balls()[0], load, int(np.ceil(load.sum() / budget)))

    for number in distinct(tile):
        core = Region(whole.level, whole.cells[tile == number])
        region = core.padded_by(margin, MARGIN_CELLS) if tight and load.sum() > budget else core.padded()
        seen = distinct(
            exposures.index.overlaps(*region.coarsened(region.level, CELLS_PER_TILE // 10).balls())[1]
        )
        wanted = distinct(seeds.linkage[tile[place] == number])
        yield Window(core, region, exposures.id[seen], wanted), load[tile == number].sum() / load.sum()


def _census(job: Job, region: Region, exposures: Ints) -> Floats:
    """The observations in each cell and in its part of the margin, which is most of a lone cell's load."""
    row = _fetch_within(job, SQL["census"], region.padded(), exposures)
    _, nearest = KDTree(region.balls()[0]).query(Region(region.level, row["cell"]).balls()[0])
    return group_sums(np.asarray(nearest), row["count"], len(region.cells))


def _bisect(centres: Floats, load: Floats, tiles: int) -> Ints:
    """Number each cell's tile. Cuts go across the longest side, which keeps margins short."""
    tile = np.zeros(len(load), dtype=np.int64)
    if tiles > 1 and len(load) > 1:
        order = np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")
        below = tiles // 2
        cut = np.clip(np.searchsorted(np.cumsum(load[order]), load.sum() * below / tiles), 1, len(load) - 1)
        first, second = order[:cut], order[cut:]
        tile[first] = _bisect(centres[first], load[first], below)
        tile[second] = below + _bisect(centres[second], load[second], tiles - below)
    return tile


def _fetch_within(
    job: Job, query: LiteralString, region: Region, exposures: Ints, *, thinned: bool = False
) -> dict[str, NDArray[Any]]:
    low, high = region.ranges(most=max(INDEX_SCANS // max(len(exposures), 1), 1))
    cells = "{" + ",".join(f"[{start},{end})" for start, end in zip(*region.ranges(), strict=True)) + "}"
    whole = f"{SQL['in_window']}\n{query}"
    firm = {"thinned": thinned, "belief": FIRM_BELIEF, "stationary": stationary_names()}
    return job.fetch(whole, exposures=exposures, low=low, high=high, cells=cells, shift=region.shift, **firm)
