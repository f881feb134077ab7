"""Which frames were taken near a small body, and how each saw it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from psycopg import Connection

from catalog.errors import InputError
from catalog.formats.obj import read_shape
from catalog.imaging.lit_body import View
from catalog.imaging.surfaces import Ellipsoid, Mesh, Surface
from catalog.sky.bodies import SmallBody
from jobs.geometry import read_geometry
from jobs.ingest.files import Request
from jobs.ingest.frame_files import Delivered
from jobs.ingest.frame_rows import listed_for, looks_of

UNTRACED = (
    "Frames near a body whose geometry is incomplete, or which the settings lack, keep their detections "
    "on its sunlit ground."
)


def with_views(
    conn: Connection, delivered: Sequence[Delivered], request: Request
) -> tuple[list[Delivered], list[InputError]]:
    """The frames of a body whose shape is unusable are left out, since they can be measured only once."""
    if not delivered:
        return [], []
    geometry = read_geometry(conn, listed_for(conn, looks_of([one.frame for one in delivered])))
    traceable = geometry.usable(request.bodies)
    surfaces, faults = {}, []
    for name in np.unique(geometry.body[traceable]):
        try:
            surfaces[name] = _surface(request.bodies[name])
        except InputError as error:
            faults.append(InputError(f"{error} It is the shape of {name}, whose frames were left out."))

    seen = []
    for row, (one, name) in enumerate(zip(delivered, geometry.body, strict=True)):
        if not traceable[row]:
            seen.append(replace(one, body=name, notes=[*one.notes, UNTRACED]) if name else one)
        elif name in surfaces:
            view = View(request.bodies[name], surfaces[name], geometry.observer_km[row], geometry.sun_km[row])
            seen.append(replace(one, body=name, view=view))
    return seen, faults


def _surface(body: SmallBody) -> Surface:
    if body.shape:
        return Mesh.of(*read_shape(Path(body.shape), body.radius / 1000))
    return Ellipsoid(np.array(body.radii_km))
