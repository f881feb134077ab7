"""The belief formula: weigh linkages of any kind, and list the detections that they would claim.

log odds = prior and Occam factor + sum of log(Pd g / lambda) + sum of log(1 - Pd)

The rival of a moving thing that spans nights is seldom pure noise. It is that each night's detections are
another object's, or false. So each night is also weighed as a track, and its prior pays for that.
"""

from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import (
    NONE,
    Columns,
    Floats,
    Groups,
    Ints,
    distinct,
    group_range,
    group_sums,
    patched,
)
from catalog.association.claims import Claims, decides, find_claims
from catalog.association.encounters import Encounters, find_encounters
from catalog.association.fitting import Fitted, fit_robustly, predict_without
from catalog.association.noise import Noise
from catalog.association.tile import Linkages, Misses, padded
from catalog.association.visits import Visits
from catalog.inference.likelihood import Expected, leave_out, residuals
from catalog.inference.rates import MAG_STEP, mag_bins
from catalog.kinds.base import Kind, States
from catalog.kinds.registry import KIND_NAMES, TRACK, kind_named
from catalog.sky.directions import normalised

MOST_CHI2 = 25.0
"""One wild observation adds no more to a linkage's scatter."""


@dataclass(frozen=True)
class Scores(Columns):
    """Per linkage."""

    log_prior: Floats
    log_odds: Floats
    """Against false detections alone: the claims of other linkages are not yet taken off."""
    apart: Floats
    """What its prior has paid: the log evidence of its nights as separate tracks."""
    nights: Floats
    variability: Floats
    unseen: Floats
    """The number of its encounters that lie outside the tile."""
    vague: Floats
    """The number of exposures that it may be in, but in which it cannot pick out a detection."""
    scatter: Floats
    """The sum of its observations' chi-squared in position, each capped."""
    unchecked: Floats
    """The number of its observations in exposures that record no misses."""
    first_mjd: Floats
    last_mjd: Floats


@dataclass(frozen=True)
class Supports(Columns):
    """Per observation of a linkage."""

    linkage: Ints
    observation: Ints
    support: Floats
    residual: Floats
    surprise: Floats
    """The squared distance from where the other observations put it, if its error ellipse were made round."""
    blur: Floats
    """The variance of that place, per axis."""


@dataclass(frozen=True)
class Magnitudes(Columns):
    """Per linkage and band in which it has magnitudes."""

    linkage: Ints
    band: Ints
    mag: Floats
    mag_err: Floats
    observations: Ints


@dataclass(frozen=True)
class Verdict:
    """All that follows from giving linkages their observations."""

    states: States
    scores: Scores
    supports: Supports
    misses: Misses
    magnitudes: Magnitudes
    claims: Claims


def weigh(
    kind: Kind,
    noise: Noise,
    linkages: Linkages,
    members: Groups,
    met: Ints,
    *,
    search: bool,
    by_light: bool = True,
) -> Verdict:
    """Fit and score linkages of one kind. Group n of `members` holds the observations of linkage n.

    Without `search` they claim only what they hold. Without `by_light` their magnitudes are no evidence.
    """
    by_light &= not kind.fickle
    orbit = not kind.stationary and kind.name != TRACK
    fitted = fit_robustly(kind, noise, linkages, members)
    meeting = find_encounters(kind, noise, linkages, members, fitted, met)
    light, predicted, hits = meeting.brightness, meeting.predicted, meeting.hits
    efficiency = noise.calibration.rates.efficiency[meeting.exposure] * np.where(
        predicted.hidden, kind.glimpse, 1
    )

    mag = light.mean + predicted.dimming
    exact = np.zeros_like(predicted.covariance)
    blind = 0.0 if by_light else np.nan
    at_fit = Expected(predicted.direction, exact, mag + blind, light.scatter2, efficiency, light.detectable)
    support = np.log(noise.ratios(at_fit, predicted.velocity, hits, members.member))
    misses = Misses(meeting.linkage, meeting.exposure, predicted.direction, meeting.chance)[meeting.missed]
    log_prior = fitted.log_prior + by_light * (
        light.log_prior + _log_mag_prior(noise, linkages, meeting, mag)
    )
    visits = Visits.of(noise.tile, members, len(linkages), kind.passes)
    alone = np.zeros(len(visits.linkage))
    # Near a body nothing keeps to a plain track, and `merge` weighs the pieces of an orbit against it.
    rivalled = orbit and not kind.near_body
    if rivalled and len(rivals := np.flatnonzero(visits.among_several & (visits.size > 1))):
        alone[rivals] = np.logaddexp(0, as_tracks(noise, visits.members.pick(rivals), by_light=by_light))
    apart = group_sums(visits.linkage, alone, len(linkages))
    log_prior -= apart
    log_odds = log_prior + group_sums(members.group, support, len(linkages))
    log_odds += group_sums(misses.linkage, misses.weight, len(linkages))
    unseen = group_sums(meeting.linkage, ~meeting.in_play, len(linkages))
    vague = group_sums(meeting.vague, np.ones(len(meeting.vague)), len(linkages))
    scatter = group_sums(members.group, np.minimum(fitted.chi2, MOST_CHI2), len(linkages))
    unchecked = group_sums(
        members.group, ~noise.tile.exposures.counts_misses[fitted.seen.exposure], len(linkages)
    )
    span = group_range(members.group, fitted.seen.mjd, len(linkages))

    seen = fitted.seen.direction
    if (late := noise.late[members.member]).any():
        seen = normalised(seen - late[:, None] * predicted.velocity[hits])
    others = _from_the_others(meeting, fitted, seen, efficiency)
    others.mag[:] += blind
    if orbit:
        decisive = np.flatnonzero(decides(noise, others, hits, members.member, kind))
        rows, without = predict_without(kind, noise, linkages, members, fitted, decisive)
        others.direction[hits[rows]], others.covariance[hits[rows]] = without.direction, without.covariance
    both = others.covariance[hits] + fitted.seen.covariance
    surprise = residuals(others.direction[hits], seen, both)[1] * (both[:, 0] + both[:, 2]) / 2
    blur = (others.covariance[:, 0] + others.covariance[:, 2])[hits] / 2
    residual = np.column_stack([fitted.residual, noise.tile.observations.mag[members.member] - mag[hits]])
    return Verdict(
        states=padded(fitted.states),
        scores=Scores(
            log_prior,
            log_odds,
            apart,
            visits.nights,
            light.variability,
            unseen,
            vague,
            scatter,
            unchecked,
            *span,
        ),
        supports=Supports(members.group, members.member, support, residual, surprise, blur),
        misses=misses,
        magnitudes=_magnitudes(noise, meeting, hits[~np.isnan(fitted.seen.mag)]),
        claims=find_claims(
            noise,
            meeting,
            members,
            others,
            log_odds,
            alone[visits.of_member],
            search=search,
            orbit=kind if orbit else None,
        ),
    )


