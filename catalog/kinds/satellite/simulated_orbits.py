"""The objects of a simulated belt, and how they move. States are as `catalog.sky.satellites` has them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from catalog.arrays import Floats, Ints
from catalog.errors import InputError
from catalog.kinds.simulation import Table, numbered
from catalog.sky.directions import DEGREE, normalised
from catalog.sky.near_earth import GM_EARTH
from catalog.sky.rotation import to_terrestrial, to_true_of_date
from catalog.sky.satellites import follow
from catalog.sky.time import utc_to_tdb

STATE = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s", "area_m2_kg")
"""The columns of `objects` that hold the state at `epoch_mjd_tdb`."""
SYNCHRONOUS_KM = 42_166.2
"""The osculating axis that keeps pace with the flattened Earth."""
COLOCATED, SLOT_DEG = 4, 0.1
"""So many satellites share a slot of this width."""

_LAPLACE_TILT_DEG = 7.4
"""The pole of an orbit that is left alone circles a point this far from the Earth's, in 53 years."""
_GRAVEYARD_KM = (100.0, 500.0)
"""Above the belt. An object drifts west by a degree a day for each 78 km."""
_BREAK_UP_AGE_DAYS, _BREAK_UP_KM_S = 0.5, 0.002
"""How long before the epoch, and the scatter of the fragments' velocities on each axis."""
_NAVIGATION_KM, _NAVIGATION_TILT_DEG = 26_560.0, 55.0
"""Those of GPS."""
_AREA_SPREAD, _MAG_SPREAD = 0.4, 0.6
"""Within a class: of the logarithm of area over mass, and of the magnitude."""


@dataclass(frozen=True)
class Stretch:
    """The part of the belt that is watched, at the epoch. Longitudes are east, on the Earth."""

    mjd_utc: float
    longitude_deg: float
    half_length_deg: float
    half_width_deg: float

    @property
    def mjd_tdb(self) -> float:
        return float(utc_to_tdb(np.array([self.mjd_utc]))[0])

    def places_deg(self, random: np.random.Generator, count: int) -> Floats:
        return random.uniform(-self.half_length_deg, self.half_length_deg, count)

    def orbits(
        self, place_deg: Floats, tilt_deg: Floats, oval: Floats, axis_km: Floats | float = SYNCHRONOUS_KM
    ) -> Floats:
        """Positions and velocities, from elements that hold for circular orbits in the equator too.

        `place_deg` is the true longitude east of the middle. `tilt_deg` and `oval` have two columns: vectors
        as long as the inclination and the eccentricity, toward the node and the perigee. Their axes are
        toward the equinox and a quarter turn on.
        """
        epoch = np.array([self.mjd_utc])
        to_date = to_true_of_date(epoch)[0]
        x, y, _ = to_date @ to_terrestrial(epoch)[0, 0]
        angle = np.arctan2(y, x) + (self.longitude_deg + place_deg) * DEGREE
        outward = np.column_stack([np.cos(angle), np.sin(angle)])
        parameter_km = (axis_km * (1 - np.sum(oval**2, axis=1)))[:, None]
        position = outward * parameter_km / (1 + np.sum(oval * outward, axis=1, keepdims=True))
        velocity = np.sqrt(GM_EARTH / parameter_km) * (outward + oval)[:, ::-1] * [-1, 1]
        tilt = Rotation.from_rotvec(_in_space(tilt_deg), degrees=True)
        return np.hstack([tilt.apply(_in_space(flat)) @ to_date for flat in (position, velocity)])


@dataclass(frozen=True)
class Manoeuvre:
    """An impulse for the named objects, some days after the first exposure."""

    objects: Sequence[str]
    after_days: float
    outward_m_s: float = 0.0
    forward_m_s: float = 0.0
    north_m_s: float = 0.0

    def kicked(self, state: Floats) -> Floats:
        outward, north = normalised(state[:, :3]), normalised(np.cross(state[:, :3], state[:, 3:6]))
        kick = (
            self.outward_m_s * outward + self.forward_m_s * np.cross(north, outward) + self.north_m_s * north
        )
        return np.hstack([state[:, :3], state[:, 3:6] + kick / 1000])


