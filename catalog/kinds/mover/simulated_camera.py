"""How a simulated camera draws a frame, with the faults of a real one."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from catalog.arrays import Floats
from catalog.imaging.rendering import draw, noise_area
from catalog.kinds.mover.simulated_mount import Mount
from catalog.kinds.simulation import Header, Picture, Survey, log_uniform
from catalog.sky.time import MJD_ZERO

SURVEY = Survey(objects=5, epochs=12, crowding=1e-3)
"""`epochs` counts frames, and `crowding` is the number of stars to a pixel."""

GAIN = 1.5
"""Electrons a count."""
BIAS_COUNTS, READ_NOISE_COUNTS, SATURATION_COUNTS = 500.0, 5.0, 65_535
ZERO_POINT_MAG = 22.0
"""Of one count a second."""

_RAY_SIGMAS = (30.0, 300.0)
"""The counts of a cosmic ray, in the noise of one pixel."""
_RAY_WIDTH_PIXELS, _RAY_LENGTH_PIXELS = 0.25, 1.5


@dataclass(frozen=True)
class Options:
    """A camera and its night. By default it is parked at Zimmerwald, on a winter's evening."""

    shape: tuple[int, int] = (512, 512)
    """Rows and columns."""
    frames: int = SURVEY.epochs
    pixel_arcsec: float = 4.0
    sigma_pixels: float = 1.2
    exposure_s: float = 2.0
    cadence_s: float = 5.0
    """From the start of one exposure to that of the next."""
    parked: bool = True
    """Stars trail, the field drifts, and the first mover keeps its pixel. Otherwise it tracks the stars."""
    roll_deg: float = 20.0
    stars_per_pixel: float = SURVEY.crowding
    """Down to a signal to noise of 3."""
    movers: int = SURVEY.objects
    snr: tuple[float, float] = (5.0, 40.0)
    """Of the last mover and of the first: in a clear frame, by a matched filter, against the sky's noise."""
    fastest_arcsec_per_s: float = 4.0
    """Across the sensor, as an orbit inclined by 15 degrees has it. Less if a mover would leave the field."""
    hot_pixels: int = 20
    cosmic_rays: float = 3.0
    """In the mean frame."""
    cloud_mag: float = 0.05
    """The most that thin cloud takes. It differs across a frame, and from one to the next."""
    sky_counts: float = 400.0
    sky_gradient: float = 0.1
    """The share by which the sky brightens from one corner to the opposite one."""
    pointing_error_arcsec: float = 0.3
    """Of each header's coordinates, per axis."""
    calibrated: bool = True
    """Whether headers have a zero point."""
    site: str = "026"
    first_mjd_utc: float = 60_690.875
    """The start of the first exposure."""
    seed: int = 0

    @classmethod
    def of(cls, survey: Survey) -> "Options":
        sized = cls(frames=survey.epochs, movers=survey.objects, stars_per_pixel=survey.crowding)
        return replace(sized, seed=survey.seed)

    @property
    def duration_s(self) -> float:
        return (self.frames - 1) * self.cadence_s + self.exposure_s

    @property
    def noise_counts(self) -> float:
        return float(np.sqrt(self.sky_counts / GAIN + READ_NOISE_COUNTS**2))

    @property
    def zero_point_mag(self) -> float:
        """The magnitude of one count in the whole exposure."""
        return round(ZERO_POINT_MAG + 2.5 * float(np.log10(self.exposure_s)), 5)

    def frame_name(self, frame: int) -> str:
        return f"frame{frame:0{max(3, len(str(self.frames - 1)))}}"

    def middle_s(self, frame: int) -> float:
        return frame * self.cadence_s + self.exposure_s / 2

    def counts_at(self, snr: Floats, trail_pixels: Floats) -> Floats:
        return snr * self.noise_counts * np.sqrt(noise_area(self.sigma_pixels, trail_pixels))


