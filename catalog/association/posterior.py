"""Draws from the posteriors of a draft's linkages, for the questions that a Gaussian answers badly."""

import numpy as np

from catalog.arrays import Floats, Ints
from catalog.association.draft import Draft
from catalog.association.fitting import arcs_of
from catalog.association.tile import trimmed
from catalog.inference.astrometric_errors import trust
from catalog.kinds.base import Kind


def draws(draft: Draft, kind: Kind, rows: Ints, count: int, *, exact: bool) -> Floats | None:
    """`Kind.sample` for these linkages of one kind, with each observation weighted as its residual asks."""
    members = draft.members(rows)
    seen, (east, north, _) = draft.noise.measurements[members.member], draft.links.residual[members.member].T
    ee, en, nn = seen.covariance.T
    chi2 = (nn * east**2 - 2 * en * east * north + ee * north**2) / (ee * nn - en**2)
    weight = trust(np.nan_to_num(chi2), draft.noise.detected.tail[members.member])
    linkages = draft.linkages[rows]
    arcs = arcs_of(kind, draft.noise, linkages, members.group, seen, weight, trimmed(linkages.states, kind))
    return kind.sample(arcs, draft.tile.exposures, count, exact=exact)
