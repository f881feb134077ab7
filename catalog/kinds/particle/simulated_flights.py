"""How simulated particles move. It shares no code with the filter, and has forces that the filter lacks.

Lengths are metres from the body's centre, on ICRS axes, and times are seconds of TDB from an epoch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catalog.arrays import Columns, Floats, Ints
from catalog.sky.bodies import SmallBody
from catalog.sky.constants import AU_KM
from catalog.sky.directions import DEGREE, dot, normalised
from catalog.sky.time import SECOND

SUNLIGHT_N_M2 = 1361 / 299_792_458
"""The pressure at 1 au on a black surface. What a particle reflects is part of its area to mass."""
SUN_AU = 0.9
"""Bennu's distance in January 2019."""
GONE_RADII = 100
"""A particle so far out has escaped: Bennu's Hill sphere is about this size."""
PENUMBRA = 0.01
"""The width of the shadow's edge, in radii of the body."""

_SUN_LONGITUDE, _OBLIQUITY = 230 * DEGREE, 23.44 * DEGREE
_ECLIPTIC = np.array([[1, 0, 0], [0, np.cos(_OBLIQUITY), np.sin(_OBLIQUITY)]])
ECLIPTIC_POLE = np.cross(*_ECLIPTIC)
_STEP = 0.04
"""Of the time in which the forces change. It keeps an orbit within a few centimetres for a day."""


@dataclass(frozen=True)
class Forces:
    """What acts besides the point mass and the pressure of sunlight on a sphere."""

    oblate: bool = True
    """The degree-2 field of a uniform ellipsoid, which turns with the body."""
    shadow: bool = True
    """Whether the pressure stops in the shadow. Nothing is seen there in either case."""
    sun_deg_per_day: float = 1.2
    noise: Callable[[Floats], Floats] | None = None
    """The spectral density of a white acceleration in m2/s3 on each axis, at distances from the centre."""


@dataclass(frozen=True)
class Flights(Columns):
    """Position and velocity of each particle at each exposure of its flight, by particle and then time."""

    particle: Ints
    exposure: Ints
    state: Floats


@dataclass(frozen=True)
class World:
    """A body and its Sun, from an epoch on."""

    body: SmallBody
    epoch_tdb: float
    forces: Forces

    @cached_property
    def spin(self) -> Floats:
        """The angular velocity, in radians a second."""
        pole: Floats = self._first_axes[2]
        return pole * self._spin_rate

    def sunward(self, seconds: Floats) -> Floats:
        """The direction of the Sun."""
        longitude = _SUN_LONGITUDE + self.forces.sun_deg_per_day * DEGREE * SECOND * seconds
        direction: Floats = np.column_stack([np.cos(longitude), np.sin(longitude)]) @ _ECLIPTIC
        return direction

    def sun_km(self, seconds: Floats) -> Floats:
        return self.sunward(seconds) * (SUN_AU * AU_KM)

    def squashed(self, vectors: Floats, seconds: Floats) -> Floats:
        """In the turning frame in which the body is the unit sphere."""
        return _turned(vectors @ self._first_axes.T, -self._spin_rate * seconds) / self._radii

    def stretched(self, vectors: Floats, seconds: Floats) -> Floats:
        """The inverse of `squashed`."""
        return _turned(vectors * self._radii, self._spin_rate * seconds) @ self._first_axes

    def out_of_shadow(self, position: Floats, seconds: Floats) -> Floats:
        """How far outside the shadow each place is, in radii of the body; negative within it."""
        place, sun = self.squashed(position, seconds), self.squashed(self.sunward(seconds), seconds)
        behind = np.minimum(dot(place, sun), 0)
        outside: Floats = np.sqrt(np.maximum(dot(place, place) - behind**2 / dot(sun, sun), 0)) - 1
        return outside

    def acceleration(self, position: Floats, seconds: Floats, area_to_mass: Floats) -> Floats:
        """Gravity by MacCullagh's formula, and sunlight."""
        square = dot(position, position)[:, None]
        pull = -position
        if self.forces.oblate:
            moment = self.stretched(self.squashed(position, seconds) * self._quadrupole, seconds)
            pull += (moment - 2.5 * dot(position, moment)[:, None] / square * position) / square
        push = area_to_mass * (SUNLIGHT_N_M2 / SUN_AU**2)
        if self.forces.shadow:
            # The edge lies within the body's outline, so that a particle leaves the day side in full light.
            push = push * np.clip(1 + self.out_of_shadow(position, seconds) / PENUMBRA, 0, 1)
        return self.body.gm * pull / square**1.5 - push[:, None] * self.sunward(seconds)

    def longest_step(self, state: Floats, seconds: Floats) -> Floats:
        """Short where gravity changes quickly, and shorter at the edge of the shadow."""
        distance, speed = np.linalg.norm(state.reshape(-1, 2, 3), axis=2).T
        step: Floats = _STEP / np.maximum(np.sqrt(self.body.gm / distance**3), speed / distance)
        if self.forces.shadow:
            edge = np.abs(self.out_of_shadow(state[:, :3], seconds) + PENUMBRA / 2)
            step = np.minimum(step, np.maximum(edge, PENUMBRA) / 2 * self._radii.min() / (speed + 1e-9))
        return step

    @cached_property
    def _first_axes(self) -> Floats:
        axes: Floats = self.body.axes(np.array([self.epoch_tdb]))[0]
        return axes

    @cached_property
    def _spin_rate(self) -> float:
        return self.body.spin_deg_per_day * DEGREE * SECOND

    @cached_property
    def _radii(self) -> Floats:
        return self.body.radii

    @cached_property
    def _quadrupole(self) -> Floats:
        moments = self._radii**2 / 5
        return 3 * moments - float(moments.sum())


