"""The stars that frames can be tied to."""

from collections.abc import Sequence

import numpy as np
from psycopg import Connection

from catalog.arrays import Floats
from catalog.db.bulk import fetch
from catalog.db.sql import statements
from catalog.imaging.frame import Frame
from catalog.imaging.plane import Plane
from catalog.kinds.registry import stationary_names
from catalog.sky.directions import DEGREE, ra_dec, unit_vectors

SQL = statements(__file__)

STARS_A_FRAME, EARLIER_FRAMES = 500, 3
MOST_FIELDS = 8


def imported_stars(conn: Connection, frames: Sequence[Frame]) -> Floats:
    """The directions of the brightest in the frames' fields, at their times."""
    row = fetch(conn, SQL["imported"], _fields(frames) | {"kinds": stationary_names(), "most": STARS_A_FRAME})
    return unit_vectors(row["ra"], row["dec"])


def earlier_stars(conn: Connection, frames: Sequence[Frame]) -> Floats:
    """The brightest detections of the registered frames that are nearest on the sky."""
    row = fetch(conn, SQL["earlier"], _fields(frames) | {"frames": EARLIER_FRAMES, "most": STARS_A_FRAME})
    return unit_vectors(row["ra"], row["dec"])


def _fields(frames: Sequence[Frame]) -> dict[str, object]:
    frames = frames[:: -(-len(frames) // MOST_FIELDS)]
    planes = [Plane.of(frame) for frame in frames]
    ra, dec = ra_dec(np.array([plane.axes[2] for plane in planes]))
    half = np.array([p.scale * np.hypot(*frame.shape) / 2 for p, frame in zip(planes, frames, strict=True)])
    return {
        "ra": ra,
        "dec": dec,
        "radius": np.arctan(half) / DEGREE,
        "mjd": np.array([f.mjd_utc for f in frames]),
    }
