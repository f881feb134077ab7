"""Fixtures for every test: a real PostgreSQL, a fresh catalog in it, and the command line."""

import itertools
import os
import shutil
import signal
from pathlib import Path
from typing import NamedTuple

import pytest
from psycopg.conninfo import conninfo_to_dict
from sgp4.io import fix_checksum

from catalog.db.connection import Catalog, open_catalog
from jobs.cli.entry import run

SHARED = Path(__file__).resolve().parents[2] / "shared"
_serial = itertools.count(1)


class Outcome(NamedTuple):
    code: int
    stdout: str
    stderr: str


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_is_heard():
    """A shell's background job ignores it, and so would every command that a test starts."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _never_the_users_catalog(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("SKYLEDGER_DB", str(tmp_path_factory.getbasetemp() / "default catalog"))


@pytest.fixture(scope="session")
def require():
    """require(found, what) gives `found`. Without it the test is skipped, or fails where CI=true."""

    def require(found, what):
        if not found:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is absent")
        return found

    return require


@pytest.fixture(scope="session")
def shared(require):
    """The folder of scenes and real data beside the checkout."""
    return require(SHARED.is_dir() and SHARED, "../shared")


@pytest.fixture(scope="session")
def stilts(require):
    """The path of the STILTS command."""
    return require(shutil.which("stilts"), "STILTS")


@pytest.fixture(scope="session")
def template(tmp_path_factory):
    """One embedded server per test process. Its migrated database is only ever copied."""
    with open_catalog(tmp_path_factory.mktemp("server")) as catalog:
        yield catalog


@pytest.fixture(scope="session")
def new_catalog(template):
    """new_catalog() gives another empty, migrated catalog."""

    def new_catalog():
        name = f"test_{next(_serial)}"
        with _sibling(template, "template1").connect() as conn:
            conn.execute(f"CREATE DATABASE {name} TEMPLATE skyledger")
        return _sibling(template, name)

    return new_catalog


@pytest.fixture
def catalog(template, new_catalog):
    """A fresh, migrated catalog."""
    catalog = new_catalog()
    yield catalog
    name = conninfo_to_dict(catalog.url)["dbname"]
    with _sibling(template, "template1").connect() as conn:
        # FORCE would also end an autovacuum worker, which only a superuser may. A plain DROP cancels it.
        ours = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s AND usename = user"
        conn.execute(ours, [name])
        conn.execute(f"DROP DATABASE {name}")


@pytest.fixture
def conn(catalog):
    with catalog.connect() as conn:
        yield conn


@pytest.fixture
def small_catalog(conn):
    """Fills the test's catalog with the rows of small_catalog.sql."""
    conn.execute(Path(__file__).with_name("small_catalog.sql").read_bytes())


@pytest.fixture
def command(capsys):
    """command(*words) runs the command line in this process, and gives (code, stdout, stderr)."""

    def command(*words):
        capsys.readouterr()
        code = run([str(word) for word in words])
        return Outcome(code, *capsys.readouterr())

    return command


@pytest.fixture
def cli(command, catalog):
    """Like `command`, against the test's catalog."""
    return lambda *words: command("--db", catalog.url, *words)


def _sibling(catalog, database):
    return Catalog(catalog.url.replace("@/skyledger?", f"@/{database}?"))


@pytest.fixture
def orbit_line():
    """orbit_line(packed, readable, ...) gives a line of MPCORB for a made-up main-belt orbit."""

    def orbit_line(packed="00001", readable="", epoch="K205V", h="15.25", g="0.15", u="0", **changed):
        o = {"anomaly": 30, "peri": 70, "node": 80, "incl": 10, "e": 0.1, "a": 2.5} | changed
        angles = "  ".join(f"{o[name]:9.5f}" for name in ("anomaly", "peri", "node", "incl"))
        shape = f"{o['e']:9.7f} {0.9856076686 / o['a'] ** 1.5:11.8f} {o['a']:11.7f}"
        line = f"{packed:7} {h:>5} {g:>5} {epoch} {angles}  {shape}  {u:1} MPO000000   500  12 1999-2020"
        return f"{line:166}{readable:28}20200301"

    return orbit_line


@pytest.fixture
def element_set():
    """element_set(number, title, designator, ...) gives the lines of a TLE, by default in the belt."""

    def element_set(number="00634", title="SYNCOM 2", designator="63031A", **changed):
        o = {"epoch": "23056.25000000", "incl": 3, "e": 0.001, "motion": 1.0027, "theory": 0} | changed
        first = f"1 {number}U {designator:8} {o['epoch']} -.00000013  00000+0  10000-3 {o['theory']}  999"
        shape = f"{o['incl']:8.4f}  80.0000 {round(o['e'] * 1e7):07} 250.0000 150.0000 {o['motion']:11.8f}"
        return "\n".join([title, fix_checksum(first), fix_checksum(f"2 {number} {shape}  123")])

    return element_set
