"""The pool: the observations in which new objects are looked for, and the tracklets among them."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from catalog.arrays import Bools, Floats, Groups, Ints, group_sums
from catalog.association.changes import spare_swing
from catalog.association.draft import Draft
from catalog.association.evidence import as_tracks
from catalog.association.visits import Visits
from catalog.inference.astrometric_errors import whole_variance
from catalog.inference.chains import Points
from catalog.inference.likelihood import Detected
from catalog.inference.rates import MATTERS, WITNESS_OBSERVATIONS
from catalog.inference.tracklets import Limits, Tracklets, as_tracklets, find_tracklets
from catalog.inference.traffic import Traffic, learn_traffic, with_rare
from catalog.kinds.base import Kind, Measurements, Pool
from catalog.kinds.registry import KIND_NAMES, TRACK, kind_named
from catalog.settings import Settings

FIRM_BELIEF = 0.99
"""The observations of a linkage that is believed less stay in the pool."""
SWIFT_TRACK = np.pi
"""In radians a day: half a geostationary satellite's speed.

What is slower may be an asteroid that passes close. A clock's error then shifts a whole tracklet, and as a
track of its own it would keep its detections from the orbit.
"""


def pooled(draft: Draft, kind: Kind) -> Ints:
    """What is unexplained, or is held by a track, by a doubtful linkage or by a short one of this kind.

    For a moving kind it is also what seemed to stand still for one night, but may as well have moved.
    """
    linkages, log_odds = draft.linkages, draft.scores.log_odds
    short = (linkages.kind == KIND_NAMES.index(kind.name)) & (draft.scores.nights < kind.firm_nights)
    if not kind.stationary:
        log_odds = log_odds - lead_of_tracks(draft, draft.alive)
    soft = (log_odds < logit(FIRM_BELIEF)) | short | linkages.tracks
    seen = draft.tile.observations
    in_view = kind.stationary | (draft.tile.exposures.vantage.near == kind.near_body)
    return np.flatnonzero(seen.in_play & in_view[seen.exposure] & ~draft.held_by(~soft | linkages.imported))


def lead_of_tracks(draft: Draft, among: Bools) -> Floats:
    """For each stationary linkage of one night, its log odds as a track if they are positive; otherwise 0."""
    linkages, lead = draft.linkages, np.zeros(len(among))
    brief = (draft.scores.nights == 1) & (draft.sizes() < WITNESS_OBSERVATIONS)
    if len(rows := np.flatnonzero(among & brief & linkages.stationary & ~linkages.imported)):
        lead[rows] = np.maximum(as_tracks(draft.noise, draft.members(rows)), 0)
    return lead


def limits_of(kind: Kind, settings: Settings) -> Limits:
    """Of the search for a moving kind's tracklets."""
    if kind.passes:
        return Limits(kind.fastest(settings), kind.passes.gap_days, kind.passes.fewest)
    return Limits(kind.fastest(settings), settings.mover.longest_gap_hours / 24)


def pool_of(draft: Draft, kind: Kind, rows: Ints, fresh: Bools, limits: Limits | None = None) -> Pool:
    """These observations as a kind's proposers take them, with tracklets if there are limits for those.

    A search that admits pairs sees all the slow traffic, and so teaches it to the draft.
    """
    points = _points(draft, rows, gaussian=limits is not None)
    if limits is None:
        return _pool(draft, rows, points, fresh, Groups.none())
    slow = limits.fewest == 2
    tracklets, dense = find_tracklets(points, draft.tile.exposures, _expected(draft, kind, slow=slow), limits)
    draft.too_dense = np.union1d(draft.too_dense, dense)
    if slow:
        _learn(draft, rows, tracklets)
    else:
        slowest = max(kind_named(TRACK).fastest(draft.settings), SWIFT_TRACK * (kind.name == TRACK))
        tracklets = tracklets.pick(np.flatnonzero(tracklets.lines.speed > slowest))
    return _pool(draft, rows, points, fresh, tracklets.under(_expected(draft, kind, slow=slow)))


