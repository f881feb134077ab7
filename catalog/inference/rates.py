"""How often exposures detect what is there, and what is not (Barnard section 5.4)."""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import Bools, Columns, Floats, Ints, group_sums
from catalog.sky.directions import SQUARE_DEGREE
from catalog.sky.exposures import Exposures

LEAST_DENSITY = 1 / SQUARE_DEGREE
"""A list of chosen targets shows no false detections, but the sky is never that clean."""
LEAST_SHARE = 0.05
"""Objects cannot be recognised until a second exposure comes, so their prior must survive the first."""
USUAL_EFFICIENCY = 0.8
EFFICIENCY_RANGE = (0.01, 0.995)
POOL_WEIGHT = 5.0
"""An exposure leans on the others of its instrument as much as on this many detections of its own."""
MATTERS = 0.4
"""The change in a logarithm that is worth rewriting evidence for."""
WITNESS_DAYS, WITNESS_OBSERVATIONS = 0.6, 10
"""A linkage is a witness if seen beyond one night and more often than missed, or seen so many times.

Less may be a slow mover taken for a star, or chance. Learning from those would widen the errors and
excuse the misses, until every mover passed for a star.
"""

MAG_STEP = 0.25
MAG_EDGES = np.arange(-25.0, 10.0 + MAG_STEP, MAG_STEP)
"""Bins of magnitude less the exposure's limit."""
STAND_IN_LIMIT = 20.0
"""The magnitude that the bins are counted from, where an exposure states no limit."""
USUAL_ROLLOFF = 0.25
SHARPEST_ROLLOFF = 0.02
"""In magnitudes, as the usual one is: the width over which detection falls off at the limit."""


@dataclass(frozen=True)
class Rates(Columns):
    """Per exposure. Densities are per steradian."""

    false_density: Floats
    fixed_density: Floats
    moving_density: Floats
    efficiency: Floats


@dataclass(frozen=True)
class Tally(Columns):
    """Per exposure, what has been explained. Each link or miss counts for its linkage's belief."""

    instrument: Ints
    area: Floats
    detections: Floats
    explained: Floats
    fixed: Floats
    """The explained detections of things that stand still."""
    hits: Floats
    """The detections of witnesses: objects that are surely what they seem."""
    overlooked: Floats
    """The misses of witnesses that were in the field and bright enough."""


def least_density(exposures: Exposures) -> Floats:
    """A camera near a body has a field of a thousand square degrees, in which that floor would be a crowd."""
    return np.where(exposures.vantage.near, 0.5 / exposures.area, LEAST_DENSITY)


def first_guess(detections: Floats, area: Floats, least: Floats | float = LEAST_DENSITY) -> Rates:
    """Before anything is explained, half of all detections are taken to be false."""
    half = np.maximum(detections / area / 2, least)
    return Rates(half, half, np.maximum(LEAST_SHARE * half, least), np.full(len(area), USUAL_EFFICIENCY))


def overlooked(chance: Floats, efficiency: Floats) -> Floats:
    """The probability that a miss was the exposure's fault, not the object's faintness or absence."""
    return np.minimum(chance * (1 - efficiency) / (efficiency * (1 - chance)), 1.0)


def estimate_rates(tally: Tally, counts_misses: Bools, least: Floats | float = LEAST_DENSITY) -> Rates:
    """Each exposure's own rates, drawn toward its instrument's where it has few detections."""

    def pooled(values: Floats) -> Floats:
        return group_sums(tally.instrument, values, 0)[tally.instrument]

    def density(count: Floats) -> Floats:
        usual = (pooled(count) + 0.5) / pooled(tally.area)
        return np.maximum((count + POOL_WEIGHT) / (tally.area + POOL_WEIGHT / usual), least)

    hits = tally.hits * counts_misses
    trials = hits + tally.overlooked
    usual = (pooled(hits) + POOL_WEIGHT * USUAL_EFFICIENCY) / (pooled(trials) + POOL_WEIGHT)
    return Rates(
        false_density=density(np.maximum(tally.detections - tally.explained, 0.0)),
        fixed_density=density(np.maximum(tally.fixed, LEAST_SHARE * tally.detections)),
        moving_density=density(np.maximum(tally.explained - tally.fixed, LEAST_SHARE * tally.detections)),
        efficiency=np.clip((hits + POOL_WEIGHT * usual) / (trials + POOL_WEIGHT), *EFFICIENCY_RANGE),
    )


def have_moved(old: Rates, new: Rates, tally: Tally) -> Bools:
    """Whether any rate changed by enough to matter, and by more than counting noise."""

    def differ(before: Floats, after: Floats, size: Floats) -> Bools:
        beyond_noise = size * (after - before) ** 2 > np.maximum(before, after)
        moved: Bools = (np.abs(np.log(after / before)) > MATTERS) & beyond_noise
        return moved

    trials = tally.hits + tally.overlooked
    return (
        differ(old.false_density, new.false_density, tally.area)
        | differ(old.fixed_density, new.fixed_density, tally.area)
        | differ(old.moving_density, new.moving_density, tally.area)
        | differ(old.efficiency, new.efficiency, trials)
        | differ(1 - old.efficiency, 1 - new.efficiency, trials)
    )


def mag_bins(mag: Floats, limit: Floats) -> Ints:
    """The bin of each magnitude, which includes its faint edge. NaN falls in the first."""
    depth = np.nan_to_num(mag - np.nan_to_num(limit, nan=STAND_IN_LIMIT), nan=MAG_EDGES[0])
    bins: Ints = np.ceil((depth - MAG_EDGES[0]) / MAG_STEP - 1e-4).astype(np.int64) - 1
    return bins.clip(0, len(MAG_EDGES) - 2)


def mag_distribution(bins: Ints, weights: Floats, toward: Floats | None = None) -> Floats:
    """The density per magnitude in each bin, drawn toward another (or a broad one) where counts are low."""
    counts = group_sums(bins, weights, len(MAG_EDGES) - 1)
    if toward is None:
        blurred = np.convolve(counts + 1e-3, np.hanning(15), mode="same")
        toward = blurred / (blurred.sum() * MAG_STEP)
    strength = 4 * POOL_WEIGHT + 0.01 * counts.sum()
    density: Floats = (counts / MAG_STEP + strength * toward) / (counts.sum() + strength)
    return density


def estimate_rolloff(beyond_limit: Floats) -> float:
    """The width of the fall at the limit, from how far detections reach past it.

    Under a Gaussian fall of width w, those past the limit have a mean square distance of 2 w^2 / 3.
    They also number 0.4 w times the detections per magnitude there, which a few strays cannot fake.
    """
    past = beyond_limit[beyond_limit > 0]
    by_distance = np.sqrt(
        (1.5 * np.sum(past**2) + USUAL_ROLLOFF**2) / (len(past) + 0.01 * len(beyond_limit) + 1)
    )
    last_magnitude = np.sum((beyond_limit > -1) & (beyond_limit <= 0))
    by_number = (len(past) + 2 * POOL_WEIGHT * USUAL_ROLLOFF) / (0.4 * last_magnitude + 2 * POOL_WEIGHT)
    return max(float(min(by_distance, by_number)), SHARPEST_ROLLOFF)
