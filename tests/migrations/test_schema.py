from importlib.resources import files

import psycopg
import pytest
import sqlalchemy
from alembic.script import ScriptDirectory

from catalog.db import versions
from catalog.db.tables import metadata
from migrations.draft import draft

DESCRIPTIONS = {
    "tables": "SELECT relname, obj_description(t.oid, 'pg_class') FROM tables t",
    "columns": """
        SELECT relname, attnum, attname, format_type(atttypid, atttypmod), attnotnull, attidentity,
               pg_get_expr(adbin, adrelid), col_description(t.oid, attnum)
        FROM tables t JOIN pg_attribute ON attrelid = t.oid AND attnum > 0
        LEFT JOIN pg_attrdef ON adrelid = t.oid AND adnum = attnum""",
    "constraints": """
        SELECT relname, conname, pg_get_constraintdef(c.oid)
        FROM tables t JOIN pg_constraint c ON conrelid = t.oid""",
    "indexes": "SELECT pg_get_indexdef(indexrelid) FROM tables t JOIN pg_index ON indrelid = t.oid",
}
TABLES = """
    WITH tables AS (
        SELECT oid, relname FROM pg_class
        WHERE relnamespace = 'ledger'::regnamespace AND relkind = 'r'
          AND relname <> 'alembic_version'
    )"""


def describe(conn):
    return {what: set(conn.execute(f"{TABLES} {query}")) for what, query in DESCRIPTIONS.items()}


def test_the_migrations_build_exactly_the_declared_tables(catalog, conn):
    conn.execute("SET search_path = pg_catalog")
    migrated = describe(conn)
    conn.execute("DROP SCHEMA ledger CASCADE; CREATE SCHEMA ledger")
    engine = sqlalchemy.create_engine("postgresql+psycopg://", creator=catalog.connect)
    metadata.create_all(engine)
    engine.dispose()

    assert len(migrated["tables"]) == len(metadata.tables)
    assert migrated == describe(conn), "A change to the tables needs a new migration."


def test_a_drafted_table_is_the_declared_one(conn):
    declared = describe(conn)
    conn.execute("DROP TABLE ledger.magnitudes CASCADE")
    conn.execute(draft("magnitudes").encode())
    assert describe(conn) == declared


def test_file_names_give_the_same_versions_as_alembic():
    scripts = ScriptDirectory(files("migrations")).walk_revisions()
    assert versions.known() == [script.revision for script in scripts][::-1]


def test_every_view_column_and_function_is_documented(conn):
    undocumented = conn.execute("""
        SELECT relname || '.' || attname FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
        WHERE relnamespace = 'skyledger'::regnamespace
          AND (col_description(c.oid, attnum) IS NULL OR obj_description(c.oid, 'pg_class') IS NULL)
        UNION ALL
        SELECT proname FROM pg_proc
        WHERE pronamespace = 'skyledger'::regnamespace AND obj_description(oid, 'pg_proc') IS NULL""")
    assert undocumented.fetchall() == []


def test_a_view_on_a_view_inherits_the_comment_of_the_table(conn):
    comment = conn.execute("""
        SELECT col_description(attrelid, attnum) FROM pg_attribute
        WHERE attrelid = 'skyledger.stars'::regclass AND attname = 'ra'""")
    assert comment.fetchone() == (metadata.tables["ledger.linkages"].c.ra.comment,)


def test_the_owner_of_an_embedded_catalog_is_no_superuser(conn):
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        conn.execute("SELECT pg_ls_dir('.')")
