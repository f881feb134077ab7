"""What `export` writes, astropy, Arrow, STILTS and Skyledger itself read back unchanged."""

import csv
import gzip
import io
import subprocess
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.io import fits, votable
from astropy.table import Table, meta
from psycopg.rows import dict_row
from pyarrow import parquet

from catalog.queries import export
from catalog.queries.files import batches
from catalog.queries.files import fits as fits_writer

pytestmark = pytest.mark.filterwarnings("error::astropy.utils.exceptions.AstropyWarning")

DESCRIBED = ["out.ecsv", "out.fits", "out.vot", "out.parquet"]
NAMES = ["out.csv", *DESCRIBED, "OUT.CSV.GZ", "out.ecsv.gz", "out.Fit.gz", "out.xml.gz", "out.votable"]
TEXTS = [
    "=1+1",
    "'=1+1",
    "-12",
    "007",
    "#1",
    "9007199254740993",
    'a,"b" <&>;|\\',
    "Ångström 星 🔭",
    "@x",
    "it's",
]
OBSERVATIONS = """
    SELECT observation, exposure, mjd, ra, "dec", sigma_ra, sigma_dec, corr, mag, mag_err, band, site, label
    FROM skyledger.observations ORDER BY mjd"""
LINK_ALL = """
    INSERT INTO ledger.linkages (id, made_in, kind, status, imported, epoch_mjd, ra, "dec", state, covariance)
    VALUES (1, 1, 'mover', 'current', false, 60000, 0, 0, '{}', '{}');
    INSERT INTO ledger.links (
        linkage_id, observation_id, exposure_id, probability, weight, residual_ra, residual_dec, made_in
    )
    SELECT 1, id, exposure_id, 0.1, 1, 0, 0, 1 FROM ledger.observations"""


