"""An object's brightness: a mean in each band, and a variability of its own.

Misses count too. Near the limit only the bright side of the scatter is detected, so the mean of
the detections is too bright, and would blame the object for misses that are to be expected.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.compiled import kernel, routine

VARIABILITIES = (0.01, 0.05, 0.15, 0.4, 1.0)
"""The scatters, in magnitudes, over which an object's own variability is averaged."""
KNOWN_MAG_ERROR = 0.1
"""How well an imported magnitude predicts a measured one in a band of the same name."""
ERROR_AT_LIMIT = 0.15
"""Stands in for the error of a magnitude in a band where the object has not been detected."""

VISIBILITIES = ((1.0, 0.75), (0.8, 0.08), (0.6, 0.05), (0.4, 0.05), (0.2, 0.07))
"""For an object without magnitudes: how often it may be bright enough, and the share of such objects."""

_SHIFTS = np.linspace(-3.0, 7.0, 16)
"""Trial means, in errors of the mean. Misses push only toward the faint side."""
_TRIALS = len(VARIABILITIES)


@dataclass(frozen=True)
class BrightnessPrior:
    """What a kind knows of its population."""

    variability_shares: tuple[float, ...]
    colour_scatter: float


class Looks(NamedTuple):
    """Each object's exposures, one after the other. Magnitudes have the model's dimming taken off."""

    starts: Ints
    band: Ints
    mag: Floats
    """NaN for a miss, and for a detection without a magnitude."""
    variance: Floats
    """NaN for a miss."""
    limit: Floats
    rolloff: Floats
    missed_chance: Floats
    """For a miss, the chance of detecting a bright object there; otherwise 0."""


class Brightness(NamedTuple):
    """The fit. Its magnitudes are NaN for an object that has none."""

    log_prior: Floats
    """Per object: the colours' prior and the Occam factors, without the prior of the reference band."""
    variability: Floats
    reference: Ints
    """Per object: a look with a magnitude in its best-observed band, or NONE."""
    mean: Floats
    """Per look, like those below."""
    mean_variance: Floats
    scatter2: Floats
    """The variability, squared, under which the detections are weighed."""
    detectable: Floats
    """The chance of being bright enough."""
    expected: Floats
    """The magnitude predicted by the other looks."""
    expected_variance: Floats
    foreseen: Floats
    """`detectable`, but from the object's other bands if this look is alone in its own."""


def fit_brightness(looks: Looks, known_mag: Floats, known_band: Ints, prior: BrightnessPrior) -> Brightness:
    """Fit every object. `known_mag` is an imported magnitude, or NaN."""
    objects, size = len(known_mag), len(looks.band)
    per_look = (np.full(size, start) for start in (np.nan, np.nan, 0.0, 1.0, np.nan, np.nan, np.nan))
    fit = Brightness(np.zeros(objects), np.full(objects, np.nan), np.full(objects, NONE), *per_look)
    bands = int(max(looks.band.max(initial=0), known_band.max(initial=0))) + 1
    _fit_all(looks, known_mag, known_band, np.log(prior.variability_shares), prior.colour_scatter, bands, fit)
    np.copyto(fit.foreseen, fit.detectable, where=np.isnan(fit.foreseen))
    return fit


@routine
def below_limit(margin: float, scatter: float) -> float:
    """The chance of being measured brighter than a limit that is `margin` fainter; 1 if that is unknown."""
    return 0.5 * math.erfc(-margin / (scatter * math.sqrt(2))) if margin < 6 * scatter else 1.0


