import bz2
import gzip
import lzma

import pytest

from catalog.errors import InputError

CELLS = {"id": ["007", "b"], "mjd": ["60000.25", "60001.5"], "ra": ["10.5", "359.1"], "dec": ["-0.25", "89"]}
HEADER, ROWS = "id mjd ra dec\n", "007 60000.25 10.5 -0.25\nb 60001.5 359.1 89\n"
CSV_HEADER, CSV_ROWS = HEADER.replace(" ", ","), ROWS.replace(" ", ",")
FIRST, SECOND = CSV_ROWS.splitlines(keepends=True)
SAVED = {
    "spaces": HEADER + ROWS,
    "aligned": " " + (HEADER + ROWS).replace(" ", "   ").replace("\n", " \n "),
    "aligned with tabs": HEADER.replace(" ", "\t\t") + ROWS.replace(" ", "\t"),
    "commented header": "# the mjd of a night\n# " + HEADER + ROWS,
    "rules": HEADER + "--- ---- == ---\n" + ROWS + "===========\n",
    "title": "Log of ra and dec, 2024\n\n" + HEADER + ROWS,
    "quotes": HEADER + ROWS.replace("b ", '"b"   '),
    "bzip2": bz2.compress((CSV_HEADER + CSV_ROWS).encode()),
    "xz": lzma.compress((CSV_HEADER + CSV_ROWS).encode()),
    "joined gzips": gzip.compress((CSV_HEADER + FIRST).encode())
    + gzip.compress((CSV_HEADER + SECOND).encode()),
    "joined with marks": (CSV_HEADER + FIRST).encode("utf-8-sig") + (CSV_HEADER + SECOND).encode("utf-8-sig"),
    "joined in utf-16": (CSV_HEADER + FIRST).encode("utf-16") + (CSV_HEADER + SECOND).encode("utf-16"),
    "joined with titles and units": "".join(
        f"Log,2024\n{CSV_HEADER},d,deg,deg\n{row}" for row in (FIRST, SECOND)
    ),
    "utf-32": (CSV_HEADER + CSV_ROWS).encode("utf-32"),
    "utf-32 without a mark": (CSV_HEADER + CSV_ROWS).encode("utf-32-le"),
    "utf-16 without a mark": (CSV_HEADER + CSV_ROWS).encode("utf-16-le"),
    "footer": CSV_HEADER + CSV_ROWS + "\n(2 rows)\nExported by Kim,,,\n",
}


@pytest.mark.parametrize("how", SAVED)
def test_the_same_cells_however_they_were_saved(opened, how):
    found = opened(SAVED[how])
    assert (found.cells, found.bad) == (CELLS, {})
    assert found.format.startswith("CSV")


def test_a_skipped_footer_is_told_of(opened):
    assert "from line 5: 2" in opened(SAVED["footer"]).notes


@pytest.mark.parametrize("header", ["id,mjd,dec,ra\n", "# id,mjd,dec,ra\n", "mjd,ra,dec\n"])
def test_joined_files_with_other_columns_are_not_read_into_the_wrong_ones(opened, header):
    with pytest.raises(InputError, match="line 4: a table with other columns"):
        opened(CSV_HEADER + CSV_ROWS + header + CSV_ROWS)


def test_cells_with_spaces_among_spaces(opened):
    found = opened(
        "mjd  ra  dec  note\n"
        '2024-01-02 03:04:05  01 02 03.4  -00 30 00  "two  words"\n'
        '2024-01-02 03:04:06  23 59 59    +05 06 07  ""\n'
        "2024-01-02 03:04:07  23 59 59    +05 06 07\n"
    )
    assert found.cells == {
        "mjd": ["2024-01-02 03:04:05", "2024-01-02 03:04:06"],
        "ra": ["01 02 03.4", "23 59 59"],
        "dec": ["-00 30 00", "+05 06 07"],
        "note": ["two  words", None],
    }
    assert found.bad == {4: "the row has 3 fields and the header 4"}


def test_names_that_do_not_fit_the_rows_among_spaces(opened):
    with pytest.raises(InputError, match=r"line 1 has 5 names between spaces.* Put quotes"):
        opened("mjd ra dec my note\n1 2 3 x\n")


def test_units_among_spaces(opened):
    assert list(opened("mjd ra (rad) dec [rad]\n1 2 3\n").headers) == ["mjd", "ra (rad)", "dec [rad]"]
    assert opened("# mjd ra dec\n# d rad rad\n1 2 3\n").headers["ra"].unit == "rad"


