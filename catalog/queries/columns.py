"""The published views and their columns, as the comments in the database describe them."""

import re
from dataclasses import dataclass
from itertools import groupby

from psycopg import Connection, sql

from catalog.db.sql import statements

SQL = statements(__file__)
COMMENT = re.compile(r"(?P<meaning>.*?)(?: \[(?P<unit>[^]]*)\])?(?: \{(?P<ucd>[^}]*)\})?", re.DOTALL)


@dataclass(frozen=True)
class Column:
    """A column of a view or of a result. Its type is spelled as by PostgreSQL's `format_type`."""

    name: str
    type: str
    meaning: str = ""
    unit: str = ""
    ucd: str = ""

    @property
    def frame(self) -> str:
        """That of a coordinate on the sky, if its meaning names one."""
        return "ICRS" if "(ICRS)" in self.meaning else ""

    @property
    def time_scale(self) -> str:
        """That of a modified Julian date, if its meaning names one for all rows."""
        return found[1] if (found := re.search(r"\(MJD, (UTC|TDB)\)", self.meaning)) else ""


@dataclass(frozen=True)
class View:
    """A view, with its columns by name and in their order."""

    name: str
    meaning: str
    columns: dict[str, Column]


def published_views(conn: Connection) -> dict[str, View]:
    """The views of the schema `skyledger`, by name."""
    return {
        name: View(name, meaning, {row[2]: commented(*row[2:]) for row in rows})
        for (name, meaning), rows in groupby(conn.execute(SQL["published"]), key=lambda row: row[:2])
    }


def result_columns(conn: Connection, query: sql.SQL, view: str) -> list[Column]:
    """A query's columns, each described as the one that it shows, or else as its namesake in the view."""
    result = conn.execute(query + sql.SQL(" LIMIT 0")).pgresult
    assert result is not None
    fields = range(result.nfields)
    origins = {
        "names": [(result.fname(n) or b"").decode() for n in fields],
        "types": [result.ftype(n) for n in fields],
        "tables": [result.ftable(n) for n in fields],
        "numbers": [result.ftablecol(n) for n in fields],
    }
    return [commented(*row) for row in conn.execute(SQL["of_result"], origins | {"view": view})]


def commented(name: str, sql_type: str, comment: str) -> Column:
    """The column whose comment reads "Meaning. [unit] {ucd}". The unit and the UCD may be absent."""
    parts = COMMENT.fullmatch(comment)
    assert parts is not None
    return Column(name, sql_type, **parts.groupdict(default=""))