def fly(
    random: np.random.Generator,
    world: World,
    launch: Floats,
    launch_s: Floats,
    area_to_mass: Floats,
    exposure_s: Floats,
) -> tuple[Flights, Ints]:
    """Follow launch states to the last exposure. Also the fate of each: 0 aloft, 1 landed, 2 escaped.

    Each particle keeps its own clock, so the number of steps is that of the longest flight, not of the scene.
    """
    particle, fate = np.arange(len(launch)), np.zeros(len(launch), dtype=np.int64)
    state, now, due = launch, launch_s, np.searchsorted(exposure_s, launch_s)
    parts, going = [Flights(particle[:0], due[:0], state[:0])], due < len(exposure_s)
    while going.any():
        particle, state, now, due = particle[going], state[going], now[going], due[going]
        then = np.minimum(now + world.longest_step(state, now), exposure_s[due])
        state = _runge_kutta(world, state, now, then - now, area_to_mass[particle])
        if world.forces.noise:
            state += _kicks(random, world.forces.noise(np.linalg.norm(state[:, :3], axis=1)), then - now)
        radii = np.linalg.norm(world.squashed(state[:, :3], then), axis=1)
        fate[particle] = (radii < 1) + 2 * (radii > GONE_RADII)
        aloft, arrived = fate[particle] == 0, then == exposure_s[due]
        parts.append(Flights(particle, due, state)[aloft & arrived])
        now, due = then, due + arrived
        going = aloft & (due < len(exposure_s))
    states = Flights.join(parts)
    return states[np.argsort(states.particle, kind="stable")], fate


def surface_normal(world: World, place: Floats, seconds: Floats) -> Floats:
    """Straight up from places on the unit sphere of `World.squashed`."""
    return normalised(world.stretched(place / world.body.radii**2, seconds))


def _runge_kutta(world: World, state: Floats, now: Floats, step: Floats, area_to_mass: Floats) -> Floats:
    def slope(share: float, toward: Floats) -> Floats:
        trial = state + share * step[:, None] * toward
        return np.hstack([trial[:, 3:], world.acceleration(trial[:, :3], now + share * step, area_to_mass)])

    first = slope(0, state)
    second = slope(0.5, first)
    third = slope(0.5, second)
    return state + step[:, None] / 6 * (first + 2 * second + 2 * third + slope(1, third))


def _kicks(random: np.random.Generator, density: Floats, step: Floats) -> Floats:
    """What white acceleration adds in a step: variances q t^3/3 and q t, with covariance q t^2/2."""
    velocity, other = random.normal(size=(2, len(step), 3)) * np.sqrt(density * step)[:, None]
    return np.hstack([step[:, None] * (velocity / 2 + other / np.sqrt(12)), velocity])


def _turned(vectors: Floats, angle: Floats) -> Floats:
    """About the third axis."""
    cos, sin, (x, y, z) = np.cos(angle), np.sin(angle), vectors.T
    return np.array([cos * x - sin * y, sin * x + cos * y, z]).T
