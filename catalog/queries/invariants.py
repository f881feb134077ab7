"""Verifying what must hold of every catalog. The invariants are in invariants.sql."""

from dataclasses import dataclass

from psycopg import Connection, sql

from catalog.db.sql import statements
from catalog.queries.reading import snapshot

SQL = statements(__file__)
REFERRED_TABLES = {
    "ejection_id": "ejections",
    "ended_in": "revisions",
    "exposure_id": "exposures",
    "file_id": "files",
    "linkage_id": "linkages",
    "made_in": "revisions",
    "merged_into": None,  # a row of the same table
    "observation_id": "observations",
    "other_linkage_id": "linkages",
    "sequence_id": "exposures",
    "source_id": "sources",
}
REFERRING_COLUMNS = """
    SELECT relname, attname FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
    WHERE relnamespace = 'ledger'::regnamespace AND relkind = 'r' AND attname = ANY (%s) ORDER BY 1, 2"""
DANGLING = sql.SQL("""
    SELECT {label} || wanted FROM (SELECT DISTINCT {column} AS wanted FROM ledger.{table}) AS used
    WHERE wanted IS NOT NULL AND NOT EXISTS (SELECT FROM ledger.{referred} WHERE id = wanted)""")
SUMMARY = sql.SQL("SELECT count(*), min(culprit) FROM ({}\n) AS broken (culprit)")


@dataclass(frozen=True)
class Finding:
    """How often one invariant is broken, and one place where."""

    name: str
    invariant: str
    violations: int
    example: str | None

    def __str__(self) -> str:
        if not self.violations:
            return f"ok      {self.invariant}"
        return f"BROKEN  {self.invariant} Cases: {self.violations:,}, such as {self.example}."


def check_invariants(conn: Connection) -> list[Finding]:
    """Check them all against one snapshot, so jobs may go on meanwhile."""
    with snapshot(conn):
        findings = [_check(conn, "references", "Every id refers to a row that exists.", _dangling(conn))]
        for name, statement in SQL.items():
            invariant = statement.partition("\n")[0].removeprefix("-- ")
            findings.append(_check(conn, name, invariant, sql.SQL(statement)))
    return findings


def _check(conn: Connection, name: str, invariant: str, culprits: sql.Composable) -> Finding:
    [(violations, example)] = conn.execute(SUMMARY.format(culprits))
    return Finding(name, invariant, violations, example)


def _dangling(conn: Connection) -> sql.Composed:
    """One query over every column that is named as a reference, so a new table is checked unasked."""
    return sql.SQL(" UNION ALL ").join(
        DANGLING.format(
            label=f"{table}.{column} = ",
            table=sql.Identifier(table),
            column=sql.Identifier(column),
            referred=sql.Identifier(REFERRED_TABLES[column] or table),
        )
        for table, column in conn.execute(REFERRING_COLUMNS, [list(REFERRED_TABLES)])
    )