def pool_with(draft: Draft, tracklets: Groups) -> Pool:
    """A pool of just these tracklets. Its row n is the observation tracklets.member[n]."""
    rows, fresh = tracklets.member, np.ones(len(draft.owner), dtype=np.bool_)
    return _pool(draft, rows, _points(draft, rows), fresh, Groups(tracklets.group, np.arange(len(rows))))


def held_tracklets(draft: Draft, linkages: Ints) -> tuple[Pool, Ints]:
    """A pool whose tracklets are these linkages' visits, and the linkage that holds each."""
    visits = Visits.of(draft.tile, draft.members(linkages), len(linkages))
    several = np.flatnonzero(visits.size > 1)
    return pool_with(draft, visits.members.pick(several)), linkages[visits.linkage[several]]


def _expected(draft: Draft, kind: Kind, *, slow: bool) -> Traffic:
    densities = draft.noise.densities
    return (
        densities.traffic if kind.name == TRACK and slow else with_rare(densities.traffic, densities.moving)
    )


def _points(draft: Draft, rows: Ints, *, gaussian: bool = True) -> Points:
    """With `gaussian`, each error is the one Gaussian that is as wide as its whole mixture."""
    noise, whole = draft.noise, len(rows) == len(draft.owner) and bool(np.all(np.diff(rows) > 0))
    detected = noise.detected if whole else Detected._make(c.take(rows, axis=0) for c in noise.detected)
    if gaussian:
        detected = detected._replace(covariance=detected.covariance * whole_variance(detected.tail)[:, None])
    exposure = noise.measurements.exposure[rows]
    band, efficiency = draft.tile.exposures.band[exposure], noise.calibration.rates.efficiency[exposure]
    return Points(detected, exposure, noise.measurements.mjd[rows], band, efficiency)


def _pool(draft: Draft, rows: Ints, points: Points, fresh: Bools, found: Groups | Tracklets) -> Pool:
    seen, densities = points.detected, draft.noise.densities
    measured = Measurements(
        points.exposure, points.mjd, seen.direction, seen.covariance, seen.mag, seen.mag_variance
    )
    tracklets = as_tracklets(found, points, densities.traffic) if isinstance(found, Groups) else found
    return Pool(measured, draft.tile.exposures, densities, points, fresh[rows], tracklets)


def _learn(draft: Draft, rows: Ints, tracklets: Tracklets) -> None:
    """Learn from the tracklets that no orbit holds, and recalibrate the exposures whose traffic has moved."""
    tile, old, members = draft.tile, draft.noise.calibration, tracklets.members
    in_orbit = (draft.scores.log_odds > 0) & (draft.scores.nights > 1) & ~draft.linkages.stationary
    loose = group_sums(members.group, draft.held_by(in_orbit)[rows[members.member]], len(tracklets)) == 0
    if not loose.any():
        return
    exposures, seen = tile.exposures, tile.observations
    searched = group_sums(seen.exposure, seen.in_play, len(exposures)) / exposures.detections
    exposure = seen.exposure[rows]
    bright = group_sums(exposure, draft.noise.selection[rows], len(exposures))
    bright /= np.maximum(np.bincount(exposure, minlength=len(exposures)), 1)
    watched = searched * exposures.area * (old.rates.efficiency * bright) ** 2
    start = draft.noise.densities.traffic
    new = learn_traffic(start, tracklets.pick(np.flatnonzero(loose)).tracks, exposures, watched)
    unknown = np.isnan(old.traffic.drift[:, 0])
    moved = (searched > 0) & (unknown | (np.abs(np.log(new.total / start.total)) > MATTERS / 2))
    if moved.any():
        calibration = replace(old, traffic=old.traffic.patched(moved, new[moved]))
        sure = spare_swing(draft, draft.scores.log_odds) > 0
        draft.recalibrate(calibration, ~draft.linkages.stationary & ~sure)
