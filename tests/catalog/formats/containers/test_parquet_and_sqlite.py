import gzip
import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest
from astropy.table import Column, Table

from catalog.errors import InputError


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_kinds_of_cell_in_parquet(opened, as_parquet, pack):
    table = pa.table(
        {
            "id": [2**63 - 1, None],
            "time": pa.array(
                [datetime(2024, 1, 2, 3, 4, 5, 6000, UTC), None], pa.timestamp("ms", "Asia/Tokyo")
            ),
            "day": [date(2024, 1, 2), None],
            "band": pa.array(["r ", None]).dictionary_encode(),
            "exact": [Decimal("10.125"), None],
            "seen": [True, None],
            "place": [{"ra": 1.5, "dec": -2.5}, None],
            "words": [["a", None], None],
            "pairs": [[{"a": 1}], []],
            "blob": [b"\xff\x00", None],
            "nothing": [None, None],
        }
    )
    found = opened(pack(as_parquet(table, row_group_size=1)))
    assert found.cells == {
        "id": [2**63 - 1, None],
        "time": ["2024-01-02T03:04:05.006", None],
        "day": ["2024-01-02", None],
        "band": ["r", None],
        "exact": ["10.125", None],
        "seen": ["true", None],
        "place.ra": [1.5, None],
        "place.dec": [-2.5, None],
        "words": ["[a, null]", None],
        "pairs": ['[{"a": 1}]', "[]"],
        "blob": ["ff00", None],
        "nothing": [None, None],
    }
    assert (found.format, found.lines, found.headers["time"].time_scale) == ("Parquet", [1, 2], "utc")


def test_three_ways_to_state_a_unit_in_parquet(opened, as_parquet, by_astropy):
    field = pa.field("ra", pa.float64(), metadata={"unit": "rad", "ucd": "pos.eq.ra"})
    votable = (
        '<VOTABLE><RESOURCE><TABLE><FIELD name="ra" datatype="double" unit="rad" ucd="pos.eq.ra"/>'
        "</TABLE></RESOURCE></VOTABLE>"
    )
    for content in (
        as_parquet(pa.table([[1.5]], pa.schema([field]))),
        as_parquet(pa.table({"ra": [1.5]}, metadata={"IVOA.VOTable-Parquet.content": votable})),
        by_astropy(Table([Column([1.5], "ra", unit="rad", meta={"ucd": "pos.eq.ra"})]), "parquet"),
    ):
        found = opened(content)
        assert (found.cells, found.headers["ra"].unit, found.headers["ra"].ucd) == (
            {"ra": [1.5]},
            "rad",
            "pos.eq.ra",
        )


def test_an_empty_parquet_file(opened, as_parquet):
    assert opened(as_parquet(pa.table({"ra": pa.array([], pa.float64())}))).cells == {"ra": []}


def as_sqlite(script):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(script)
        return database.serialize()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_only_what_a_database_stores_is_read(opened, pack):
    content = as_sqlite(
        '''
        CREATE TABLE info (text); INSERT INTO info VALUES ('x');
        CREATE TABLE "my ""visits""" (id, ra REAL, dec, mag AS (ra * 2));
        INSERT INTO "my ""visits""" VALUES (9007199254740993, 0.1, NULL), (2.5, 359.99999999999994, 'n/a');
        CREATE VIEW better AS SELECT 1 AS id, 2 AS mjd, 3 AS ra, 4 AS dec, 5 AS mag;
        CREATE VIRTUAL TABLE searched USING fts5(id, mjd, ra, dec, mag);
        '''
    )
    found = opened(pack(content))
    assert found.cells == {
        "id": ["9007199254740993", "2.5"],
        "ra": ["0.1", "359.99999999999994"],
        "dec": [None, "n/a"],
    }
    assert found.format == "SQLite"
    assert opened(content, table="info").cells == {"text": ["x"]}
    with pytest.raises(InputError, match="names none of its tables"):
        opened(content, table="better")


def test_a_database_whose_rows_are_still_in_its_log_is_refused(opened, tmp_path):
    (tmp_path / "table-wal").write_bytes(b"rows")
    with pytest.raises(InputError, match="still in table-wal"):
        opened(as_sqlite("CREATE TABLE visits (ra)"))
