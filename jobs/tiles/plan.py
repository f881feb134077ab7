"""Where a job must look: around what is new, never over the whole catalog."""

from collections.abc import Iterator

import numpy as np

from catalog.arrays import NONE, Floats, Ints, distinct, group_best
from catalog.association.claims import GATE_SIGMAS
from catalog.association.pools import FIRM_BELIEF, limits_of
from catalog.association.projecting import places
from catalog.association.tile import trimmed
from catalog.compiled import slices
from catalog.db.backlog import Work
from catalog.db.sql import statements
from catalog.kinds.base import Kind, Reach
from catalog.kinds.registry import KIND_NAMES, TRACK, kind_named
from catalog.sky.cells import FINEST, Region, cell_of, cell_width, level_for
from catalog.sky.directions import ARCSEC, DEGREE, ra_dec, unit_vectors
from catalog.sky.exposures import Exposures
from jobs.job import Job
from jobs.tiles import whereabouts
from jobs.tiles.read import living, read_exposures, read_linkages
from jobs.tiles.window import Seeds, Window, cut_windows

SQL = statements(__file__)

PAIRS_PER_PROJECTION = 2_000_000
WIDEST_MARGIN = 1 * DEGREE
SEARCH_CONES = 500
"""Exposures are looked up around about this many places at most, so that a wide search stays cheap."""

Plan = Iterator[tuple[Window, float]]


def around_exposures(job: Job, ids: Ints, *, new: bool = False) -> Plan:
    """These exposures, wherever a linkage may show in them. More are likely to follow `new` ones."""
    exposures = read_exposures(job, ids)
    if not len(exposures):
        return iter(())
    kinds = [kind_named(name) for name in KIND_NAMES]
    for kind in kinds if new else ():
        whereabouts.renew(job, kind, exposures)
    found = [_linkages_near(job, kind, exposures) for kind in kinds]
    return _project(job, np.concatenate(found), exposures, at_rest=False)


def around_linkages(job: Job, ids: Ints) -> Plan:
    """All exposures, wherever one of these linkages may show in them."""
    row = job.fetch(SQL["places"], ids=ids)
    if not len(row["id"]):
        return iter(())
    reaches = [kind_named(name).reach(job.settings) for name in set(row["kind"])]
    drift, life = max(reach.drift for reach in reaches), max(reach.life_days for reach in reaches)
    first, last = row["epoch_mjd"].min() - life, row["epoch_mjd"].max() + life
    exposures = _exposures_near(job, cell_of(unit_vectors(row["ra"], row["dec"])), drift, first, last)
    return _project(job, row["id"], exposures, at_rest=True)


def around_pool(job: Job, waiting: list[tuple[Kind, Work]]) -> Plan:
    """All that these kinds can reach from the unexplained observations of exposures and former linkages."""
    reaches = [kind.reach(job.settings) for kind, _ in waiting]
    margin = max(job.settings.loop.tile_margin_arcsec * ARCSEC, *(reach.sky for reach in reaches))
    days = max(reach.days for reach in reaches)
    work = Work.join([work for _, work in waiting])
    shift = 3 * (FINEST - level_for(margin))
    gap_days = None if waiting[0][0].stationary else limits_of(waiting[0][0], job.settings).days
    row = job.fetch(SQL["pool"], **vars(work), shift=shift, gap_days=gap_days)
    if not len(row["cell"]):
        return iter(())
    seeds = Seeds(row["cell"] << shift, np.full(len(row["cell"]), NONE), np.zeros(len(row["cell"])))
    first, last = row["first"].min() - days, row["last"].max() + days
    exposures = _exposures_near(job, seeds.cell, 8 * margin, first, last)
    return cut_windows(job, seeds, exposures, margin, tight=True)


def around_series(job: Job, kind: Kind, work: Work) -> Plan:
    """For a kind that passes in minutes: every series of exposures near the work in time, all over the sky.

    Such an object may be anywhere an hour later, so it is time that is cut into tiles.
    """
    assert kind.passes
    reach, everywhere = kind.reach(job.settings), Region(0, np.zeros(1, dtype=np.int64))
    series = {
        "gap_days": kind.passes.gap_days,
        "fewest": kind.passes.fewest,
        "speed": kind.fastest(job.settings) / DEGREE,
    }
    new = job.fetch(SQL["series"], ids=work.exposures, **series)["mjd_utc"]
    epochs = job.fetch(SQL["epochs"], ids=work.linkages, kinds=[kind.name, TRACK])["epoch_mjd"]
    stretches = _stretches(np.append(new, epochs), reach)
    for first, last in stretches:
        near = job.fetch(SQL["exposures_between"], first=first, last=last)["id"]
        found = job.fetch(SQL["series"], ids=near, **series)
        loose = {"kinds": [kind.name, TRACK], "belief": FIRM_BELIEF, "fewest": kind.passes.fewest}
        if len(job.fetch(SQL["loose"], ids=found["id"], **loose)["id"]) == kind.passes.fewest:
            crowded = bool(found["detections"].sum() > job.settings.loop.tile_observations)
            linkages = living(job, kind, first - reach.life_days, last + reach.life_days)
            yield Window(everywhere, everywhere, found["id"], linkages, crowded), 1 / len(stretches)


