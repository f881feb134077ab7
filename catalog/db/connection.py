"""Opening a catalog: a folder with its embedded server, or any PostgreSQL by URL."""

import importlib
import os
import re
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from catalog.db import versions
from catalog.db.embedded.server import EmbeddedServer
from catalog.errors import CatalogError, InputError

OLDEST_POSTGRESQL = 15
CONNECT_TIMEOUT_SECONDS = 15
CONNECTION_SETTINGS = """
    SET search_path = skyledger, ledger;
    SET timezone = 'UTC';
    SET datestyle = 'ISO';
    SET extra_float_digits = 1;
    SET jit = off;
    SET tcp_keepalives_idle = 60;
    SET tcp_keepalives_interval = 10;
    SET tcp_keepalives_count = 6;
    SELECT set_config('client_connection_check_interval', '1s', false) WHERE version() ~* 'linux'
"""
"""With the last four, the server soon drops the transaction and the locks of a client that has died."""
_KEEPALIVES = {
    "keepalives_idle": 60,
    "keepalives_interval": 10,
    "keepalives_count": 6,
    "tcp_user_timeout": 120_000,
}
"""And with these the client notices a server that has vanished, within two minutes."""


@dataclass(frozen=True)
class Catalog:
    """A reachable catalog."""

    url: str = field(repr=False)  # It may hold a password.

    @property
    def conninfo(self) -> str:
        options = conninfo_to_dict(self.url, client_encoding="UTF8", fallback_application_name="skyledger")
        options.setdefault("connect_timeout", CONNECT_TIMEOUT_SECONDS)
        return make_conninfo("", **(_KEEPALIVES | options))

    def connect(self) -> psycopg.Connection:
        """A new connection in autocommit. A bare name means the view; a table is `ledger.NAME`."""
        conn = psycopg.connect(self.conninfo)
        configure(conn)
        return conn


def configure(conn: psycopg.Connection) -> None:
    """Make a connection behave the same on every server."""
    conn.autocommit = True
    conn.execute(CONNECTION_SETTINGS)


def locate(target: str | Path | None) -> str | EmbeddedServer:
    """What `--db` means: a URL, or the server of a folder. None is `SKYLEDGER_DB`, then the user's own."""
    target = target or os.environ.get("SKYLEDGER_DB")
    if not target:
        import platformdirs

        target = platformdirs.user_data_path("skyledger") / "catalog"
    if isinstance(target, Path) or not (scheme := re.match(r"([\w+]+)://", target)):
        return EmbeddedServer(Path(target))
    if scheme[1] not in {"postgresql", "postgres"}:
        raise InputError(f"--db takes a folder or a postgresql:// URL, not a {scheme[0]} URL.")
    try:
        conninfo_to_dict(target)
    except psycopg.ProgrammingError:  # Its text may quote the password.
        raise InputError(
            "The --db URL is malformed. Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
            "with special characters percent-encoded."
        ) from None
    return target


@contextmanager
def reach_catalog(target: str | Path | None) -> Iterator[Catalog]:
    """Keep the catalog's server reachable meanwhile, whatever the state of its schema."""
    place = locate(target)
    with nullcontext(place) if isinstance(place, str) else _use(place) as url:
        yield Catalog(url)


@contextmanager
def open_catalog(target: str | Path | None) -> Iterator[Catalog]:
    """The catalog, ready for use meanwhile. A new one is built; one of another version is refused."""
    with reach_catalog(target) as catalog:
        with catalog.connect() as conn:
            if (major := conn.info.server_version // 10_000) < OLDEST_POSTGRESQL:
                raise CatalogError(f"Skyledger needs PostgreSQL {OLDEST_POSTGRESQL} or later, not {major}.")
            version = versions.installed(conn)
        if version is None:
            from catalog.db.migrate import upgrade

            upgrade(catalog.connect)
        else:
            versions.require_latest(version)
        yield catalog


def _use(server: EmbeddedServer) -> AbstractContextManager[str]:
    if not server.exists():  # Alembic takes about as long to import as `initdb` takes to run.
        threading.Thread(target=importlib.import_module, args=["catalog.db.migrate"]).start()
    return server.use()
