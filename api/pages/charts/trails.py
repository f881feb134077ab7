"""A frame re-centred on a small body, with the detections before it fading behind: Liounis et al. 2020, 3.1.

blink.js draws the same picture from the same parts. Paths are in metres, with y downward.
"""

import numpy as np
from flask import url_for
from markupsafe import Markup

from api.pages.charts import canvas
from api.pages.charts.body import Camera, Ellipsoid, metre_scale_bar
from api.pages.charts.canvas import Chart
from api.pages.charts.sky import offset
from catalog.arrays import Floats, Ints
from catalog.queries.bodies import Sightings
from catalog.queries.reading import Record
from catalog.sky.bodies import SmallBody
from catalog.sky.directions import DEGREE, unit_vectors

Shape = tuple[str, str]
"""The class of an SVG path, and its steps."""

TRAIL_DAYS = 4 / 24
FADES, HUES = 8, 8
"""The style sheet has a class for each."""
LONGEST_THREAD = 3
"""In frames. A particle that was unseen for longer has not gone straight."""
_PATH = Markup('<path class="{}" d="{}"/>')


def backdrop(frame: Record, body: SmallBody | None, ejections: list[Record]) -> list[Shape]:
    """The field's edge, the body, and where the ejections of the last hours stood when they happened."""
    observer, sun = (1000 * np.array(frame[name]) for name in ("observer_km", "sun_km"))
    camera = Camera.at(observer)
    shapes = [("field", _line(*field_edge(frame)))]
    if body is None:
        return [*shapes, ("centre", "M0 0h0")]
    outlines = Ellipsoid.of(body, frame["mjd"]).outlines(observer, sun)
    shapes += [(style, _line(*camera.plane(rim))) for style, rim in outlines]
    for event in ejections:
        if 0 <= frame["mjd"] - event["mjd"] < TRAIL_DAYS:
            then = Ellipsoid.of(body, event["mjd"])
            site = then.site(event["lon"], event["lat"])
            style = "burst" if then.faces(site, observer) else "burst behind"
            shapes.append((style, _dots(*camera.plane(site[None]))))
    return shapes


def field_edge(frame: Record) -> tuple[Floats, Floats]:
    """Empty if the footprint is unknown."""
    if frame["corners"]:
        rim = unit_vectors(*np.reshape(frame["corners"] + frame["corners"][:2], (-1, 2)).T)
    elif frame["radius"] is not None:
        centre, radius = unit_vectors(np.array(frame["ra"]), np.array(frame["dec"])), frame["radius"] * DEGREE
        rim = offset(centre, *canvas.ellipse(radius, radius, 0))
    else:
        rim = np.empty((0, 3))
    observer = 1000 * np.array(frame["observer_km"])
    return Camera.at(observer).plane(observer + np.linalg.norm(observer) * rim)


def trails(shapes: list[Shape], x: Floats, y: Floats, fade: Ints, seen: Sightings, width: float) -> Chart:
    """Detections come in order of time. `fade` is 0 in the current frame, and up to FADES before it."""
    shown, source = np.isfinite(x), seen.source
    marks = [_PATH.format(*shape) for shape in shapes]
    for number in np.unique(source[shown]).tolist():
        own = shown & (source == number)
        paths = [
            _PATH.format(f"spots fade{step}", _dots(x[own & (fade == step)], y[own & (fade == step)]))
            for step in np.unique(fade[own])[::-1]
        ]
        if number:
            link = Markup('<a class="series{}" href="{}" tabindex="-1"><title>{}</title>{}</a>')
            gaps = np.flatnonzero(np.diff(seen.frame[own]) > LONGEST_THREAD) + 1
            steps = _line(np.insert(x[own], gaps, np.nan), np.insert(y[own], gaps, np.nan))
            name, thread = f"SKY{number}", _PATH.format("thread", steps)
            address = url_for("pages.source", name=name)
            marks.append(link.format(number % HUES, address, name, Markup().join([thread, *paths])))
        else:
            marks.append(Markup('<g class="unlinked">{}</g>').format(Markup().join(paths)))

    chart = canvas.window("The last four hours", 3 * width / 8)
    box = " ".join(f"{width * share:.6g}" for share in (-1 / 2, -3 / 8, 1, 3 / 4))
    chart.marks.append(Markup('<svg id="scene" viewBox="{}">{}</svg>').format(box, Markup().join(marks)))
    metre_scale_bar(chart)
    chart.legend = {
        "a particle, each in its colour": "dot series5",
        "unlinked": "dot faint",
        "ejection": "dot sun",
        "edge of the field": "line field",
    }
    return chart


def _dots(x: Floats, y: Floats) -> str:
    """Strokes of no length, with round caps."""
    return "M%.5g %.5gh0" * int(np.isfinite(x).sum()) % _pairs(x, y)


def _line(x: Floats, y: Floats) -> str:
    """NaN lifts the pen."""
    drawn = np.isfinite(x)
    return "".join(np.where(np.append(False, drawn)[:-1], "L%.5g %.5g", "M%.5g %.5g")[drawn]) % _pairs(x, y)


def _pairs(x: Floats, y: Floats) -> tuple[float, ...]:
    return tuple(np.column_stack([x, -y])[np.isfinite(x)].ravel().tolist())