@pytest.fixture(autouse=True)
def _in_small_batches(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(batches, "ROWS_AT_ONCE", 4)
    monkeypatch.setattr(fits_writer, "BYTES_AT_ONCE", 400)


@pytest.fixture
def detections(cli):
    """Numbers with all their digits, awkward text, and a last row that lacks whatever it may."""
    rng = np.random.default_rng(8)
    given = Table({"id": TEXTS, "label": TEXTS[::-1], "exposure": [f"+{text}" for text in TEXTS]})
    ranges = {"mjd": (5e4, 6e4), "ra": (0, 360), "dec": (-90, 90), "corr": (-0.9, 0.9), "mag": (-1, 25)}
    for name, span in (ranges | dict.fromkeys(("sigma_ra", "sigma_dec", "mag_err"), (0.01, 1))).items():
        given[name] = rng.uniform(*span, len(TEXTS))
    given["ra"][0], given["dec"][0] = 0, -1e-300
    given["band"], given["site"] = "g'", ["026", "000", "500", "I41", "-105.5,32.9,2225"] * 2
    given.write("in.vot", format="votable")
    Path("bare.csv").write_text("mjd,ra,dec\n60001,1,2\n")
    assert "0 set aside" in cli("ingest", "in.vot", "bare.csv", "--strict").stdout


def table_of(name):
    """As astropy reads it. Its reader of Parquet needs pandas, so there it reads only the header."""
    if not name.endswith(".parquet"):
        return Table.read(name, **({"use_names_over_ids": True} if name.endswith(".vot") else {}))
    rows = parquet.read_table(name)
    header = meta.get_header_from_yaml(rows.schema.metadata[b"table_meta_yaml"].decode().split("\n"))
    table = Table(meta=header["meta"])
    for column, about in zip(rows.columns, header["datatype"], strict=True):
        text = about["datatype"] == "string"
        values = column.fill_null("" if text else 0).to_numpy()
        table[about["name"]] = np.ma.array(
            values.astype(str) if text else values, mask=column.is_null().to_numpy()
        )
        for attribute in ("unit", "description", "meta"):
            setattr(table[about["name"]], attribute, about.get(attribute))
    return table


def cells(column):
    values = [value.decode() if isinstance(value, bytes) else value for value in column.tolist()]
    return [None if value == "" else value for value in values]


def assert_holds(conn, what, table):
    """The binary protocol gives the stored bits, with no text between."""
    with conn.cursor(binary=True, row_factory=dict_row) as cursor:
        stored = cursor.execute(export.SQL[what]).fetchall()
        assert table.colnames == [column.name for column in cursor.description]
    for name in table.colnames:
        assert cells(table[name]) == [row[name] for row in stored], name


@pytest.mark.parametrize("name", DESCRIBED)
def test_values_nulls_and_descriptions(conn, detections, name):
    conn.execute("SET extra_float_digits = -3")
    assert export.export(conn, "unexplained", Path(name)) == len(TEXTS) + 1
    table = table_of(name)
    assert_holds(conn, "unexplained", table)
    assert set(TEXTS) < set(cells(table["observation"]))
    assert [table[c].unit for c in ("mjd", "ra", "sigma_ra", "mag", "corr")] == [
        *(units.day, units.deg, units.arcsec, units.mag, None)
    ]
    assert (table["dec"].meta["ucd"], table["band"].meta["ucd"]) == ("pos.eq.dec", "instr.bandpass")
    assert table["mjd"].description == "Time of the detection (MJD, UTC)."


@pytest.mark.parametrize("name", DESCRIBED)
@pytest.mark.parametrize("what", list(export.SQL))
def test_an_empty_catalog_gives_the_types_of_a_full_one(request, conn, what, name):
    assert export.export(conn, what, Path(name)) == 0
    empty = table_of(name)
    request.getfixturevalue("small_catalog")
    assert export.export(conn, what, Path(f"full-{name}")) > 0
    full = table_of(f"full-{name}")
    assert_holds(conn, what, full)
    assert (len(empty), empty.colnames, empty["ra"].dtype.itemsize, empty["mag"].dtype.itemsize) == (
        *(0, full.colnames, 8, 4),
    )
    for column in full.itercols():
        assert (empty[column.name].dtype.kind, empty[column.name].unit) == (column.dtype.kind, column.unit)
        assert column.description


@pytest.mark.parametrize("name", DESCRIBED)
def test_every_kind_has_its_model_among_the_sources(conn, small_catalog, name):
    conn.execute("""
        DELETE FROM ledger.star_fits WHERE linkage_id > 1;
        INSERT INTO ledger.asteroid_fits
            (linkage_id, a, e, i, node, peri, q, perihelion_mjd, q_err, e_err, i_err, slope, slope_err)
        VALUES (3, 2.5, 0.1, 10, 80, 70, 2.25, 60100, 1, 1, 1, 'Infinity', 0.1);
        INSERT INTO ledger.satellite_fits
        VALUES (6, 42164, 0.001, 3, 80, 250, 150, 1436, 1, 1, 1, 1, 1, 0.02, 1)""")
    export.export(conn, "sources", Path(name))
    table = table_of(name)
    assert_holds(conn, "sources", table)
    assert (cells(table["asteroid_a"]), table["asteroid_a"].unit) == ([None, 2.5, None], units.au)
    assert (cells(table["satellite_a"]), table["satellite_a"].unit) == ([None, None, 42164], units.km)
    assert (table["ra_err"].unit, table["mover_rate_ra"].unit) == (units.mas, units.deg / units.day)
    assert table["particle_area_to_mass"].unit == units.m**2 / units.kg
    assert "TIMESYS" not in table.meta  # An orbit's epoch is in TDB, and any other in UTC.


def test_the_frame_and_the_time_scale_are_stated(conn, small_catalog):
    for name in DESCRIBED:
        export.export(conn, "links", Path(name))
    for name in ("out.ecsv", "out.fits", "out.parquet"):
        assert {"RADESYS": "ICRS", "TIMESYS": "UTC"}.items() <= table_of(name).meta.items()
    with fits.open("out.fits") as parts:
        parts.verify("exception")
        assert (parts[1].header["TTYPE7"], parts[1].header["TUCD7"]) == ("ra", "pos.eq.ra")
    schema = parquet.read_schema("out.parquet")
    assert schema.field("ra").metadata[b"unit"] == b"deg"
    for content in (Path("out.vot").read_bytes(), schema.metadata[b"IVOA.VOTable-Parquet.content"]):
        document = votable.parse(io.BytesIO(content), verify="exception")
        ra, mjd = (document.get_field_by_id_or_name(name) for name in ("ra", "mjd"))
        assert document.get_coosys_by_id(ra.ref).system == "ICRS"
        assert document.get_timesys_by_id(mjd.ref).timescale == "UTC"


def test_stilts_reads_them(conn, small_catalog, stilts):
    for name in ("out.vot", "out.fits"):
        export.export(conn, "links", Path(name))
    lint = subprocess.run([stilts, "votlint", "out.vot"], capture_output=True, text=True, check=True)
    assert lint.stdout + lint.stderr == ""
    for name in ("out.vot", "out.fits"):
        text = subprocess.check_output([stilts, "tcopy", f"in={name}", "ofmt=csv"], text=True)
        found = [(row["observation"], row["site"], row["mag"]) for row in csv.DictReader(io.StringIO(text))]
        assert found[1:3] == [('=cmd|"a,b"', "026", "15.25"), ("3", "026", "")], name


def test_gzip_holds_the_same_bytes(conn, small_catalog):
    for name in ("out.csv", "out.fits", "out.vot", "out.ecsv"):
        assert export.export(conn, "links", Path(name)) == export.export(conn, "links", Path(f"{name}.gz"))
        assert gzip.decompress(Path(f"{name}.gz").read_bytes()) == Path(name).read_bytes()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("what", ["unexplained", "links"])
def test_ingest_gives_the_same_observations(cli, command, conn, detections, new_catalog, what, name):
    if what == "links":
        conn.execute(LINK_ALL)
    assert cli("export", what, "--output", name).code == 0
    other = new_catalog()
    loaded = command("--db", other.url, "ingest", name, "--strict")
    assert loaded.code == 0, loaded.stderr
    with other.connect() as theirs:
        assert theirs.execute(OBSERVATIONS).fetchall() == conn.execute(OBSERVATIONS).fetchall()


@pytest.mark.parametrize("name", ["out.csv", *DESCRIBED])
def test_import_gives_the_same_stars(cli, command, conn, new_catalog, name):
    Path("stars.csv").write_text(
        "name,ra,dec,ref_epoch,pmra,pmdec,parallax,ra_error,dec_error,pmra_error,pmdec_error,parallax_error,"
        "mag,band\n"
        "Barnard,269.448502525,4.739420051,2016,-801.551,10362.394,546.976,0.03,0.04,0.05,0.06,0.07,8.19,G\n"
        "=still,0,-0.5,2000,,,,20,30,,,,,\n"
    )
    assert cli("import", "stars.csv").code == cli("export", "sources", "--output", name).code == 0
    other = new_catalog()
    loaded = command("--db", other.url, "import", name)
    assert loaded.code == 0, loaded.stderr
    stars = """
        SELECT names || model_order::text, band, ra, "dec", epoch_mjd, ra_err, dec_err, pmra, pmdec,
               pmra_err, pmdec_err, parallax, parallax_err, mag
        FROM skyledger.stars ORDER BY ra"""
    with other.connect() as theirs:
        for back, given in zip(theirs.execute(stars), conn.execute(stars), strict=True):
            assert back[:2] == given[:2]
            assert back[2:5] == pytest.approx(given[2:5], rel=0, abs=1e-9)
            np.testing.assert_allclose(np.array(back[5:], float), np.array(given[5:], float), rtol=1e-6)
