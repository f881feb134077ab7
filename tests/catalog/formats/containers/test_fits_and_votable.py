import gzip
import io

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time

from catalog.errors import InputError


def as_fits(*parts, **primary):
    first = fits.PrimaryHDU(header=fits.Header(primary))
    fits.HDUList([first, *parts]).writeto(stream := io.BytesIO())
    return stream.getvalue()


def part(name, cards=(), **columns):
    return fits.BinTableHDU(Table(columns), header=fits.Header(cards), name=name)


def frame_header(**cards):
    text = fits.Header(cards).tostring(padding=False)
    lines = np.array([[text[at : at + 80] for at in range(0, len(text), 80)]])
    return fits.BinTableHDU(Table({"Field Header Card": lines}), name="LDAC_IMHEAD")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_chip_of_an_ldac_file_is_read(opened, pack):
    content = as_fits(
        frame_header(EXPTIME=30.5, CCD=1, FILTER="r"),
        part("LDAC_OBJECTS", ra=[1.0, 2.0]),
        frame_header(EXPTIME=30.5, CCD=2, FILTER="r"),
        part("LDAC_OBJECTS", ra=[3.0]),
    )
    found = opened(pack(content))
    assert (found.format, found.cells, found.lines) == ("FITS_LDAC", {"ra": [1, 2, 3]}, [1, 2, 3])
    assert (found.keywords["EXPTIME"], found.keywords["FILTER"]) == ("30.5", "r")
    assert "CCD" not in found.keywords
    assert opened(content, table="2").keywords["CCD"] == "2"


def test_of_several_tables(opened):
    stars, notes = part("STARS", ra=[1.0], dec=[2.0]), part("NOTES", text=["x"])
    empty = part("EMPTY", mjd=[], ra=[], dec=[])
    found = opened(as_fits(notes, stars))
    assert found.cells == {"ra": [1], "dec": [2]}
    assert "only 2 (STARS) is read. Choose another with --table" in found.notes
    assert opened(as_fits(empty, stars)).cells == found.cells
    rivals = as_fits(stars, notes, part("GALAXIES", ra=[3.0], dec=[4.0], size=[5.0]))
    with pytest.raises(InputError, match=r"could be meant: 1 \(STARS\), 3 \(GALAXIES\).* --table 1"):
        opened(rivals)
    assert opened(rivals, table="galaxies").cells["ra"] == [3]


def test_fits_states_frame_and_time(opened):
    cards = {"TIMESYS": "TT", "MJDREFI": 51910, "MJDREFF": 0.25, "EQUINOX": 1950.0}
    found = opened(
        as_fits(part("", cards, TIME=[86400.0], MJD=[6e4], ra=[1.0], RAJ2000=[2.0]), OBSERVER="Kim")
    )
    time, mjd, ra, ra_2000 = found.headers.values()
    assert (time.unit, time.time_scale, time.time_origin_mjd) == ("s", "tt", 51910.25)
    assert (mjd.time_scale, mjd.time_origin_mjd) == ("tt", 0)
    assert (ra.frame, ra.equinox, ra_2000.frame) == ("fk4", "B1950", "")
    assert (found.keywords["OBSERVER"], found.keywords["TIMESYS"]) == ("Kim", "TT")


def test_kinds_of_cell_in_fits(opened, by_astropy):
    table = Table(
        {
            "id": np.array([2**64 - 1, 0], np.uint64),
            "n": MaskedColumn([1, 2], mask=[False, True]),
            "x": [np.nan, 1.5],
            "seen": [True, False],
            "fluxes": [[1.5, 2], [3, 4]],
            "list": np.array([np.array([1]), np.array([2, 3])], object),
            "name": ["a ", ""],
        }
    )
    assert opened(by_astropy(table, "fits")).cells == {
        "id": [2**64 - 1, 0],
        "n": [1, None],
        "x": [None, 1.5],
        "seen": ["true", "false"],
        "fluxes": ["[1.5, 2]", "[3, 4]"],
        "list": ["[1]", "[2, 3]"],
        "name": ["a", None],
    }


