"""Fit linkages of one kind so that a wild observation does not drag the rest."""

from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import Floats, Groups, Ints, group_starts, group_sums, mask_of, patched, spans
from catalog.association.noise import Noise
from catalog.association.tile import Linkages, trimmed
from catalog.inference import astrometric_errors
from catalog.inference.likelihood import residuals
from catalog.kinds.base import Arcs, Kind, Measurements, Predictions, States

REWEIGHTINGS = 4
TRUST_TOLERANCE = 0.2
"""A linkage is fitted again if an observation's weight is off by more than this share."""
USUAL_SCATTER_WEIGHT = 10
"""A linkage's own scatter counts as much as its instrument's once it has this many observations."""
WILD_CHI2 = 12.0


@dataclass(frozen=True)
class Fitted:
    """States and log priors per linkage; the rest per observation."""

    states: States
    log_prior: Floats
    seen: Measurements
    trust: Floats
    residual: Floats
    chi2: Floats


def arcs_of(
    kind: Kind,
    noise: Noise,
    linkages: Linkages,
    group: Ints,
    seen: Measurements,
    trust: Floats,
    previous: States,
) -> Arcs:
    """What a kind fits: each linkage's measurements, with the weights that they are trusted with."""
    weighted = replace(seen, covariance=seen.covariance / trust[:, None])
    return Arcs(
        group_starts(group, len(linkages)), weighted, previous, trimmed(linkages.known, kind), noise.densities
    )


def fit_robustly(kind: Kind, noise: Noise, linkages: Linkages, members: Groups) -> Fitted:
    """Least squares, reweighted until it fits the mixture of errors."""
    exposures = noise.tile.exposures
    seen, tail = noise.measurements[members.member], noise.detected.tail[members.member]
    count = np.bincount(members.group, minlength=len(linkages))

    def fit(rows: Ints, previous: States, group: Ints, part: Measurements, trust: Floats) -> Fitted:
        arcs = arcs_of(kind, noise, linkages[rows], group, part, trust, previous)
        states, log_prior = kind.fit(arcs, exposures)
        predicted = kind.smoothed(arcs, states, group, exposures, part.exposure)
        late = (part.mjd - exposures.mjd[part.exposure])[:, None]
        place = predicted.direction + late * predicted.velocity if late.any() else predicted.direction
        return Fitted(states, log_prior, part, trust, *residuals(place, part.direction, part.covariance))

    everyone = np.arange(len(linkages))
    best = fit(everyone, trimmed(linkages.states, kind), members.group, seen, np.ones(len(seen)))
    refitted = np.arange(len(seen))
    for _ in range(REWEIGHTINGS):
        trust = best.trust.copy()
        chi2 = best.chi2 / _own_scatter(members.group, best.chi2, count)[members.group]
        trust[refitted] = astrometric_errors.trust(chi2[refitted], tail[refitted])
        again = mask_of(members.group[np.abs(trust / best.trust - 1) > TRUST_TOLERANCE], len(linkages))
        again &= np.isfinite(best.log_prior)
        if not again.any():
            break
        rows, refitted = np.flatnonzero(again), np.flatnonzero(again[members.group])
        group = (np.cumsum(again) - 1)[members.group[refitted]]
        better = fit(rows, best.states[rows], group, seen[refitted], trust[refitted])
        best = Fitted(
            best.states.patched(rows, better.states),
            patched(best.log_prior, rows, better.log_prior),
            seen,
            patched(best.trust, refitted, better.trust),
            patched(best.residual, refitted, better.residual),
            patched(best.chi2, refitted, better.chi2),
        )
    return best


def predict_without(
    kind: Kind, noise: Noise, linkages: Linkages, members: Groups, fitted: Fitted, left_out: Ints
) -> tuple[Ints, Predictions]:
    """Predict each of these members from a new fit to the rest of its group; and which of them could be.

    It is for an observation that decides its fit, and so cannot be subtracted from it.
    """
    starts = group_starts(members.group, len(linkages))
    enough = (np.diff(starts) > kind.fewest_observations) | linkages.imported
    enough &= np.isfinite(fitted.log_prior)  # Where the fit has failed, every member seems to decide it.
    left_out = left_out[enough[members.group[left_out]]]
    rows = members.group[left_out]
    group, place = spans(starts[rows], starts[rows + 1])
    group, place = (column[place != left_out[group]] for column in (group, place))
    arcs = arcs_of(
        kind, noise, linkages[rows], group, fitted.seen[place], fitted.trust[place], fitted.states[rows]
    )
    exposures = noise.tile.exposures
    states, log_prior = kind.fit(arcs, exposures)
    sound = np.flatnonzero(np.isfinite(log_prior))
    return left_out[sound], kind.smoothed(
        arcs, states, sound, exposures, fitted.seen.exposure[left_out[sound]]
    )


def _own_scatter(group: Ints, chi2: Floats, count: Ints) -> Floats:
    """How much more than usual each linkage scatters. An observation is wild only against that."""
    total = group_sums(group, np.minimum(chi2, WILD_CHI2), len(count)) / 2
    return np.maximum((total + USUAL_SCATTER_WEIGHT) / (count + USUAL_SCATTER_WEIGHT), 1.0)