@kernel
def _fit_all(
    looks: Looks,
    known_mag: Floats,
    known_band: Ints,
    log_shares: Floats,
    colour_scatter: float,
    bands: int,
    fit: Brightness,
) -> None:
    weight, mean = np.zeros((bands, _TRIALS)), np.zeros((bands, _TRIALS))
    count, present, odds = np.full(bands, 0), np.full(bands, 0), np.zeros(_TRIALS)
    for n in range(len(known_mag)):
        first, end = looks.starts[n], looks.starts[n + 1]
        fit.reference[n] = _count_bands(looks, first, end, count, present)
        imported = not math.isnan(known_mag[n])
        if fit.reference[n] == NONE and not imported:
            fit.log_prior[n] = _fit_visibility(looks, first, end, fit)
            continue

        best = _weigh_variabilities(looks, first, end, log_shares, weight, mean, odds)
        total, scatter2 = 0.0, 0.0
        for trial in range(_TRIALS):
            total += odds[trial]
            scatter2 += odds[trial] * VARIABILITIES[trial] ** 2
        fit.log_prior[n] = log_shares[best] + math.log(total)
        fit.variability[n] = math.sqrt(scatter2 / total)

        main = known_band[n] if imported else looks.band[fit.reference[n]]
        anchor = known_mag[n] if imported else mean[main, best]
        for band in range(bands):
            if present[band]:
                width = colour_scatter if band != main else KNOWN_MAG_ERROR if imported else math.inf
                if band == main and imported:
                    width = math.hypot(width, VARIABILITIES[best])
                data = count[band], weight[band, best], mean[band, best], VARIABILITIES[best] ** 2
                log_prior, shift = _fit_band(looks, first, end, band, data, (anchor, width**-2), fit)
                fit.log_prior[n] += log_prior
                _predict_band(looks, first, end, band, (anchor, width**-2, shift), weight, mean, odds, fit)
                if present[band] == 1 and width < math.inf:
                    _foresee_alone(looks, first, end, band, anchor, fit)


@routine
def _count_bands(looks: Looks, first: int, end: int, count: Ints, present: Ints) -> int:
    """Count magnitudes and looks by band, and return a look with a magnitude in the band that has most."""
    for band in range(len(count)):
        count[band] = present[band] = 0
    reference = NONE
    for look in range(first, end):
        band = looks.band[look]
        present[band] += 1
        if not math.isnan(looks.mag[look]):
            count[band] += 1
            if reference == NONE or count[band] > count[looks.band[reference]]:
                reference = look
    return reference


@routine
def _fit_visibility(looks: Looks, first: int, end: int, fit: Brightness) -> float:
    """Without magnitudes, only its misses tell that an object is faint. Returns the log prior of that."""
    best, highest, total = 0, -math.inf, 0.0
    for trial, (visibility, share) in enumerate(VISIBILITIES):
        value = math.log(share)
        for look in range(first, end):
            detected = not math.isnan(looks.variance[look])
            value += math.log(visibility if detected else 1 - looks.missed_chance[look] * visibility)
        total = total * math.exp(min(highest - value, 0.0)) + math.exp(min(value - highest, 0.0))
        if value > highest:
            best, highest = trial, value
    for look in range(first, end):
        fit.detectable[look] = VISIBILITIES[best][0]
    return math.log(VISIBILITIES[best][1] * total)


@routine
def _weigh_variabilities(
    looks: Looks, first: int, end: int, log_shares: Floats, weight: Floats, mean: Floats, odds: Floats
) -> int:
    """Fill in the band means under each variability, and its odds against the best one, which is returned."""
    best = 0
    for trial in range(_TRIALS):
        for band in range(len(weight)):
            weight[band, trial] = mean[band, trial] = 0.0
        chi2, product, log_product = 0.0, 1.0, 0.0
        for look in range(first, end):
            if math.isnan(looks.mag[look]):
                continue
            band, own = looks.band[look], 1 / (looks.variance[look] + VARIABILITIES[trial] ** 2)
            step, earlier = looks.mag[look] - mean[band, trial], weight[band, trial]
            share = own / (earlier + own)
            weight[band, trial] += own
            mean[band, trial] += share * step
            if earlier:
                chi2 += earlier * share * step * step
                product *= earlier * share
                if not 1e-200 < product < 1e200:  # Multiplying spares a logarithm for each look.
                    product, log_product = 1.0, log_product + math.log(product)
        odds[trial] = log_shares[trial] + (log_product + math.log(product) - chi2) / 2
        if odds[trial] > odds[best]:
            best = trial
    highest = odds[best]
    for trial in range(_TRIALS):
        odds[trial] = math.exp(max(odds[trial] - highest, -300.0))
    return best


