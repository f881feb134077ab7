"""What is particular to a kind on its objects' pages. A kind without an entry has the defaults."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from psycopg import Connection

from api.pages.charts import earth_orbit, motion, orbit
from api.pages.charts.canvas import Chart
from catalog.queries.dossier import motions_near
from catalog.queries.reading import Record

_NEIGHBOURS = 1000
_LAUNCH = ("probability", "mjd", "time_err", "lon", "lat", "place_err", "speed")
_ERRORS = {"ra_err": "Error toward east", "dec_err": "Error toward north"}


@dataclass(frozen=True)
class Portrait:
    """How a kind is shown."""

    diagram: Callable[[Connection, Record], Chart | None] = lambda _conn, _source: None
    """Of an object that has a fitted model, as `sources.describe` tells of it."""
    ahead_days: float = 1.0
    """How far its prediction is drawn, at most."""
    trail_days: float = 1.0
    """How much of its fitted path a hundred points can trace."""
    labels: Mapping[str, str | None] = field(default_factory=dict)
    """For the parameters whose column comments are too long for a table; None hides one."""


def _star(conn: Connection, source: Record) -> Chart | None:
    if source["model"]["pmra"] is None:
        return None
    return motion.proper_motion(source["model"], motions_near(conn, source, _NEIGHBOURS))


_PORTRAITS = {
    "star": Portrait(
        _star,
        ahead_days=730,
        trail_days=3650,
        labels={"model_order": None, **_ERRORS},
    ),
    "asteroid": Portrait(
        lambda _, source: orbit.orbit_diagram(source),
        ahead_days=30,
        trail_days=365,
        labels={
            "a": "Semimajor axis",
            "mean_anomaly": "Mean anomaly",
            "node": "Ascending node",
            "perihelion_mjd": "Perihelion, TDB",
            "h": "Absolute magnitude H",
            "slope": "Slope parameter G",
        },
    ),
    "satellite": Portrait(
        lambda _, source: earth_orbit.earth_orbit_diagram(source),
        ahead_days=0.08,
        trail_days=0.35,
        labels={
            "node": "Ascending node",
            "perigee": "Perigee height",
            "apogee": "Apogee height",
            "longitude": "Longitude, east",
            "position_err": "Error of its place",
            "area_to_mass": "Area over mass",
        },
    ),
    # Its charts need its exposures, and are those of `Nearby`. Its launch and fate have a card of their own.
    "particle": Portrait(
        ahead_days=0.25,
        labels={
            **{axis: axis for axis in "xyz"},
            **{f"v{axis}": f"Velocity in {axis}" for axis in "xyz"},
            "position_err": "Error of its place",
            "velocity_err": "Error of its velocity",
            "area_to_mass": "Area over mass",
            **dict.fromkeys(("falling_probability", "escaping_probability")),
            **dict.fromkeys(f"launch_{name}" for name in _LAUNCH),
        },
    ),
    "mover": Portrait(
        lambda _, source: motion.rate(source["model"]),
        labels={**_ERRORS, "acceleration_ra": "Acceleration east", "acceleration_dec": "Acceleration north"},
    ),
}


def portrait_of(kind: str) -> Portrait:
    return _PORTRAITS.get(kind, Portrait())