def as_tracks(noise: Noise, members: Groups, *, by_light: bool = True) -> Floats:
    """The log odds of each group of one night's observations as a track, and no more than that."""
    blank = Linkages.blank(np.full(len(members.starts) - 1, KIND_NAMES.index(TRACK)))
    no_record = np.empty(0, dtype=np.int64)
    return weigh(
        kind_named(TRACK), noise, blank, members, no_record, search=False, by_light=by_light
    ).scores.log_odds


def renumbered(verdict: Verdict, rows: Ints) -> Verdict:
    """The same verdict, with linkage n called rows[n]."""
    tables = {name: getattr(verdict, name) for name in ("supports", "misses", "magnitudes", "claims")}
    return replace(verdict, **{name: replace(t, linkage=rows[t.linkage]) for name, t in tables.items()})


def _log_mag_prior(noise: Noise, linkages: Linkages, meeting: Encounters, mag: Floats) -> Floats:
    """Objects are spread in magnitude as detections are, but do not end at the limit."""
    rows = np.flatnonzero((meeting.brightness.reference != NONE) & np.isnan(linkages.known_mag))
    look, exposures = meeting.brightness.reference[rows], noise.tile.exposures
    limit = exposures.limit_mag[meeting.exposure[look]]
    bins = mag_bins(np.fmin(mag[look], limit - MAG_STEP), limit)
    density = noise.calibration.instruments.all_mags[exposures.instrument[meeting.exposure[look]], bins]
    log_prior: Floats = patched(np.zeros(len(linkages)), rows, np.log(density))
    return log_prior


def _from_the_others(meeting: Encounters, fitted: Fitted, seen: Floats, efficiency: Floats) -> Expected:
    """Each encounter as predicted without its own observation, which would otherwise vouch for itself."""
    light, predicted = meeting.brightness, meeting.predicted
    direction, covariance = predicted.direction.copy(), predicted.covariance.copy()
    leave_out(direction, covariance, meeting.hits, seen, fitted.seen.covariance, fitted.trust)
    mag = light.expected + predicted.dimming
    return Expected(direction, covariance, mag, light.expected_variance, efficiency, light.foreseen)


def _magnitudes(noise: Noise, meeting: Encounters, measured: Ints) -> Magnitudes:
    bands = len(noise.tile.exposures.bands)
    key = meeting.linkage[measured] * bands + noise.tile.exposures.band[meeting.exposure[measured]]
    keys = distinct(key)
    group = np.searchsorted(keys, key)
    look = patched(np.zeros_like(keys), group, measured)
    mean, variance = meeting.brightness.mean[look], meeting.brightness.mean_variance[look]
    return Magnitudes(
        *np.divmod(keys, bands), mean, np.sqrt(variance), np.bincount(group, minlength=len(keys))
    )
