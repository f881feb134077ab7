"""Encounters: each linkage in each exposure that showed it or could have (Barnard section 4.1)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from catalog.arrays import NONE, Bools, Floats, Groups, Ints, distinct, group_starts, lookup, mask_of, patched
from catalog.association.fitting import Fitted, arcs_of
from catalog.association.noise import Noise
from catalog.association.tile import Linkages
from catalog.inference.photometry import Brightness, Looks, fit_brightness
from catalog.kinds.base import Kind, Predictions
from catalog.kinds.registry import TRACK

LEAST_CHANCE = 0.01
"""A miss is no evidence, and is not recorded, where the chance of detection was lower."""
MOST_CONFUSION = 0.03
"""False detections in the area of an error ellipse. With more, neither a detection nor its absence tells."""


@dataclass(frozen=True)
class Encounters:
    """Sorted by linkage and exposure."""

    linkage: Ints
    exposure: Ints
    hits: Ints
    """The encounter of each of the linkages' observations."""
    in_play: Bools
    """Whether the detections that it could claim are in the tile."""
    predicted: Predictions
    brightness: Brightness
    chance: Floats
    """Of a detection, where its absence counts as a miss; otherwise 0."""
    foreseen: Floats
    """The same, where the outcome must not vouch for itself."""
    missed: Bools
    vague: Ints
    """The linkage of each encounter that was left out because its prediction is too wide."""


def find_encounters(
    kind: Kind, noise: Noise, linkages: Linkages, members: Groups, fitted: Fitted, met: Ints
) -> Encounters:
    """Project fitted linkages. `met` lists, as linkage * exposures + exposure, the encounters on record.

    Outside the tile nothing can be checked, so a miss counts there only if it is on record.
    """
    tile, exposures = noise.tile, noise.tile.exposures
    own = members.group * len(exposures) + noise.measurements.exposure[members.member]
    linkage, exposure = kind.sweep(states := fitted.states, exposures)
    if exposures.bodies and not kind.stationary:
        linkage, exposure = (
            rows[exposures.vantage.near[exposure] == kind.near_body] for rows in (linkage, exposure)
        )
    if kind.name == TRACK:
        night = patched(np.full(len(linkages), NONE), members.group, exposures.night[own % len(exposures)])
        linkage, exposure = (
            rows[exposures.night[exposure] == night[linkage]] for rows in (linkage, exposure)
        )
    if np.isfinite(linkages.since_mjd).any():
        linkage, exposure = (
            rows[~(exposures.mjd[exposure] < linkages.since_mjd[linkage])] for rows in (linkage, exposure)
        )
    keys = distinct(np.concatenate([linkage * len(exposures) + exposure, own]))
    linkage, exposure = np.divmod(keys, len(exposures))
    arcs = arcs_of(kind, noise, linkages, members.group, fitted.seen, fitted.trust, states)
    predicted = kind.smoothed(arcs, states, linkage, exposures, exposure)
    depth = exposures.footprints.depth_inside(exposure, predicted.direction)
    vague = linkage[:0]
    if not kind.stationary:
        near, sharp = _near_and_sharp(noise, exposure, predicted, depth)
        sharp &= predicted.covariance @ (1, 0, 1) < kind.longest_ellipse**2
        kept = patched(near & sharp, np.searchsorted(keys, own), True)
        vague = linkage[near & ~kept]
        keys, linkage, exposure, depth = (column[kept] for column in (keys, linkage, exposure, depth))
        predicted = predicted[kept]
    hits = np.searchsorted(keys, own)

    in_play = tile.in_play[exposure] & tile.region.holds(predicted.direction)
    counts = exposures.counts_misses[exposure] & (in_play | (lookup(met, keys) != NONE))
    blur = np.sqrt((predicted.covariance[:, 0] + predicted.covariance[:, 2]) / 2)
    in_field = ndtr(depth / blur)
    peak = (counts & ~predicted.hidden) * in_field * noise.calibration.rates.efficiency[exposure]
    if kind.fickle:
        peak /= 1 + _misses_before(linkage, exposures.mjd[exposure], hits, peak > LEAST_CHANCE)

    def at_hits(values: Floats, otherwise: float) -> Floats:
        column: Floats = patched(np.full(len(keys), otherwise), hits, values[members.member])
        return column

    looks = Looks(
        starts=group_starts(linkage, len(linkages)),
        band=exposures.band[exposure],
        mag=at_hits(noise.measurements.mag, np.nan) - predicted.dimming,
        variance=at_hits(noise.measurements.mag_variance, np.nan),
        limit=exposures.limit_mag[exposure] - predicted.dimming,
        rolloff=noise.calibration.instruments.rolloff[exposures.instrument][exposure],
        missed_chance=patched(peak, hits, 0.0),
    )
    known_mag = linkages.known_mag if noise.use_magnitudes else np.full(len(linkages), np.nan)
    brightness = fit_brightness(looks, known_mag, linkages.known_band, kind.brightness)
    chance, foreseen = chances = peak * np.stack([brightness.detectable, brightness.foreseen])
    chances[chances < LEAST_CHANCE] = 0.0
    missed = patched(chance > 0, hits, False)
    return Encounters(
        linkage, exposure, hits, in_play, predicted, brightness, chance, foreseen, missed, vague
    )


def _misses_before(linkage: Ints, mjd: Floats, hits: Ints, telling: Bools) -> Ints:
    """For each encounter, how many that could have shown its object have not, since the last that did."""
    order = np.lexsort((mjd, linkage))
    hit = mask_of(hits, len(linkage))[order]
    fresh = (np.diff(linkage[order], prepend=NONE) != 0) | np.roll(hit, 1) | hit
    earlier: Ints = np.cumsum(telling[order]) - telling[order]
    before: Ints = patched(np.zeros_like(linkage), order, earlier - np.maximum.accumulate(earlier * fresh))
    return before


def _near_and_sharp(
    noise: Noise, exposure: Ints, predicted: Predictions, depth: Floats
) -> tuple[Bools, Bools]:
    """Which predictions come near their exposure, and which are sharp enough to pick out one detection."""
    exposures, (ee, en, nn) = noise.tile.exposures, predicted.covariance.T
    area = 2 * np.pi * np.sqrt(np.abs(ee * nn - en * en))
    slack = exposures.reach[exposure] - exposures.footprints.radius[exposure] + 5 * np.sqrt(ee + nn)
    sharp: Bools = area * noise.calibration.rates.false_density[exposure] < MOST_CONFUSION
    near: Bools = depth > -np.abs(slack)
    return near, sharp
