"""How far a draft's fits have moved their objects from where the stored fits put them."""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import NONE, Columns, Floats, Ints
from catalog.association.draft import Draft
from catalog.association.tile import trimmed
from catalog.inference.likelihood import residuals
from catalog.sky.directions import separation


@dataclass(frozen=True)
class Shifts(Columns):
    """Each is measured in one exposure. It is NaN where either fit predicts nothing."""

    linkage: Ints
    mjd: Floats
    angle: Floats
    sigmas: Floats
    """In the error ellipse of the old prediction, which is what a user was told to expect."""


def shifts(draft: Draft, rows: Ints) -> Shifts:
    """Compare the two fits of these stored linkages at the last observation that either holds.

    Every kind can predict there, whatever its observer, and the exposure is at hand.
    """
    tile, exposures = draft.tile, draft.tile.exposures
    parts = [Shifts(rows[:0], *np.empty((3, 0)))]
    if not len(rows):
        return parts[0]
    last = _last_exposures(draft)
    for kind, some in draft.linkages.by_kind(rows[last[rows] != NONE]):
        old, new = (
            kind.predict(trimmed(linkages.states[some], kind), np.arange(len(some)), exposures, last[some])
            for linkages in (tile.linkages, draft.linkages)
        )
        _, chi2 = residuals(new.direction, old.direction, old.covariance)
        angle = separation(new.direction, old.direction)
        parts.append(Shifts(some, exposures.mjd[last[some]], angle, np.sqrt(np.maximum(chi2, 0))))
    return Shifts.join(parts)


def _last_exposures(draft: Draft) -> Ints:
    in_time = np.argsort(draft.tile.exposures.mjd, kind="stable")
    place = np.argsort(in_time)[draft.tile.observations.exposure]
    latest = np.full(len(draft.linkages) + 1, NONE)  # The extra one takes what no linkage holds.
    for owner in (draft.tile.links.linkage, draft.owner):
        np.maximum.at(latest, owner, place)
    last: Ints = np.append(in_time, NONE)[latest[:-1]]
    return last
