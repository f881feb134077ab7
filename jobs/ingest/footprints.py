"""Bringing exposures up to date with their detections: the count, and whatever no list gave."""

from typing import Any

import numpy as np
from psycopg import Connection

from catalog.arrays import Floats, Ints, group_starts, lookup, spans
from catalog.db.bulk import Ragged, as_parameters, copy_in, fetch
from catalog.db.sql import statements
from catalog.sky import outlines
from catalog.sky.directions import DEGREE, SQUARE_DEGREE, ra_dec, unit_vectors
from jobs.ingest.depth import FEWEST_MAGNITUDES, limiting_magnitudes

SQL = statements(__file__)

FIELD_DETECTIONS = 30
"""With fewer, an exposure is taken for a list of chosen targets."""
FIELD_RADIUS = 20 * DEGREE
"""That of the widest survey cameras, such as those of TESS."""
LEAST_FILL = 1e-3
"""The share of its cone that a field covers at least. Detections along a line outline no field."""
FEW_TARGETS, FEW_TARGETS_AREA = 5, 1 * SQUARE_DEGREE
"""So few say nothing of the size of the field, and their own cone would make them seem dense."""
DETECTIONS_AT_ONCE = 250_000


def bring_up_to_date(conn: Connection, ids: Ints, gained: Ints) -> None:
    """Count what these exposures gained, and infer their footprints and depths anew. The ids are sorted."""
    found = fetch(conn, SQL["survey"], {"ids": ids})
    total = found["detections"] + gained
    infer = found["footprint_inferred"] | (found["depth_inferred"] & (total >= FEWEST_MAGNITUDES))
    conn.execute(SQL["count"], as_parameters({"ids": ids[~infer], "detections": total[~infer]}))
    if not infer.any():
        return
    conn.execute(SQL["stage"])
    turn = np.cumsum(total[infer]) // DETECTIONS_AT_ONCE
    for some in np.split(ids[infer], np.flatnonzero(np.diff(turn)) + 1):
        copy_in(conn, "pg_temp.inferred", _infer(conn, some))
    conn.execute(SQL["apply"])
    conn.execute(SQL["unstage"])


def _infer(conn: Connection, ids: Ints) -> dict[str, Any]:
    found = fetch(conn, SQL["detections"], {"ids": ids})
    order = np.argsort(found["exposure_id"], kind="stable")
    exposure = lookup(ids, found["exposure_id"][order])
    starts = group_starts(exposure, len(ids))
    return {
        "id": ids,
        "detections": np.diff(starts),
        "limit_mag": limiting_magnitudes(exposure, found["mag"][order], len(ids)),
        **footprints(unit_vectors(found["ra"][order], found["dec"][order]), starts),
    }


def footprints(points: Floats, starts: Ints) -> dict[str, Any]:
    """The columns of `exposures` that outline each group of detections."""
    count = np.diff(starts)
    centre, radius = outlines.bounding_cones(points, starts)
    area = np.maximum(outlines.cone_area(radius), np.where(count < FEW_TARGETS, FEW_TARGETS_AREA, 0))

    full = np.flatnonzero((count >= FIELD_DETECTIONS) & (radius <= FIELD_RADIUS))
    owner, rows = spans(starts[full], starts[full + 1])
    corners, at = outlines.enclosing_polygons(points[rows], group_starts(owner, len(full)), centre[full])
    hull_area = outlines.polygon_areas(corners, at)
    filled = hull_area >= LEAST_FILL * area[full]
    fields = full[filled]
    area[fields] = hull_area[filled]
    radius[fields] = outlines.radii(corners, at, centre[full])[filled]

    corner_of = np.repeat(np.arange(len(full)), np.diff(at))
    kept = filled[corner_of]
    corner_starts = group_starts(full[corner_of[kept]], len(count))
    ra, dec = ra_dec(centre)
    return {
        "ra": ra,
        "dec": dec,
        "radius": radius / DEGREE,
        "corners": Ragged(2 * corner_starts, np.stack(ra_dec(corners[kept]), axis=1).ravel()),
        "area": area / SQUARE_DEGREE,
        "counts_misses": np.diff(corner_starts) > 0,
    }
