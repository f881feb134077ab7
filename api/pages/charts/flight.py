"""A particle beside its body: as the camera saw it, and its path to scale. Lengths are metres."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from api.pages import wording
from api.pages.charts import canvas
from api.pages.charts.body import Camera, Ellipsoid, at_the_bodys_distance, metre_scale_bar
from api.pages.charts.canvas import Chart, Tip, columns, thinned
from api.pages.charts.track import tip_of
from catalog.arrays import Floats, Ints
from catalog.queries.bodies import Looks
from catalog.queries.dossier import Dossier
from catalog.queries.reading import Record
from catalog.sky.bodies import SmallBody
from catalog.sky.directions import ARCSEC, displaced, east_north, normalised, unit_vectors

_FAR = 1e9
"""From here the body shows no perspective."""
_LEAST_HALF_HEIGHT = 1.0
_GAP = 3.5
"""Times the usual wait between detections."""


@dataclass(frozen=True)
class Setting:
    """A particle's body, unless the settings lack it, and the exposures of its evidence."""

    body: SmallBody | None
    looks: Looks

    def observers(self, rows: Sequence[Record]) -> Floats:
        order, ids = np.argsort(self.looks.id), [int(row["exposure_id"]) for row in rows]
        return self.looks.observer[order[np.searchsorted(self.looks.id[order], ids)]]

    def outlines(self, camera: Camera, mjd_utc: float) -> list[tuple[str, Floats, Floats]]:
        """With the Sun of the nearest exposure."""
        if self.body is None:
            return []
        sun = self.looks.sun[np.abs(self.looks.mjd - mjd_utc).argmin()]
        rims = Ellipsoid.of(self.body, mjd_utc).outlines(camera.place, sun)
        return [(style, *camera.plane(rim)) for style, rim in rims]


def beside_the_body(dossier: Dossier, setting: Setting, ahead: Sequence[Record] = ()) -> Chart:
    """Each place is that in its own frame, re-centred on the body, since the camera moves between them."""
    links, misses = thinned(dossier.links), thinned(dossier.misses)
    sighted = [row for row in ahead if row["ra"] is not None]
    observers = 1000 * np.column_stack(columns(ahead, *(f"observer_{axis}_km" for axis in "xyz")))
    seen, missed = (_in_frame(setting.observers(rows), _directions(rows)) for rows in (links, misses))
    predicted = _in_frame(observers, _directions(ahead))
    last = setting.looks[np.abs(setting.looks.mjd - dossier.source["epoch_mjd"]).argmin(keepdims=True)]
    camera = Camera.at(
        observers[np.isfinite(observers[:, 0])][0] if sighted and not links else last.observer[0]
    )
    rims = setting.outlines(camera, dossier.source["epoch_mjd"])
    chart = _window("As the camera saw it", rims, seen, missed, predicted)
    chart.note = "Each frame is centred on the body, with north up." + canvas.thinning_note(
        len(dossier.links)
    )

    if links:
        east, north = -ARCSEC * np.nan_to_num(columns(links, "residual_ra", "residual_dec"))
        fitted = _in_frame(setting.observers(links), displaced(_directions(links), east, north))
        x, y = np.insert(fitted, _gaps(*columns(links, "mjd")), np.nan, axis=1)
        chart.line(x, y, "fitted")
        chart.legend["fit"] = "line fitted"
    for rows, places, name, style in (
        (misses, missed, "missed", "ring miss"),
        (links, seen, "seen", "dot seen"),
    ):
        if rows:
            radius = 4.5 if rows is misses else 2 if len(rows) > 60 else 3
            chart.dots(*places, style, radius, [tip_of(row) for row in rows])
            chart.legend[name] = style
    if len(sighted) > bool(links):  # An outlook starts at the last detection.
        [hidden] = columns(ahead, "hidden")
        chart.line(*predicted, "predicted unseen")
        chart.line(np.where(hidden == 0, predicted[0], np.nan), predicted[1], "predicted")
        chart.legend["predicted"] = "line predicted"
        if not links:
            chart.dots(*predicted, "dot ahead", 2.5, [Tip(wording.moment(row["mjd"])) for row in ahead])
    if links:
        chart.name(
            seen[0][-1],
            seen[1][-1],
            wording.moment(links[-1]["mjd"])[:16],
            below=seen[1][-1] < 0,
        )
    return chart


