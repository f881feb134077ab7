import numpy as np
import pytest

from catalog.formats.detections import open_detections
from catalog.formats.values import Options
from catalog.sky.time import SECOND

HEADER = "provID,stn,obsTime,ra,dec,sys,ctr,pos1,pos2,pos3"
ROWS = [
    "2021 AB5,C51,2023-02-25T06:00:00Z,10,1,ICRF_KM,399,7000,-1.5,2",
    "2021 AB6,C51,2023-02-25T06:00:00Z,10.1,1,ICRF_KM,399,7000,-1.5,2",
    "2021 AB5,C51,2023-02-25T07:00:00Z,10.2,1,ICRF_KM,399,-7000,3,4",
    "2021 AB5,247,2023-02-25T08:00:00Z,10.3,1,WGS84,399,254.5,32.9,2225",
    "2021 AB5,568,2023-02-25T09:00:00Z,10.4,1,,,,,",
]


def test_the_observer_is_on_the_exposure(load, table, ask):
    assert "5 detections loaded" in load(table(HEADER, ROWS))
    assert "0 detections loaded, 5 repeated" in load(table(HEADER, ROWS[::-1]))
    assert ask("SELECT site, body, observer_km, detections FROM ledger.exposures ORDER BY mjd_utc") == [
        ("C51", "earth", [7000, -1.5, 2], 2),
        ("C51", "earth", [-7000, 3, 4], 1),
        ("254.5,32.9,2225", None, None, 1),
        ("568", None, None, 1),
    ]
    assert ask("SELECT longitude FROM ledger.sites WHERE name IS NULL") == [(254.5,)]


def test_radar_is_counted_and_kept(load, table, ask):
    rows = ["568,2023-02-25T06:00:00Z,10,1,", ",2023-02-25T07:00:00Z,,,12.5"]
    assert "Radar records set aside: 1." in load(table("stn,obsTime,ra,dec,delay", rows))
    assert ask("SELECT line, content FROM rejected_rows") == [(3, rows[1])]


@pytest.mark.parametrize(
    ("name", "loaded", "repeated", "set_aside"),
    [
        ("03666.txt", 4_312, 0, 1),
        ("2008TC3.txt", 883, 0, 0),
        ("2023DW.txt", 123, 0, 0),
        ("2024MK.txt", 843, 0, 0),
        ("3I_ATLAS_ades.csv", 48, 0, 0),
        ("4_random_mpc_ADES_provIDs_no_sats.csv", 1_400, 38, 0),
        ("85_test.obs", 6, 0, 0),
        ("ades_sample.xml", 3, 0, 0),
        ("example.psv", 26, 0, 1),
        ("obs80_two_line_records.txt", 3, 0, 0),
        ("test.mpc", 27, 13, 7),
        ("test.mpc.xml", 27, 13, 5),
        ("trksub_sub.xml", 3, 0, 0),
    ],
)
def test_real_files(load, ask, shared, name, loaded, repeated, set_aside):
    summary = load(shared / "data/astrometry" / name)
    assert f"{loaded:,} detections loaded, {repeated} repeated, {set_aside} set aside" in summary
    assert ask("SELECT count(label) FROM observations") == [(loaded,)]
    assert not ask(
        """SELECT FROM ledger.exposures JOIN ledger.sites ON code = site
           WHERE longitude IS NULL AND observer_km IS NULL"""
    )


@pytest.mark.parametrize("name", ["319.psv", "319.xml"])
def test_occultations_are_at_their_stars(cli, shared, ask, name):
    assert cli("ingest", shared / "data/astrometry" / name, "--strict").code == 0
    places = ask('SELECT ra, "dec" FROM observations ORDER BY mjd')
    assert (len(places), places[0], places[3]) == (4, (36.443232822, 5.964539565), (86.4323667, 13.793487153))


def valid_rows(path):
    with open_detections(path, Options()) as reading:
        [batch] = reading.batches
    return batch.valid


def assert_alike(ours, theirs):
    """To the rounding of the conversion, which keeps as many digits as the record had."""
    assert ours.looks.site.tolist() == theirs.looks.site.tolist()
    np.testing.assert_allclose(ours.looks.mjd_utc, theirs.looks.mjd_utc, rtol=0, atol=0.06 * SECOND)
    for column in ("ra", "dec"):
        np.testing.assert_allclose(getattr(ours, column), getattr(theirs, column), rtol=0, atol=0.2 / 3600)
    for column in ("sigma_ra", "sigma_dec", "observer_km"):
        np.testing.assert_allclose(getattr(ours, column), getattr(theirs, column))


def test_80_columns_agree_with_the_iaus_conversion_to_xml(shared):
    ours, theirs = (valid_rows(shared / "data/astrometry" / name) for name in ("test.mpc", "test.mpc.xml"))
    assert_alike(ours, theirs)
    assert ours.label.to_pylist() == theirs.label.to_pylist()
    np.testing.assert_array_equal(ours.mag, theirs.mag)
    stated = ours.looks.band != ""  # The converter writes V for a blank.
    assert ours.looks.band[stated].tolist() == theirs.looks.band[stated].tolist()


def test_80_columns_agree_with_the_mpcs_own_psv(shared):
    ours, theirs = (valid_rows(shared / "data/astrometry" / name) for name in ("03666.txt", "example.psv"))
    assert_alike(ours[: len(theirs)], theirs)
