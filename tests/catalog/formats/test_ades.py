import json

import numpy as np
import pytest

from catalog.errors import InputError
from catalog.formats import ades_xml, lines

SEEN = {"stn": "026", "obsTime": "2023-02-25T06:00:00Z", "ra": "22.5", "dec": "-0.5"}
IN_SPACE = {"stn": "C51", "sys": "ICRF_KM", "ctr": "399", "pos1": "1.5", "pos2": "-2", "pos3": "+3"}


def as_csv(records, between=","):
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = [names, *([record.get(name, "") for name in names] for record in records)]
    return "".join(between.join(row) + "\n" for row in rows)


def as_psv(records):
    return "# version=2022\n# observatory\n! mpcCode 026\n" + as_csv(records, " |")


def as_xml(records):
    fields = ("".join(f"<{name}>{value}</{name}>" for name, value in record.items()) for record in records)
    context = "<obsContext><observatory><mpcCode>026</mpcCode></observatory></obsContext>"
    body = "".join(f"<optical>{text}</optical>\n" for text in fields)
    return f'<ades version="2022"><obsBlock>{context}<obsData>\n{body}</obsData></obsBlock></ades>\n'


@pytest.fixture(params=[as_csv, as_psv, as_xml])
def written(request):
    return request.param


def test_the_fields_of_a_record(read, written):
    errors = {"rmsRA": "0.25", "rmsDec": "0.5", "rmsCorr": "-0.125", "rmsMag": "0.1", "rmsTime": "2"}
    rows = read(written([SEEN | errors | {"mag": "19.5", "band": "G", "obsID": "007", "permID": "433"}])).rows
    assert (rows.looks.mjd_utc[0], rows.ra[0], rows.dec[0], rows.looks.site[0]) == (
        60000.25,
        22.5,
        -0.5,
        "026",
    )
    assert (rows.sigma_ra[0], rows.sigma_dec[0], rows.corr[0]) == (0.25, 0.5, -0.125)
    assert (rows.mag[0], rows.mag_err[0], rows.looks.band[0], rows.name[0].as_py()) == (19.5, 0.1, "G", "007")
    assert json.loads(rows.extra[0].as_py()) == {"rmsTime": "2", "permID": "433"}


def test_the_label_is_the_most_lasting_name_and_a_tracklets_is_opaque(read, written):
    names = [
        {"permID": "99942", "provID": "2004 MN4", "trkSub": "a"},
        {"provID": "2004 MN4", "trkSub": "a"},
        {"provID": "K04M04N"},
        {"trkSub": "K04M04N"},
        {},
    ]
    labels = read(written([SEEN | name for name in names])).rows.label.to_pylist()
    assert labels == ["99942", "2004 MN4", "2004 MN4", "K04M04N", None]


def test_designations_that_other_programs_have_touched(read, written):
    names = [{"permID": "433.0", "provID": "nan"}, {"permID": "nan", "provID": "2004\N{NO-BREAK SPACE}MN4"}]
    assert read(written([SEEN | name for name in names])).rows.label.to_pylist() == ["433", "2004 MN4"]


def test_the_label_can_be_chosen(read, written):
    text = written([SEEN | {"permID": "433", "trkSub": "a"}])
    assert read(text, columns={"label": "trkSub"}).rows.label.to_pylist() == ["a"]
    assert read(text, columns={"label": ""}).rows.label.to_pylist() == [None]


def test_an_occultation_is_offset_from_its_star(read, written):
    star = SEEN | {"raStar": "22.5", "decStar": "60", "ra": "", "dec": ""}
    rows = read(
        written([star | {"deltaRA": "0.36", "deltaDec": "-0.72"}, star | {"dist": "0.36", "pa": "90"}])
    ).rows
    np.testing.assert_allclose([rows.ra, rows.dec], [[22.5002, 22.5002], [59.9998, 60]], rtol=0, atol=1e-10)


