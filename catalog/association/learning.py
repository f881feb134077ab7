"""Learn the exposures' rates and the instruments' errors from what a draft explains."""

import copy
from dataclasses import replace

import numpy as np
from scipy.special import expit

from catalog.arrays import NONE, Bools, Floats, Ints, group_sums
from catalog.association.calibration import Calibration, Instruments
from catalog.association.draft import Draft
from catalog.association.matching import settle
from catalog.inference import rates as estimators
from catalog.inference.astrometric_errors import learn_errors
from catalog.inference.rates import (
    LEAST_SHARE,
    MAG_STEP,
    MATTERS,
    WITNESS_DAYS,
    WITNESS_OBSERVATIONS,
    Tally,
)

ROUNDS = 5
RESIDUALS = 20_000
"""A larger sample would not improve the errors by enough to matter."""
FAIR_SAMPLE = 200
"""So many detections in a tile stand for an exposure about which nothing is known yet."""
WHOLE_SHARE = 0.99
SLIGHT_TAIL = 0.001
"""Among tails lighter than this the sample cannot choose, and the choice does not matter."""
ERRORS_MATTER = 0.1
"""The change in the logarithm of an error that is worth weighing every linkage again for."""


def settle_and_learn(draft: Draft) -> None:
    """Settle the draft, under errors and rates that agree with the result."""
    settle(draft, rounds=1)
    for _ in range(ROUNDS):
        if not learn(draft):
            break
        settle(draft, rounds=2)
    settle(draft)


def learn(draft: Draft) -> bool:
    """Recalibrate the draft if anything has moved by enough to matter, and say whether it had."""
    if draft.tile.thinned:
        return False
    belief = expit(draft.scores.log_odds) * draft.alive
    witness = belief * _are_witnesses(draft)
    old = draft.noise.calibration
    new = replace(
        _learn_rates(draft, belief, witness), instruments=_learn_instruments(draft, belief, witness)
    )
    if new.rates is old.rates and new.instruments is old.instruments:
        return False
    draft.recalibrate(new)
    return True


def _are_witnesses(draft: Draft) -> Bools:
    """The tally in jobs/score.sql has the same rule, for what is stored."""
    sizes, misses = draft.sizes(), np.bincount(draft.misses.linkage, minlength=len(draft.linkages))
    lasting = (draft.scores.last_mjd - draft.scores.first_mjd >= WITNESS_DAYS) & (sizes >= misses)
    witnesses: Bools = lasting | draft.linkages.imported | (sizes >= WITNESS_OBSERVATIONS)
    return witnesses


def _per_observation(draft: Draft, values: Floats) -> Floats:
    return np.append(values, 0.0)[draft.owner]


def _learn_rates(draft: Draft, belief: Floats, witness: Floats) -> Calibration:
    tile, old = draft.tile, draft.noise.calibration
    exposures, seen = tile.exposures, tile.observations
    in_tile = group_sums(seen.exposure, seen.in_play, len(exposures))
    # A tile lies around linkages or around the pool, so a part is a biased sample: good only for a start.
    fair = (in_tile >= WHOLE_SHARE * exposures.detections) | (
        ~tile.calibration.rates_learned & (in_tile >= FAIR_SAMPLE)
    )
    rows = np.flatnonzero(fair & (in_tile > 0))

    def whole(exposure: Ints, values: Floats) -> Floats:
        return group_sums(exposure, values, len(exposures))[rows] * exposures.detections[rows] / in_tile[rows]

    misses, counted = draft.misses, _per_observation(draft, belief) * seen.in_play
    overlooked = estimators.overlooked(misses.chance, old.rates.efficiency[misses.exposure])
    tally = Tally(
        instrument=exposures.instrument[rows],
        area=exposures.area[rows],
        detections=exposures.detections[rows].astype(np.float64),
        explained=whole(seen.exposure, counted),
        fixed=whole(seen.exposure, counted * draft.held_by(draft.linkages.stationary)),
        hits=whole(seen.exposure, _per_observation(draft, witness) * seen.in_play),
        overlooked=whole(misses.exposure, overlooked * witness[misses.linkage]),
    )
    rates = estimators.estimate_rates(
        tally, exposures.counts_misses[rows], estimators.least_density(exposures)[rows]
    )
    if not np.any(~old.rates_learned[rows] | estimators.have_moved(old.rates[rows], rates, tally)):
        return old
    learned = old.rates_learned.copy()
    learned[rows] = True
    return replace(old, rates=old.rates.patched(rows, rates), rates_learned=learned)


