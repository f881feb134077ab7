"""Particles that leave a small body in a drizzle and in bursts, seen from orbit among false detections."""

from dataclasses import dataclass, field

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.errors import InputError
from catalog.inference.agreement import FINDABLE_DETECTIONS
from catalog.kinds.particle.simulated_camera import SIGMA_MAG, Camera, Series
from catalog.kinds.particle.simulated_flights import Flights, Forces, World, fly, surface_normal
from catalog.kinds.simulation import Detections, Scene, Survey, Table, log_uniform, numbered, scatter
from catalog.sky.bodies import BUILT_IN, SmallBody
from catalog.sky.directions import ARCSEC, DEGREE, dot, normalised, ra_dec
from catalog.sky.time import SECOND, utc_to_tdb

SURVEY = Survey(objects=50, epochs=60, crowding=4.3e-7)
"""Seven hours, with 25 false detections to a frame."""
BURST_SHARE, LIMB_SHARE = 0.4, 0.4
"""Of a survey's particles, and of its false detections."""
MOST_FRAMES = 20_000
MOST_ROWS = 10_000_000
"""Of states, and of false detections. A scene is made in memory, at about 400 bytes for each."""

_DENSITY_KG_M3, _ALBEDO = 2000.0, 0.044
"""Those of a carbonaceous meteorite, and of Bennu's surface."""
_DIAMETER_AT_H0_M = 1_329_000.0
"""Of a white body whose absolute magnitude is 0."""
_DRIZZLE_CONE_DEG = 70.0
_BURSTS_BETWEEN = (0.1, 0.6)
"""Shares of the scene's span, so that there are frames before a burst and time to follow it."""
_FATES = np.array(["aloft", "landed", "escaped"])
_STATE_COLUMNS = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")


@dataclass(frozen=True)
class Options:
    """All that makes a scene. Ranges are drawn from evenly in the logarithm."""

    frames: int = 60
    drizzle: int = 30
    """Particles that leave one by one, from anywhere."""
    bursts: tuple[int, ...] = (20,)
    """The number of particles in each. A burst has one time, and one site on the day side."""
    seed: int = 0
    body: SmallBody = BUILT_IN["bennu"]
    body_name: str = "bennu"
    start_mjd: float = 58_500.0
    """January 2019, before any other kind's simulation."""
    head_start_hours: float = 2.0
    """How long before the first frame the drizzle begins."""
    speed_m_s: tuple[float, float] = (0.06, 0.3)
    """Over the ground. About 0.2 escapes from Bennu."""
    area_to_mass: tuple[float, float] = (0.03, 0.3)
    """In m2/kg. It sets the size too, and so the brightness."""
    cone_deg: float = 45.0
    """The greatest angle of a burst's particles from the vertical."""
    flicker_mag: float = 0.2
    """The scatter that a particle's rotation gives its magnitudes."""
    forces: Forces = field(default_factory=Forces)
    camera: Camera = field(default_factory=Camera)


@dataclass(frozen=True)
class _Launches:
    burst: Ints
    seconds: Floats
    site: Floats
    """In the body's own frame."""
    state: Floats
    area_to_mass: Floats


def simulate(survey: Survey) -> Scene:
    """Particles p0, p1, ... of Bennu in `survey.epochs` frames.

    The crowding is that of the false detections, averaged over the field.
    """
    false = survey.crowding * np.pi * (Camera.radius_deg * DEGREE / (Camera.sigma_arcsec * ARCSEC)) ** 2
    camera = Camera(false_uniform=false * (1 - LIMB_SHARE), false_limb=false * LIMB_SHARE)
    burst = round(survey.objects * BURST_SHARE)
    return simulate_with(Options(survey.epochs, survey.objects - burst, (burst,), survey.seed, camera=camera))


def simulate_with(options: Options) -> Scene:
    """The scene of these options."""
    return simulate_with_states(options)[0]


def simulate_with_states(options: Options) -> tuple[Scene, Flights]:
    """The scene, and the true states, seen or not, by row of its objects and of its exposures."""
    _refuse_the_impossible(options)
    random, camera = np.random.default_rng(options.seed), options.camera
    visit, seconds = camera.schedule(options.frames)
    world = World(options.body, float(utc_to_tdb(np.array([options.start_mjd]))[0]), options.forces)
    frames = Series(camera, world, seconds, camera.places(world, seconds))

    launches = _launches(random, options, world, seconds[-1])
    states, fate = fly(random, world, launches.state, launches.seconds, launches.area_to_mass, seconds)
    diameter_m = 1.5 / (_DENSITY_KG_M3 * launches.area_to_mass)
    absolute_mag = 5 * np.log10(_DIAMETER_AT_H0_M / (diameter_m * np.sqrt(_ALBEDO)))
    real = frames.of_particles(random, states, absolute_mag, options.flicker_mag)
    seen = Detections.join([real, frames.of_nothing(random)]).shuffled(random)

    listing, objects = _listing(options, frames), _objects(options, launches)
    detections, truth = seen.table(listing, camera.sigma_arcsec, SIGMA_MAG), seen.truth(objects, visit)
    findable = np.bincount(real.body, minlength=len(fate)) >= FINDABLE_DETECTIONS
    objects |= {"h": absolute_mag, "fate": _FATES[fate], "findable": findable.astype(np.int64)}
    return Scene(detections, listing, truth, objects), states