@pytest.mark.parametrize("word", ["Ångström", "Observação", "é", "12° ± 3 µm", "Kim’s “best”"])  # noqa: RUF001
def test_western_text_is_read_with_a_note(opened, word):
    found = opened(f"ra,dec,note\n1,2,x\n1,2,{word}\n".encode("cp1252"))
    assert found.cells["note"] == ["x", word]
    assert "Line 3 is not UTF-8" in found.notes
    assert word in found.notes
    assert "--encoding" in found.notes


def test_the_note_comes_late_for_a_byte_far_into_the_file(opened):
    found = opened(("ra,dec,note\n" + f"1,2,{'x' * 95}\n" * 60_000 + "1,2,Zürich\n").encode("cp1252"))
    assert found.cells["note"][-1] == "Zürich"
    assert "Line 60002 " in found.notes


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("облака", "cp1251"),
        ("観測", "shift_jis"),
        ("观测", "gbk"),
        ("Zürich", "cp850"),
        ("café", "mac_roman"),
        ("Białków", "cp1250"),
    ],
)
def test_other_code_pages_are_asked_for(opened, word, encoding):
    content = f"ra,dec,note\n1,2,{word}\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2: the byte .* --encoding"):
        opened(content)
    assert opened(content, encoding=encoding).cells["note"] == [word]


IPAC = """\
\\fixlen = T
\\EQUINOX = 'B1950'
\\ ra (deg)
\\ ___ right ascension
|      ra|    dec|  name|  mag|
|  double| double|  char| real|
|     deg|    deg|      |  mag|
|    null|   null|  null|  -99|
    10.25   -0.50  a é b   -99
   359.00   89.00   null  17.5
"""


def test_ipac(opened):
    found = opened(IPAC + IPAC + " 1234567890.00      x  17.5\n")
    assert found.cells == {
        "ra": ["10.25", "359.00"] * 2,
        "dec": ["-0.50", "89.00"] * 2,
        "name": ["a é b", None] * 2,
        "mag": [None, "17.5"] * 2,
    }
    assert (found.format, found.lines, list(found.bad)) == ("IPAC", [9, 10, 19, 20], [21])
    ra = found.headers["ra"]
    assert (ra.unit, ra.frame, ra.equinox, ra.description) == ("deg", "fk4", "B1950", "right ascension")
    assert found.keywords == {"FIXLEN": "T", "EQUINOX": "B1950"}


def test_ipac_with_names_alone_and_a_table_in_markdown(opened):
    assert opened("|mjd  |ra |dec|\n 60000 1.5 2.5\n").cells == {
        "mjd": ["60000"],
        "ra": ["1.5"],
        "dec": ["2.5"],
    }
    assert opened("| ra | dec |\n|----|:---:|\n| 1 | 2 |\n").cells["dec"] == ["2"]


SEXTRACTOR = """\
#   1 NUMBER          Running object number
#   2 FLUX_APER       Flux vector within fixed circular aperture(s)  [count]
#   4 ALPHA_J2000     Right ascension of barycenter (J2000)          [deg]
#   5 FLUX_RADIUS     Fraction-of-light radii                        [pixel]
         1   10.5   20.5  150.1234567   1.5  2.5
         2   11.5   21.5  150.7654321   1.6  2.6
"""


def test_sextractor(opened):
    found = opened(SEXTRACTOR * 2)
    assert list(found.cells) == [
        "NUMBER",
        "FLUX_APER",
        "FLUX_APER_1",
        "ALPHA_J2000",
        "FLUX_RADIUS",
        "FLUX_RADIUS_1",
    ]
    assert found.cells["ALPHA_J2000"] == ["150.1234567", "150.7654321"] * 2
    assert (found.format, found.lines, found.headers["ALPHA_J2000"].unit) == (
        "SExtractor",
        [5, 6, 11, 12],
        "deg",
    )
    with pytest.raises(InputError, match="line 9: a table with other columns"):
        opened(SEXTRACTOR + SEXTRACTOR.replace("ALPHA", "DELTA"))


def test_numbered_comments_are_not_sextractor(opened):
    assert opened("# 1 first night\n# 2 second night\n" + HEADER + ROWS).cells == CELLS


