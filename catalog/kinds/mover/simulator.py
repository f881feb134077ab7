"""A sequence of frames in which a few objects move among stars, with the faults of a real camera."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from catalog.arrays import Bools, Floats
from catalog.errors import InputError
from catalog.imaging.rendering import draw, noise_area
from catalog.kinds.mover.simulated_mount import Mount
from catalog.kinds.simulation import Header, Picture, Reel, Scene, Survey, Table, log_uniform, numbered
from catalog.sky.directions import dot, ra_dec, unit_vectors
from catalog.sky.time import MJD_ZERO, SECOND

SURVEY = Survey(objects=5, epochs=12, crowding=1e-3)
"""`epochs` counts frames, and `crowding` is the number of stars to a pixel."""

MOST_FRAMES, MOST_MOVERS, MOST_STARS = 10_000, 1_000, 20_000_000
MOST_STARS_PER_PIXEL = 0.05
SIDES = (32, 8192)
WIDEST_DEG = 30
FINDABLE_FRAMES = 5

GAIN = 1.5
"""Electrons a count."""
BIAS_COUNTS, READ_NOISE_COUNTS, SATURATION_COUNTS = 500.0, 5.0, 65_535
ZERO_POINT_MAG = 22.0
"""Of one count a second."""

_FAINTEST_STAR_SNR, _BRIGHTEST_STAR_SNR = 3.0, 30_000.0
_STAR_COUNT_SLOPE = 0.875
"""Of log number against log flux: there are 2.2 times as many stars with each magnitude."""
_HOT_SIGMAS, _RAY_SIGMAS = (6.0, 300.0), (30.0, 300.0)
"""The counts of a hot pixel and of a cosmic ray, in the noise of one pixel."""
_RAY_WIDTH_PIXELS, _RAY_LENGTH_PIXELS = 0.25, 1.5
_MARGIN = 0.08
"""The share of each side that movers keep clear of."""
_APART_SIGMAS, _TRIES = 20.0, 10
"""Movers that would come closer start elsewhere, if there is room: a blend has no true place."""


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

    def middle_s(self, frame: int) -> float:
        return frame * self.cadence_s + self.exposure_s / 2

    def counts_at(self, snr: Floats, trail_pixels: Floats) -> Floats:
        return snr * self.noise_counts * np.sqrt(noise_area(self.sigma_pixels, trail_pixels))


@dataclass(frozen=True)
class _Night:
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
        hits, tracks = _anywhere(random, options, rays), random.normal(0, _RAY_LENGTH_PIXELS, (rays, 2))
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
            _name(options, frame), header, image.round().clip(0, SATURATION_COUNTS).astype(np.uint16)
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
            header["MAGZP"] = _zero_point(options)
        return header | self.mount.cards()


def simulate(options: Options) -> Scene:
    """Movers m0, m1, ... from the brightest down, each in every frame. A frame is drawn when asked for.

    `truth` also has each mover's frame and its place there, counting pixels from 1 as FITS does.
    """
    _refuse_the_impossible(options)
    random = np.random.default_rng([options.seed, 0])
    mount = Mount.at(
        options.site,
        options.first_mjd_utc,
        options.shape,
        options.pixel_arcsec,
        options.roll_deg,
        options.parked,
    )
    starts, pixels_per_s = _courses(random, options)
    speed, snr = np.hypot(*pixels_per_s.T), np.geomspace(*options.snr[::-1], options.movers)
    counts = options.counts_at(snr, speed * options.exposure_s)
    hot = np.column_stack(
        [
            _anywhere(random, options, options.hot_pixels).round(),
            options.noise_counts * log_uniform(random, _HOT_SIGMAS, options.hot_pixels),
        ]
    )
    night = _Night(options, mount, *_stars(random, options, mount), starts, pixels_per_s, counts, hot)
    objects: Table = {
        "object": numbered("m", options.movers),
        "class": np.where(speed == 0, "parked", "drifting"),
        "snr": snr.round(2),
        "mag": (_zero_point(options) - 2.5 * np.log10(counts)).round(3),
        "pixels_per_s": speed.round(4),
        "findable": np.full(options.movers, int(options.frames >= FINDABLE_FRAMES)),
    }
    return Scene({}, {}, _truth(night, objects), objects, Reel(options.frames, night.picture))


def _refuse_the_impossible(options: Options) -> None:
    if not 1 <= options.frames <= MOST_FRAMES:
        raise InputError(f"A sequence has 1 to {MOST_FRAMES:,} frames, not {options.frames:,}.")
    if not 0 <= options.movers <= MOST_MOVERS:
        raise InputError(f"A sequence has at most {MOST_MOVERS:,} movers, not {options.movers:,}.")
    if not 0 <= options.stars_per_pixel <= MOST_STARS_PER_PIXEL:
        raise InputError(
            f"In frames the crowding is of stars to a pixel, and at most {MOST_STARS_PER_PIXEL}."
        )
    if not SIDES[0] <= min(options.shape) <= max(options.shape) <= SIDES[1]:
        raise InputError(f"A frame has {SIDES[0]} to {SIDES[1]:,} pixels on a side.")
    if not 0 < options.pixel_arcsec * max(options.shape) <= WIDEST_DEG * 3600:
        raise InputError(f"A frame is wider than nothing, and at most {WIDEST_DEG} degrees wide.")
    if not 0 < options.exposure_s <= options.cadence_s:
        raise InputError("An exposure takes some time, and no more than the cadence.")


def _courses(random: np.random.Generator, options: Options) -> tuple[Floats, Floats]:
    """Each mover's place at the start, and its velocity in pixels a second."""
    size = np.array(options.shape[::-1]) - 1.0
    room = size * (1 - 2 * _MARGIN)
    fastest = min(options.fastest_arcsec_per_s / options.pixel_arcsec, room.min() / options.duration_s)
    speed, angle = (
        fastest * random.uniform(0.3, 1, options.movers),
        random.uniform(0, 2 * np.pi, options.movers),
    )
    if options.parked:
        speed[:1] = 0
    velocity = speed[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    path = velocity * options.duration_s
    starts = np.empty_like(path)
    again: Bools = np.ones(options.movers, dtype=np.bool_)
    for _ in range(_TRIES):
        drawn = (size - path) / 2 + (room - np.abs(path)) * random.uniform(-0.5, 0.5, path.shape)
        starts[again] = drawn[again]
        close = _closest_approaches(starts, path) < _APART_SIGMAS * options.sigma_pixels
        again = np.tril(close, -1).sum(axis=1) > 0
    return starts, velocity


def _closest_approaches(starts: Floats, paths: Floats) -> Floats:
    gap, closing = starts[:, None] - starts, paths - paths[:, None]
    when = np.clip(dot(gap, closing) / np.maximum(dot(closing, closing), 1e-12), 0, 1)
    distance: Floats = np.linalg.norm(gap - when[..., None] * closing, axis=-1)
    return distance


def _stars(random: np.random.Generator, options: Options, mount: Mount) -> tuple[Floats, Floats]:
    """The direction and the counts of every star that passes the field."""
    low, high = mount.strip(options.duration_s)
    count = round(options.stars_per_pixel * float(np.prod(high - low)) / mount.pixel**2)
    if count > MOST_STARS:
        raise InputError(f"Over {MOST_STARS:,} stars would pass. Ask for fewer frames or less crowding.")
    longitude, sine = random.uniform(low, high, (count, 2)).T
    directions = unit_vectors(np.degrees(longitude), np.degrees(np.arcsin(sine))) @ mount.to_earth
    snr = np.minimum(_FAINTEST_STAR_SNR * (1 + random.pareto(_STAR_COUNT_SLOPE, count)), _BRIGHTEST_STAR_SNR)
    trail = np.array(mount.spin_rad_per_s * options.exposure_s / mount.pixel)
    return directions, options.counts_at(snr, trail)


def _truth(night: _Night, objects: Table) -> Table:
    options = night.options
    seconds = [options.middle_s(frame) for frame in range(options.frames)]
    places = [night.movers_at(time) for time in seconds]
    seen = [night.mount.view(time).to_sky(at) for time, at in zip(seconds, places, strict=True)]
    (ra, dec), (x, y) = ra_dec(np.vstack(seen)), np.vstack(places).T + 1
    frame = np.repeat(np.arange(options.frames), options.movers)
    return {
        "id": np.arange(1, len(frame) + 1),
        "object": np.tile(objects["object"], options.frames),
        "visit": frame,
        "mjd": options.first_mjd_utc + np.array(seconds)[frame] * SECOND,
        "ra": ra.round(8),
        "dec": dec.round(8),
        "exposure": np.array([_name(options, number) for number in range(options.frames)])[frame],
        "x": x.round(4),
        "y": y.round(4),
    }


def _name(options: Options, frame: int) -> str:
    return f"frame{frame:0{max(3, len(str(options.frames - 1)))}}"


def _zero_point(options: Options) -> float:
    """The magnitude of one count in the whole exposure."""
    return round(ZERO_POINT_MAG + 2.5 * float(np.log10(options.exposure_s)), 5)


def _anywhere(random: np.random.Generator, options: Options, count: int) -> Floats:
    return random.uniform(0, np.array(options.shape[::-1]) - 1, (count, 2))
