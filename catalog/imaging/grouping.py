"""Choose the sequences among a night's frames, from their headers alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from catalog.compiled import slices
from catalog.imaging.frame import Frame
from catalog.imaging.plane import Plane, grid_on, overlap

FEWEST_FRAMES, MOST_FRAMES = 3, 32
MOST_PIXELS = 300_000_000
"""Of a sequence, which is held in memory at about five bytes a pixel."""
LEAST_OVERLAP = 0.5
LONGEST_GAP_DAYS, LONGEST_DAYS = 1 / 24, 3 / 24
"""Over much longer nothing near keeps to a straight line."""
WIDEST_TURN = math.radians(25)
"""From its first frame. One plane serves a sequence, and stretches what is far from its origin."""
EXPOSURE_RATIO = 1.5
LOOK_BACK = 64
"""A frame is tried on so many open sequences: the fields of a survey that goes round."""


@dataclass
class _Open:
    rows: list[int]
    plane: Plane


def sequences(frames: Sequence[Frame]) -> list[list[int]]:
    """The rows of each sequence, in order of time. Every frame is in one, most of them alone or with many."""
    cameras: dict[tuple[object, ...], list[_Open]] = {}
    found: list[list[int]] = []
    for row in sorted(range(len(frames)), key=lambda row: frames[row].mjd_utc):
        frame = frames[row]
        recent = cameras.setdefault((frame.camera, frame.site, frame.band, frame.shape), [])
        joined = next((one for one in recent if _continues(frame, frames[one.rows[-1]], one.plane)), None)
        if joined is None:
            joined = _Open([], Plane.of(frame))
            found.append(joined.rows)
        joined.rows.append(row)
        recent[:] = [joined, *(one for one in recent[: LOOK_BACK - 1] if one is not joined)]
    return [part for rows in found for part in _cut(rows, frames)]


def _continues(frame: Frame, last: Frame, plane: Plane) -> bool:
    alike = max(frame.seconds, last.seconds) <= EXPOSURE_RATIO * min(frame.seconds, last.seconds)
    if not (alike and 0 < frame.mjd_utc - last.mjd_utc <= LONGEST_GAP_DAYS):
        return False
    mine, theirs = (one.plate.to_sky(grid_on(one, 2)[[0, 1, 3, 2]]) for one in (frame, last))
    nearness = mine.sum(axis=0) @ plane.axes[2] / math.hypot(*mine.sum(axis=0))
    in_front = (mine @ plane.axes[2]).min() > 0.3
    if nearness < math.cos(WIDEST_TURN) or not in_front:
        return False
    return overlap(plane.places(mine), plane.places(theirs)) >= LEAST_OVERLAP


def _cut(rows: list[int], frames: Sequence[Frame]) -> list[list[int]]:
    """Into even parts that fit in memory and in time."""
    days = frames[rows[-1]].mjd_utc - frames[rows[0]].mjd_utc
    most = min(MOST_FRAMES, MOST_PIXELS // math.prod(frames[rows[0]].shape))
    most = min(most, max(math.ceil(len(rows) / math.ceil(days / LONGEST_DAYS + 1e-9)), FEWEST_FRAMES))
    parts = [rows[part] for part in slices(len(rows), max(most, 1))]
    return [one for part in parts for one in ([part] if len(part) >= FEWEST_FRAMES else [[n] for n in part])]
