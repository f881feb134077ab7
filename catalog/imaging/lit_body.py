"""Drop the detections that are sunlit ground, by a single-bounce ray trace (Liounis section 2.2).

No model has every boulder. One that stands a share h of the radius above it is lit to about sqrt(2 h) radians
past the terminator, so the ray to the Sun starts that high above the ground.
"""

from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import Bools, Floats
from catalog.imaging.plane import Plane
from catalog.imaging.results import Findings
from catalog.imaging.surfaces import Surface
from catalog.sky.bodies import SmallBody
from catalog.sky.directions import normalised
from catalog.sky.time import utc_to_tdb

POINTING_PIXELS = 1.0
"""The error of the body's place in a frame. It counts as more relief, and rules where the body is small."""
RARE_RELIEF = 4.0
"""The highest ground is so many times the usual relief. There a spot is dropped only if it is no point."""
WIDEST_POINT = 1.5
"""In the stars' widths."""


@dataclass(frozen=True)
class View:
    """A body as one frame had it. Lengths are km, and vectors are from its centre on ICRS axes."""

    body: SmallBody
    surface: Surface
    observer_km: Floats
    sun_km: Floats

    def lit(self, direction: Floats, mjd_utc: float, height_km: float, *, past_limb: bool = False) -> Bools:
        """Which lines of sight end on ground that is lit, or would be if it stood so much higher.

        With `past_limb`, those too that pass the limb within that height.
        """
        [axes] = self.body.axes(utc_to_tdb(np.array([mjd_utc])))
        along = direction @ axes.T
        camera = np.broadcast_to(axes @ self.observer_km, along.shape)
        distance, normal = self.surface.strike(camera, along)
        top = camera + distance[:, None] * along + height_km * normal
        if past_limb:  # A camera drawn toward the centre sees what it would of a swollen body.
            swelling, missed = 1 + 1000 * height_km / self.body.radius, np.isnan(distance)
            distance = swelling * self.surface.strike(camera[missed] / swelling, along[missed])[0]
            top[missed] = camera[missed] + distance[:, None] * along[missed]
        lit: Bools = np.isfinite(top[:, 0])
        lit[lit] = np.isnan(self.surface.strike(top[lit], normalised(axes @ self.sun_km - top[lit]))[0])
        return lit


def without_lit_ground(findings: Findings, view: View, relief: float) -> Findings:
    """`relief` is the usual height of the ground above its model, as a share of the body's radius."""
    frame, spots = findings.frame, findings.found.spots
    if not len(spots):
        return findings
    direction = findings.plate.to_sky(spots.place)
    pixel_km = Plane.of(frame).scale * float(np.linalg.norm(view.observer_km))
    usual_km, pointing_km = relief * view.body.radius / 1000, POINTING_PIXELS * pixel_km
    ground = view.lit(direction, frame.mjd_utc, usual_km + pointing_km)
    # Ground outshines any particle, and comes in patches.
    patch = spots.saturated | (spots.shape.sigma > WIDEST_POINT * findings.conditions.seeing.sigma)
    ground |= patch & view.lit(direction, frame.mjd_utc, RARE_RELIEF * usual_km + pointing_km, past_limb=True)
    return replace(findings, found=findings.found[~ground], on_body=int(ground.sum()))