@dataclass(frozen=True)
class Population:
    """A class of object. Its usual magnitude is that at full phase, from beneath the belt."""

    draw: Callable[[np.random.Generator, Stretch, int], Floats]
    mag: float
    area_m2_kg: float
    flicker_mag: float
    """The scatter from one exposure to the next, as it tumbles."""


def _in_space(flat: Floats) -> Floats:
    return np.column_stack([flat, np.zeros(len(flat))])


def _vectors(random: np.random.Generator, count: int, least: float, most: float) -> Floats:
    angle, size = random.uniform(0, 2 * np.pi, count), random.uniform(least, most, count)
    return np.column_stack([size * np.cos(angle), size * np.sin(angle)])


def _kept_at(random: np.random.Generator, stretch: Stretch, place_deg: Floats) -> Floats:
    """Orbits that stay within a slot."""
    count, half_deg = len(place_deg), SLOT_DEG / 2
    return stretch.orbits(
        place_deg, _vectors(random, count, 0, half_deg), _vectors(random, count, 0, half_deg * DEGREE / 2)
    )


def _stationed(random: np.random.Generator, stretch: Stretch, count: int) -> Floats:
    return _kept_at(random, stretch, stretch.places_deg(random, count))


def _colocated(random: np.random.Generator, stretch: Stretch, count: int) -> Floats:
    slot_deg = stretch.places_deg(random, count)[np.arange(count) // COLOCATED]
    return _kept_at(random, stretch, slot_deg + random.uniform(-SLOT_DEG / 2, SLOT_DEG / 2, count))


def _neglected_tilts_deg(random: np.random.Generator, stretch: Stretch, count: int) -> Floats:
    """Along the path of an orbit's pole since it was last kept, as far as leaves the object in view."""
    turn = random.uniform(0, 2 * np.arcsin(min(stretch.half_width_deg / (2 * _LAPLACE_TILT_DEG), 1)), count)
    return np.column_stack([_LAPLACE_TILT_DEG * (1 - np.cos(turn)), _LAPLACE_TILT_DEG * np.sin(turn)])


def _inclined(random: np.random.Generator, stretch: Stretch, count: int) -> Floats:
    tilt_deg = _neglected_tilts_deg(random, stretch, count)
    return stretch.orbits(stretch.places_deg(random, count), tilt_deg, _vectors(random, count, 0, 0.001))


def _drifting(random: np.random.Generator, stretch: Stretch, count: int) -> Floats:
    tilt_deg, oval = _neglected_tilts_deg(random, stretch, count), _vectors(random, count, 0, 0.005)
    axis_km = SYNCHRONOUS_KM + random.uniform(*_GRAVEYARD_KM, count)
    return stretch.orbits(stretch.places_deg(random, count), tilt_deg, oval, axis_km)


def _eccentric(random: np.random.Generator, stretch: Stretch, count: int) -> Floats:
    tilt_deg, oval = _neglected_tilts_deg(random, stretch, count), _vectors(random, count, 0.02, 0.15)
    return stretch.orbits(stretch.places_deg(random, count), tilt_deg, oval)


def _fragments(random: np.random.Generator, stretch: Stretch, count: int) -> Floats:
    now, rows = np.full(count, stretch.mjd_tdb), np.arange(count)
    parent = np.tile(np.append(_inclined(random, stretch, 1), 0.0), (count, 1))
    pieces = follow(now, parent, rows, now - _BREAK_UP_AGE_DAYS).state
    pieces[:, 3:] += random.normal(0, _BREAK_UP_KM_S, (count, 3))
    return follow(now - _BREAK_UP_AGE_DAYS, np.column_stack([pieces, parent[:, 6]]), rows, now).state


def _navigation(random: np.random.Generator, stretch: Stretch, count: int) -> Floats:
    """Anywhere about the Earth, so that only a wide camera sees much of them."""
    tilt_deg = _vectors(random, count, _NAVIGATION_TILT_DEG - 1, _NAVIGATION_TILT_DEG + 1)
    return stretch.orbits(
        random.uniform(0, 360, count), tilt_deg, _vectors(random, count, 0, 0.02), _NAVIGATION_KM
    )


POPULATIONS = {
    "stationed": Population(_stationed, mag=11.0, area_m2_kg=0.03, flicker_mag=0.02),
    "colocated": Population(_colocated, mag=11.0, area_m2_kg=0.03, flicker_mag=0.02),
    "inclined": Population(_inclined, mag=12.0, area_m2_kg=0.02, flicker_mag=0.1),
    "drifting": Population(_drifting, mag=12.5, area_m2_kg=0.02, flicker_mag=0.3),
    "eccentric": Population(_eccentric, mag=14.0, area_m2_kg=0.1, flicker_mag=0.3),
    "fragment": Population(_fragments, mag=14.5, area_m2_kg=0.1, flicker_mag=0.3),
    "navigation": Population(_navigation, mag=12.5, area_m2_kg=0.02, flicker_mag=0.02),
}


def draw_objects(
    random: np.random.Generator, stretch: Stretch, mix: Mapping[str, float], count: int
) -> Table:
    """So many objects, shared among the classes in proportion to `mix`."""
    shares = np.array(list(mix.values()), dtype=np.float64)
    if not (mix.keys() <= POPULATIONS.keys() and np.all(shares >= 0) and 0 < shares.sum() < np.inf):
        raise InputError(
            f"A mix gives shares to some of {', '.join(POPULATIONS)}. This is none: {dict(mix)}."
        )
    sizes = np.diff(np.round(count * np.cumsum(shares) / shares.sum()).astype(np.int64), prepend=0)
    orbits = [
        POPULATIONS[name].draw(random, stretch, size) for name, size in zip(mix, sizes, strict=True) if size
    ]
    return objects_on(random, stretch, np.concatenate(orbits), np.repeat(list(mix), sizes).tolist())


def objects_on(
    random: np.random.Generator, stretch: Stretch, orbits: Floats, classes: Sequence[str]
) -> Table:
    """An object of each class, at these positions and velocities."""
    count, usual = len(orbits), [POPULATIONS[name] for name in classes]
    area = random.lognormal(np.log([one.area_m2_kg for one in usual]), _AREA_SPREAD)
    return {
        "object": numbered("g", count),
        "class": np.array(classes),
        "epoch_mjd_tdb": np.full(count, stretch.mjd_tdb),
        **dict(zip(STATE, [*orbits.T, area], strict=True)),
        "mag": random.normal([one.mag for one in usual], _MAG_SPREAD),
        "flicker_mag": np.array([one.flicker_mag for one in usual]),
    }


def states_at(objects: Table, manoeuvres: Sequence[Manoeuvre], body: Ints, mjd_tdb: Floats) -> Floats:
    """The position and velocity of each body at its time."""
    epoch, state = objects["epoch_mjd_tdb"].copy(), np.column_stack([objects[name] for name in STATE])
    found = follow(epoch, state, body, mjd_tdb).state
    for burn in sorted(manoeuvres, key=lambda one: one.after_days):
        if unknown := set(burn.objects) - set(objects["object"]):
            raise InputError(f"{min(unknown)!r} cannot manoeuvre: the objects are g0 to g{len(state) - 1}.")
        if not burn.after_days >= 0:
            raise InputError(f"A manoeuvre must follow the first exposure, not by {burn.after_days:g} days.")
        movers = np.flatnonzero(np.isin(objects["object"], burn.objects))
        when = objects["epoch_mjd_tdb"] + burn.after_days
        state[movers, :6] = burn.kicked(follow(epoch, state, movers, when[movers]).state)
        epoch[movers] = when[movers]
        later = np.isin(body, movers) & (mjd_tdb > when[body])
        found[later] = follow(epoch, state, body[later], mjd_tdb[later]).state
    return found
