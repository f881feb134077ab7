"""The pages of an observation, of the jobs, and of one revision."""

from functools import partial

from flask import render_template

from api.database import reading
from api.pages import addresses
from api.pages.addresses import Leaf
from api.pages.charts import track
from catalog.db.events import EVENT_TYPES
from catalog.queries import journal, observations
from catalog.queries.dossier import observations_near
from catalog.queries.status import last_revision, read_operations

ROWS = 50
MOST_NEIGHBOURS = 500
NEIGHBOURHOOD_SIGMAS, LEAST_NEIGHBOURHOOD_ARCSEC, WIDEST_NEIGHBOURHOOD_ARCSEC = 12, 2.0, 60.0
"""Wide enough to show whatever could have claimed a detection."""


def observation(observation_id: str) -> str:
    with reading() as conn:
        found = observations.describe(conn, observation_id)
        sigma = max(found["sigma_ra"] or 0.5, found["sigma_dec"] or 0.5)
        radius = min(
            max(NEIGHBOURHOOD_SIGMAS * sigma, LEAST_NEIGHBOURHOOD_ARCSEC), WIDEST_NEIGHBOURHOOD_ARCSEC
        )
        near = observations_near(conn, found, 2 * radius / 3600, MOST_NEIGHBOURS)  # Out to the map's corners.
    return render_template(
        "observation.html", seen=found, map=track.surroundings(found, near, radius), styles=track.RIVAL_STYLES
    )


def jobs() -> str:
    with reading() as conn:
        leaf = Leaf.of_query(partial(journal.revisions, conn), "number", ROWS)
        operations, last = read_operations(conn), last_revision(conn)
    return render_template("jobs.html", leaf=leaf, last=last, types=EVENT_TYPES, **operations)


def revision(number: int) -> str:
    of_type = addresses.choice("type", EVENT_TYPES)
    with reading() as conn:
        found, last = journal.revision(conn, number), last_revision(conn)
        leaf = Leaf.of_query(partial(journal.events, conn, number, of_type), "event_id", ROWS)
    return render_template("revision.html", revision=found, leaf=leaf, types=EVENT_TYPES, last=last)
