"""propose: find new objects among what is unexplained."""

from dataclasses import replace
from functools import partial

import numpy as np

from catalog.arrays import NONE, Groups, fingerprints, lookup
from catalog.association import proposing
from catalog.association.draft import Draft
from catalog.association.pools import limits_of
from catalog.db import backlog
from catalog.db.backlog import Work
from catalog.db.sql import statements
from catalog.inference.tracklets import Limits
from catalog.kinds.base import Kind
from catalog.kinds.registry import KIND_NAMES, TRACK, kind_named, stationary_names
from jobs.geometry import explain_missing, resume_parked
from jobs.job import Job
from jobs.match import rematch
from jobs.renew import renew
from jobs.tiles import plan
from jobs.tiles.visit import Then, visit

SQL = statements(__file__)

Waiting = list[tuple[Kind, Work]]


def propose(job: Job) -> None:
    """Look for each kind that was asked for. What stands still is always looked for, and first.

    Then come the kinds near a body and those that pass in minutes, each in a visit of its own; then the
    slower ones, in one visit. Tracks are made of what each visit leaves.
    """
    kinds, track, taken = [kind_named(name) for name in KIND_NAMES], kind_named(TRACK), _take(job)

    def waiting(together: list[Kind]) -> Waiting:
        return [(kind, taken[kind.name]) for kind in together if taken.get(kind.name)]

    def with_tracks(together: list[Kind]) -> Waiting:
        work = Work.join([work for _, work in waiting([*together, track])])
        return [*waiting(together), (track, work)] if work else []

    def search(
        where: plan.Plan, wanted: Waiting, limits: Limits | None = None, then: Then | None = None
    ) -> None:
        visit(job, where, partial(_propose, job, wanted, limits), merges=True, then=then)

    if fixed := waiting([kind for kind in kinds if kind.stationary]):
        search(plan.around_pool(job, fixed), fixed)
    for near in waiting([kind for kind in kinds if kind.near_body]):
        search(plan.around_bodies(job, *near), [near])
    for kind in kinds:
        if kind.passes and (swift := with_tracks([kind])):
            series = plan.around_series(job, kind, swift[-1][1])
            search(series, swift, limits_of(kind, job.settings), then=partial(renew, job, kind))
    others = [
        kind for kind in kinds if not (kind.stationary or kind.near_body or kind.passes or kind is track)
    ]
    if slow := with_tracks(others):
        search(plan.around_pool(job, slow), slow, limits_of(track, job.settings))


def _take(job: Job) -> dict[str, Work]:
    """Each kind's work. What is seen from beside a small body is no work for an asteroid or a satellite."""
    resume_parked(job)
    kinds = [kind for kind in map(kind_named, KIND_NAMES) if kind.stationary or kind.name in job.kinds]
    taken = {kind.name: backlog.take(job.conn, "propose", kind.name) for kind in kinds}
    beside = plan.near_bodies(job, Work.join(list(taken.values())).exposures)
    for kind in kinds:
        if kind.near_body:
            explain_missing(job, taken[kind.name].exposures, asked_for_it=len(job.kinds) < len(KIND_NAMES))
        elif not kind.stationary:
            taken[kind.name] = replace(
                taken[kind.name], exposures=np.setdiff1d(taken[kind.name].exposures, beside)
            )
    return taken


def _propose(job: Job, waiting: Waiting, limits: Limits | None, draft: Draft) -> None:
    seen, exposure_ids = draft.tile.observations, draft.tile.exposures.id
    for kind, work in waiting:
        freed = job.fetch(SQL["freed"], linkages=work.linkages)["observation_id"]
        fresh = np.isin(exposure_ids, work.exposures)[seen.exposure] | np.isin(seen.id, freed)
        # What an earlier kind of this visit let go is new to this one.
        fresh |= (draft.owner == NONE) & (draft.tile.links.linkage != NONE)
        if kind.name == TRACK and limits:
            proposing.take_up_tracks(draft, kind, _frame_tracks(job, draft), limits)
        proposing.propose(draft, kind, fresh, limits)
    new = np.flatnonzero(proposing.unborn(draft))
    members = draft.members(new)
    hashes = fingerprints(seen.id[members.member], members.group, len(new))
    culled_before = np.isin(hashes, job.fetch(SQL["culled"], fingerprints=hashes)["fingerprint"])
    if len(unwanted := new[culled_before | proposing.in_margin(draft)[new]]):
        draft.retire(unwanted)
        rematch(draft)


def _frame_tracks(job: Job, draft: Draft) -> Groups:
    """The tracks that ingest found in the tile's frames, as far as they are in play."""
    tile = draft.tile
    row = job.fetch(
        SQL["frame_tracks"], exposures=tile.exposures.id[tile.in_play], stationary=stationary_names()
    )
    member = lookup(tile.observations.id, row["observation_id"])
    here = np.append(tile.observations.in_play, False)[member]
    return Groups(np.unique_inverse(row["track"][here])[1], member[here])
