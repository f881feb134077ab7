"""An object's page. What needs its model comes in a second request, so the first never waits for it."""

import itertools
import threading
from dataclasses import replace

from flask import render_template, request
from flask.typing import ResponseReturnValue
from psycopg import Connection

from api.database import reading
from api.pages import wording
from api.pages.addresses import Leaf
from api.pages.charts import series, track
from api.pages.charts.canvas import Chart, thinned
from api.pages.ephemeris import FIELDS, Outlook, requested_ephemeris
from api.pages.kinds import Portrait, portrait_of
from api.pages.nearby import Nearby
from catalog.errors import InputError
from catalog.queries.dossier import Dossier, read_dossier, spots_of
from catalog.queries.reading import Record
from catalog.queries.status import last_revision

EVIDENCE_ROWS = 100
TIMELINE_STEPS = 100
MOST_CUTOUTS = 36
_PARTS = ("prior", "detections", "misses")

_outlooks = threading.BoundedSemaphore(2)
"""The first may compile for a minute. Without a limit, a few open pages would take every connection."""


def source(name: str) -> ResponseReturnValue:
    asked = {field: request.args.get(field, "") for field in FIELDS}
    ephemeris, problem = None, None
    with reading() as conn:
        dossier, revision = read_dossier(conn, name), last_revision(conn)
        portrait, spots = portrait_of(dossier.source["kind"]), spots_of(conn, dossier)
        nearby = Nearby.of(conn, dossier)
        diagram = (
            nearby.diagram() if nearby else dossier.source["model"] and portrait.diagram(conn, dossier.source)
        )
        if any(field in request.args for field in FIELDS):
            try:
                ephemeris = requested_ephemeris(conn, dossier.source)
            except InputError as error:
                problem = str(error)
    page = render_template(
        "source.html",
        name=name,
        source=dossier.source,
        dossier=dossier,
        merged_ids=_merged_ids(dossier),
        parameters=_parameters(dossier.source, portrait),
        nearby=nearby,
        track=nearby.track() if nearby else track.track(dossier),
        diagram=diagram,
        spots=len(spots),
        strip=thinned(spots, MOST_CUTOUTS),
        beliefs=[series.belief_by_revision(dossier, revision), series.waterfall(dossier)],
        measurements=[series.light_curve(dossier), series.residuals(dossier)],
        evidence=Leaf.of_list(dossier.evidence, EVIDENCE_ROWS),
        timeline=_timeline(dossier)[:TIMELINE_STEPS],
        form=asked if ephemeris or problem else Outlook.of(dossier).form(),
        ephemeris=ephemeris,
        ephemeris_charts=ephemeris and _ephemeris_charts(dossier, nearby, ephemeris["predictions"]),
        problem=problem,
    )
    return page, 400 if problem else 200


def outlook(name: str) -> ResponseReturnValue:
    """The parts of the page that show its prediction. 202 asks the page's script to come again."""
    if not _outlooks.acquire(blocking=False):
        return "", 202
    try:
        with reading() as conn:
            dossier = read_dossier(conn, name)
            try:
                return render_template("source/outlook.html", figures=_predicted(conn, dossier, name))
            except InputError as error:
                return render_template("source/outlook.html", figures={}, problem=str(error))
    finally:
        _outlooks.release()


def _predicted(conn: Connection, dossier: Dossier, name: str) -> dict[str, Chart | None]:
    if dossier.source["status"] == "current" and (nearby := Nearby.of(conn, dossier)):
        return nearby.outlook(conn)
    trail, ahead = Outlook.of(dossier).paths(conn, name)
    return {"track": track.track(dossier, trail, ahead), "ellipses": track.ellipses(ahead)}


def _ephemeris_charts(dossier: Dossier, nearby: Nearby | None, predictions: list[Record]) -> list[Chart]:
    if nearby:
        return nearby.ephemeris_charts(predictions)
    return [track.track(replace(dossier, evidence=[]), ahead=predictions), track.ellipses(predictions)]


def _merged_ids(dossier: Dossier) -> set[str]:
    events = (event for step in dossier.history for event in step["events"])
    return {
        *dossier.source["former_ids"],
        *(event["source"] for event in events if event["type"] == "merged"),
    }


def _parameters(source: Record, portrait: Portrait) -> list[tuple[str, str, str]]:
    """The label of each, its value with its error, and its unit."""
    model = {name: value for name, value in (source["model"] or {}).items() if isinstance(value, int | float)}
    errors = {name: model.pop(f"{name}_err") for name in list(model) if f"{name}_err" in model}
    labels = {name: portrait.labels.get(name, source["model_meanings"][name] or name) for name in model}
    return [
        (label, *wording.parameter(name, model[name], errors.get(name), source["model_units"].get(name, "")))
        for name, label in labels.items()
        if label
    ]


def _timeline(dossier: Dossier) -> list[Record]:
    """The history from the newest, with how far each part of the score moved."""
    scored = [step for step in dossier.history if step["log_odds"] is not None]
    moves = {
        step["revision"]: {part: move for part in _PARTS if (move := round(step[part] - before[part], 1))}
        for before, step in itertools.pairwise(scored)
    }
    return [step | {"moves": moves.get(step["revision"], {})} for step in reversed(dossier.history)]
