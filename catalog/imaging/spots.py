"""Spots: detections as their frame shows them, with their quality (Liounis section 2.2)."""

from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import Bools, Columns, Floats, Ints
from catalog.imaging.components import Labels
from catalog.imaging.flattening import Flat
from catalog.imaging.frame import Pixels
from catalog.imaging.profiles import Shapes, fit_profiles
from catalog.imaging.seeing import Seeing

WIDTH_LEEWAY = 0.2
"""A source's width is expected within this share of the stars'."""
TOO_SHARP = 0.55
"""What is narrower than this share of the stars never came through the optics."""
LINEAR_SNR = 3.5
"""Near this, noise bends the profile, and a place errs twice as much in variance as least squares says."""
LOST_END = 4.0
"""Noise hides or adds a piece at the end of a trail: this share of it over its signal to noise squared."""
LEAST_ERROR = 0.02
"""In pixels. No sensor is more even."""


@dataclass(frozen=True)
class Spots(Columns):
    """Lengths are in pixels, and fluxes in counts."""

    shape: Shapes
    covariance: Floats
    """Of the place, two by two."""
    length_error: Floats
    flux: Floats
    flux_error: Floats
    snr: Floats
    quality: Floats
    saturated: Bools
    event_score: Floats
    """NaN for what its own frame showed."""

    @property
    def place(self) -> Floats:
        return self.shape.place

    @property
    def variance(self) -> Floats:
        """Of the place, per axis."""
        variance: Floats = np.trace(self.covariance, axis1=1, axis2=2) / 2
        return variance

    def blurred_along(self, error: Floats) -> "Spots":
        """With one more error, along each trail."""
        along = np.column_stack([error * np.cos(self.shape.angle), error * np.sin(self.shape.angle)])
        return replace(self, covariance=self.covariance + along[:, :, None] * along[:, None, :])


def measure(
    flat: Flat,
    pixels: Pixels,
    labels: Labels,
    own: Ints,
    start: Shapes,
    area: Floats,
    seeing: Seeing,
    correlation: float,
    event_score: Floats | float = np.nan,
) -> Spots:
    """Fit sources in `pixels`, which are in units of the noise of `flat`, and keep those that are sound."""
    noise, sigma = flat.noise_at(start.place), start.sigma
    of_length2 = np.hypot((4 * sigma) ** 2, 0.3 * start.length**2)
    leeway = np.column_stack(
        [WIDTH_LEEWAY * sigma, of_length2, np.minimum(2 * sigma / (start.length + 1e-9), 1)]
    )
    shot = flat.count_variance / noise
    fits = fit_profiles(pixels, flat.blank | flat.saturated, labels, own, start, leeway, shot)
    shape, last = fits.shape, np.array(pixels.shape[::-1]) - 1
    with np.errstate(invalid="ignore"):
        x, y = np.nan_to_num(shape.place).round().clip(0, last).astype(np.int64).T
        moved = np.linalg.norm(shape.place - start.place, axis=1)
        sound = (
            (np.abs(shape.place - last / 2) <= last / 2 + 0.5).all(axis=1)
            & ~flat.blank[y, x]
            & (moved < 2 * shape.sigma + shape.length / 2)
            & (fits.flux > fits.flux_error)
            & (np.linalg.det(fits.covariance) > 0)
            & (shape.sigma > TOO_SHARP * seeing.sigma)
        )
    # Howell's equation, with the measured noise for the sky, the dark current and the read noise together.
    snr = fits.flux / np.sqrt(fits.flux * shot + shape.area * correlation**2)
    spots = Spots(
        shape,
        fits.covariance * (correlation**2 * (1 + (LINEAR_SNR / snr) ** 2))[:, None, None]
        + LEAST_ERROR**2 * np.eye(2),
        fits.length_error * correlation,
        fits.flux * noise,
        fits.flux_error * noise * correlation,
        snr,
        quality(area, np.abs(shape.sigma / seeing.sigma - 1), snr),
        flat.saturated[y, x],
        np.broadcast_to(event_score, len(own)).astype(np.float64),
    )
    spots = spots[sound]
    return _with_cut_trails(spots.blurred_along(LOST_END * spots.shape.length / spots.snr**2), last, seeing)


def quality(area: Floats, deviation: Floats, snr: Floats) -> Floats:
    """Equation 6. The deviation is that of the narrow axis, so that a trail is no fault."""
    code: Floats = (area.clip(1, 5) + 5 - 4 / 3 * deviation.clip(0, 3) + (snr / 3).clip(1, 5)) / 3
    return code


def _with_cut_trails(spots: Spots, last: Ints, seeing: Seeing) -> Spots:
    """The middle of a trail that leaves the frame may be anywhere along it, unless it is a star's."""
    trail, shape = spots.shape.trail, spots.shape
    cut = (np.abs(spots.place - last / 2) + np.abs(trail) / 2 + shape.sigma[:, None] > last / 2).any(axis=1)
    like_star = np.abs(shape.length - seeing.length) < 0.2 * seeing.length + 2 * shape.sigma
    return spots.blurred_along(cut * np.where(like_star, 0.1, 0.5) * shape.length)
