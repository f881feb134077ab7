"""Each detection's errors, and the density of the false detections that it competes with."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from catalog.arrays import Floats, Ints
from catalog.association.calibration import Calibration
from catalog.association.tile import Tile
from catalog.compiled import slices
from catalog.inference.astrometric_errors import gate_radius
from catalog.inference.likelihood import Detected, Expected, likelihood_ratios
from catalog.inference.rates import mag_bins
from catalog.inference.traffic import usual_traffic
from catalog.kinds.base import Densities, Measurements
from catalog.sky.directions import normalised
from catalog.sky.neighbours import BallIndex
from catalog.spreading import in_threads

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

    def __getstate__(self) -> dict[str, Any]:
        """What another machine needs in order to weigh: all but the linkages and evidence that are stored."""
        tile = self.tile
        stored = {
            name: getattr(tile, name)[:0] for name in ("linkages", "log_prior", "links", "misses", "rivals")
        }
        return {**vars(self), "tile": replace(tile, **stored)}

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
    def selection(self) -> Floats:
        """The chance that a magnitude like each detection's is detected in its exposure."""
        seen, rolloff = self.tile.observations, self.calibration.instruments.rolloff[self.instrument]
        chance: Floats = np.fmin(
            ndtr((self.tile.exposures.limit_mag[seen.exposure] - seen.mag) / rolloff), 1.0
        )
        return chance

    @cached_property
    def detected(self) -> Detected:
        seen, instruments = self.tile.observations, self.calibration.instruments
        limit = self.tile.exposures.limit_mag[seen.exposure]
        where = self.instrument * instruments.false_mags.shape[1] + mag_bins(seen.mag, limit)
        measured = self.measurements
        return Detected(
            *(measured.direction, measured.covariance, measured.mag, measured.mag_variance),
            tail=instruments.tail[self.instrument],
            density=self.calibration.rates.false_density[seen.exposure] * seen.unevenness,
            mag_scale=np.maximum(self.selection, LEAST_SELECTION) / instruments.false_mags.take(where),
            any_mag=(instruments.all_mags / instruments.false_mags).take(where),
        )

    @cached_property
    def densities(self) -> Densities:
        rates, learned = self.calibration.rates, self.calibration.traffic
        unknown = np.isnan(learned.drift[:, 0])
        traffic = learned.patched(unknown, usual_traffic(rates.false_density[unknown]))
        moving = np.maximum(rates.moving_density / rates.efficiency, traffic.total)
        return Densities(rates.fixed_density / rates.efficiency, moving, traffic)

    @cached_property
    def late(self) -> Floats:
        """The days by which each detection's own time follows its exposure's."""
        return self.tile.observations.mjd - self.tile.exposures.mjd[self.tile.observations.exposure]

    def ratios(self, expected: Expected, velocity: Floats, rows: Ints, observations: Ints) -> Floats:
        """Pd g / lambda for pairs of an expectation, which moves at its velocity, and an observation."""
        if (late := self.late[observations]).any():
            direction = normalised(expected.direction[rows] + late[:, None] * velocity[rows])
            expected = Expected(direction, *(column[rows] for column in expected[1:]))
            rows = np.arange(len(rows))
        return likelihood_ratios(expected, rows, self.detected, observations)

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

        # Too little work for each byte to be worth sending anywhere.
        radii = np.concatenate(in_threads(radius, slices(len(variance), 1 << 15)))
        group = np.where(self.tile.observations.in_play, self.measurements.exposure, exposures)
        return BallIndex(seen.direction, radii, group, exposures + 1)
