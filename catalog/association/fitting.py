"""Fit linkages of one kind so that a wild observation does not drag the rest."""

from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import Floats, Ints, group_starts, group_sums, mask_of, patched
from catalog.association.noise import Noise
from catalog.association.tile import Linkages, trimmed
from catalog.inference import astrometric_errors
from catalog.inference.likelihood import residuals
from catalog.kinds.base import Arcs, Groups, Kind, Measurements, States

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


def fit_robustly(kind: Kind, noise: Noise, linkages: Linkages, members: Groups) -> Fitted:
    """Least squares, reweighted until it fits the mixture of errors."""
    exposures, rates = noise.tile.exposures, noise.calibration.rates
    seen, tail = noise.measurements[members.member], noise.detected.tail[members.member]
    count = np.bincount(members.group, minlength=len(linkages))
    present = (rates.fixed_density / rates.efficiency)[seen.exposure]
    fixed_density = group_sums(members.group, present, len(linkages)) / np.maximum(count, 1)

    def fit(rows: Ints, previous: States, group: Ints, part: Measurements, trust: Floats) -> Fitted:
        weighted = replace(part, covariance=part.covariance / trust[:, None])
        known = trimmed(linkages.known[rows], kind)
        arcs = Arcs(group_starts(group, len(rows)), weighted, previous, known, fixed_density[rows])
        states, log_prior = kind.fit(arcs, exposures)
        predicted = kind.predict(states, group, exposures, part.exposure).direction
        return Fitted(states, log_prior, part, trust, *residuals(predicted, part.direction, part.covariance))

    everyone = np.arange(len(linkages))
    best = fit(everyone, trimmed(linkages.states, kind), members.group, seen, np.ones(len(seen)))
    refitted = np.arange(len(seen))
    for _ in range(REWEIGHTINGS):
        trust = best.trust.copy()
        chi2 = best.chi2 / _own_scatter(members.group, best.chi2, count)[members.group]
        trust[refitted] = astrometric_errors.trust(chi2[refitted], tail[refitted])
        again = mask_of(members.group[np.abs(trust / best.trust - 1) > TRUST_TOLERANCE], len(linkages))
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


def _own_scatter(group: Ints, chi2: Floats, count: Ints) -> Floats:
    """How much more than usual each linkage scatters. An observation is wild only against that."""
    total = group_sums(group, np.minimum(chi2, WILD_CHI2), len(count)) / 2
    return np.maximum((total + USUAL_SCATTER_WEIGHT) / (count + USUAL_SCATTER_WEIGHT), 1.0)