def _refuse_the_impossible(options: Options) -> None:
    camera, counts = options.camera, (options.drizzle, *options.bursts)
    if min(counts) < 0 or sum(counts) < 1 or not 1 <= options.frames <= MOST_FRAMES:
        raise InputError(f"A scene of particles needs a particle, and 1 to {MOST_FRAMES:,} frames.")
    if sum(counts) * options.frames > MOST_ROWS:
        raise InputError(f"Particles times frames may be at most {MOST_ROWS:,}. Simulate several scenes.")
    if (camera.false_uniform + camera.false_limb) * options.frames > MOST_ROWS:
        raise InputError(
            f"This would be over {MOST_ROWS:,} false detections. "
            f"Lower the crowding, which is usually {SURVEY.crowding:g}."
        )
    if camera.distance_km <= max(options.body.radii_km):
        raise InputError(f"A camera {camera.distance_km:g} km from the centre is inside the body.")
    if not (0 <= camera.pair_s < camera.cadence_s and 0 <= camera.gap_hours < 24):
        raise InputError("A pair of frames must be shorter than the cadence, and the gap shorter than a day.")
    if min(*options.speed_m_s, *options.area_to_mass) <= 0:
        raise InputError("Speeds and areas to mass must be above 0.")


def _launches(random: np.random.Generator, options: Options, world: World, span_s: float) -> _Launches:
    """The bursts in order of time, and then the drizzle."""
    bursts, drizzle = len(options.bursts), options.drizzle
    seconds = np.append(
        np.sort(random.uniform(*_BURSTS_BETWEEN, bursts)) * span_s,
        random.uniform(-options.head_start_hours * 3600, span_s, drizzle),
    )
    place = normalised(random.normal(size=(len(seconds), 3)))
    night = dot(place, world.squashed(world.sunward(seconds), seconds)) < 0
    place[night & (np.arange(len(seconds)) < bursts)] *= -1

    event = np.repeat(np.arange(len(seconds)), [*options.bursts, *[1] * drizzle])
    seconds, place, together = seconds[event], place[event], event < bursts
    position, up = world.stretched(place, seconds), surface_normal(world, place, seconds)
    heading = np.where(
        together[:, None],
        scatter(random, up, options.cone_deg * DEGREE),
        scatter(random, up, _DRIZZLE_CONE_DEG * DEGREE),
    )
    speed = log_uniform(random, options.speed_m_s, len(event))
    area_to_mass = log_uniform(random, options.area_to_mass, len(event))
    state = np.hstack([position, speed[:, None] * heading + np.cross(world.spin, position)])
    return _Launches(np.where(together, event, NONE), seconds, place * world.body.radii, state, area_to_mass)


def _objects(options: Options, launches: _Launches) -> Table:
    longitude, latitude = ra_dec(launches.site)
    return {
        "object": numbered("p", len(launches.burst)),
        "class": np.where(launches.burst == NONE, "drizzle", "burst"),
        "burst": launches.burst,
        "launch_mjd": options.start_mjd + launches.seconds * SECOND,
        "launch_lon": longitude,
        "launch_lat": latitude,
        **{f"launch_{name}": column for name, column in zip(_STATE_COLUMNS, launches.state.T, strict=True)},
        "area_to_mass": launches.area_to_mass,
    }


def _listing(options: Options, frames: Series) -> Table:
    camera, (ra, dec) = options.camera, ra_dec(-frames.observer)
    alike = {"radius": camera.radius_deg, "limit_mag": camera.limit_mag, "body": options.body_name}
    places = {"observer": frames.observer / 1000, "sun": frames.world.sun_km(frames.seconds)}
    return {
        "exposure": numbered("nav", options.frames),
        "mjd": options.start_mjd + frames.seconds * SECOND,
        "ra": ra,
        "dec": dec,
        **{name: np.full(options.frames, value) for name, value in alike.items()},
        **{f"{name}_{axis}": km[:, n] for name, km in places.items() for n, axis in enumerate("xyz")},
    }