def around_the_body(source: Record, setting: Setting, path: Sequence[Record] = ()) -> Chart:
    """Seen square on to the plane in which it last moved, with the Sun to the right."""
    model, epoch = source["model"], source["epoch_mjd"]
    now, velocity = (np.array([model[f"{v}{axis}"] for axis in "xyz"]) for v in ("", "v"))
    camera = _face_on(now, velocity, normalised(setting.looks.sun[-1]))
    [mjd], places = columns(path, "mjd"), np.column_stack(columns(path, "x_m", "y_m", "z_m"))
    x, y = camera.plane(places)
    here = camera.plane(now[None])
    chart = _window("Path", setting.outlines(camera, epoch), here, (x, y))

    first = epoch - (source["arc_days"] or 0)
    above = np.linalg.norm(places, axis=1) > (setting.body.radius if setting.body else 0)
    parts = {
        "before it was seen": (mjd <= first + 1e-9, "earlier"),
        "while seen": ((first - 1e-9 <= mjd) & (mjd <= epoch + 1e-9), "bold particle"),
        "outlook": (mjd >= epoch - 1e-9, "predicted"),
    }
    for name, (during, style) in parts.items():
        if np.sum(during & above) > 1:
            chart.line(np.where(during & above, x, np.nan), y, style)
            chart.legend[f"{name}, {wording.duration(np.ptp(mjd[during & above]))}"] = f"line {style}"
    if setting.body and model["launch_mjd"] is not None:
        site = Ellipsoid.of(setting.body, model["launch_mjd"]).site(model["launch_lon"], model["launch_lat"])
        chart.dots(
            *camera.plane(site[None]), "dot sun", 4, [Tip(f"Launched {wording.moment(model['launch_mjd'])}")]
        )
        chart.legend["launch"] = "dot sun"
    chart.dots(*here, "dot mark", 4)
    chart.name(here[0][0], here[1][0], source["source"], "strong", below=here[1][0] < 0)
    chart.note = f"To scale, in its own plane. Last seen {np.linalg.norm(now):,.0f} m from the centre."
    return chart


def _gaps(mjd: Floats) -> Ints:
    """The rows that come so long after the one before that no straight line should join the two."""
    waits = np.diff(mjd)
    return np.flatnonzero(waits > _GAP * np.quantile(np.append(waits, 0), 0.75)) + 1


def _face_on(place: Floats, velocity: Floats, sun: Floats) -> Camera:
    """From the side on which it goes anticlockwise. The small terms serve a fall straight down."""
    pole = normalised(np.cross(place, velocity + 1e-9 * east_north(normalised(place))[0]))
    right = normalised(sun - (sun @ pole) * pole + 1e-9 * east_north(pole)[0])
    return Camera(_FAR * pole, right, np.cross(pole, right))


def _window(title: str, rims: list[tuple[str, Floats, Floats]], *held: tuple[Floats, Floats]) -> Chart:
    """One that holds the body and these places, with the body drawn."""
    x, y = np.hstack([np.zeros((2, 1)), *held, *(rim[1:] for rim in rims[:1])])
    chart = canvas.window_on(title, x[np.isfinite(x)], y[np.isfinite(x)], _LEAST_HALF_HEIGHT, margin=1.35)
    for style, across, up in rims:
        chart.line(across, up, style)
    if not rims:
        chart.dots([0], [0], "ring faint", 4, [Tip("The body's centre")])
    metre_scale_bar(chart)
    return chart


def _directions(rows: Sequence[Record]) -> Floats:
    return unit_vectors(*columns(rows, "ra", "dec"))


def _in_frame(observers: Floats, directions: Floats) -> tuple[Floats, Floats]:
    return Camera.at(observers).plane(at_the_bodys_distance(observers, directions))
