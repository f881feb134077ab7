"""Simple Cone Search 1.03, over the current sources. A particle has no place on the sky, and is left out."""

import math
from collections.abc import Mapping
from dataclasses import replace

import psycopg
from flask import Blueprint, Response, current_app
from psycopg import sql

from api.database import reading
from api.tabular import as_votable
from api.vo import limits
from api.vo.protocol import Cut, parameters, whole_number
from catalog.errors import InputError
from catalog.queries.columns import Column, published_views
from catalog.queries.votable import ASCII, Info

scs = Blueprint("scs", __name__)

# Clients find these three by the UCDs of the standard's day.
REQUIRED = {"source": "ID_MAIN", "ra": "POS_EQ_RA_MAIN", "dec": "POS_EQ_DEC_MAIN"}
USUAL = ("names", "kind", "belief", "epoch_mjd", "mag", "band", "n_observations")
SEPARATION = Column("separation", "double precision", "From the cone's centre.", "arcsec", "pos.angDistance")
CONE = sql.SQL("""
    SELECT {} FROM (
        SELECT *, 3600 * sky_sep(ra, "dec", %(ra)s, %(dec)s) AS separation FROM skyledger.sources
        WHERE sky_cone(ra, "dec", %(ra)s, %(dec)s, %(radius)s) AND kind <> 'particle'
    ) AS found ORDER BY separation, linkage_id LIMIT %(rows)s""")


@scs.route("/scs", methods=["GET", "POST"])
def cone_search() -> Response:
    """The nearest first. A radius of 0 asks only for the columns."""
    given = parameters("RA", "DEC", "SR", "VERB", "MAXREC")
    ra, dec = _degrees(given, "RA", -360, 360), _degrees(given, "DEC", -90, 90)
    radius = _degrees(given, "SR", 0, limits.WIDEST_CONE_DEG)
    most = whole_number(given, "MAXREC", limits.MOST_CONE_ROWS, limits.MOST_CONE_ROWS)
    with reading() as conn:
        columns = _columns(published_views(conn)["sources"].columns, given.get("VERB", "2"))
        query = CONE.format(sql.SQL(", ").join(sql.Identifier(column.name) for column in columns))
        cone = {"ra": ra, "dec": dec, "radius": radius, "rows": most + 1 if radius else 0}
        rows = conn.execute(query, cone, prepare=False).fetchall()
    return Response("".join(Cut(rows, most).votable(columns)), mimetype="text/xml")


@scs.errorhandler(InputError)
def refused(error: InputError) -> Response:
    """The standard tells of an error in the document, and clients read that only if the status is 200."""
    return _error(str(error), 200)


@scs.errorhandler(psycopg.OperationalError)
def database_trouble(error: psycopg.OperationalError) -> Response:
    current_app.logger.error("The database failed: %s", error)
    return _error("The database does not answer, or took too long.", 503)


def _error(message: str, status: int) -> Response:
    infos = [Info("Error", message), Info("QUERY_STATUS", "ERROR", message)]
    return Response("".join(as_votable([], [], infos)), status, mimetype="text/xml")


def _degrees(given: Mapping[str, str], name: str, low: float, high: float) -> float:
    if name not in given:
        raise InputError(f"{name} is missing. A cone needs RA, DEC and SR, in decimal degrees.")
    try:
        value = float(given[name])
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(
            f"{name} must be in decimal degrees, from {low} to {high}, not {given[name][:40]!r}."
        )
    return round(value, 15)  # PostgreSQL reports an underflow for the square of a tiny angle.


def _columns(published: Mapping[str, Column], verbosity: str) -> list[Column]:
    identity, *place = (replace(published[name], ucd=ucd) for name, ucd in REQUIRED.items())
    further = {
        "1": [],
        "2": [SEPARATION, *(published[name] for name in USUAL)],
        "3": [SEPARATION, *(column for name, column in published.items() if name not in REQUIRED)],
    }
    if verbosity not in further:
        raise InputError("VERB must be 1, 2 or 3.")
    return [replace(identity, type=ASCII), *place, *further[verbosity]]
