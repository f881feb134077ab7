"""Where false detections gather around a small body: on its limb, and along its terminator."""

import numpy as np

from catalog.arrays import Floats, Ints, group_sums
from catalog.sky.directions import across, normalised
from catalog.sky.exposures import Exposures

RINGS = np.concatenate([np.arange(0, 1.4, 0.035), np.geomspace(1.4, 50, 25)])
"""In radii of the body. They are narrow as far out as a boulder can stand."""
SECTORS = 8
"""Around the body, from the Sun's side."""
EVEN_WEIGHT = 3.0
"""An even spread counts as much as this many detections in each cell."""


def unevenness(exposures: Exposures, exposure: Ints, direction: Floats) -> Floats:
    """For each of all the detections of some exposures near a body, its local density over its exposure's.

    The exposures of a body are pooled. What is real counts too, since it is as much a rival as what is false.
    """
    rows = np.unique(exposure)
    vantage, cells = exposures.vantage[rows], (len(RINGS) - 1) * SECTORS
    down = normalised(-vantage.observer)
    sunward = normalised(across(vantage.sun, down))
    axes = np.stack([sunward, np.cross(down, sunward), down], axis=1)
    radii = np.array([body.radius for _, body in exposures.bodies])[vantage.body]
    size = radii / np.linalg.norm(vantage.observer, axis=1)

    # The sine of the angle from the centre is how far off a sightline passes.
    sines = np.minimum(size[:, None] * RINGS, 1.0)
    areas = -2 * np.pi / SECTORS * np.diff(np.sqrt(1 - sines**2), axis=1)
    sine = (sines[:, 1:, None] + sines[:, :-1, None]) / 2
    turn = (np.arange(SECTORS) + 0.5) * 2 * np.pi / SECTORS
    middles = np.stack(
        np.broadcast_arrays(sine * np.cos(turn), sine * np.sin(turn), np.sqrt(1 - sine**2)), axis=-1
    )
    probes = (middles.reshape(len(rows), cells, 3) @ axes).reshape(-1, 3)
    inside = exposures.footprints.depth_inside(np.repeat(rows, cells), probes).reshape(len(rows), cells) > 0
    even = inside * np.repeat(areas, SECTORS, axis=1) * (exposures.detections / exposures.area)[rows, None]

    own = np.searchsorted(rows, exposure)
    x, y, _ = (axes[own] @ direction[:, :, None])[:, :, 0].T
    ring = (np.searchsorted(RINGS, np.hypot(x, y) / size[own]) - 1).clip(0, len(RINGS) - 2)
    sector = (np.arctan2(y, x) % (2 * np.pi) * SECTORS / (2 * np.pi)).astype(np.int64) % SECTORS
    cell = (vantage.body[own] * (len(RINGS) - 1) + ring) * SECTORS + sector
    total = len(exposures.bodies) * cells
    expected = group_sums((vantage.body[:, None] * cells + np.arange(cells)).ravel(), even.ravel(), total)
    others = np.bincount(cell, minlength=total)[cell] - 1
    ratio: Floats = (others + EVEN_WEIGHT) / (expected[cell] + EVEN_WEIGHT)
    return ratio
