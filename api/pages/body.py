"""A small body's page, and the stretches of frames that its slider fetches."""

from dataclasses import dataclass, replace

import numpy as np
from flask import current_app, render_template, url_for
from psycopg import Connection

from api.database import reading, settings
from api.pages import addresses, wording
from api.pages.charts import trails
from api.pages.charts.body import LEAST_DEPTH, Camera, at_the_bodys_distance
from api.pages.charts.canvas import Chart
from api.pages.charts.trails import FADES, HUES, TRAIL_DAYS
from catalog.arrays import Floats, group_starts
from catalog.errors import InputError, NotFoundError
from catalog.queries import bodies, ejections
from catalog.queries.bodies import Reel, Sightings
from catalog.queries.reading import Record
from jobs.predict import read_time

STRETCH = 32
"""Frames in one answer to the slider."""
MOST_PER_FRAME, MOST_TRAILING, MOST_DRAWN = 500, 128, 8000
"""Detections of a frame, frames behind the current one, and detections in the picture."""
MOST_EJECTIONS = 50
WIDEST_METRES = 10**9
_OPENING_DAYS = 1.5 / 24
"""After an ejection. By then its particles have fanned out."""
_SLACK_DAYS = 1e-6
"""So that rounding does not decide whether a frame of exactly four hours ago is shown."""


@dataclass(frozen=True)
class Picture:
    """One frame with its trails, and the ejections nearest in time."""

    chart: Chart
    width: int
    caption: dict[str, str]
    ejections: list[Record]

    @classmethod
    def of(cls, conn: Connection, name: str, reel: Reel, number: int, width: int | None = None) -> "Picture":
        now, known = float(reel.mjd[number]), settings().body_named(name)
        first = int(np.searchsorted(reel.mjd, now - TRAIL_DAYS + _SLACK_DAYS))
        shown = reel[max(first, number - MOST_TRAILING) : number + 1]
        frames, seen, points = _read(conn, shown)
        events = ejections.nearest(conn, name, now, MOST_EJECTIONS)

        seen, frame = seen[-MOST_DRAWN:], frames[-1]
        x, y = Camera.at(_observers(frames)[-1]).plane(points[-MOST_DRAWN:])
        current, age = seen.frame == len(shown) - 1, (now - shown.mjd[seen.frame]) / TRAIL_DAYS
        fade = np.where(current, 0, np.clip(1 + FADES * age + _SLACK_DAYS, 1, FADES).astype(int))
        width = width or _width(frame, x, y, known.radius if known else 1)
        chart = trails.trails(trails.backdrop(frame, known, events), x, y, fade, seen, width)
        return cls(chart, width, _caption(frame, number, seen[current]), events)


def reels(conn: Connection) -> dict[str, Reel]:
    kept: dict[str, Reel] = current_app.extensions["reels"].get(conn)
    return kept


