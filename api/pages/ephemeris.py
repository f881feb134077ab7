"""The predictions on an object's page: the outlook that is drawn unasked, and the ephemeris of its form."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from psycopg import Connection

from api.database import settings
from api.pages import addresses, wording
from api.pages.kinds import portrait_of
from catalog.arrays import Floats
from catalog.errors import InputError
from catalog.kinds.registry import KIND_NAMES, kind_named
from catalog.queries.dossier import Dossier
from catalog.queries.reading import Record
from catalog.sky.sites import GEOCENTRE, site_named
from catalog.sky.time import SECOND
from jobs.asking.nearby import read_observer
from jobs.predict import WEB_YEARS, predict, read_site, read_time

FIELDS = ("start", "stop", "step", "count", "site", "observer")
MOST_ROWS, DEFAULT_ROWS = 500, 10
_TRAIL_POINTS, _AHEAD_POINTS = 100, 25
_DAYS_IN = {"s": SECOND, "m": 1 / 1440, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "": 1.0, "y": 365.25}
_ROUND_STEPS = ("1s", "10s", "1m", "5m", "10m", "30m", "1h", "6h", "12h", "1d", "2d", "10d", "30d", "60d")
_BEFORE_IMPACT = timedelta(minutes=5)
"""An outlook ends this early, since some of the draws land before the median."""
_MJD_ZERO = datetime.fromisoformat("1858-11-17T00:00Z")


@dataclass(frozen=True)
class Outlook:
    """The times around an object's last observation. Today plays no part, so old data get a useful page."""

    first_mjd: float
    last_mjd: float
    end_mjd: float
    site: str

    @classmethod
    def of(cls, dossier: Dossier) -> "Outlook":
        source, links = dossier.source, dossier.links
        portrait, epoch = portrait_of(source["kind"]), source["epoch_mjd"]
        first, last = (links[0]["mjd"], links[-1]["mjd"]) if links else (epoch, epoch)
        # Half the arc keeps the detections in the larger part of the picture.
        end = last + min((last - first) / 2 or np.inf, portrait.ahead_days)
        if source["kind"] in KIND_NAMES:
            end = min(end, epoch + kind_named(source["kind"]).reach(settings()).life_days - SECOND)
        if impact := source["hazard"] and source["hazard"]["impact_time"]:
            end = min(end, (datetime.fromisoformat(impact) - _BEFORE_IMPACT - _MJD_ZERO) / timedelta(days=1))
        site = site_named(links[-1]["site"]) if links else None
        code = site.code if site and site.longitude is not None else GEOCENTRE
        return cls(max(first, last - portrait.trail_days), last, max(end, last), code)

    def paths(self, conn: Connection, name: str) -> tuple[list[Record], list[Record]]:
        """The fitted path up to the last observation, and the predicted one from there."""
        behind = np.linspace(self.first_mjd, self.last_mjd, _TRAIL_POINTS * (self.first_mjd < self.last_mjd))
        mjd = np.append(behind, np.linspace(self.last_mjd, self.end_mjd, _AHEAD_POINTS))
        rows = predict(conn, settings(), name, mjd, read_site(self.site))["predictions"]
        return rows[: len(behind)], rows[len(behind) :]

    def form(self) -> dict[str, str]:
        """Values that give an ephemeris as they stand."""
        longest = (self.end_mjd - self.last_mjd) / DEFAULT_ROWS
        step = next((step for step in reversed(_ROUND_STEPS) if _read_step(step) <= longest), _ROUND_STEPS[0])
        grain = min(_read_step(step), 1)
        start = wording.moment(np.ceil(self.last_mjd / grain) * grain).removesuffix(":00")
        return {"start": start, "stop": "", "step": step, "count": str(DEFAULT_ROWS), "site": self.site}


def requested_ephemeris(conn: Connection, source: Record) -> Record:
    """That which the form asks for."""
    site = read_site(addresses.text("site") or None)
    observer = read_observer(place) if (place := addresses.text("observer")) else None
    return predict(conn, settings(), source["source"], _requested_times(), site, WEB_YEARS, observer)


def _requested_times() -> Floats:
    """A stop goes before a count, unless there is no step."""
    if not addresses.text("start"):
        raise InputError("Give a start, such as 2025-10-30 04:00 or the MJD 60978.17.")
    start, step = read_time(addresses.text("start")), addresses.text("step")
    count = addresses.whole("count", 1, MOST_ROWS) or DEFAULT_ROWS
    if addresses.text("stop"):
        if (stop := read_time(addresses.text("stop"))) < start:
            raise InputError("The stop is before the start.")
        if not step:
            return np.linspace(start, stop, count)
        count = int((stop - start + SECOND / 100) / _read_step(step)) + 1
        if count > MOST_ROWS:
            raise InputError(f"That makes {count:,} rows, and {MOST_ROWS} is the most. Take a longer step.")
    times = start + _read_step(step or "1d") * np.arange(count, dtype=float)
    read_time(f"{times[-1]:.5f}")  # The last, too, must be in the span of predictions.
    return times


def _read_step(text: str) -> float:
    """In days."""
    found = re.fullmatch(rf"([0-9]{{0,6}}\.?[0-9]{{1,9}}) ?({'|'.join(_DAYS_IN)})", text.lower())
    if not found or (days := float(found[1]) * _DAYS_IN[found[2]]) < SECOND:
        raise InputError(f"{text!r} is not a step of a second or more. Write it as 30m, 6h, 1d or 1y.")
    return days
