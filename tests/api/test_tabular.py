import csv
import io
import json
import math
from datetime import datetime, timedelta, timezone

import pytest
from astropy.io import votable

from api.tabular import as_csv, as_tsv, as_votable
from catalog.queries.columns import Column, published_views
from catalog.queries.votable import Info

NOON_IN_TOKYO = datetime(2025, 1, 1, 12, tzinfo=timezone(timedelta(hours=9)))
NAME = [Column("name", "text")]


def parsed(pieces):
    return votable.parse(io.BytesIO("".join(pieces).encode()), verify="exception")


def test_astropy_reads_every_type_back():
    cells = {
        "bigint": (2**63 - 1, 2**63 - 1),
        "double_precision": (0.1 + 0.2, 0.1 + 0.2),
        "real": (-math.inf, -math.inf),
        "boolean": (False, False),
        "text": ("Ångström 星", "Ångström 星"),
        "timestamp_with_time_zone": (NOON_IN_TOKYO, "2025-01-01T03:00:00"),
        "jsonb": ({"a": [1, "<"]}, '{"a": [1, "<"]}'),
    }
    columns = [Column(name, name.replace("_", " ")) for name in cells]
    given, expected = zip(*cells.values(), strict=True)
    full, empty = parsed(as_votable(columns, [given, [None] * len(cells)])).get_first_table().array.tolist()
    assert full == expected
    assert empty == (None, None, None, None, "", "", "")


def test_arrays():
    columns = [Column("names", "text[]"), Column("corners", "double precision[]")]
    table = parsed(as_votable(columns, [(["a b", "c"], [[1.5, 2], [3, 4]])])).get_first_table()
    assert table.array["names"][0] == "a b|c"
    assert table.array["corners"][0].tolist() == [1.5, 2, 3, 4]


def test_markup_and_control_characters_stay_text():
    markup = '</TD><script>"&amp;]]>'
    column = Column("name", "text", meaning=markup)
    document = parsed(as_votable([column], [[markup], ["a\x01\r\nb\uffff"]], [Info("note", markup, markup)]))
    table, (info,) = document.get_first_table(), document.resources[0].infos
    assert table.array["name"].tolist() == [markup, "a␁\r\nb\ufffd"]
    assert table.fields[0].description == info.value == info.content == markup


def test_every_published_column_has_a_valid_unit_and_ucd(conn):
    views = published_views(conn)
    for view in views.values():
        table = parsed(as_votable(list(view.columns.values()), [])).get_first_table()
        assert [field.name for field in table.fields] == list(view.columns)
    pmra = views["stars"].columns["pmra"]
    assert (pmra.type, pmra.unit, pmra.ucd) == ("real", "mas/yr", "pos.pm;pos.eq.ra")


@pytest.mark.parametrize("formula", ["=1+1", "@home", '-2+cmd|"a,b"', "\t=1"])
def test_a_formula_stays_text_in_cells_and_headings(formula):
    columns = [Column(formula, "text"), Column("names", "text[]"), Column("dec", "real")]
    lines = list(csv.reader(io.StringIO("".join(as_csv(columns, [[formula, [formula], -1.5]])))))
    assert lines == [[f"'{formula}", "names", "dec"], [f"'{formula}", f"'{formula}", "-1.5"]]


def test_no_row_of_csv_looks_like_a_comment():
    assert list(as_csv(NAME, [["#12"], ["a#"]])) == ["name\r\n", '"#12"\r\n', "a#\r\n"]


def test_csv_of_nulls_times_and_json():
    columns = [Column(name, name) for name in ("real", "integer", "timestamp with time zone", "jsonb")]
    _, row = csv.reader(as_csv(columns, [[math.nan, None, NOON_IN_TOKYO, {"a": "b,c"}]]))
    assert row == ["NaN", "", "2025-01-01T03:00:00Z", json.dumps({"a": "b,c"})]


def test_tsv_keeps_a_row_on_one_line():
    assert "".join(as_tsv(NAME * 2, [["a\tb\n\\", "=1"]])) == "name\tname\na\\tb\\n\\\\\t'=1\n"