VIZIER = """\
#
#   VizieR Astronomical Server
#Coosys\tH_2016.000:\tICRS
#Table\tX_1_stars:
#Name: X/1/stars
#Column\tra\t(F8.4)\tRight ascension\t[ucd=pos.eq.ra;meta.main]
#Column\tdec\t(F8.4)\tDeclination (FK5, Equinox=J2000.0) at Epoch=J2000\t[ucd=pos.eq.dec]
#Column\tmag\t(F5.2)\t? Magnitude\t[ucd=phot.mag]
ra~dec~mag
deg~deg~mag
--------~--------~-----
010.5000~-00.2500~
359.1000~+89.0000~17.50

#Coosys\tB1950:\teq_FK4 B1950
#Table\tX_1_notes:
#Name: X/1/notes
#Column\tra\t(A8)\tRight ascension (B1950)\t[ucd=pos.eq.ra;meta.main]
#Column\ttext\t(A5)\tText\t[ucd=meta.note]
ra~text
"h:m:s"~
--------~-----
01 02 03~faint
"""


@pytest.mark.parametrize("separator", "\t;|")
def test_vizier(opened, separator):
    content = VIZIER.replace("~", separator)
    found = opened(content)
    assert found.cells == {
        "ra": ["010.5000", "359.1000"],
        "dec": ["-00.2500", "+89.0000"],
        "mag": [None, "17.50"],
    }
    assert (found.lines, found.bad) == ([12, 13], {})
    assert "only 1 (X/1/stars) is read" in found.notes
    ra, dec = found.headers["ra"], found.headers["dec"]
    assert (ra.unit, ra.ucd, ra.frame, ra.epoch_year) == ("deg", "pos.eq.ra;meta.main", "icrs", 2016)
    assert (dec.frame, dec.equinox, dec.epoch_year) == ("fk5", "J2000", 2000)
    for table in ("2", "x/1/NOTES"):
        other = opened(content, table=table)
        assert (other.cells, other.lines, other.notes) == ({"ra": ["01 02 03"], "text": ["faint"]}, [23], "")
        assert (other.headers["ra"].unit, other.headers["ra"].frame) == ("h:m:s", "fk4")
    with pytest.raises(InputError, match=r"--table 3 names none of its tables: 1 \(X/1/stars\), 2"):
        opened(content, table="3")


def test_a_journals_table_has_its_angles_put_together(opened):
    rule = "-" * 80 + "\n"
    found = opened(
        f"Title: Stars\nAuthors: Kim\nTable: Places\n{'=' * 80}\n"
        f"Byte-by-byte Description of file: table1.txt\n{rule}"
        f"   Bytes Format Units  Label  Explanations\n{rule}"
        "   1-  2 I2     h      RAh    Hours\n"
        "   4-  5 I2     min    RAm    Minutes\n"
        "   7- 10 F4.1   s      RAs    Seconds\n"
        "      12 A1     ---    DE-    Sign\n"
        "  13- 14 I2     deg    DEd    Degrees\n"
        "  16- 17 I2     arcmin DEm    Minutes\n"
        "  19- 20 I2     arcsec DEs    Seconds\n"
        f"  22- 25 F4.1   mag    Vmag   Magnitude\n{rule}"
        "01 02 03.4 -00 30 00 17.5\n"
    )
    assert found.cells == {"Vmag": [17.5], "RA": ["1:2:3.4"], "DE": ["-0:30:0"]}


ECSV = """\
# %ECSV 1.0
# ---
# datatype:
# - {name: id, datatype: string}
# - name: ra
#   unit: rad
#   datatype: float64
#   meta: !!omap
#   - {ucd: pos.eq.ra}
#   - {CoosysSystem: ICRS}
#   - {CoosysEpoch: J2016.0}
# meta: !!omap
# - {date-obs: '2024-01-02'}
# - {exptime: 30}
id ra
"a  b" 1.5
"two
lines" ""
c
"""


def test_ecsv(opened):
    found = opened(ECSV)
    assert found.cells == {"id": ["a  b", "two\nlines"], "ra": ["1.5", None]}
    assert (found.lines, list(found.bad)) == ([16, 17], [19])
    ra = found.headers["ra"]
    assert (ra.unit, ra.ucd, ra.frame, ra.epoch_year) == ("rad", "pos.eq.ra", "icrs", 2016)
    assert found.keywords == {"DATE-OBS": "2024-01-02", "EXPTIME": "30"}


def test_joined_ecsv_files_must_agree_in_their_units(opened):
    assert opened(ECSV * 2).cells["ra"] == ["1.5", None] * 2
    with pytest.raises(InputError, match="line 20: a table with other columns"):
        opened(ECSV + ECSV.replace("rad", "deg"))
