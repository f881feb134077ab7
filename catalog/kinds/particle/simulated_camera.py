"""A camera that circles a small body over its terminator, and what it detects."""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import NONE, Bools, Floats, Ints
from catalog.kinds.particle.simulated_flights import ECLIPTIC_POLE, SUN_AU, Flights, World
from catalog.kinds.simulation import Detections, are_detected, scatter
from catalog.sky.constants import AU_KM
from catalog.sky.directions import ARCSEC, DEGREE, displaced, dot, normalised, separation
from catalog.sky.time import SECOND

SIGMA_MAG = 0.1
_ROLLOFF_MAG = 0.15
"""The scale of a logistic fall in the chance of detection."""
_FALSE_DEPTH_MAG = 1.0
"""How much brighter than the limit the mean false detection is."""
_LIMB_WIDTH = 0.05
"""The scale of the ring of false detections, in radii of the body."""
_PHASE_MAG_PER_DEG = 0.02


@dataclass(frozen=True)
class Camera:
    """Much as NavCam 1 of OSIRIS-REx was in January 2019."""

    distance_km: float = 1.8
    radius_deg: float = 18.0
    cadence_s: float = 420.0
    pair_s: float = 0.0
    """If not 0, each visit is two frames so far apart."""
    gap_hours: float = 0.0
    """At the end of each day, when no visit starts."""
    sigma_arcsec: float = 15.0
    limit_mag: float = 8.5
    efficiency: float = 0.95
    false_uniform: float = 15.0
    """The mean number in a frame, before those on the lit body are rejected."""
    false_limb: float = 10.0

    def schedule(self, frames: int) -> tuple[Ints, Floats]:
        """The visit of each frame, and its seconds from the first."""
        visit, second = np.divmod(np.arange(frames), 2 if self.pair_s else 1)
        seconds: Floats = visit * self.cadence_s
        if self.gap_hours:
            day, turn = np.divmod(visit, np.ceil((24 - self.gap_hours) * 3600 / self.cadence_s))
            seconds = day / SECOND + turn * self.cadence_s
        return visit, seconds + second * self.pair_s

    def places(self, world: World, seconds: Floats) -> Floats:
        """On a circle that keeps facing the Sun, as sunlight makes such an orbit do."""
        distance = self.distance_km * 1000
        angle = np.sqrt(world.body.gm / distance**3) * seconds[:, None]
        dawn = np.cross(ECLIPTIC_POLE, world.sunward(seconds))
        place: Floats = distance * (np.cos(angle) * dawn + np.sin(angle) * ECLIPTIC_POLE)
        return place


@dataclass(frozen=True)
class Series:
    """A camera's exposures, each centred on the body."""

    camera: Camera
    world: World
    seconds: Floats
    observer: Floats

    def of_particles(
        self, random: np.random.Generator, states: Flights, absolute_mag: Floats, flicker_mag: float
    ) -> Detections:
        """Those that are sunlit, in view and bright enough. Light takes microseconds, which are ignored."""
        position, seconds = states.state[:, :3], self.seconds[states.exposure]
        sight = position - self.observer[states.exposure]
        distance, direction = np.linalg.norm(sight, axis=1), normalised(sight)
        phase = separation(-direction, self.world.sunward(seconds))
        mag = absolute_mag[states.particle] + 5 * np.log10(SUN_AU * distance / (AU_KM * 1000))
        mag = random.normal(mag + _PHASE_MAG_PER_DEG * phase / DEGREE, np.hypot(SIGMA_MAG, flicker_mag))
        found = are_detected(random, mag, self.camera.limit_mag, self.camera.efficiency, _ROLLOFF_MAG)
        found &= self.world.out_of_shadow(position, seconds) > 0
        found &= ~self._hidden(states.exposure, direction, distance)
        errors = random.normal(0, self.camera.sigma_arcsec * ARCSEC, (2, len(mag)))
        seen = Detections(states.exposure, states.particle, displaced(direction, *errors), mag)
        return seen[found & self._in_field(seen)]

    def of_nothing(self, random: np.random.Generator) -> Detections:
        """False detections all over the field, and in a ring just outside the limb."""
        anywhere, at_limb = (
            np.repeat(np.arange(len(self.seconds)), random.poisson(mean, len(self.seconds)))
            for mean in (self.camera.false_uniform, self.camera.false_limb)
        )
        spread = scatter(random, normalised(-self.observer[anywhere]), self.camera.radius_deg * DEGREE)
        exposure, direction = np.append(anywhere, at_limb), np.vstack([spread, self._limb(random, at_limb)])
        depth = random.exponential(_FALSE_DEPTH_MAG, len(exposure))
        mag = random.logistic(self.camera.limit_mag - depth, _ROLLOFF_MAG)
        seen = Detections(exposure, np.full(len(exposure), NONE), direction, mag)
        return seen[self._in_field(seen) & ~self._hidden(exposure, direction, np.zeros(len(exposure)))]

    def _limb(self, random: np.random.Generator, exposure: Ints) -> Floats:
        seconds, observer = self.seconds[exposure], self.observer[exposure]
        eye = self.world.squashed(observer, seconds)
        across = normalised(np.cross(eye, random.normal(size=eye.shape)))
        reach = (1 + np.abs(random.normal(0, _LIMB_WIDTH, len(eye)))) / np.sqrt(1 - 1 / dot(eye, eye))
        return normalised(self.world.stretched(across * reach[:, None], seconds) - observer)

    def _in_field(self, seen: Detections) -> Bools:
        centre = normalised(-self.observer[seen.exposure])
        return separation(seen.direction, centre) < self.camera.radius_deg * DEGREE

    def _hidden(self, exposure: Ints, direction: Floats, distance: Floats) -> Bools:
        """Behind the body, or lost in the glare of its day side."""
        seconds = self.seconds[exposure]
        eye, ray, sun = (
            self.world.squashed(vectors, seconds)
            for vectors in (self.observer[exposure], direction, self.world.sunward(seconds))
        )
        discriminant = dot(eye, ray) ** 2 - dot(ray, ray) * (dot(eye, eye) - 1)
        ground = (-dot(eye, ray) - np.sqrt(np.maximum(discriminant, 0))) / dot(ray, ray)
        lit = dot(eye + ground[:, None] * ray, sun) > 0
        hidden: Bools = (discriminant > 0) & (ground > 0) & (lit | (distance > ground))
        return hidden