def test_observers_that_move(read, written):
    moving = [IN_SPACE, IN_SPACE | {"sys": "ICRF_AU"}, IN_SPACE | {"stn": "247", "sys": "WGS84"}, {}]
    rows = read(written([SEEN | observer for observer in moving])).rows
    assert rows.looks.site.tolist() == ["C51", "C51", "1.5,-2,3", "026"]
    np.testing.assert_allclose(rows.observer_km[:2], np.outer([1, 149_597_870.7], [1.5, -2, 3]))
    assert np.isnan(rows.observer_km[2:]).all()


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"trx": "253", "rcv": "253", "delay": "12.5", "stn": "", "ra": "", "dec": ""}, "radar"),
        ({"raStar": "22.5", "decStar": "1", "ra": "", "dec": ""}, "occultation"),
        ({"obsCenter": "Jupiter", "deltaRA": "3", "ra": "", "dec": ""}, "offset"),
        ({"deprecated": "X"}, "deprecated"),
        ({"ra": ""}, "ra has no value"),
        ({"stn": "C51"}, "stn 'C51' has no fixed place"),
        (IN_SPACE | {"ctr": "10"}, "ctr '10' is not 399"),
        (IN_SPACE | {"sys": "ITRF"}, "sys 'ITRF' is not"),
        (IN_SPACE | {"sys": ""}, "sys has no value"),
        (IN_SPACE | {"pos3": ""}, "pos3 has no value"),
        (IN_SPACE | {"sys": "ICRF_AU", "pos1": "1e305"}, "beyond 1,000 au"),
    ],
)
def test_records_set_aside(read, written, fields, reason):
    text = written([SEEN, SEEN | fields])
    found = read(text)
    [(line, given)] = found.bad.items()
    assert len(found.rows) == 1
    assert reason in given
    assert line == text.count("\n") - (written is as_xml)


@pytest.mark.parametrize("block", [1, 70, 10_000])
def test_psv_blocks_have_their_own_fields(read, monkeypatch, block):
    monkeypatch.setattr(lines, "BLOCK_CHARACTERS", block)
    swapped = {
        "dec": "7",
        "ra": "8",
        "obsTime": SEEN["obsTime"],
        "stn": "568",
        "remarks": 'a 6" trail, faint',
    }
    found = read("a title\n" + as_psv([SEEN]) + as_psv([swapped]) + "1|2\n" + as_psv([SEEN | {"ra": "9"}]))
    rows = {
        (ra, dec): extra.as_py()
        for batch in found.batches
        for ra, dec, extra in zip(batch.valid.ra, batch.valid.dec, batch.valid.extra, strict=True)
    }
    assert json.loads(rows.pop((8, 7))) == {"remarks": swapped["remarks"]}
    assert rows == {(22.5, -0.5): None, (9, -0.5): None}
    assert found.bad == {1: "no field names are above the row", 12: "the row has 2 fields and the header 5"}


def test_xml_keeps_a_field_that_comes_late(read, monkeypatch):
    monkeypatch.setattr(ades_xml, "CHUNK_ROWS", 1)
    found = read(as_xml([SEEN, SEEN | {"mag": "20", "localUse": "<ccd>4</ccd><ccd>5</ccd>"}]))
    first, last = (batch.valid for batch in found.batches)
    assert np.isnan(first.mag[0])
    assert (last.mag[0], json.loads(last.extra[0].as_py())) == (20, {"localUse.ccd": "4; 5"})


def test_xml_does_not_choose_between_two_values(read):
    found = read(as_xml([SEEN, SEEN]).replace("<ra>", "<ra>1</ra><ra>", 1))
    assert (len(found.rows), found.bad) == (1, {2: "the record has ra twice"})


@pytest.mark.parametrize(
    ("declared", "saved"), [("ISO-8859-1", "latin-1"), ("UTF-8", "utf-16"), ("UTF-16", "utf-8")]
)
def test_xml_encodings(read, declared, saved):
    text = f'\n<?xml version="1.0" encoding="{declared}"?>' + as_xml([SEEN | {"remarks": "é &amp; ü"}])
    assert json.loads(read(text.encode(saved)).rows.extra[0].as_py()) == {"remarks": "é & ü"}


def test_xml_resolves_no_entity(read, tmp_path):
    (other := tmp_path / "other.txt").write_text("elsewhere")
    with pytest.raises(InputError, match="line 1: a DOCTYPE"):
        read(f'<!DOCTYPE ades [<!ENTITY e SYSTEM "{other.as_uri()}">]>' + as_xml([SEEN | {"remarks": "&e;"}]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_xml([SEEN])[:-30], "line 2: the XML is damaged or cut short"),
        ("<ades>" + "<a>" * 100, "nested deeper"),
        (as_xml([{f"f{n}": "1" for n in range(3_000)}]), "more different fields"),
        (as_xml([SEEN | {"remarks": "облака"}]).encode("cp1251"), "--encoding cp1252"),
        ("stn|obsTime|ra|ra\n", "names a field twice"),
    ],
    ids=["cut", "deep", "wide", "encoding", "twice"],
)
def test_files_that_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("content", ['<ades version="2022"/>', "# version=2022\nstn|obsTime|ra|dec\n"])
def test_no_records(read, content):
    assert read(content).batches == []