@pytest.mark.parametrize("format_name", ["fits", "ascii.ecsv", "parquet"])
def test_astropys_objects(opened, by_astropy, format_name):
    pole = SkyCoord(l=[0.0], b=[90.0], unit="deg", frame="galactic", obstime="J2016.0")
    found = opened(
        by_astropy(Table({"t": Time([60000.25], format="mjd", scale="tai"), "c": pole}), format_name)
    )
    assert (found.cells["t"], found.headers["t"].time_scale) == ([60000.25], "tai")
    assert found.cells["c.ra"] + found.cells["c.dec"] == pytest.approx([192.85948, 27.12825], abs=1e-4)
    assert (found.headers["c.ra"].frame, found.headers["c.ra"].epoch_year) == ("icrs", 2016)


VOTABLE = """\
<?xml version="1.0" encoding="UTF-8"?>
<VOTABLE version="1.4"><RESOURCE>
<COOSYS ID="old" system="eq_FK4" equinox="B1950" epoch="B1975.5"/>
<TIMESYS ID="clock" timeorigin="2455197.5" timescale="TCB" refposition="BARYCENTER"/>
<PARAM name="filter" datatype="char" arraysize="*" value="r"/>
<INFO name="QUERY_STATUS" value="OK"/>
<TABLE name="seen">
<FIELD name="id" datatype="long"/>
<FIELD name="t" datatype="double" unit="d" ref="clock"/>
<FIELD name="ra" datatype="double" unit="deg" ucd="pos.eq.ra" ref="old"><DESCRIPTION>Right
  ascension</DESCRIPTION></FIELD>
<FIELD name="note" datatype="char" arraysize="*"/>
<DATA><TABLEDATA>
<TR><TD>9007199254740993</TD><TD>1.5</TD><TD>10.5</TD><TD>Zürich</TD></TR>
<TR><TD>2</TD><TD></TD><TD>11.5</TD><TD/></TR>
</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>
"""
SAVED = {
    "clean": VOTABLE,
    "mark": VOTABLE.encode("utf-8-sig"),
    "utf-16, declared wrongly": VOTABLE.encode("utf-16"),
    "utf-32": VOTABLE.encode("utf-32"),
    "latin-1": VOTABLE.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "cp1252, declared wrongly": VOTABLE.encode("cp1252"),
    "blank lines above": "\r\n\r\n" + VOTABLE.replace("\n", "\r\n"),
    "old mac": VOTABLE.replace("\n", "\r"),
    "no declaration": VOTABLE.partition("\n")[2],
    "the standard's DTD": VOTABLE.replace("<VOTABLE", '<!DOCTYPE VOTABLE SYSTEM "VOTable.dtd"><VOTABLE'),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_votable_however_it_was_saved(opened, how):
    cells = {"id": [2**53 + 1, 2], "t": [1.5, None], "ra": [10.5, 11.5], "note": ["Zürich", None]}
    assert opened(SAVED[how]).cells == cells


def test_a_votable_states_frame_and_time(opened):
    found = opened(VOTABLE)
    t, ra = found.headers["t"], found.headers["ra"]
    assert (t.time_scale, t.time_origin_mjd) == ("tcb", 55197)
    assert (ra.frame, ra.equinox, ra.epoch_year, ra.description) == (
        "fk4",
        "B1950",
        1975.5,
        "Right ascension",
    )
    assert found.keywords == {"FILTER": "r"}


def test_what_a_server_says_of_its_answer(opened):
    assert "cut it at a limit" in opened(VOTABLE.replace('"OK"', '"OVERFLOW"')).notes
    failed = (
        '<VOTABLE><RESOURCE><INFO name="QUERY_STATUS" value="ERROR">No such table</INFO></RESOURCE></VOTABLE>'
    )
    with pytest.raises(InputError, match="failed: No such table"):
        opened(failed)