def body(name: str) -> str:
    with reading() as conn:
        name, reel = name.lower(), _reel(conn, name)
        number = _requested_frame(conn, name, reel)
        picture = Picture.of(conn, name, reel, number, addresses.whole("width", 1, WIDEST_METRES))
    return render_template(
        "body.html",
        name=name,
        reel=reel,
        number=number,
        caption=picture.caption,
        chart=picture.chart,
        width=picture.width,
        zooms=(max(picture.width // 2, 1), min(2 * picture.width, WIDEST_METRES)),
        ejections=[event | {"frame": _frame_after(reel, event["mjd"])} for event in picture.ejections],
        most_ejections=MOST_EJECTIONS,
        known=settings().body_named(name),
        rules={
            "stretches": url_for("pages.stretch", name=name),
            "sources": url_for("pages.source", name="SKY"),
            "stretch": STRETCH,
            "trailDays": TRAIL_DAYS,
            "slackDays": _SLACK_DAYS,
            "mostTrailing": MOST_TRAILING,
            "mostDrawn": MOST_DRAWN,
            "longestThread": trails.LONGEST_THREAD,
            "leastDepth": LEAST_DEPTH,
            "fades": FADES,
            "hues": HUES,
        },
    )


def preview(conn: Connection) -> list[Chart]:
    """The opening picture of the first body, if there is any."""
    for name, reel in reels(conn).items():
        picture = Picture.of(conn, name, reel, _opening_frame(conn, name, reel))
        return [
            replace(picture.chart, title=name.title(), note=f"Four hours to {picture.caption['time'][:16]}")
        ]
    return []


def stretch(name: str) -> Record:
    """Each frame's camera and backdrop, and its detections as points in space."""
    first = addresses.whole("first") or 0
    with reading() as conn:
        name, reel = name.lower(), _reel(conn, name)
        if not len(part := reel[first : first + STRETCH]):
            raise NotFoundError(f"The last frame is number {len(reel) - 1}.")
        frames, seen, points = _read(conn, part)
        events = ejections.nearest(conn, name, float(part.mjd.mean()), MOST_EJECTIONS)
    starts, cameras = group_starts(seen.frame, len(frames)), map(Camera.at, _observers(frames))
    items = [
        {
            "id": frame["exposure_id"],
            "mjd": frame["mjd"],
            "caption": _caption(frame, first + row, seen[own]),
            "camera": {axis: vector.tolist() for axis, vector in vars(camera).items()},
            "backdrop": trails.backdrop(frame, settings().body_named(name), events),
            "points": points[own].round(2).tolist(),
            "sources": seen.source[own].tolist(),
        }
        for row, (frame, camera, own) in enumerate(
            zip(frames, cameras, map(slice, starts[:-1], starts[1:]), strict=True)
        )
    ]
    return {"count": len(reel), "frames": items}


def _reel(conn: Connection, name: str) -> Reel:
    if (reel := reels(conn).get(name.lower())) is None:
        raise NotFoundError(f"No exposure with the places of its camera and the Sun is near a body {name!r}.")
    return reel


def _requested_frame(conn: Connection, name: str, reel: Reel) -> int:
    if (exposure := addresses.whole("exposure")) is not None:
        if not len(found := np.flatnonzero(reel.id == exposure)):
            raise NotFoundError(f"No exposure near {name} has the exposure_id {exposure}.")
        return int(found[0])
    if (number := addresses.whole("frame", 1, len(reel))) is not None:
        return number - 1
    if time := addresses.text("time"):
        return reel.nearest(read_time(time))
    return _opening_frame(conn, name, reel)


def _opening_frame(conn: Connection, name: str, reel: Reel) -> int:
    last = int(np.flatnonzero(reel.detections).max(initial=0))
    if events := ejections.nearest(conn, name, float(reel.mjd[last]), MOST_EJECTIONS):
        return min(
            reel.nearest(max(events, key=lambda event: event["n_particles"])["mjd"] + _OPENING_DAYS), last
        )
    return last


def _frame_after(reel: Reel, mjd_utc: float) -> int:
    return min(int(np.searchsorted(reel.mjd, mjd_utc)), len(reel) - 1)


def _read(conn: Connection, part: Reel) -> tuple[list[Record], Sightings, Floats]:
    frames, seen = bodies.frames(conn, part.id), bodies.sightings(conn, part.id, MOST_PER_FRAME)
    if [int(frame["exposure_id"]) for frame in frames] != part.id.tolist():
        raise InputError("The times of these exposures have just been changed. Try again in a moment.")
    return frames, seen, at_the_bodys_distance(_observers(frames)[seen.frame], seen.direction)


def _observers(frames: list[Record]) -> Floats:
    return np.multiply([frame["observer_km"] for frame in frames], 1000.0)


def _width(frame: Record, x: Floats, y: Floats, radius: float) -> int:
    """Enough for the body, the field and nearly all the detections."""
    edge_x, edge_y = trails.field_edge(frame)
    edge, spots = (np.nan_to_num(np.fmax(abs(a), abs(b) * 4 / 3)) for a, b in ((edge_x, edge_y), (x, y)))
    half = max(2.5 * radius, 1.05 * edge.max(initial=0), np.quantile(np.append(spots, 0), 0.95))
    return min(round(2 * half), WIDEST_METRES)


def _caption(frame: Record, number: int, seen: Sightings) -> dict[str, str]:
    observer, sun = (np.array(frame[name]) for name in ("observer_km", "sun_km"))
    phase = np.degrees(np.arctan2(np.linalg.norm(np.cross(observer, sun)), observer @ sun))
    return {
        "time": wording.moment(frame["mjd"]),
        "number": wording.number(number + 1),
        "name": frame["name"] or frame["exposure_id"],
        "particles": wording.number(int(np.count_nonzero(seen.source))),
        "unlinked": wording.number(int(np.sum(seen.source == 0))) + "+" * (len(seen) == MOST_PER_FRAME),
        "range": f"{wording.significant(float(np.linalg.norm(observer)))} km",
        "phase": f"{phase:.0f}°",
    }