def around_bodies(job: Job, kind: Kind, work: Work) -> Plan:
    """For a kind near a small body: the exposures there, whole, that are near the work in time."""
    reach, everywhere = kind.reach(job.settings), Region(0, np.zeros(1, dtype=np.int64))
    new = job.fetch(SQL["near_bodies"], ids=work.exposures)["mjd_utc"]
    epochs = job.fetch(SQL["epochs"], ids=work.linkages, kinds=[kind.name])["epoch_mjd"]
    stretches = _stretches(np.append(new, epochs), reach)
    for first, last in stretches:
        near = job.fetch(SQL["exposures_between"], first=first, last=last)["id"]
        found = job.fetch(SQL["near_bodies"], ids=near)
        crowded = bool(found["detections"].sum() > job.settings.loop.tile_observations)
        linkages = living(job, kind, first - 1, last + 1)
        yield Window(everywhere, everywhere, found["id"], linkages, crowded), 1 / len(stretches)


def near_bodies(job: Job, ids: Ints) -> Ints:
    """Those of these exposures that were taken beside a small body."""
    return job.fetch(SQL["near_bodies"], ids=ids)["id"]


def _stretches(times: Floats, reach: Reach) -> list[tuple[float, float]]:
    """Spans of time that cover these, each of no more than a fit remembers, with the reach on either side."""
    times = np.sort(times)
    parts = np.split(times, np.flatnonzero(np.diff((times - times[:1]) // reach.memory_days)) + 1)
    return [(part[0] - reach.days, part[-1] + reach.days) for part in parts if len(part)]


def _linkages_near(job: Job, kind: Kind, exposures: Exposures) -> Ints:
    """Those of one kind that may show in these exposures."""
    if kind.haunts:
        return whereabouts.candidates(job, kind, exposures)
    reach = kind.reach(job.settings)
    times = {"first": exposures.mjd.min() - reach.life_days, "last": exposures.mjd.max() + reach.life_days}
    if reach.drift >= np.pi:
        return living(job, kind, **times)
    cones = _cones(exposures.footprints.centre, exposures.footprints.radius + reach.drift)
    return job.fetch(SQL["linkages_near"], kind=kind.name, **cones, **times)["id"]


def _project(job: Job, ids: Ints, exposures: Exposures, *, at_rest: bool) -> Plan:
    """Windows around the predicted places, and with `at_rest` around each linkage's own place too."""
    margin = exposures.margin
    shift = 3 * (FINEST - level_for(margin))
    parts = [(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))]
    for part in slices(len(ids), int(np.clip(PAIRS_PER_PROJECTION / max(len(exposures), 1), 1000, 50_000))):
        linkages, _, sizes = read_linkages(job, ids[part])
        for kind, rows in linkages.by_kind(np.arange(len(linkages))):
            states = trimmed(linkages.states[rows], kind)
            which, direction, variance = places(kind, states, exposures)
            cell = cell_of(direction) >> shift
            if len(which):
                gate = GATE_SIGMAS * np.sqrt(np.quantile(variance, 0.99))
                margin = max(margin, min(gate, WIDEST_MARGIN))
            if at_rest:
                which, cell = (
                    np.append(which, np.arange(len(rows))),
                    np.append(cell, cell_of(kind.locate(states)) >> shift),
                )
            cells, place = np.unique_inverse(cell)
            which, place = np.divmod(distinct(which * len(cells) + place), max(len(cells), 1))
            history = sizes[rows[which]] / np.bincount(which)[which]
            parts.append((cells[place] << shift, linkages.id[rows[which]], history))
    return cut_windows(job, Seeds(*map(np.concatenate, zip(*parts, strict=True))), exposures, margin)


def _exposures_near(job: Job, cells: Ints, distance: float, first: float, last: float) -> Exposures:
    centre, radius = Region(FINEST, distinct(cells)).coarsened(level_for(distance), SEARCH_CONES).balls()
    ra, dec = ra_dec(centre)
    degrees = np.minimum(np.degrees(2 * radius + distance), 180.0)
    found = job.fetch(SQL["exposures_near"], ra=ra, dec=dec, radius=degrees, first=first, last=last)
    return read_exposures(job, found["id"])


def _cones(centre: Floats, radius: Floats) -> dict[str, Floats]:
    """A few cones that cover these. A field observed a hundred times is searched once."""
    level = level_for(float(np.median(radius)) / 4)
    widest = group_best(cell_of(centre, level), radius)
    ra, dec = ra_dec(centre[widest])
    degrees = np.degrees(radius[widest] + 2 * cell_width(level))
    kept = slice(1) if degrees.min() >= 180 else slice(None)
    return {"ra": ra[kept], "dec": dec[kept], "radius": np.minimum(degrees[kept], 180.0)}
