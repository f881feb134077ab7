"""Giving each detection its exposure, and inferring the exposures that no list gave."""

from dataclasses import dataclass

import numpy as np
from psycopg import Connection

from catalog.arrays import NONE, Bools, Floats, Ints, distinct, group_starts, lookup
from catalog.db.bulk import copy_in, fetch, reserve_ids
from catalog.db.revisions import Revision
from catalog.db.sql import statements
from catalog.formats.arrays import first_alike
from catalog.formats.detections import Looks
from catalog.sky.directions import separation, unit_vectors
from catalog.sky.outlines import inside_polygons
from catalog.sky.sites import GEOCENTRE
from jobs.ingest import exposures
from jobs.ingest.exposures import Held, or_geocentre, or_null

SQL = statements(__file__)


@dataclass(frozen=True)
class Sightings:
    """Detections as placing sees them: their distinct looks, and the look and direction of each."""

    looks: Looks
    look: Ints
    direction: Floats

    @classmethod
    def of(cls, looks: Looks, direction: Floats) -> "Sightings":
        columns = (looks.mjd_utc, looks.name, looks.site, looks.band)
        changes = np.ones(len(looks), bool)  # Rows come in runs, and only the head of each needs hashing.
        changes[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
        first = first_alike([column[changes] for column in columns])
        is_first = first == np.arange(len(first))
        look_of_run = (np.cumsum(is_first) - 1)[first]
        return cls(looks[changes][is_first], look_of_run[np.cumsum(changes) - 1], direction)


@dataclass(frozen=True)
class Placement:
    """Each detection's exposure, and pairs of a detection and another exposure that may hold it already."""

    held: Held
    chosen: Ints
    other_row: Ints
    other_held: Ints


def place(rev: Revision, seen: Sightings) -> Placement:
    placed = _choose(rev.conn, seen, exposures.held_near(rev.conn, seen.looks))
    if _complete_listed(rev.conn, seen, placed):
        placed = _choose(rev.conn, seen, exposures.held_near(rev.conn, seen.looks))
    if (lost := placed.chosen == NONE).any():
        inferred = _infer(rev, seen.looks[distinct(seen.look[lost])])
        placed = _choose(rev.conn, seen, Held.join([placed.held, inferred]))
    return placed


def _choose(conn: Connection, seen: Sightings, held: Held) -> Placement:
    pairs = exposures.candidates(seen.looks, held)
    starts = group_starts(pairs.look, len(seen.looks))
    first, count = starts[seen.look], np.diff(starts)[seen.look]
    chosen = np.full(len(count), NONE)
    chosen[count == 1] = pairs.held[first[count == 1]]

    # The tiles of a mosaic share a time, and the footprint decides. One tile at a time bounds the memory.
    least = np.full(len(count), np.inf)
    rows, others = np.flatnonzero(count > 1), [np.empty((2, 0), np.int64)]
    for rank in range(count.max(initial=0) if len(rows) else 0):
        rows = rows[count[rows] > rank]
        pair = pairs[first[rows] + rank]
        depth = separation(seen.direction[rows], held.centre[pair.held]) / held.radius[pair.held]
        inside = depth <= 1
        inside[inside] = _in_footprint(conn, held.id[pair.held[inside]], seen.direction[rows[inside]])
        cost = pair.cost + 0.5 * ~inside + np.nan_to_num(0.4 * depth / (1 + depth), nan=0.4)
        better = cost < least[rows]
        chosen[rows[better]], least[rows[better]] = pair.held[better], cost[better]
        near = (depth <= 1) | ~held.outlined[pair.held]
        others.append(np.stack([rows[near], pair.held[near]]))
    row, other = np.concatenate(others, axis=1)
    elsewhere = other != chosen[row]
    return Placement(held, chosen, row[elsewhere], other[elsewhere])


def _in_footprint(conn: Connection, exposure_ids: Ints, directions: Floats) -> Bools:
    """For directions inside their exposure's cone, whether they are inside its polygon too, if it has one."""
    found = fetch(conn, SQL["corners"], {"ids": distinct(exposure_ids)})
    ids, first = np.unique(found["id"], return_index=True)
    polygon = lookup(ids, exposure_ids)
    inside, has_one = np.ones(len(polygon), bool), polygon != NONE
    corners, starts = unit_vectors(found["ra"], found["dec"]), np.append(first, len(found["id"]))
    inside[has_one] = inside_polygons(directions[has_one], polygon[has_one], corners, starts)
    return inside


def _complete_listed(conn: Connection, seen: Sightings, placed: Placement) -> bool:
    """Give a listed exposure the site and band of its first detection, where the list gave none."""
    chosen, row = np.unique(placed.chosen, return_index=True)
    held, said = placed.held[chosen[chosen != NONE]], seen.looks[seen.look[row[chosen != NONE]]]
    site = np.where(held.looks.site == GEOCENTRE, or_geocentre(said.site), held.looks.site)
    band = np.where(held.looks.band == "", said.band, held.looks.band)
    changed = (site != held.looks.site) | (band != held.looks.band)
    if changed.any():
        exposures.add_sites(conn, site[changed])
        told = {"ids": held.id[changed], "sites": site[changed], "bands": band[changed]}
        conn.execute(SQL["complete"], {name: column.tolist() for name, column in told.items()})
    return bool(changed.any())


def _infer(rev: Revision, looks: Looks) -> Held:
    """Add an exposure for each run of close times with one name, site and band."""
    key = first_alike([looks.name, or_geocentre(looks.site), looks.band])
    order = np.lexsort((looks.mjd_utc, key))
    looks, key = looks[order], key[order]
    mjd = looks.mjd_utc
    tolerance = np.where(looks.name == "", exposures.UNNAMED_TOLERANCE[0], exposures.NAMED_TOLERANCE[0])
    begins = (np.diff(key, prepend=NONE) != 0) | (np.diff(mjd, prepend=0) > tolerance)
    # Cut a long run, so that every time is within the tolerance of its exposure's middle.
    piece = (mjd - mjd[begins][np.cumsum(begins) - 1]) // (1.9 * tolerance)
    first = np.flatnonzero(begins | (np.diff(piece, prepend=0) != 0))
    middle = (mjd[first] + np.maximum.reduceat(mjd, first)) / 2
    new = Looks(looks.name[first], middle, or_geocentre(looks.site[first]), looks.band[first])
    new = new[np.argsort(middle, kind="stable")]

    ids = reserve_ids(rev.conn, "ledger.exposures", len(new))
    exposures.add_sites(rev.conn, new.site)
    known = {"id": ids, "name": or_null(new.name), "mjd_utc": new.mjd_utc, "site": new.site, "band": new.band}
    so_far = {"footprint_inferred": True, "depth_inferred": True, "counts_misses": False, "detections": 0}
    copy_in(rev.conn, "ledger.exposures", {**known, **so_far, "made_in": rev.id})
    rev.summary.update(exposures_inferred=len(new))
    no_cone = np.full((len(new), 3), np.nan)
    neither = np.zeros(len(new), bool)
    return Held(ids, new, neither, neither, np.zeros_like(ids), no_cone, no_cone[:, 0])
