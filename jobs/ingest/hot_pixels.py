"""Hot pixels are those that stand out alone in frame after frame (Liounis section 2.2)."""

from collections.abc import Sequence

import numpy as np
from psycopg import Connection

from catalog.arrays import Ints
from catalog.db.bulk import as_parameters, fetch
from catalog.db.sql import statements
from catalog.imaging.results import Findings

SQL = statements(__file__)

HOT_FRAMES = 3
"""The paper counts any detection, and so needs eleven. No source is this sharp, and no ray strikes thrice."""
MEMORY_DAYS = 28.0


def known(conn: Connection, camera: str, mjd_utc: float) -> Ints:
    """A camera's hot pixels about this time, as rows of (x, y) from 0."""
    row = fetch(
        conn, SQL["known"], {"camera": camera, "mjd": mjd_utc, "days": MEMORY_DAYS, "frames": HOT_FRAMES}
    )
    return np.column_stack([row["x"] - 1, row["y"] - 1])


def learn(conn: Connection, findings: Sequence[Findings]) -> None:
    """Count the pixels that stood out in these frames of one camera, and forget those that have long not."""
    each = [np.unique(own.conditions.spikes, axis=0) for own in findings]
    pixels, frames = np.unique(np.concatenate(each) + 1, axis=0, return_counts=True)
    when = {"camera": findings[0].frame.camera, "mjd": max(own.frame.mjd_utc for own in findings)}
    conn.execute(SQL["forget"], when | {"days": MEMORY_DAYS})
    conn.execute(SQL["count"], when | as_parameters({"x": pixels[:, 0], "y": pixels[:, 1], "frames": frames}))
