"""Each direction is checked against psycopg's own rows, so that two faults cannot cancel."""

import json

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from catalog.arrays import NONE
from catalog.db import bulk
from catalog.db.bulk import Ragged, copy_in, fetch, reserve_ids

TEXTS = ["plain", "", 'it\'s "quoted"', "two\nlines\r\n\tand a tab", "\\N \\. {a,b} %s", "ω Cen, 昴 🔭"]
REALS = [0.1, -1e308, 5e-324, np.inf, -np.inf]
DOCUMENTS = [{"name": 'ω "Cen"\n', "values": [1, 2.5, None]}, [], "text"]


@pytest.fixture(scope="module")
def database(new_catalog):
    with new_catalog().connect() as conn:
        yield conn


@pytest.fixture
def conn(database):
    with database.transaction(force_rollback=True):
        yield database


@pytest.mark.parametrize(
    ("sql_type", "column", "expected"),
    [
        ("boolean", np.array([True, False]), [True, False]),
        ("smallint", np.array([-(2**15), 2**15 - 1]), [-(2**15), 2**15 - 1]),
        ("integer", np.array([7.0, np.nan, -1.0]), [7, None, -1]),
        ("bigint", np.array([-(2**63), 2**63 - 1]), [-(2**63), 2**63 - 1]),
        ("real", np.array([0.5, np.nan]), [0.5, None]),
        ("float8", np.array([*REALS, np.nan]), [*REALS, None]),
        ("float8", np.full(2, np.nan), [None, None]),
        ("float8", np.arange(6).reshape(3, 2)[::-1, 1], [5.0, 3.0, 1.0]),
        ("text", np.array(TEXTS), TEXTS),
        ("text", np.array([*TEXTS, None], dtype=object), [*TEXTS, None]),
        ("text", pa.array(["skipped", None, *TEXTS])[1:], [None, *TEXTS]),
        ("text", pa.chunked_array([TEXTS[:2], TEXTS[2:]]), TEXTS),
        (
            "jsonb",
            pa.array([*(json.dumps(d, ensure_ascii=False) for d in DOCUMENTS), None]),
            [*DOCUMENTS, None],
        ),
        ("float8[]", np.arange(6.0).reshape(3, 2).T, [[0, 2, 4], [1, 3, 5]]),
        ("float8[]", np.arange(8.0).reshape(2, 2, 2), [[0, 1, 2, 3], [4, 5, 6, 7]]),
        ("bigint[]", Ragged(np.array([0, 2, 2, 3]), np.array([1, 2**40, -3])), [[1, 2**40], None, [-3]]),
        ("float8[]", Ragged(np.zeros(3, dtype=np.int64), np.empty(0)), [None, None]),
        ("text", "ω", ["ω", "ω"]),
        ("jsonb", '{"a": 1}', [{"a": 1}, {"a": 1}]),
        ("bigint", 7, [7, 7]),
        ("boolean", False, [False, False]),
        ("float8", np.nan, [None, None]),
        ("bigint", None, [None, None]),
    ],
)
def test_a_column_arrives_as_its_declared_type(conn, sql_type, column, expected):
    conn.execute(f'CREATE TEMP TABLE sample (n integer, "Odd name" {sql_type})')
    copy_in(conn, "pg_temp.sample", {"Odd name": column, "n": np.arange(len(expected))})
    assert [value for (value,) in conn.execute('SELECT "Odd name" FROM sample ORDER BY n')] == expected


@pytest.mark.parametrize(
    ("sql_type", "values", "expected"),
    [
        ("boolean", [True, False, None], np.array([True, False, False])),
        ("smallint", [-5, None], np.array([-5, NONE])),
        ("integer", [2**31 - 1, None], np.array([2**31 - 1, NONE])),
        ("bigint", [2**63 - 1, None], np.array([2**63 - 1, NONE])),
        ("real", [0.5, None], np.array([0.5, np.nan])),
        ("float8", [*REALS, None, np.nan], np.array([*REALS, np.nan, np.nan])),
        ("text", [*TEXTS, None], np.array([*TEXTS, ""], dtype=object)),
        ("float8[]", [[1.0, np.nan], [3.0, 4.0], [5.0, 6.0]], np.array([[1, np.nan], [3, 4], [5, 6]])),
        ("bigint[]", [[1, 2**40]], np.array([[1, 2**40]])),
        ("bigint", [], np.empty(0, dtype=np.int64)),
        ("float8[]", [], np.empty((0, 0))),
        ("text", [], np.empty(0, dtype=object)),
    ],
)
def test_a_column_is_fetched_with_its_stand_in_for_null(conn, sql_type, values, expected):
    conn.execute(f'CREATE TEMP TABLE sample (n serial, "Odd name" {sql_type})')
    conn.cursor().executemany('INSERT INTO sample ("Odd name") VALUES (%s)', [[value] for value in values])
    found = fetch(conn, 'SELECT "Odd name" FROM sample ORDER BY n -- A last comment does no harm.')
    assert_array_equal(found["Odd name"], expected, strict=True)


def test_no_rows_add_nothing(conn):
    conn.execute("CREATE TEMP TABLE sample (n integer, label text)")
    copy_in(conn, "sample", {"n": np.empty(0), "label": "for all rows"})
    assert conn.execute("SELECT count(*) FROM sample").fetchone() == (0,)


def test_more_rows_than_one_write_stay_aligned(conn):
    n = np.arange(2 * bulk._ROWS_PER_WRITE + 3)  # noqa: SLF001
    columns = {
        "n": n,
        "half": np.where(n % 7, n / 2, np.nan),
        "label": n.astype(str).astype(object),
        "pair": np.column_stack([n, -n]),
    }
    repeats = Ragged(np.append(0, np.cumsum(n % 3)), np.repeat(n, n % 3))
    conn.execute("CREATE TEMP TABLE sample (n int, half float8, label text, pair bigint[], repeats bigint[])")
    copy_in(conn, "sample", columns | {"repeats": repeats})

    right = conn.execute("""
        SELECT count(*) FROM sample
        WHERE half IS NOT DISTINCT FROM CASE WHEN n % 7 > 0 THEN n / 2.0 END
          AND label = n::text AND pair = ARRAY[n, -n]::bigint[]
          AND coalesce(repeats, '{}') = array_fill(n::bigint, ARRAY[n % 3])""")
    assert right.fetchone() == (len(n),)
    found = fetch(conn, "SELECT n, half, label, pair FROM sample ORDER BY n DESC")
    for name, column in columns.items():
        assert_array_equal(found[name], column[::-1], strict=True)


@pytest.mark.parametrize(
    ("sql_type", "values"),
    [
        ("bigint", np.array([2**63 - 1, -1])),
        ("bigint", np.empty(0, dtype=np.int64)),
        ("float8", np.array([*REALS, 1 / 3, np.nan])),
        ("boolean", np.array([True, False])),
    ],
)
def test_an_array_parameter_loses_nothing(conn, sql_type, values):
    found = fetch(conn, f"SELECT unnest(%(values)s::{sql_type}[]) AS value", {"values": values})
    assert_array_equal(found["value"], values, strict=True)


def test_reserved_ids_are_never_given_out_again(conn):
    conn.execute("CREATE TEMP TABLE sample (id bigint GENERATED BY DEFAULT AS IDENTITY)")
    assert [reserve_ids(conn, "sample", count).tolist() for count in (3, 0, 2)] == [[1, 2, 3], [], [4, 5]]
    assert conn.execute("INSERT INTO sample DEFAULT VALUES RETURNING id").fetchone() == (6,)
