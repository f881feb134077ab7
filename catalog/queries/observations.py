"""One observation, with every explanation that the catalog has for it. Call these inside one `snapshot`."""

import math
import re

from psycopg import Connection

from catalog.db.sql import statements
from catalog.errors import NotFoundError
from catalog.queries.reading import Record, records

SQL = statements(__file__)


def describe(conn: Connection, observation_id: str) -> Record:
    """The user's own ids need not be unique across files, so this takes the catalog's."""
    key = {"observation": _number(observation_id)}
    if not (found := records(conn, SQL["observation"], key)):
        raise _unknown(observation_id)
    explanations = records(conn, SQL["explanations"], key)
    return found[0] | {
        "explanations": explanations,
        "unexplained_probability": max(1 - sum(each["chance"] for each in explanations), 0.0),
        "past_links": records(conn, SQL["past_links"], key),
        "spot": next((spot | _frame(conn, found[0]) for spot in records(conn, SQL["spot"], key)), None),
    }


def cutout(conn: Connection, observation_id: str) -> list[bytes]:
    """The rows of grey levels around a detection, from the lowest y."""
    if not (found := conn.execute(SQL["cutout"], {"observation": _number(observation_id)}).fetchone()):
        raise _unknown(observation_id)
    if not (pixels := found[0]):
        raise NotFoundError(f"Observation {observation_id} did not come from a frame, so it has no cutout.")
    side = math.isqrt(len(pixels))
    return [pixels[row * side : (row + 1) * side] for row in range(side)]


def _frame(conn: Connection, observation: Record) -> Record:
    return {"frame": records(conn, SQL["frame"], observation)[0]}


def _number(observation_id: str) -> int:
    return int(observation_id) if re.fullmatch("[0-9]{1,18}", observation_id) else 0


def _unknown(observation_id: str) -> NotFoundError:
    return NotFoundError(f"No observation has the observation_id {observation_id!r}.")
