from concurrent.futures import ThreadPoolExecutor

import pytest

from catalog.db import versions
from catalog.db.connection import locate, open_catalog


def test_connections_are_set_up_alike(conn):
    settings = "SELECT current_setting('search_path'), current_setting('timezone'), current_setting('jit')"
    assert conn.execute(settings).fetchone() == ("skyledger, ledger", "UTC", "off")
    assert conn.autocommit


def test_the_target_defaults_to_the_environment_and_then_to_the_users_data(monkeypatch, tmp_path):
    monkeypatch.setenv("SKYLEDGER_DB", "postgresql:///sky")
    assert locate(None) == "postgresql:///sky"
    assert locate(str(tmp_path)).folder == tmp_path
    monkeypatch.delenv("SKYLEDGER_DB")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert locate(None).folder == tmp_path / "skyledger" / "catalog"


def test_an_empty_database_is_built_once_by_several_at_a_time(catalog, conn):
    def use(_):
        with open_catalog(catalog.url) as opened, opened.connect() as own:
            return versions.installed(own)

    conn.execute("DROP SCHEMA ledger, skyledger CASCADE")
    with ThreadPoolExecutor() as threads:
        assert list(threads.map(use, range(3))) == versions.known()[-1:] * 3


def test_a_migration_that_fails_changes_nothing(cli, conn):
    conn.execute("DROP SCHEMA ledger CASCADE")
    code, _, message = cli("db", "upgrade")
    assert code == 1
    assert 'nothing was changed. The database failed: schema "skyledger" already exists' in message
    assert conn.execute("SELECT to_regnamespace('ledger')").fetchone() == (None,)


def test_an_older_catalog_asks_for_an_upgrade(cli, conn):
    conn.execute("UPDATE ledger.alembic_version SET version_num = '0000'")
    code, _, message = cli("status")
    assert code == 1
    assert "Run `skyledger db upgrade`" in message


@pytest.mark.parametrize("words", [("status",), ("db", "upgrade")])
def test_a_newer_catalog_is_refused(cli, conn, words):
    conn.execute("UPDATE ledger.alembic_version SET version_num = '9999'")
    code, _, message = cli(*words)
    assert code == 1
    assert "written by a newer Skyledger" in message


def test_upgrade(cli, conn):
    assert "already at version" in cli("db", "upgrade").stdout
    conn.execute("DROP SCHEMA ledger, skyledger CASCADE")
    assert f"now at version {versions.known()[-1]}" in cli("db", "upgrade").stdout