@dataclass(frozen=True)
class Night:
    """All that is the same in every frame. Movers keep a steady course across the sensor."""

    options: Options
    mount: Mount
    stars: Floats
    star_counts: Floats
    starts: Floats
    pixels_per_s: Floats
    mover_counts: Floats
    hot: Floats
    """Rows of (x, y, counts)."""

    def movers_at(self, seconds: float) -> Floats:
        return self.starts + self.pixels_per_s * seconds

    def picture(self, frame: int) -> Picture:
        """A frame has random numbers of its own, so frames may be made in any order."""
        options = self.options
        random = np.random.default_rng([options.seed, 1, frame])
        error = random.normal(0, options.pointing_error_arcsec / options.pixel_arcsec, 2)
        header = self._header(frame) | self.mount.view(options.middle_s(frame)).cards(error)

        y, x = (np.linspace(-0.5, 0.5, side, dtype=np.float32) for side in options.shape)
        image = options.sky_counts * (1 + options.sky_gradient * (0.6 * x + 0.4 * y[:, None]))
        image = image.astype(np.float32)
        places, counts, trails = self._sources(frame)
        cloud = np.sin(places / max(options.shape) @ random.normal(0, 3, 2) + random.uniform(0, 2 * np.pi))
        draw(
            image,
            places,
            counts * 10 ** (-0.2 * options.cloud_mag * (1 + cloud)),
            options.sigma_pixels,
            trails,
        )

        rays = random.poisson(options.cosmic_rays)
        hits, tracks = anywhere(random, options, rays), random.normal(0, _RAY_LENGTH_PIXELS, (rays, 2))
        draw(
            image,
            hits,
            options.noise_counts * log_uniform(random, _RAY_SIGMAS, rays),
            _RAY_WIDTH_PIXELS,
            tracks,
        )
        column, row = self.hot[:, :2].T.astype(np.int64)
        image[row, column] += self.hot[:, 2]

        noise = np.sqrt(image / GAIN + READ_NOISE_COUNTS**2)
        image += BIAS_COUNTS + noise * random.standard_normal(options.shape, dtype=np.float32)
        return Picture(
            options.frame_name(frame), header, image.round().clip(0, SATURATION_COUNTS).astype(np.uint16)
        )

    def _sources(self, frame: int) -> tuple[Floats, Floats, Floats]:
        """The places, counts and trails of its stars and movers."""
        middle, seconds = self.options.middle_s(frame), self.options.exposure_s
        view, first, last = (self.mount.view(middle + share * seconds) for share in (0, -0.5, 0.5))
        near = self.stars @ view.axes[2] > np.cos(
            1.1 * self.mount.radius + self.mount.spin_rad_per_s * seconds
        )
        stars = self.stars[near]
        return (
            np.vstack([view.to_pixels(stars), self.movers_at(middle)]),
            np.append(self.star_counts[near], self.mover_counts),
            np.vstack([last.to_pixels(stars) - first.to_pixels(stars), self.pixels_per_s * seconds]),
        )

    def _header(self, frame: int) -> Header:
        options = self.options
        start = MJD_ZERO + timedelta(days=options.first_mjd_utc, seconds=frame * options.cadence_s)
        header: Header = {
            "DATE-OBS": start.isoformat(timespec="microseconds"),
            "TIMESYS": "UTC",
            "EXPTIME": options.exposure_s,
            "FILTER": "r",
            "TELESCOP": "Simulated",
            "INSTRUME": f"Simulated camera {options.seed}",  # Another seed has other hot pixels.
            "GAIN": GAIN,
            "SATURATE": SATURATION_COUNTS,
        }
        if options.calibrated:
            header["MAGZP"] = options.zero_point_mag
        return header | self.mount.cards()


def anywhere(random: np.random.Generator, options: Options, count: int) -> Floats:
    """Rows of (x, y) at random on the sensor."""
    return random.uniform(0, np.array(options.shape[::-1]) - 1, (count, 2))
