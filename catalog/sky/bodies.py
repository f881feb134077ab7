"""Small bodies, and the cameras near them. Lengths are metres from a body's centre, on ICRS axes."""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import NONE, Bools, Columns, Floats, Ints
from catalog.sky.directions import dot, normalised, unit_vectors
from catalog.sky.time import J2000_MJD


@dataclass(frozen=True)
class SmallBody:
    """A point mass inside a spinning ellipsoid. The angles are the IAU's."""

    gm_km3_s2: float
    radii_km: tuple[float, float, float]
    """Toward the prime meridian, 90 degrees east of it, and the pole."""
    pole_deg: tuple[float, float] = (0.0, 90.0)
    """Right ascension and declination."""
    meridian_deg: float = 0.0
    """At J2000."""
    spin_deg_per_day: float = 0.0
    roughness: float = 0.03
    """The share of the surface gravity that a point mass leaves out."""
    shape: str = ""
    """An OBJ file in km, which frames are traced against in place of the ellipsoid."""

    @property
    def gm(self) -> float:
        return self.gm_km3_s2 * 1e9

    @property
    def radii(self) -> Floats:
        return np.multiply(self.radii_km, 1000.0)

    @property
    def radius(self) -> float:
        """Of the sphere of its volume."""
        return float(np.cbrt(self.radii.prod()))

    def axes(self, mjd_tdb: Floats) -> Floats:
        """For each time, the body's x, y and z as rows."""
        pole = unit_vectors(*np.array(self.pole_deg)[:, None])[0]
        node = unit_vectors(np.array(self.pole_deg[0] + 90), np.array(0.0))
        turn = np.radians(self.meridian_deg + self.spin_deg_per_day * (mjd_tdb - J2000_MJD))[:, None]
        x = np.cos(turn) * node + np.sin(turn) * np.cross(pole, node)
        return np.stack([x, np.cross(pole, x), np.broadcast_to(pole, x.shape)], axis=1)

    def clearance(self, origin: Floats, direction: Floats, mjd_tdb: Floats) -> Floats:
        """How near each ray comes to the centre, in units of the ellipsoid: under 1 if it strikes it."""
        squash = self.axes(mjd_tdb) / self.radii[:, None]
        start, along = (
            (squash @ origin[:, :, None])[:, :, 0],
            normalised((squash @ direction[:, :, None])[:, :, 0]),
        )
        nearest = start + np.maximum(-dot(start, along), 0)[:, None] * along
        return np.sqrt(dot(nearest, nearest))


BUILT_IN = {
    "bennu": SmallBody(
        gm_km3_s2=4.89045e-9,
        radii_km=(0.25278, 0.2462, 0.22869),
        pole_deg=(85.46097, -60.3586),
        meridian_deg=140.68835,
        spin_deg_per_day=2011.145755336826,
    )
}
"""Bennu's mass and rotation are those of the OSIRIS-REx kernels. Its ellipsoid is the best-fitting one."""


@dataclass(frozen=True)
class Vantages(Columns):
    """Where each look was taken from, if that was near a small body."""

    body: Ints
    """A row of `Exposures.bodies`, or NONE."""
    observer: Floats
    sun: Floats

    @classmethod
    def none(cls, count: int) -> "Vantages":
        return cls(np.full(count, NONE), np.full((count, 3), np.nan), np.full((count, 3), np.nan))

    @property
    def near(self) -> Bools:
        return np.not_equal(self.body, NONE)
