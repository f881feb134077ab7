"""The routes for the ejections of small bodies."""

from typing import Any

from api.database import reading
from api.v1.parameters import Ejections, Listing
from api.v1.routing import Routes
from api.v1.schemas import ejections as schemas
from api.v1.schemas.described import page_of
from catalog.queries import ejections
from catalog.queries.reading import Record

routes = Routes("ejections", __name__, description="Particles that left a small body together.")


@routes.offer("/api/v1/ejections", Ejections, page_of(schemas.Ejection))
def search(**filters: Any) -> Record:
    """Find the current ejections that pass every filter given, in the order of their ids."""
    with reading() as conn:
        return vars(ejections.search(conn, **filters))


@routes.offer("/api/v1/ejections/<ejection_id>", Listing, schemas.EjectionInFull, 404)
def ejection(ejection_id: str) -> Record:
    """One ejection, with its particles."""
    with reading() as conn:
        return ejections.describe(conn, ejection_id)
