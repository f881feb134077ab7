"""Give exposures their places near a small body, from SPICE kernels; and keep impossible places out."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from catalog.arrays import Bools, Floats, Ints
from catalog.db.backlog import queue_new_exposures
from catalog.db.bulk import as_parameters, fetch
from catalog.db.revisions import Revision
from catalog.db.sql import statements
from catalog.errors import InputError
from catalog.formats.exposures import Listed
from catalog.formats.kernels import Kernels
from catalog.sky.bodies import SmallBody
from catalog.sky.constants import AU_KM
from catalog.sky.time import mjd_to_iso
from jobs.geometry import Geometry

SQL = statements(__file__)

SUN_AU = (0.02, 200.0)
"""No camera has been nearer to the Sun or further from it. Metres or au in place of km fall outside."""


def from_kernels(kernels: Kernels, mjd_utc: Floats, bodies: Mapping[str, SmallBody]) -> Geometry:
    geometry = Geometry(np.full(len(mjd_utc), kernels.body_name, dtype=object), *kernels.vantages(mjd_utc))
    if (inside := _inside(geometry, bodies)).any():
        raise InputError(
            f"The kernels put the camera inside {kernels.body_name} at {mjd_to_iso(mjd_utc[inside][0])} UTC. "
            "Check --camera, and the body's radii_km."
        )
    return geometry


def locate(rev: Revision, ids: Ints, kernels: Kernels, bodies: Mapping[str, SmallBody]) -> str:
    """Replace the exposures' geometry, and queue for the loop those that this changes. Gives a summary."""
    held = fetch(rev.conn, SQL["times"], {"ids": ids})
    geometry = from_kernels(kernels, held["mjd_utc"], bodies)
    axes = dict(
        zip(("x", "y", "z", "sx", "sy", "sz"), (*geometry.observer_km.T, *geometry.sun_km.T), strict=True)
    )
    given = as_parameters({"ids": held["id"], "body": kernels.body_name, **axes})
    changed, detections = (
        np.array(rev.conn.execute(SQL["locate"], given).fetchall(), np.int64).reshape(-1, 2).T
    )
    if len(changed):
        queue_new_exposures(rev.conn, changed[detections > 0])
        rev.summary.update(exposures_located=len(changed))
        _ = rev.id  # So that the change has a revision, even if no file brought anything new.
    if not len(geometry):
        return "none"
    away = np.linalg.norm(geometry.observer_km, axis=1)
    return (
        f"from the kernels, {away.min():,.3f} to {away.max():,.3f} km from {kernels.body_name}; "
        f"new to {len(changed):,} of {len(geometry):,} exposures"
    )


def without_impossible(listed: Listed, bodies: Mapping[str, SmallBody]) -> tuple[Listed, list[str]]:
    """The same rows, less each vector that cannot be true; and notes of those."""
    body = np.array([name.lower() for name in listed.body], dtype=object)
    inside = _inside(Geometry(body, listed.observer_km, listed.sun_km), bodies)
    sun_km = np.linalg.norm(listed.sun_km, axis=1)
    astray = (sun_km < SUN_AU[0] * AU_KM) | (sun_km > SUN_AU[1] * AU_KM)
    notes = []
    if inside.any():
        notes.append(
            f"Rows that put the camera inside {body[inside][0]}, and whose observer_x/y/z is left out: "
            f"{inside.sum():,}. Give km from the body's centre, or correct its radii_km."
        )
    if astray.any():
        first = sun_km[astray][0]
        unit = "au" if first <= SUN_AU[1] else "metres" if first > AU_KM else "another unit"
        notes.append(
            f"Rows that put the Sun at an impossible distance such as {first:.3g} km, and whose sun_x/y/z is "
            f"left out: {astray.sum():,}. If it is in {unit}, turn it into km, and check observer_x/y/z too."
        )
    observer = np.where(inside[:, None], np.nan, listed.observer_km)
    return replace(
        listed, observer_km=observer, sun_km=np.where(astray[:, None], np.nan, listed.sun_km)
    ), notes


def _inside(geometry: Geometry, bodies: Mapping[str, SmallBody]) -> Bools:
    """However the body is turned."""
    least = [min(bodies[name].radii_km) if name in bodies else 0.0 for name in geometry.body]
    inside: Bools = np.linalg.norm(geometry.observer_km, axis=1) < least
    return inside