def _learn_instruments(draft: Draft, belief: Floats, witness: Floats) -> Instruments:
    explained, witnessed = _per_observation(draft, belief), draft.held_by(witness > 0.5)
    # Where hardly anything stands still, as in difference images, what seems to is mostly chance.
    doubtful = witnessed & draft.held_by(draft.linkages.stationary & ~draft.linkages.imported)
    if doubtful.sum() < LEAST_SHARE * len(doubtful):
        witnessed &= ~doubtful
    old = draft.noise.calibration.instruments
    new, moved = copy.deepcopy(old), False
    well_predicted = witnessed & (draft.blur < 4 * draft.noise.measurements.covariance[:, 0])
    for row in range(len(old)):
        own = draft.noise.instrument == row
        telling = np.flatnonzero(own & well_predicted)
        if 2 * len(telling) < old.sample[row]:
            continue
        in_play = np.flatnonzero(own & draft.tile.observations.in_play)
        changed = _learn_errors(draft, new, row, telling[:: 1 + len(telling) // RESIDUALS])
        if 2 * len(in_play) >= old.sample[row]:
            changed |= _learn_magnitudes(draft, new, row, in_play, explained[in_play])
        if changed or old.sample[row] == NONE:
            new.sample[row], moved = min(len(telling), RESIDUALS), True
    return new if moved else old


def _learn_errors(draft: Draft, instruments: Instruments, row: int, sample: Ints) -> bool:
    if not len(sample):
        return False
    covariance = draft.noise.measurements.covariance[sample]
    stated = 1.0 - np.isnan(draft.tile.observations.covariance[sample, 0])
    distance2, predicted = draft.surprise[sample], draft.blur[sample]
    measured = (covariance[:, 0] + covariance[:, 2]) / 2
    scale, sigma, tail = learn_errors(distance2, predicted, measured, stated, instruments.error_scale[row])
    tail_change = np.log((tail + SLIGHT_TAIL) / (instruments.tail[row] + SLIGHT_TAIL))
    if np.abs(np.log([scale, sigma])).max() < ERRORS_MATTER and abs(tail_change) < 1:
        return False
    instruments.error_scale[row] *= scale
    instruments.sigma[row] *= sigma
    instruments.tail[row] = tail
    return True


def _learn_magnitudes(
    draft: Draft, instruments: Instruments, row: int, sample: Ints, explained: Floats
) -> bool:
    seen = draft.tile.observations
    mag, limit = seen.mag[sample], draft.tile.exposures.limit_mag[seen.exposure[sample]]
    measured = ~np.isnan(mag)
    if not measured.any():
        return False
    bins = estimators.mag_bins(mag, limit)
    everything = estimators.mag_distribution(bins, measured * 1.0)
    false = estimators.mag_distribution(bins, measured * (1 - explained), toward=everything)
    change = np.abs(np.log(false / instruments.false_mags[row])) + np.abs(
        np.log(everything / instruments.all_mags[row])
    )
    if change @ everything * MAG_STEP < MATTERS:
        return False
    instruments.false_mags[row], instruments.all_mags[row] = false, everything
    instruments.rolloff[row] = estimators.estimate_rolloff((mag - limit)[~np.isnan(mag - limit)])
    return True
