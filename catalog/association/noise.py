"""Each detection's errors, and the density of the false detections that it competes with."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from catalog.arrays import Floats, Ints
from catalog.association.calibration import Calibration
from catalog.association.tile import Tile
from catalog.compiled import slices, spread
from catalog.inference.astrometric_errors import gate_radius
from catalog.inference.likelihood import Detected
from catalog.inference.rates import mag_bins
from catalog.kinds.base import Measurements
from catalog.sky.neighbours import BallIndex

LEAST_ODDS = 0.01
"""A claim with lower odds against a miss is not worth keeping."""
BEST_CASE = 100.0
"""The most that a matching magnitude and an unlikely miss are expected to add to a claim's odds."""
ASSUMED_MAG_ERROR = 0.1
LEAST_SELECTION = 0.02
"""A stated limit may be wrong, so a detection past it is improbable, never impossible."""


@dataclass(frozen=True)
class Noise:
    """A tile's observations under one calibration."""

    tile: Tile
    calibration: Calibration
    use_magnitudes: bool

    @cached_property
    def measurements(self) -> Measurements:
        seen, instruments = self.tile.observations, self.calibration.instruments
        covariance = seen.covariance * (instruments.error_scale**2)[self.instrument, None]
        unstated = np.isnan(covariance[:, 0])
        covariance[unstated] = (instruments.sigma**2)[self.instrument[unstated], None] * (1, 0, 1)
        mag = seen.mag if self.use_magnitudes else np.full(len(seen), np.nan)
        mag_variance = np.where(np.isnan(seen.mag_err), ASSUMED_MAG_ERROR, seen.mag_err) ** 2
        return Measurements(seen.exposure, seen.mjd, seen.direction, covariance, mag, mag_variance)

    @cached_property
    def instrument(self) -> Ints:
        return self.tile.exposures.instrument[self.tile.observations.exposure]

    @cached_property
    def detected(self) -> Detected:
        seen, instruments = self.tile.observations, self.calibration.instruments
        limit = self.tile.exposures.limit_mag[seen.exposure]
        where = self.instrument * instruments.false_mags.shape[1] + mag_bins(seen.mag, limit)
        selection = np.fmin(ndtr((limit - seen.mag) / instruments.rolloff[self.instrument]), 1.0)
        measured = self.measurements
        return Detected(
            *(measured.direction, measured.covariance, measured.mag, measured.mag_variance),
            tail=instruments.tail[self.instrument],
            density=self.calibration.rates.false_density[seen.exposure],
            mag_scale=np.maximum(selection, LEAST_SELECTION) / instruments.false_mags.take(where),
            any_mag=(instruments.all_mags / instruments.false_mags).take(where),
        )

    @cached_property
    def index(self) -> BallIndex:
        """Each observation as the ball that its error can reach, grouped by exposure.

        Those out of play are in one more group, which is never searched.
        """
        seen, exposures = self.detected, len(self.tile.exposures)
        variance = np.maximum(seen.covariance[:, 0], seen.covariance[:, 2]) + np.abs(seen.covariance[:, 1])

        def radius(part: slice) -> Floats:
            least_density = seen.density[part] * (LEAST_ODDS / BEST_CASE)
            return gate_radius(variance[part], seen.tail[part], least_density)

        radii = np.concatenate(spread(radius, slices(len(variance), 1 << 15)))
        group = np.where(self.tile.observations.in_play, self.measurements.exposure, exposures)
        return BallIndex(seen.direction, radii, group, exposures + 1)
