import hashlib
import json
import random
import shutil
import stat
import zipfile

import psycopg
import pytest

from catalog.backup import archive, restoring
from catalog.backup.saving import back_up
from catalog.db import versions
from catalog.db.connection import Catalog
from catalog.errors import InputError, VersionError

AWKWARD = "a\ttab, a\nline, \\N, \n\\.\n and é ☄"
LATER_MIGRATION = """
from alembic import op
revision, down_revision = "9000", "{}"
def upgrade():
    op.execute("ALTER TABLE ledger.events RENAME reason TO why")
    op.execute("CREATE TABLE ledger.tally AS SELECT count(*) FROM ledger.events")
"""


def everything(catalog):
    """The rows, sequences, indexes and triggers, found otherwise than a backup finds them."""
    with catalog.connect() as conn:
        tables = conn.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'ledger'").fetchall()
        found = {name: conn.execute(f"SELECT t::text FROM ledger.{name} t").fetchall() for (name,) in tables}
        for (name,) in conn.execute("SELECT sequencename FROM pg_sequences WHERE schemaname = 'ledger'"):
            found[name] = conn.execute(f"SELECT last_value + is_called::int FROM ledger.{name}").fetchall()
        found["indexes"] = conn.execute("""
            SELECT indexdef, obj_description(indexname::regclass)
            FROM pg_indexes WHERE schemaname = 'ledger'""")
        found["triggers"] = conn.execute("""
            SELECT pg_get_triggerdef(oid), tgenabled FROM pg_trigger
            WHERE NOT tgisinternal AND tgname NOT LIKE 'procrastinate%'""")
        return {name: sorted(rows) for name, rows in found.items()}


@pytest.fixture
def saved(cli, conn, small_catalog, tmp_path):
    """A backup of the test's catalog."""
    conn.execute("UPDATE ledger.events SET reason = %s", [AWKWARD])
    conn.execute("UPDATE ledger.linkages SET covariance = '{NaN,-Infinity,-0,5e-324,0.30000000000000004}'")
    conn.execute("SELECT setval('ledger.revisions_id_seq', 100)")
    outcome = cli("db", "backup", tmp_path / "saved")
    assert "up to revision 4" in outcome.stdout, outcome
    return tmp_path / "saved"


@pytest.fixture
def empty(new_catalog):
    return new_catalog()


@pytest.fixture
def new(empty):
    """A database without a catalog."""
    with empty.connect() as conn:
        conn.execute("DROP SCHEMA skyledger, ledger, ledger_queue CASCADE")
    return empty


@pytest.fixture
def restore(command):
    return lambda catalog, path: command("--db", catalog.url, "db", "restore", path)


@pytest.fixture
def later_release(monkeypatch, tmp_path):
    """later_release() adds a migration that changes a table of the backup."""

    def later_release():
        scripts = shutil.copytree(versions.SCRIPTS, tmp_path / "100% later")
        (scripts / "versions" / "9000_later.py").write_text(LATER_MIGRATION.format(versions.known()[-1]))
        monkeypatch.setattr(versions, "SCRIPTS", scripts)

    return later_release


def rewritten(path, edit):
    """A sound archive of what edit(manifest, members) leaves."""
    with zipfile.ZipFile(path) as packed:
        members = {name: packed.read(name) for name in packed.namelist()}
    manifest = json.loads(members["manifest.json"])
    edit(manifest, members)
    with zipfile.ZipFile(path, "w") as packed:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            packed.writestr(name, content)
    return path


@pytest.mark.parametrize("target", ["new", "empty"])
def test_everything_comes_back(catalog, saved, restore, request, target):
    target = request.getfixturevalue(target)
    assert restore(target, saved).code == 0
    assert everything(target) == everything(catalog)


def test_the_file_is_private_and_leaves_out_what_concerns_processes(cli, conn, saved, restore, empty):
    conn.execute("INSERT INTO ledger.failures VALUES ('match', 1, now(), now(), 'why')")
    saved.chmod(0o644)
    assert cli("db", "backup", saved).code == 0
    assert stat.S_IMODE(saved.stat().st_mode) == 0o600
    assert restore(empty, saved).code == 0
    assert everything(empty)["failures"] == []


def test_it_is_one_snapshot_and_holds_up_no_load(cli, catalog, conn, saved, restore, empty, tmp_path):
    before, files = everything(catalog), [tmp_path / "star.csv"]
    files[0].write_text("name,ra,dec\nLate,1,2\n")

    def meanwhile(_):
        if files:
            conn.execute("SELECT setval('ledger.' || t || '_id_seq', 100) FROM unnest(%s::text[]) t", [ids])
            assert cli("import", files.pop(), "--epoch", 2020).code == 0

    ids = ["linkages", "sources", "files"]
    with catalog.connect() as other:
        back_up(other, saved, meanwhile)
    assert restore(empty, saved).code == 0
    assert everything(empty) == before != everything(catalog)


def test_a_reader_can_make_one(catalog, conn, saved):
    name = f"keeper_of_{conn.info.dbname}"
    conn.execute(f"CREATE ROLE {name} LOGIN PASSWORD 'secret'; CALL admit_reader('{name}')")
    with Catalog(
        psycopg.conninfo.make_conninfo(catalog.url, user=name, password="secret")
    ).connect() as reader:
        assert back_up(reader, saved, print).revision == 4


