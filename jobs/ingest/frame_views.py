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
from jobs.geometry import Geometry, read_geometry
from jobs.ingest.files import Request, loading
from jobs.ingest.frame_files import Delivered
from jobs.ingest.frame_rows import listed_for, looks_of
from jobs.ingest.listing import ExposureList, load_list
from jobs.ingest.locating import from_kernels

UNTRACED = (
    "Frames near a body whose geometry is incomplete, or which the settings lack, keep their detections "
    "on its sunlit ground."
)


def with_views(
    conn: Connection, delivered: Sequence[Delivered], request: Request, listing: ExposureList | None
) -> tuple[list[Delivered], list[InputError]]:
    """A frame is measured only once, so it is left out if its list, kernels or shape are unusable."""
    parts, covered, faults = [], [], []
    if request.kernels:
        for one in delivered:
            try:
                parts.append(from_kernels(request.kernels, np.array([one.frame.mjd_utc]), request.bodies))
                covered.append(one)
            except InputError as error:
                faults.append(InputError(f"{one.file_name} was left out. {error}"))
    elif delivered:
        try:
            parts, covered = [_as_listed(conn, delivered, request, listing)], list(delivered)
        except InputError as error:
            faults.append(error)
    seen, unshaped = _viewed(covered, Geometry.join(parts), request) if covered else ([], [])
    return seen, faults + unshaped


def _as_listed(
    conn: Connection, delivered: Sequence[Delivered], request: Request, listing: ExposureList | None
) -> Geometry:
    with loading(conn, "ingest", replace(request, dry_run=True)) as rev:
        if listing:  # It is not in the catalog if this is a dry run, or if it was refused.
            load_list(rev, listing, request)
        return read_geometry(conn, listed_for(conn, looks_of([one.frame for one in delivered])))


def _viewed(
    delivered: Sequence[Delivered], geometry: Geometry, request: Request
) -> tuple[list[Delivered], list[InputError]]:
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
