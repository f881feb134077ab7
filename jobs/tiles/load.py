"""Load a window, with every linkage that shows in it and all that those linkages hold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import NONE, Floats, Ints, distinct, lookup, mask_of
from catalog.association.tile import Links, Misses, Observations, Rivals, Tile
from catalog.db.sql import statements
from catalog.inference.clutter import unevenness
from catalog.sky.cells import Region
from catalog.sky.directions import ARCSEC, unit_vectors
from catalog.sky.exposures import Exposures
from jobs.geometry import require_bodies
from jobs.job import Job
from jobs.tiles.read import read_calibration, read_exposures, read_linkages
from jobs.tiles.window import Window

SQL = statements(__file__)

Table = dict[str, NDArray[Any]]


def load_linkages(job: Job, ids: Ints, observations: Ints | None = None) -> Tile:
    """These linkages with all that they hold, and any further observations. Nothing is in play."""
    nothing = np.empty(0, dtype=np.int64)
    nowhere = Region(0, nothing)
    return load(
        job, Window(nowhere, nowhere, nothing, ids), nothing if observations is None else observations
    )


def load(job: Job, window: Window, further: Ints | None = None) -> Tile:
    """Read one tile. The holders of `further` observations must be among the window's linkages."""
    inside = window.fetch(job, SQL["observations"])
    holders, archived = inside.pop("linkage_id"), inside.pop("archived")
    if archived.any():
        inside = {name: column[~archived] for name, column in inside.items()}
    ids = distinct(np.concatenate([holders[holders != NONE], window.linkages]))
    links, misses, rivals = (job.fetch(SQL[table], ids=ids) for table in ("links", "misses", "rivals"))
    wanted = links["observation_id"] if further is None else np.union1d(links["observation_id"], further)
    outside = wanted[lookup(np.sort(inside["id"]), wanted) == NONE]
    seen = _in_order(inside, job.fetch(SQL["observations_by_id"], ids=outside))

    exposures = read_exposures(
        job, distinct(np.concatenate([window.exposures, seen["exposure_id"], misses["exposure_id"]]))
    )
    linkages, log_prior, _ = read_linkages(job, ids, exposures.bands)
    placed = _links(links, linkages.id, seen["id"])
    near_body = np.append(linkages.trait("near_body"), 0)[placed.linkage] > 0
    require_bodies(job, np.setdiff1d(seen["exposure_id"][near_body], exposures.id[exposures.vantage.near]))
    return Tile(
        region=window.region,
        exposures=exposures,
        in_play=mask_of(lookup(exposures.id, window.exposures), len(exposures)),
        calibration=read_calibration(job, exposures),
        observations=_observations(seen, exposures.id, window, _unevenness(job, exposures, seen["id"])),
        linkages=linkages,
        log_prior=log_prior,
        links=placed,
        misses=Misses(
            lookup(linkages.id, misses["linkage_id"]),
            lookup(exposures.id, misses["exposure_id"]),
            unit_vectors(misses["ra"], misses["dec"]),
            misses["detection_chance"],
        ),
        rivals=_rivals(rivals, linkages.id, seen["id"]),
        thinned=window.thinned,
    )


def _in_order(inside: Table, outside: Table) -> Table:
    order = np.argsort(np.concatenate([inside["id"], outside["id"]]), kind="stable")
    return {name: np.concatenate([inside[name], outside[name]])[order] for name in inside} | {
        "in_play": order < len(inside["id"])
    }


def _observations(row: Table, exposure_ids: Ints, window: Window, unevenness: Floats) -> Observations:
    direction = unit_vectors(row["ra"], row["dec"])
    east, north = row["sigma_ra"] * ARCSEC, row["sigma_dec"] * ARCSEC
    return Observations(
        id=row["id"],
        exposure=lookup(exposure_ids, row["exposure_id"]),
        mjd=row["mjd_utc"],
        direction=direction,
        covariance=np.column_stack([east**2, np.nan_to_num(row["corr"]) * east * north, north**2]),
        mag=row["mag"],
        mag_err=row["mag_err"],
        in_play=row["in_play"],
        in_core=row["in_play"] & window.core.holds(direction),
        unevenness=unevenness,
    )


def _unevenness(job: Job, exposures: Exposures, ids: Ints) -> Floats:
    """From whole exposures, so that it does not depend on where a tile is cut."""
    ratio = np.ones(len(ids))
    if len(near := exposures.id[exposures.vantage.near & exposures.counts_misses]):
        row = job.fetch(SQL["directions"], ids=near)
        local = unevenness(
            exposures, lookup(exposures.id, row["exposure_id"]), unit_vectors(row["ra"], row["dec"])
        )
        here = lookup(ids, row["id"])
        ratio[here[here != NONE]] = local[here != NONE]
    return ratio


def _links(row: Table, linkage_ids: Ints, observation_ids: Ints) -> Links:
    residual = np.column_stack(
        [row["residual_ra"] * ARCSEC, row["residual_dec"] * ARCSEC, row["residual_mag"]]
    )
    linkage, support = lookup(linkage_ids, row["linkage_id"]), row["weight"] + row["rivalry"]
    doubts = np.nan_to_num(row["share"], nan=1.0), np.nan_to_num(row["doubt"])
    stored = Links(linkage, row["probability"], support, row["rivalry"], residual, *doubts)
    return Links.blank(len(observation_ids)).patched(lookup(observation_ids, row["observation_id"]), stored)


def _rivals(row: Table, linkage_ids: Ints, observation_ids: Ints) -> Rivals:
    """Those on observations that are not loaded are left as they are."""
    observation = lookup(observation_ids, row["observation_id"])
    return Rivals(lookup(linkage_ids, row["linkage_id"]), observation, row["probability"])[
        observation != NONE
    ]
