"""A sequence of frames in which a few objects move among stars, and the truth behind it."""

import numpy as np

from catalog.arrays import Bools, Floats
from catalog.errors import InputError
from catalog.kinds.mover.simulated_camera import Night, Options, anywhere
from catalog.kinds.mover.simulated_mount import Mount
from catalog.kinds.simulation import Reel, Scene, Table, log_uniform, numbered
from catalog.sky.directions import dot, ra_dec, unit_vectors
from catalog.sky.time import SECOND

MOST_FRAMES, MOST_MOVERS, MOST_STARS = 10_000, 1_000, 20_000_000
MOST_STARS_PER_PIXEL = 0.05
SIDES = (32, 8192)
WIDEST_DEG = 30
FINDABLE_FRAMES = 5

_FAINTEST_STAR_SNR, _BRIGHTEST_STAR_SNR = 3.0, 30_000.0
_STAR_COUNT_SLOPE = 0.875
"""Of log number against log flux: there are 2.2 times as many stars with each magnitude."""
_HOT_SIGMAS = (6.0, 300.0)
"""The counts of a hot pixel, in the noise of one pixel."""
_MARGIN = 0.08
"""The share of each side that movers keep clear of."""
_APART_SIGMAS, _TRIES = 20.0, 10
"""Movers that would come closer start elsewhere, if there is room: a blend has no true place."""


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
            anywhere(random, options, options.hot_pixels).round(),
            options.noise_counts * log_uniform(random, _HOT_SIGMAS, options.hot_pixels),
        ]
    )
    night = Night(options, mount, *_stars(random, options, mount), starts, pixels_per_s, counts, hot)
    objects: Table = {
        "object": numbered("m", options.movers),
        "class": np.where(speed == 0, "parked", "drifting"),
        "snr": snr.round(2),
        "mag": (options.zero_point_mag - 2.5 * np.log10(counts)).round(3),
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


def _truth(night: Night, objects: Table) -> Table:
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
        "exposure": np.array([options.frame_name(number) for number in range(options.frames)])[frame],
        "x": x.round(4),
        "y": y.round(4),
    }