def test_a_catalog_with_rows_is_never_overwritten(catalog, saved, restore):
    before = everything(catalog)
    code, _, message = restore(catalog, saved)
    assert (code, "is not empty" in message) == (2, True)
    assert everything(catalog) == before


def test_no_catalog_is_made_for_a_backup_or_for_a_bad_one(command, new, tmp_path):
    (tmp_path / "links.csv").write_text("observation,source\n")
    for db, words, complaint in [
        (tmp_path / "typo", ("backup", tmp_path / "saved"), "holds no catalog"),
        (new.url, ("backup", tmp_path / "saved"), "holds no catalog"),
        (tmp_path / "new", ("restore", tmp_path / "links.csv"), "no backup of Skyledger's"),
        (tmp_path / "new", ("restore", tmp_path / "absent"), "No such file"),
    ]:
        code, _, message = command("--db", db, "db", *words)
        assert (code, complaint in message) == (2, True), message
    assert [path.name for path in tmp_path.iterdir()] == ["links.csv"]


def test_any_cut_or_flipped_bit_is_refused_or_changes_nothing(saved):
    def read():
        with archive.reading(saved) as backup:
            restoring.examine(backup)
            return backup.manifest, [b"".join(backup.blocks(name)) for name in backup.manifest.tables]

    whole, content, chance = saved.read_bytes(), read(), random.Random(1)
    for size in [0, len(whole) - 1, *chance.sample(range(len(whole)), 50)]:
        saved.write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut short, damaged"):
            read()
    refused = 0
    for place in chance.sample(range(len(whole)), 400):
        saved.write_bytes(
            whole[:place] + bytes([whole[place] ^ 1 << chance.randrange(8)]) + whole[place + 1 :]
        )
        try:
            assert read() == content
        except InputError:
            refused += 1
    assert refused > 200


def with_rows(table, rows):
    def edit(manifest, members):
        members[f"tables/{table}.tsv"] += rows
        manifest["tables"][table]["sha256"] = hashlib.sha256(members[f"tables/{table}.tsv"]).hexdigest()

    return edit


STATEMENT = "; CREATE TABLE public.ran (); --"
EDITS = {
    "other rows": (lambda _, members: members.update({"tables/links.tsv": b""}), "checksum of links"),
    "no table": (lambda manifest, _: manifest["tables"].pop("links"), "not those of schema"),
    "miscounted": (lambda manifest, _: manifest["tables"]["sources"].update(rows=99), "not 99"),
    "a column": (
        lambda manifest, _: manifest["tables"]["links"]["columns"].append(STATEMENT),
        "not those of",
    ),
    "a sequence": (lambda manifest, _: manifest["sequences"].update({STATEMENT: 1}), "not those of"),
    "its value": (lambda manifest, _: manifest["sequences"].update(events_id_seq=STATEMENT), "of type int"),
    "the schema": (lambda manifest, _: manifest.update(schema="head"), "no release has"),
    "a row": (with_rows("traffic", f"\n{STATEMENT}\n".encode()), "nothing was changed"),
    "newer schema": (lambda manifest, _: manifest.update(schema="9999"), "newer Skyledger"),
    "newer format": (lambda manifest, _: manifest.update(format_version=2, tables=None), "newer Skyledger"),
}


@pytest.mark.parametrize(("edit", "complaint"), EDITS.values(), ids=EDITS)
def test_a_backup_that_is_not_as_written_changes_nothing(saved, restore, empty, edit, complaint):
    before = everything(empty)
    code, _, message = restore(empty, rewritten(saved, edit))
    assert code != 0
    assert complaint in message
    assert everything(empty) == before
    with empty.connect() as conn:
        assert conn.execute("SELECT to_regclass('public.ran')").fetchone() == (None,)


@pytest.mark.parametrize("target", ["new", "empty", "upgraded"])
def test_an_older_backup_is_restored_and_then_upgraded(
    cli, command, catalog, saved, restore, later_release, request, target
):
    into = request.getfixturevalue("new" if target == "new" else "empty")
    later_release()
    if target == "upgraded":
        assert command("--db", into.url, "db", "upgrade").code == 0
        with into.connect() as conn:
            conn.execute("DELETE FROM ledger.tally; CREATE VIEW public.mine AS TABLE sources")
            assert "objects of yours" in restore(into, saved).stderr
            conn.execute("DROP VIEW public.mine")
    assert cli("db", "backup", saved).code == 0  # As one would before an upgrade.
    assert restore(into, saved).code == 0
    assert cli("db", "upgrade").stdout == "The schema is now at version 9000.\n"
    assert everything(into) == everything(catalog)
    assert everything(into)["tally"] == [("(5)",)]


def test_a_newer_catalog_is_not_backed_up(conn, saved):
    conn.execute("UPDATE ledger.alembic_version SET version_num = '9999'")
    with pytest.raises(VersionError, match="newer Skyledger"):
        back_up(conn, saved, print)
