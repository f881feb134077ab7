"""An object's ephemeris, as plain values. It only reads, and takes no lock."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg import Connection

from catalog.arrays import Floats
from catalog.errors import CulledError, InputError
from catalog.formats.times import parse_time
from catalog.kinds.base import Kind
from catalog.kinds.registry import TRACK, kind_named
from catalog.queries import sources
from catalog.queries.flights import Flights
from catalog.queries.forecast import Forecast, ellipse_columns, forecast
from catalog.queries.reading import Record, rows_of
from catalog.settings import Settings
from catalog.sky.directions import DEGREE, ra_dec
from catalog.sky.sites import GEOCENTRE, Site, site_named
from catalog.sky.time import mjd_to_iso
from jobs.asking import nearby
from jobs.job import reader
from jobs.posteriors import Posteriors

MOST_TIMES = 1000
"""A loose orbit takes some milliseconds for each."""
WEB_YEARS = 20
"""How far beyond its arc a server follows what moves. Draws take a tenth of a second for each year."""


def read_times(texts: Sequence[str]) -> Floats:
    """MJD in UTC."""
    if not 1 <= len(texts) <= MOST_TIMES:
        raise InputError(f"Give from 1 to {MOST_TIMES:,} times at once, not {len(texts):,}.")
    return np.array([read_time(text) for text in texts])


def read_time(text: str) -> float:
    try:
        return parse_time(text)
    except InputError as error:
        raise InputError(
            f"{text!r} is not a time from 1885 to 2200, the span of predictions. "
            "Write it as 60000.25 (MJD), 2460000.75 (JD) or 2023-02-25T06:00:00, in UTC."
        ) from error


def read_site(text: str | None) -> Site:
    """A place on the Earth; by default its centre."""
    remedy = "Give an MPC code, or LON,LAT,METRES with the longitude in degrees east."
    if (site := site_named(GEOCENTRE if text is None else text)) is None:
        raise InputError(f"There is no site {text!r}. {remedy}")
    if site.longitude is None:
        raise InputError(f"Site {site.code} ({site.name}) has no fixed place on the Earth. {remedy}")
    return site


@dataclass(frozen=True)
class Subject:
    """A current object that is asked about, as `sources.describe` tells of it."""

    source: Record

    @classmethod
    def named(cls, conn: Connection, id_or_name: str) -> "Subject":
        source = sources.describe(conn, sources.resolve(conn, id_or_name))
        if source["status"] == "culled":
            why = source["culled_because"] or "no reason was recorded"
            raise CulledError(f"{source['source']} was culled ({why}), so there is nothing to predict.")
        return cls(source)

    @property
    def kind(self) -> Kind:
        return kind_named(self.source["kind"])

    @property
    def identity(self) -> Record:
        return {key: self.source[key] for key in ("source", "names", "kind", "belief", "band")}

    def posteriors(self, conn: Connection, settings: Settings) -> Posteriors:
        return Posteriors(reader(conn, settings), self.kind, np.array([int(self.source["linkage_id"])]))

    def flights(
        self, conn: Connection, settings: Settings, mjd_utc: Floats, observer: Floats | None
    ) -> Flights:
        """For an object near a small body."""
        return nearby.flights_of(conn, settings, self.kind, self.source, mjd_utc, observer)

    def check_observer(self, settings: Settings, observer: Floats | None) -> None:
        if observer is None:
            return
        if not self.kind.near_body:
            raise InputError(
                f"An observer is a camera near a small body, and {self.source['source']} is near none. "
                "Give a site instead."
            )
        name = self.source["model"]["body"]
        if (body := settings.body_named(name)) and np.linalg.norm(observer) < body.radii.min():
            raise InputError(f"That observer is inside {name.title()}. Give its place in km from the centre.")

    def notes(self, site: Site) -> Record:
        """What the answer should say of a site that plays no part in it."""
        if not self.kind.near_body or site.code == GEOCENTRE:
            return {}
        return {
            "note": f"A site means nothing for {self.source['source']}, which is seen from near its body. "
            "Give the camera's place as the observer, or list its exposures."
        }

    def check_times(self, settings: Settings, mjd_utc: Floats, within_years: float = np.inf) -> None:
        """Refuse a time beyond its kind's reach, or for what moves, beyond the caller's patience."""
        name, epoch, kind = self.source["source"], self.source["epoch_mjd"], self.kind
        life_days, away = kind.reach(settings).life_days, np.abs(mjd_utc - epoch)
        if (far := away > life_days).any():
            span = f"{24 * life_days:g} hours" if life_days < 2 else f"{life_days:g} days"
            raise InputError(
                f"{name} is a {kind.name}, which is predicted only within {span} of "
                f"{_iso(epoch)}, not at {_iso(mjd_utc[far][0])}."
            )
        if (
            far := away > 365.25 * within_years + (self.source["arc_days"] or 0)
        ).any() and not kind.stationary:
            raise InputError(
                f"{_iso(mjd_utc[far][0])} is more than {within_years:g} years from the arc of {name}, whose "
                f"epoch is {_iso(epoch)}. The command `skyledger predict` goes further."
            )


def predict(
    conn: Connection,
    settings: Settings,
    id_or_name: str,
    mjd_utc: Floats,
    site: Site,
    within_years: float = np.inf,
    observer: Floats | None = None,
) -> Record:
    """Call this inside a `snapshot`. An observer is in metres from the centre of the object's small body."""
    subject = Subject.named(conn, id_or_name)
    subject.check_times(settings, mjd_utc, within_years)
    subject.check_observer(settings, observer)
    source, posteriors = subject.source, subject.posteriors(conn, settings)
    if subject.kind.near_body:
        flights = subject.flights(conn, settings, mjd_utc, observer)
        seen, more = nearby.ephemeris(flights, posteriors.fitted)
        told = {"body": flights.name, "site": None, "ellipse_sigmas": 1, **subject.notes(site)}
        return {**subject.identity, **told, "predictions": _rows(mjd_utc, seen, **more)}
    found = forecast(subject.kind, posteriors.fitted, posteriors.draw, mjd_utc, site)
    if (gone := np.isnan(found.direction[:, 0])).any():
        impact = source["hazard"] and source["hazard"]["impact_time"]
        end = f"hits the Earth at {impact}" if impact else "meets the Sun, a planet or the Moon on the way"
        raise InputError(f"{source['source']} has no place at {_iso(mjd_utc[gone][0])}: it {end}.")
    return {
        **subject.identity,
        # A track is a fit to the sky of its own site, and knows no parallax.
        "site": None if subject.kind.name == TRACK else site.code,
        "ellipse_sigmas": 1,
        "predictions": _rows(mjd_utc, found),
    }


def _rows(mjd_utc: Floats, found: Forecast, **more: NDArray[Any]) -> list[Record]:
    ra, dec = ra_dec(found.direction)
    rows = rows_of(
        mjd=mjd_utc,
        ra=ra,
        dec=dec,
        **ellipse_columns(found.covariance),
        rate_ra_deg_per_day=found.rate[:, 0] / DEGREE,
        rate_dec_deg_per_day=found.rate[:, 1] / DEGREE,
        mag=found.mag,
        distance_au=found.distance_au,
        method=np.where(found.draws > 0, "draws", "gaussian"),
        draws=found.draws,
        **more,
    )
    return [{"time": _iso(row["mjd"]), **row} for row in rows]


def _iso(mjd_utc: float) -> str:
    return f"{mjd_to_iso(mjd_utc)}Z"
