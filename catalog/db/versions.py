"""Which version of the schema a catalog has. Every command asks, so this does without Alembic."""

from importlib.resources import files

import psycopg

from catalog.errors import VersionError

SCRIPTS = files("migrations")


def known() -> list[str]:
    """This release's versions, oldest first. A migration's file name begins with its version."""
    names = (script.name for script in (SCRIPTS / "versions").iterdir())
    return sorted(name.partition("_")[0] for name in names if name[0].isdigit() and name.endswith(".py"))


def installed(conn: psycopg.Connection) -> str | None:
    """The catalog's version; None for a database that holds no catalog yet."""
    if conn.execute("SELECT to_regclass('ledger.alembic_version')").fetchone() == (None,):
        return None
    row = conn.execute("SELECT version_num FROM ledger.alembic_version").fetchone()
    return str(row[0]) if row else None


def refuse_newer(version: str, what: str = "This catalog") -> None:
    if version > (latest := known()[-1]):
        raise VersionError(
            f"{what} was written by a newer Skyledger: its schema is version {version}, "
            f"and this release knows up to {latest}. Install the newer release."
        )


def require_latest(version: str) -> None:
    refuse_newer(version)
    if version != (latest := known()[-1]):
        raise VersionError(
            f"This catalog's schema is version {version}, and this release needs {latest}. "
            "Run `skyledger db upgrade`."
        )
