"""The figures on the page of an object near a small body."""

from dataclasses import dataclass, replace

import numpy as np
from psycopg import Connection

from api.database import settings
from api.pages.charts import flight, track
from api.pages.charts.canvas import Chart
from api.pages.charts.flight import Setting
from catalog.queries import bodies
from catalog.queries.dossier import Dossier
from catalog.queries.reading import Record
from catalog.sky.sites import EARTHS_CENTRE
from jobs.predict import predict

_POINTS = 300
"""Of each part of a path."""
_LEAST_AHEAD_DAYS, _LANDING_DAYS = 2 / 24, 2.0


@dataclass(frozen=True)
class Nearby:
    """An object that was seen from near a small body, so that its directions are no places on the sky."""

    dossier: Dossier
    body: str
    setting: Setting

    @classmethod
    def of(cls, conn: Connection, dossier: Dossier) -> "Nearby | None":
        """None for any other object."""
        if not (body := dossier.source["kind"] == "particle" and dossier.links and dossier.links[-1]["body"]):
            return None
        body = body.lower()
        ids = np.array([int(row["exposure_id"]) for row in (*dossier.links, *dossier.misses)])
        return cls(dossier, body, Setting(settings().body_named(body), bodies.looks(conn, body, ids)))

    def track(self, ahead: list[Record] | None = None) -> Chart:
        return flight.beside_the_body(self.dossier, self.setting, ahead or ())

    def diagram(self, path: list[Record] | None = None) -> Chart | None:
        source = self.dossier.source
        return flight.around_the_body(source, self.setting, path or ()) if source["model"] else None

    def outlook(self, conn: Connection) -> dict[str, Chart | None]:
        """By the id of the figure that each replaces."""
        source, model = self.dossier.source, self.dossier.source["model"]
        last, arc = source["epoch_mjd"], source["arc_days"] or 0
        first, soon = last - arc, min(max(arc / 2, _LEAST_AHEAD_DAYS), _LANDING_DAYS)
        ends = [min(model["launch_mjd"] or first, first), first, last, last + soon]
        ends.append(last + (_LANDING_DAYS if model["fate"] == "falling" else min(2 * soon, _LANDING_DAYS)))
        mjd = np.linspace(ends[:-1], ends[1:], _POINTS, axis=1).ravel()
        mjd = np.unique(np.maximum(mjd, last - _LANDING_DAYS))
        path = predict(conn, settings(), source["source"], mjd, EARTHS_CENTRE)["predictions"]
        ahead = [row for row in path if last <= row["mjd"] <= last + soon]
        return {"track": self.track(ahead), "diagram": self.diagram(path), "ellipses": _ellipses(ahead)}

    def ephemeris_charts(self, rows: list[Record]) -> list[Chart]:
        if not (ellipses := _ellipses(rows)):
            return []
        return [flight.beside_the_body(replace(self.dossier, evidence=[]), self.setting, rows), ellipses]


def _ellipses(rows: list[Record]) -> Chart | None:
    """Of the times at which the camera's place is known."""
    sighted = [row for row in rows if row["ra"] is not None]
    return track.ellipses(sighted) if sighted else None
