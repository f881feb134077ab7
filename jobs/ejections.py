"""A step of score: group the launches around those that have changed into ejections."""

import numpy as np

from catalog.arrays import NONE, Floats, Ints, group_best, patched
from catalog.db import backlog
from catalog.db.bulk import copy_in, reserve_ids
from catalog.db.sql import statements
from catalog.inference.coincidences import Ejections, Launches, find_ejections
from catalog.kinds.base import Kind
from catalog.kinds.registry import KIND_NAMES, kind_named
from catalog.sky.directions import ra_dec, unit_vectors
from catalog.sky.time import SECOND
from jobs.job import Job

SQL = statements(__file__)

AROUND_DAYS = 1.0
"""The rate of chance launches is taken from so long on either side."""
LEAST_DAYS = 0.1
UNCHANGED = 0.1
"""Of its errors. An ejection that moves less is not rewritten."""


def refresh_ejections(job: Job) -> None:
    """A day at a time, so that the cost depends on what is new."""
    for kind in (kind for kind in map(kind_named, KIND_NAMES) if kind.near_body):
        ids = backlog.take(job.conn, "score", kind.name).linkages
        changed = job.fetch(SQL["days"].format(fits=f"ledger.{kind.table}"), ids=ids)
        for body, day in zip(changed["body"], changed["day"], strict=True):
            _regroup(job, kind, body, day)


def _regroup(job: Job, kind: Kind, body: str, day: float) -> None:
    """The ejections whose time falls on one day."""
    query = SQL["launches"].format(fits=f"ledger.{kind.table}")
    row = job.fetch(query, body=body, first=day - AROUND_DAYS, last=day + 1 + AROUND_DAYS)
    seconds, site = (row["launch_mjd"] - day) / SECOND, unit_vectors(row["launch_lon"], row["launch_lat"])
    launches = Launches(seconds, row["launch_time_err"], site, np.radians(row["launch_place_err"]))
    span = max(np.ptp(seconds) if len(seconds) else 0.0, LEAST_DAYS / SECOND)
    found = find_ejections(launches, (len(seconds) + 1) / span)
    today = np.flatnonzero(np.floor(found.at.time * SECOND) == 0)
    members = np.flatnonzero(np.isin(found.of_launch, today))
    group, linkages = np.searchsorted(today, found.of_launch[members]), row["linkage_id"][members]

    old = job.fetch(SQL["stored"], body=body, day=day)
    ids = _heirs(group, row["ejection_id"][members], len(today))
    if _is_same(old, ids, found, today, day) and set(zip(linkages, ids[group], strict=True)) == _held(
        job, ids
    ):
        return
    job.change(SQL["forget_members"], ids=np.union1d(old["id"], ids), linkages=linkages)
    job.revision.summary["ejections ended"] += job.change(SQL["end"], ids=np.setdiff1d(old["id"], ids))
    job.revision.summary["ejections found"] += int((ids == NONE).sum())
    ids[ids == NONE] = reserve_ids(job.conn, "ledger.ejections", int((ids == NONE).sum()))
    at = found.at[today]
    lon, lat = ra_dec(at.site)
    figures = {"mjd": day + at.time * SECOND, "time_err": at.time_error, "lon": lon, "lat": lat}
    job.change(
        SQL["write"],
        ids=ids,
        body=body,
        place_err=np.degrees(at.site_error),
        probability=found.probability[today],
        **figures,
    )
    copy_in(
        job.conn,
        "ledger.ejected",
        {"linkage_id": linkages, "ejection_id": ids[group], "probability": found.share[members]},
    )


def _heirs(group: Ints, before: Ints, count: int) -> Ints:
    """The stored ejection that each continues: the one that held the most of its particles."""
    pairs, times = np.unique(np.column_stack([group, before])[before != NONE], axis=0, return_counts=True)
    best = group_best(pairs[:, 0], times.astype(np.float64))
    best = best[group_best(pairs[best, 1], times[best].astype(np.float64))]
    ids: Ints = patched(np.full(count, NONE), pairs[best, 0], pairs[best, 1])
    return ids


def _is_same(old: dict[str, Floats], ids: Ints, found: Ejections, rows: Ints, day: float) -> bool:
    if not np.array_equal(old["id"], np.sort(ids)):
        return False
    at = found.at[rows[np.argsort(ids)]]
    moved = np.abs((old["mjd_utc"] - day) / SECOND - at.time) / at.time_error
    return bool(np.all(moved < UNCHANGED) and np.allclose(old["time_err"], at.time_error, rtol=UNCHANGED))


def _held(job: Job, ids: Ints) -> set[tuple[int, int]]:
    row = job.fetch(SQL["members"], ids=ids)
    return set(zip(row["linkage_id"], row["ejection_id"], strict=True))
