"""All that a page tells of one object, and what lies around it. Call these inside one `snapshot`."""

from dataclasses import dataclass

from psycopg import Connection

from catalog.db.sql import statements
from catalog.queries import sources
from catalog.queries.reading import Record, records
from catalog.queries.status import last_revision

SQL = statements(__file__)


@dataclass(frozen=True)
class Dossier:
    """A culled object has the evidence that it last held."""

    source: Record
    history: list[Record]
    evidence: list[Record]
    """The prior, then each link and miss in order of time, with its place and brightness."""

    @property
    def links(self) -> list[Record]:
        return [row for row in self.evidence if row["type"] == "link"]

    @property
    def misses(self) -> list[Record]:
        return [row for row in self.evidence if row["type"] == "miss"]


def read_dossier(conn: Connection, id_or_name: str) -> Dossier:
    linkage = sources.resolve(conn, id_or_name)
    source, history = sources.describe(conn, linkage), sources.list_of(conn, linkage, "history").items
    scored = [step["revision"] for step in history if step["belief"] is not None]
    as_of = scored[-1] if scored and source["status"] == "culled" else last_revision(conn)
    return Dossier(source, history, records(conn, SQL["evidence"], {"linkage": linkage, "as_of": as_of}))


def spots_of(conn: Connection, dossier: Dossier) -> list[Record]:
    """Those of an object's detections that have a cutout, in order of time."""
    return records(
        conn, SQL["spots"], {"observations": [int(link["observation_id"]) for link in dossier.links]}
    )


def motions_near(conn: Connection, source: Record, limit: int) -> list[Record]:
    """The proper motions among so many of an object's neighbours."""
    return records(conn, SQL["motions_near"], source | {"limit": limit})


def observations_near(conn: Connection, observation: Record, radius_deg: float, limit: int) -> list[Record]:
    """Detections of any time, nearest first, each with the object that holds it."""
    return records(conn, SQL["observations_near"], observation | {"radius_deg": radius_deg, "limit": limit})
