"""Files as observatories and archives write them, against what other readers find in them."""

import sqlite3

import fastavro
import numpy as np
import pyarrow.parquet
import pytest
from astropy.io import ascii as text
from astropy.io import fits, votable
from astropy.table import Table
from astropy.wcs import WCS
from scipy.spatial import KDTree

from catalog.sky.directions import unit_vectors

PLATE = {
    "CTYPE1": "RA---TAN",
    "CTYPE2": "DEC--TAN",
    "CRVAL1": 150.0,
    "CRVAL2": 20.0,
    "CRPIX1": 128.0,
    "CRPIX2": 128.0,
    "CD1_1": -3e-4,
    "CD2_2": 3e-4,
}


def alert(path, own, earlier):
    with path.open("rb") as stream:
        [packet] = fastavro.reader(stream)
    return Table([{"ra": r["ra"], "dec": r["dec"]} for r in (packet[own], *packet[earlier]) if r["ra"]])


def vizier(path):
    rows = [line.split(";") for line in path.read_text().splitlines() if line.count(";") == 41]
    return Table(rows=[(float(r[3]), float(r[5])) for r in rows[3:]], names=["ra", "dec"])


def in_degrees(path):
    table = Table.read(path, unit_parse_strict="silent")
    return {"ra": np.degrees(np.array(table["coord_ra"])), "dec": np.degrees(np.array(table["coord_dec"]))}


def ipac(path):
    return text.read(path, format="ipac")


# Another reader, its names for ra and dec, the count, and the options that the file lacks.
# Ten rows of the HSC table repeat another's visit and position to the last bit.
TABLES = {
    "stars/3984115430179696128.csv": (Table.read, "ra dec", None, ""),
    "stars/5146019876066016000.csv": (Table.read, "ra dec", 125, ""),
    "stars/6844375121726139520.csv": (Table.read, "ra dec", None, ""),
    "stars/2MASS_results.ecsv": (Table.read, "RAJ2000 DEJ2000", 5014, ""),
    "stars/gaia_results.fits": (Table.read, "ra dec", 4876, "--time 2015.5"),
    "stars/untimely.tbl": (ipac, "ra dec", 575, ""),
    "stars/matchedCatalogMulti_0_70.fits.gz": (in_degrees, "ra dec", 3461 - 10, "--time 56598.2"),
    "tables/2mass-m31-2412rows.tbl": (ipac, "ra dec", 2412, ""),
    "tables/dr3_ra45_dec0.parquet": (pyarrow.parquet.read_table, "ra dec", 2390, ""),
    "tables/gaia_archive.ecsv": (Table.read, "ra dec", 5, ""),
    "tables/gaia_binary2.vot": (
        lambda path: Table.read(path, format="votable"),
        "alpha delta",
        3,
        "--time 2016",
    ),
    "tables/gaia_edr3_vizier.tsv": (vizier, "ra dec", 1596, ""),
    "tables/lco_ldac.fits": (lambda path: fits.getdata(path, 2), "ALPHA_J2000 DELTA_J2000", 974, ""),
    "orbits/ephemeris.csv": (Table.read, "RA DEC", 2520, ""),
    "alerts/2019_01_10_739260766315010006.avro": (
        lambda path: alert(path, "candidate", "prv_candidates"),
        *("ra dec", 23, ""),
    ),
    "alerts/rubin_v11_0_fakeAlert.avro": (
        lambda path: alert(path, "diaSource", "prvDiaSources"),
        "ra dec",
        3,
        "",
    ),
}


def assert_same_places(conn, view, ra, dec, count=None, arcsec=1e-4):
    stored = unit_vectors(*np.array(conn.execute(f'SELECT ra, "dec" FROM {view}').fetchall()).T)
    given = unit_vectors(np.array(ra, float), np.array(dec, float))
    assert len(stored) == (count or len(given))
    for some, others in ((stored, given), (given, stored)):
        assert np.degrees(KDTree(some).query(others)[0].max()) * 3600 < arcsec


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", TABLES)
def test_a_table_loads_or_names_the_option_that_it_needs(shared, cli, conn, name):
    read, columns, count, options = TABLES[name]
    path = shared / "data" / name
    if options:
        refused = cli("ingest", path)
        assert (refused.code, options.split()[0] in refused.stderr) == (2, True)
    assert cli("ingest", path, "--strict", *options.split()).code == 0
    assert_same_places(conn, "observations", *(read(path)[column] for column in columns.split()), count)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "epoch_mjd"),
    [("dr3_ra45_dec0.parquet", 57388.5), ("gaia_archive.ecsv", 57388.5), ("gaia_edr3_vizier.tsv", 57388.5)],
)
def test_a_gaia_table_is_imported_at_its_epoch(shared, cli, conn, name, epoch_mjd):
    path = shared / "data/tables" / name
    assert cli("import", path, "--strict").code == 0
    table = TABLES[f"tables/{name}"][0](path)
    assert_same_places(conn, "stars", table["ra"], table["dec"])
    assert conn.execute("SELECT DISTINCT epoch_mjd FROM ledger.linkages").fetchall() == [(epoch_mjd,)]


@pytest.mark.filterwarnings("ignore")
def test_one_of_many_tables_is_chosen(shared, cli, conn):
    path = shared / "data/tables/vizier_sirius_multitable.xml"
    assert "--table" in cli("import", path).stderr
    assert cli("import", path, "--table", "I/311/hip2", "--epoch", 2000).code == 0
    [table] = [one.array for one in votable.parse(path).iter_tables() if one.name == "I/311/hip2"]
    assert_same_places(conn, "stars", table["_RAJ2000"], table["_DEJ2000"])


def test_rubins_visits_are_a_list_of_exposures(shared, cli, conn):
    path = shared / "data/tables/rubin_visits.db"
    assert "--exposures" in cli("ingest", path).stderr
    assert cli("ingest", "--exposures", path, "--strict").code == 0
    query = "SELECT fieldRA, fieldDec, observationStartMJD + (visitTime / 2 - 37) / 86400 FROM observations"
    ra, dec, mjd = np.array(
        sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True).execute(query).fetchall()
    ).T
    assert_same_places(conn, "exposures", ra, dec, 10_000)
    times = [time for (time,) in conn.execute("SELECT mjd FROM exposures ORDER BY 1")]
    assert np.allclose(times, np.sort(mjd), rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["image.cat", "image.fits"])
def test_pixels_load_once_they_have_a_wcs_and_a_time(shared, cli, conn, tmp_path, name):
    path = shared / "data/images" / name
    fits.Header(PLATE).tofile(solution := tmp_path / "frame.wcs")
    assert "--wcs FILE" in cli("ingest", path).stderr
    assert name == "image.fits" or "--time WHEN" in cli("ingest", path, "--wcs", solution).stderr
    assert cli("ingest", path, "--wcs", solution, "--time", "60000.25").code == 0
    sources = text.read(path.with_suffix(".cat"), format="sextractor")
    ra, dec = WCS(fits.Header(PLATE)).all_pix2world(sources["XWIN_IMAGE"], sources["YWIN_IMAGE"], 1)
    if name == "image.cat":
        assert_same_places(conn, "observations", ra, dec, 65)
    else:
        found = unit_vectors(*np.array(conn.execute('SELECT ra, "dec" FROM observations').fetchall()).T)
        assert np.degrees(np.median(KDTree(found).query(unit_vectors(ra, dec))[0])) < 0.2 * PLATE["CD2_2"]
