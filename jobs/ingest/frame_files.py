"""Frames as they were delivered, and which of them the catalog has already."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from psycopg import Connection

from catalog.arrays import Ints
from catalog.db.bulk import fetch
from catalog.db.sql import statements
from catalog.errors import InputError
from catalog.imaging.frame import Frame
from catalog.imaging.lit_body import View
from catalog.imaging.plane import Plane
from catalog.sky.directions import separation, unit_vectors
from jobs.ingest.exposures import SAME_TIME
from jobs.ingest.files import printable

SQL = statements(__file__)

SAME_POINTING = 0.1
"""Frames of one camera and time are one if their centres differ by less than this share of their side."""


@dataclass(frozen=True)
class Delivered:
    """A frame and the file that it came in."""

    frame: Frame
    path: Path
    understood: dict[str, str]
    notes: list[str]
    body: str = ""
    """The small body that the camera was near."""
    view: View | None = None
    """Of that body, if all is known that it takes to trace it."""

    @property
    def file_name(self) -> str:
        return printable(self.path)


def sort_out(
    conn: Connection, delivered: Sequence[Delivered]
) -> tuple[list[Delivered], list[Delivered], list[InputError]]:
    """The new frames, the repeated ones, and the errors of those that are neither.

    A camera takes one picture at a time. Another of that time and place is the same one if it has the
    same name, however it is compressed; otherwise it is a copy or its clock is too coarse.
    """
    times = np.array([one.frame.mjd_utc for one in delivered])
    held = fetch(conn, SQL["held"], {"times": times, "within": SAME_TIME})
    planes = [Plane.of(one.frame) for one in delivered]
    mine = {
        "mjd_utc": times,
        "camera": np.array([one.frame.camera for one in delivered], dtype=object),
        "name": np.array([one.frame.name for one in delivered], dtype=object),
    }
    mjd, camera, name = (np.concatenate([held[column], mine[column]]) for column in mine)
    centre = np.vstack([unit_vectors(held["ra"], held["dec"]), *(plane.axes[2] for plane in planes)])

    new, repeated, clashes = [], [], []
    for row, (one, plane) in enumerate(zip(delivered, planes, strict=True), start=len(held["name"])):
        twins = np.flatnonzero(np.abs(mjd[:row] - mjd[row]) <= SAME_TIME)
        near = separation(centre[twins], centre[row]) < SAME_POINTING * plane.scale * min(one.frame.shape)
        twins = twins[(camera[twins] == camera[row]) & (near | (name[twins] == name[row]))]
        if not len(twins):
            new.append(one)
        elif name[row] in name[twins]:
            repeated.append(one)
        else:
            clashes.append(
                InputError(
                    f"{one.file_name} has the camera, time and pointing of the frame {name[twins[0]]}, "
                    "and was left out. If it is no copy of that, give it its own time in DATE-OBS."
                )
            )
    return new, repeated, clashes


def exposures_of(conn: Connection, repeated: Sequence[Delivered]) -> Ints:
    frames = [one.frame for one in repeated]
    wanted = {
        "times": np.array([frame.mjd_utc for frame in frames]),
        "names": [frame.name for frame in frames],
        "cameras": [frame.camera for frame in frames],
    }
    return fetch(conn, SQL["exposures"], wanted | {"within": SAME_TIME})["id"]
