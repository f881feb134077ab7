"""A small body as a camera sees it. Lengths are metres from its centre, on ICRS axes."""

from dataclasses import dataclass

import numpy as np

from api.pages.charts import canvas
from api.pages.charts.axes import round_step
from api.pages.charts.canvas import Chart
from catalog.arrays import Floats
from catalog.sky.bodies import SmallBody
from catalog.sky.directions import dot, east_north, normalised, unit_vectors
from catalog.sky.time import utc_to_tdb

Outline = tuple[str, Floats]
"""A style, and the points of a line."""

_GLOWS = (np.arange(16) / 16) ** 1.4
"""The ground is brightened once more wherever the Sun stands higher than each of these sines."""
_ARC_STEP = np.radians(7.5)
LEAST_DEPTH = 0.05
"""Of the distance to the body. What is nearer the camera's own plane has no place in the picture."""


@dataclass(frozen=True)
class Camera:
    """A pinhole that points at the body's centre, or one for each point. Its picture is in metres there."""

    place: Floats
    right: Floats
    up: Floats

    @classmethod
    def at(cls, place: Floats) -> "Camera":
        """With north up and east to the left."""
        east, north = east_north(normalised(-place))
        return cls(place, -east, north)

    def plane(self, points: Floats) -> tuple[Floats, Floats]:
        depth = 1 - dot(points, self.place) / dot(self.place, self.place)
        depth = np.where(depth > LEAST_DEPTH, depth, np.nan)
        return dot(points, self.right) / depth, dot(points, self.up) / depth


def at_the_bodys_distance(observer: Floats, direction: Floats) -> Floats:
    """Where Liounis et al. (2020, section 3.1) take a detection to be, for want of its range."""
    points: Floats = observer + np.linalg.norm(observer, axis=-1, keepdims=True) * direction
    return points


@dataclass(frozen=True)
class Ellipsoid:
    """A body as it stands at one time."""

    axes: Floats
    radii: Floats

    @classmethod
    def of(cls, body: SmallBody, mjd_utc: float) -> "Ellipsoid":
        return cls(body.axes(utc_to_tdb(np.array([mjd_utc])))[0], body.radii)

    def site(self, lon_deg: float, lat_deg: float) -> Floats:
        toward = unit_vectors(np.array(lon_deg), np.array(lat_deg))
        place: Floats = toward / np.linalg.norm(toward / self.radii) @ self.axes
        return place

    def faces(self, site: Floats, observer: Floats) -> bool:
        return bool(self._squashed(site) @ self._squashed(observer) > 1)

    def outlines(self, observer: Floats, sun: Floats) -> list[Outline]:
        """The limb, and then the sunlit ground that can be seen, ever brighter. None from inside.

        Squashed to a unit sphere, what is seen and what is lit are two caps, and their overlap has two arcs.
        """
        eye, light = self._squashed(observer), normalised(self._squashed(sun))
        if eye @ eye <= 1:
            return []
        front, height = normalised(eye), 1 / np.linalg.norm(eye)
        sideways = light - (light @ front) * front
        sunward = normalised(sideways + 1e-9 * east_north(front)[0])  # Any side will do at zero phase.
        across, sine, cosine = np.cross(front, sunward), max(float(light @ sunward), 1e-9), light @ front

        def arc(centre: Floats, toward: Floats, half_angle: float) -> Floats:
            turn = np.linspace(-half_angle, half_angle, 2 + int(2 * half_angle / _ARC_STEP))[:, None]
            points: Floats = centre + np.sqrt(1 - centre @ centre) * (
                np.cos(turn) * toward + np.sin(turn) * across
            )
            return points

        def half_angle(own: float, other: float) -> float:
            """Of the rim of the cap above one height that lies in the cap above the other."""
            return float(np.arccos(np.clip((other - own * cosine) / (np.sqrt(1 - own**2) * sine), -1, 1)))

        rims = [
            (
                "ground",
                np.vstack([arc(height * front, side * sunward, np.pi / 2)[::side] for side in (1, -1)]),
            )
        ]
        for glow in _GLOWS:
            limb, shore = half_angle(height, glow), half_angle(glow, height)
            parts = [arc(height * front, sunward, limb)] * bool(limb)
            parts += [arc(glow * light, sine * front - cosine * sunward, shore)[::-1]] * bool(shore)
            if parts:
                rims.append(("glow" if glow else "lit", np.vstack(parts)))
        return [(style, rim * self.radii @ self.axes) for style, rim in rims]

    def _squashed(self, vector: Floats) -> Floats:
        squashed: Floats = self.axes @ vector / self.radii
        return squashed


def metre_scale_bar(chart: Chart) -> None:
    length = round_step((chart.x.end - chart.x.start) / 11)
    canvas.scale_bar(chart, length, f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m")
