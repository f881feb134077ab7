"""Labelled astrometry starts as linkages, and its designations become their names."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from catalog.arrays import NONE, Groups, Ints, distinct, group_majority, lookup
from catalog.association.adopting import adopt
from catalog.association.draft import Draft
from catalog.association.matching import weigh_rivals
from catalog.db import backlog, locks
from catalog.db.sql import statements
from catalog.errors import listed
from catalog.formats.designations import CATALOG_ID, pack
from jobs.job import Job
from jobs.tiles.load import load_linkages
from jobs.tiles.store import store

SQL = statements(__file__)


@contextmanager
def labels_taken_up(job: Job) -> Iterator[None]:
    """Link labelled observations now, and give their sources their names once the rest of the job is done.

    An import that brought the same name would have to wait from the moment that it is written.
    """
    if not len(exposures := backlog.take(job.conn, "label").exposures):
        yield
        return
    job.conn.execute(SQL["stage"])
    _link(job, exposures)
    yield
    locks.wait_for(job.conn, locks.INGEST)
    if named := job.conn.execute(SQL["name"], prepare=False).rowcount:
        job.revision.summary["names"] += named


def _link(job: Job, exposures: Ints) -> None:
    """A tile's worth of labels at a time."""
    row = job.fetch(SQL["labelled"], exposures=exposures)
    labels = Groups(row["number"], np.arange(len(row["id"])))
    turn = labels.starts[:-1] // job.settings.loop.tile_observations
    for numbers in np.split(np.arange(len(turn)), np.flatnonzero(np.diff(turn)) + 1):
        if len(some := labels.pick(numbers)):
            first = some.member[some.starts[:-1]]
            names = np.where(row["is_name"][first], row["label"][first], "")
            failed = _take_up(job, Groups(some.group, row["id"][some.member]), names.tolist())
            if len(failed := failed[np.diff(some.starts)[failed] > 1]):
                logging.getLogger(__name__).warning(
                    "These labels have too few observations, or no model fits them: %s. "
                    "They are left to the search.",
                    listed(row["label"][first[failed]].tolist()),
                )


def _take_up(job: Job, labels: Groups, names: list[str]) -> Ints:
    """Groups hold the ids of observations. Returns those that could not be linked."""
    owners = job.fetch(SQL["owners"], ids=labels.member)["linkage_id"]
    named = job.fetch(SQL["named"], names=names)["linkage_id"]
    wanted = distinct(np.concatenate([owners, named]))
    draft = Draft(load_linkages(job, wanted[wanted != NONE], labels.member), job.settings)

    main_owners = group_majority(labels.group, lookup(draft.linkages.id, owners), np.diff(labels.starts))
    holders = np.where(named != NONE, lookup(draft.linkages.id, named), main_owners)
    holders[np.setdiff1d(np.arange(len(holders)), np.unique(holders, return_index=True)[1])] = NONE
    rows = adopt(draft, Groups(labels.group, lookup(draft.tile.observations.id, labels.member)), holders)
    weigh_rivals(draft)
    ids = np.append(store(job, draft, merged=False), NONE)[rows]

    given = [
        (form, int(linkage))
        for name, linkage in zip(names, ids, strict=True)
        for form in (name, pack(name))
        if form and linkage != NONE and not re.fullmatch(CATALOG_ID, form)
    ]
    forms, linkages = [form for form, _ in given], [linkage for _, linkage in given]
    job.change(SQL["note_names"], names=forms, ids=linkages)
    return np.flatnonzero(rows == NONE)
