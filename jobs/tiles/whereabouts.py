"""Which objects of a kind that roams for ever may be in some exposures, without following every one.

Each has a cone that it stays in for some weeks. A trigger takes it away when the fit changes. Cones run out
on different days, so a night renews only its share. They are a cache: no result rests on how old they are.
"""

import numpy as np

from catalog.arrays import Ints, distinct
from catalog.association.tile import trimmed
from catalog.compiled import slices
from catalog.db.bulk import as_parameters
from catalog.db.sql import statements
from catalog.kinds.base import NEAR_EARTH_AU, Kind
from catalog.sky.cells import FINEST, Region, cell_of, level_for
from catalog.sky.directions import ra_dec
from catalog.sky.exposures import Exposures
from jobs.job import Job
from jobs.tiles.read import read_linkages

SQL = statements(__file__)

DAYS_AHEAD = 32
"""At most. Longer cones are renewed less often, but are wider, and a main-belt one is 15 degrees already."""
DAYS_BACK = 16
"""New links change the rates of the last few nights too, which are then matched again."""
SEARCH_CONES = 16
"""The exposures are covered by so many at most, since each finds again most of what its neighbour does."""
OBJECTS_AT_ONCE = 50_000


def renew(job: Job, kind: Kind, exposures: Exposures) -> None:
    """Give a cone to each object that has none for the last of these exposures, if cones serve them all."""
    if kind.haunts is None or not _served(exposures):
        return
    now = float(exposures.mjd.max())
    ids = job.fetch(SQL["unplaced"], kind=kind.name, first=now, last=now)["linkage_id"]
    for part in slices(len(ids), OBJECTS_AT_ONCE) if len(ids) else ():
        linkages = read_linkages(job, ids[part])[0]
        first, last = now - DAYS_BACK, now + 1 + ((linkages.id - int(now)) % DAYS_AHEAD).astype(float)
        centre, radius = kind.haunts(trimmed(linkages.states, kind), np.full(len(last), first), last)
        ra, dec = ra_dec(centre)
        cones = {"ids": linkages.id, "last": last, "ra": ra, "dec": dec, "radius": np.degrees(radius)}
        job.conn.execute(SQL["place"], as_parameters({**cones, "first": first}), prepare=False)


def candidates(job: Job, kind: Kind, exposures: Exposures) -> Ints:
    """Those whose cone meets the exposures, and all whose cone does not apply."""
    first, last = (exposures.mjd.min(), exposures.mjd.max()) if _near_earth(exposures) else (-np.inf, np.inf)
    unplaced = job.fetch(SQL["unplaced"], kind=kind.name, first=first, last=last)["linkage_id"]
    reach = float(exposures.reach.max())
    cells = Region(FINEST, distinct(cell_of(exposures.footprints.centre)))
    centre, radius = cells.coarsened(level_for(reach / 2), SEARCH_CONES).balls()
    ra, dec = ra_dec(centre)
    # A cell's middle lies off the sphere, by no more than the cell's radius.
    cones = {"ra": ra, "dec": dec, "radius": np.degrees(2 * np.arcsin(np.minimum(radius + reach / 2, 1)))}
    return np.union1d(unplaced, job.fetch(SQL["meeting"], kind=kind.name, **cones)["linkage_id"])


def _served(exposures: Exposures) -> bool:
    return bool(np.ptp(exposures.mjd) <= DAYS_BACK) and _near_earth(exposures)


def _near_earth(exposures: Exposures) -> bool:
    return bool(exposures.blocks.afield_au.max() <= NEAR_EARTH_AU)
