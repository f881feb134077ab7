"""The routes for an observation, for the feed of changes, and for the server's health."""

from typing import Any

from api.database import reading
from api.png import as_png
from api.v1.parameters import Feed, NoParameters
from api.v1.routing import Routes, blaming
from api.v1.schemas import records as schemas
from catalog.queries import feed, observations
from catalog.queries.reading import Record
from catalog.queries.status import read_health

routes = Routes("records", __name__, description="Observations, changes and health.")


@routes.offer("/api/v1/observations/<observation_id>", NoParameters, schemas.Explained, 404)
def observation(observation_id: str) -> Record:
    """One detection, with the object that holds it and the rivals that might."""
    with reading() as conn:
        return observations.describe(conn, observation_id)


@routes.offer_picture("/api/v1/observations/<observation_id>/cutout", 404)
def cutout(observation_id: str) -> bytes:
    """The pixels around a detection that came from a frame, with x to the right and y up."""
    with reading() as conn:
        return as_png(observations.cutout(conn, observation_id)[::-1])


@routes.offer("/api/v1/events", Feed, schemas.FeedPage)
def events(**wanted: Any) -> Record:
    """What the jobs have done, in order of commit. Following the cursor skips and repeats nothing."""
    with reading() as conn, blaming("cursor"):
        return feed.events(conn, **wanted)


@routes.offer("/health", NoParameters, schemas.Health)
def health() -> Record:
    """Check that the database answers, and that the work is being done."""
    with reading() as conn:
        return read_health(conn)
