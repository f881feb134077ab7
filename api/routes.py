"""The JSON routes."""

from typing import Any, Literal

from flask_smorest import Blueprint
from marshmallow import RAISE, Schema

from api import schemas
from api.database import reading
from api.parameters import NoParameters, Paging, Search
from catalog.queries import sources
from catalog.queries.reading import Record
from catalog.queries.status import last_revision

routes = Blueprint("catalog", __name__, description="Sources and the evidence for them.")
SOURCE = "/api/v1/sources/<path:source>"  # A path, because a comet's name holds a slash.
STRICT_QUERY = {"location": "query", "unknown": RAISE, "as_kwargs": True}


@routes.get("/health")
@routes.response(200, schemas.Health)
def health() -> Record:
    """Check that the database answers."""
    with reading() as conn:
        return {"status": "ok", "revision": last_revision(conn)}


@routes.get("/api/v1/sources")
@routes.arguments(Search, **STRICT_QUERY)
@routes.response(200, schemas.page_of(schemas.Match))
def search(**filters: Any) -> sources.Page:
    """Find the current sources that pass every filter given, in the order of their ids."""
    with reading() as conn:
        return sources.search(conn, **filters)


@routes.get(SOURCE)
@routes.arguments(NoParameters, **STRICT_QUERY)
@routes.response(200, schemas.Source)
@routes.alt_response(404, description="No object has this id or name.")
def describe(source: str) -> Record:
    """One object, by any id or name that it has had."""
    with reading() as conn:
        return sources.describe(conn, sources.resolve(conn, source))


def _add_list(what: Literal["observations", "misses", "history"], item: type[Schema], summary: str) -> None:
    @routes.get(f"{SOURCE}/{what}", endpoint=what)
    @routes.doc(summary=summary)
    @routes.arguments(Paging, **STRICT_QUERY)
    @routes.response(200, schemas.page_of(item))
    @routes.alt_response(404, description="No object has this id or name.")
    def page(source: str, **paging: int) -> sources.Page:
        with reading() as conn:
            return sources.list_of(conn, sources.resolve(conn, source), what, **paging)


_add_list("observations", schemas.Observation, "An object's observations, in order of time.")
_add_list("misses", schemas.Miss, "The exposures that should have shown an object, in order of time.")
_add_list("history", schemas.Step, "An object's belief and events, revision by revision.")