@routine
def _fit_band(
    looks: Looks,
    first: int,
    end: int,
    band: int,
    data: tuple[int, float, float, float],
    prior: tuple[float, float],
    fit: Brightness,
) -> tuple[float, float]:
    """Fit one band's mean. Returns its prior and Occam factor, and how far the misses moved it."""
    (count, weight, measured, scatter2), (anchor, prior_weight) = data, prior
    error = (weight + prior_weight) ** -0.5
    centre = (weight * measured + prior_weight * anchor) * error**2
    if prior_weight:
        log_prior = math.log(prior_weight) / 2 - prior_weight * (centre - anchor) ** 2 / 2
    else:
        log_prior = math.log(2 * math.pi) / 2
    log_prior += math.log(error) - weight * (centre - measured) ** 2 / 2
    spread2 = count / weight if count else scatter2 + ERROR_AT_LIMIT**2

    fitted, variance = centre, error**2
    at_centre = _log_misses(looks, first, end, band, centre, spread2)
    if _log_misses(looks, first, end, band, centre + 4 * error, spread2) > at_centre + 0.01:
        fitted, variance, log_total = _integrate_misses(looks, first, end, band, centre, error, spread2)
        log_prior += log_total - _log_misses(looks, first, end, band, fitted, spread2)
    log_prior += weight * (fitted - measured) ** 2 / 2

    for look in range(first, end):
        if looks.band[look] == band:
            fit.mean[look], fit.mean_variance[look], fit.scatter2[look] = fitted, variance, scatter2
            scatter = math.sqrt(spread2 + looks.rolloff[look] ** 2)
            fit.detectable[look] = below_limit(looks.limit[look] - fitted, scatter)
    return log_prior, fitted - centre


@routine
def _log_misses(looks: Looks, first: int, end: int, band: int, mean: float, spread2: float) -> float:
    total, product = 0.0, 1.0
    for look in range(first, end):
        if looks.missed_chance[look] and looks.band[look] == band:
            scatter = math.sqrt(spread2 + looks.rolloff[look] ** 2)
            product *= 1 - looks.missed_chance[look] * below_limit(looks.limit[look] - mean, scatter)
            if product < 1e-200:
                total, product = total + math.log(product), 1.0
    return total + math.log(product)


@routine
def _integrate_misses(
    looks: Looks, first: int, end: int, band: int, centre: float, error: float, spread2: float
) -> tuple[float, float, float]:
    """Mean, variance and log integral of the Gaussian posterior times the chance of the misses."""
    highest, total, moment1, moment2 = -math.inf, 0.0, 0.0, 0.0
    for shift in _SHIFTS:
        value = _log_misses(looks, first, end, band, centre + shift * error, spread2) - shift * shift / 2
        shrink, highest = math.exp(min(highest - value, 0.0)), max(highest, value)
        mass = math.exp(value - highest)
        total = total * shrink + mass
        moment1, moment2 = moment1 * shrink + mass * shift, moment2 * shrink + mass * shift * shift
    step, shift = _SHIFTS[1] - _SHIFTS[0], moment1 / total
    variance = (moment2 / total - shift * shift + step * step / 12) * error**2
    return centre + shift * error, variance, highest + math.log(total * step / math.sqrt(2 * math.pi))


@routine
def _predict_band(
    looks: Looks,
    first: int,
    end: int,
    band: int,
    prior: tuple[float, float, float],
    weight: Floats,
    mean: Floats,
    odds: Floats,
    fit: Brightness,
) -> None:
    """Predict each look from the others. An intruder must not widen the variability that excuses it."""
    anchor, prior_weight, shift = prior
    for look in range(first, end):
        if looks.band[look] != band:
            continue
        total, expected, variance = 0.0, 0.0, 0.0
        for trial in range(_TRIALS):
            others, centre, share = weight[band, trial], mean[band, trial], odds[trial]
            if not math.isnan(looks.mag[look]):
                own = 1 / (looks.variance[look] + VARIABILITIES[trial] ** 2)
                others = others - own if others > own * (1 + 1e-9) else 0.0
                if others:
                    centre -= own * (looks.mag[look] - centre) / others
                    width2 = 1 / own + 1 / others
                    surprise = (looks.mag[look] - centre) ** 2 / (2 * width2)
                    share *= math.sqrt(width2) * math.exp(min(surprise, 290.0))
            mean_variance = 1 / (others + prior_weight)
            total += share
            expected += share * (others * centre + prior_weight * anchor) * mean_variance
            variance += share * (mean_variance + VARIABILITIES[trial] ** 2)
        fit.expected[look], fit.expected_variance[look] = expected / total + shift, variance / total


@routine
def _foresee_alone(looks: Looks, first: int, end: int, band: int, anchor: float, fit: Brightness) -> None:
    """A band's only look decides its fit. A miss would make the object too faint for any detection there."""
    for look in range(first, end):
        if looks.band[look] == band:
            scatter = math.sqrt(fit.expected_variance[look] + ERROR_AT_LIMIT**2 + looks.rolloff[look] ** 2)
            fit.expected[look], fit.foreseen[look] = anchor, below_limit(looks.limit[look] - anchor, scatter)
