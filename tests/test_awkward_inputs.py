"""Inputs that have broken comparable tools, followed from the file to the answer."""

import io
import json
import socket
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.io import votable
from astropy.table import MaskedColumn, Table

from api.app import open_app
from catalog.settings import Settings
from catalog.sky.sites import site_named


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def do(cli):
    """do(*words) runs a command that must succeed, and gives all that it printed."""

    def do(*words):
        code, stdout, stderr = cli(*words)
        assert code == 0, stderr
        return stdout + stderr

    return do


@pytest.fixture
def load(do):
    def load(lines, *words):
        Path("in.csv").write_text("\n".join([*lines, ""]))
        return do("ingest", "in.csv", *words)

    return load


@pytest.fixture
def ask(conn):
    return lambda query, *values: conn.execute(query, values).fetchall()


@pytest.fixture
def client(catalog):
    with open_app(catalog, Settings()) as app:
        yield app.test_client()


def test_a_leap_second_and_a_date_past_the_tables_need_no_network(load, do, ask, monkeypatch):
    attempts = []

    def offline(*given):
        attempts.append(given)
        raise OSError("no network")

    monkeypatch.setattr(socket, "getaddrinfo", offline)  # libpq has sockets of its own.
    monkeypatch.setattr(socket.socket, "connect", offline)
    times = ["2016-12-31T23:59:59.5", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5", "2090-01-01T12:00:00"]
    told = load(["date,ra,dec", *(f"{time},10,20" for time in times)], "--site", "026", "--sigma", 0.1)
    leap_day = 57_753 + np.array([86_399.5, 86_400.5]) / 86_401
    stored = [mjd for (mjd,) in ask("SELECT mjd FROM observations ORDER BY mjd")]
    assert stored == pytest.approx(
        [*leap_day, 57_754 + 0.5 / 86_400, 51_544.5 + 90 * 365 + 23], rel=0, abs=1e-10
    )
    do("run", "--kind", "star")
    told += do("predict", "SKY1", "--at", "2095-01-01", "2016-12-31T23:59:60", "--site", "026")
    assert "rotation" not in told  # A star does not care.
    assert "rotation" in load(["date,ra,dec", "2090-01-02,1,2"], "--site", "026", "--directions", "apparent")
    assert attempts == []


@pytest.mark.parametrize(("site", "hour"), [("000", 0), ("413", 12)])
def test_a_track_through_midnight_or_noon_utc_is_of_one_night(load, do, ask, site, hour):
    times = [
        datetime.fromisoformat("2023-02-25") + timedelta(hours=hour, minutes=10 * n) for n in range(-3, 3)
    ]
    rows = [f"{time.isoformat()},{150 + n / 500},{n / 1000}" for n, time in enumerate(times)]
    load(["date,ra,dec", *rows], "--site", site, "--sigma", 0.1)
    do("run", "--kind", "mover")
    assert ask("SELECT n_observations FROM movers") == [(6,)]


def test_either_spelling_of_a_designation_finds_the_whole_history(load, do, ask):
    names = {"A0345": "100345", "~0abc": "760716", "K24Y04R": "2024 YR4", "_PD0000": "2025 DA620"}
    names |= {"I99C00A": "A899 CA", "0073P": "73P", "PK04A010": "P/2004 A1"}
    for year, labels in ((0, names), (1, names.values())):
        rows = [
            f"{60_000 + 365 * year + day},{n},5,{it}" for n, it in enumerate(labels) for day in (0, 9, 30)
        ]
        load(["mjd,ra,dec,label", *rows], "--sigma", 0.1, "--use-labels")
        do("run", "--kind", "star")
    for n, pair in enumerate(names.items()):
        for name in pair:
            assert ask("SELECT ra FROM links WHERE linkage_id = linkage_of(%s)", name) == [(n,)] * 6, name


def test_a_tracklets_name_is_no_designation(load, do, ask, orbit_line):
    Path("known.dat").write_text(orbit_line("K24Y04R", "2024 YR4") + "\n")
    do("import", "known.dat")
    names = ("K24Y04R", "2024 YR4", "00433")
    rows = [f"{it},500,2023-02-{day}T00:00:00Z,{n},5" for n, it in enumerate(names) for day in (10, 15, 25)]
    load(["trkSub,stn,obsTime,ra,dec", *rows], "--sigma", 0.1, "--use-labels")
    do("run", "--kind", "star")
    assert ask("SELECT label FROM observations GROUP BY label ORDER BY min(ra)") == [(it,) for it in names]
    assert ask("SELECT names, n_observations FROM sources ORDER BY source_number") == [
        (["2024 YR4", "K24Y04R"], 0),
        *[([], 3)] * 3,
    ]


@pytest.mark.parametrize("name", ["in.csv", "in.ecsv", "in.fits", "in.xml"])
def test_long_ids_and_masked_cells(do, ask, client, name):
    """Beside a null, a column of integers is easily turned into floats."""
    ids = [2**63 - 1, 2**53 + 1]
    Table(
        {
            "id": MaskedColumn([*ids, 0, 4, 5], mask=[0, 0, 1, 0, 0]),
            "mjd": [60_000.0] * 5,
            "ra": MaskedColumn([1.0, 2, 3, 4, 5], mask=[0, 0, 0, 1, 0]),
            "dec": [1, 2, 3, 4, np.nan],
            "sigma": [0, 0.5, 0.5, 0.5, 0.5],
            "mag": MaskedColumn([99, np.nan, 0, 9, 9], mask=[0, 0, 1, 0, 0]),
        }
    ).write(name, **({"format": "votable"} if name.endswith(".xml") else {}))
    assert "3 detections loaded, 0 repeated, 2 set aside" in do("ingest", name)
    assert [reason.split()[0] for (reason,) in ask("SELECT reason FROM rejected_rows ORDER BY line")] == [
        "ra",
        "dec",
    ]
    query = "SELECT observation, observation_id, sigma_ra, mag FROM observations WHERE ra < 3 ORDER BY ra"
    rows = json.loads(do("sql", query, "--format", "json"))
    assert [(row["observation"], row["sigma_ra"], row["mag"]) for row in rows] == [
        (str(ids[0]), None, None),
        (str(ids[1]), 0.5, None),
    ]
    assert client.get(f"/api/v1/observations/{rows[0]['observation_id']}").json["observation"] == str(ids[0])


def test_sites_stay_text_and_one_newer_than_the_list_costs_only_its_rows(load, ask):
    new = next(code for a in "ZYXWV" for n in range(100) if site_named(code := f"{a}{n:02}") is None)
    lines = [
        "mjd,ra,dec,site",
        *(f"60000,{n},0,{site}" for n, site in enumerate(["000", "500", "026", new])),
    ]
    told = load(lines)
    assert ask("SELECT site FROM observations ORDER BY ra") == [("000",), ("500",), ("026",)]
    assert f"'{new}'" in told
    assert "--site=LON,LAT,METRES" in told
    assert "1 detections loaded, 3 repeated, 0 set aside" in load(lines, "--site=7.5,46.9,950")


def test_an_empty_file_night_and_cone(load, do, ask, client):
    Path("night.csv").write_text("exposure,mjd,ra,dec,radius\nclouded,60000,0,0,1\n")
    assert "0 detections loaded" in load(["mjd,ra,dec"], "--exposures", "night.csv")
    do("run")
    assert ask("SELECT exposure, detections FROM exposures") == [("clouded", 0)]
    assert client.get("/api/v1/sources?ra=0&dec=0&radius=60").json["items"] == []
    cone = votable.parse_single_table(io.BytesIO(client.get("/scs?RA=0&DEC=0&SR=1").data)).to_table()
    assert (len(cone), cone["ra"].dtype, cone["ra"].unit) == (0, np.float64, units.deg)


def test_an_ellipse_beside_the_pole_is_the_scatter_of_many_stars(load, do, cli):
    rng, count, looks = np.random.default_rng(3), 200, 4
    stars = SkyCoord(rng.uniform(0, 360, count), rng.uniform(88.5, 89.9, count), unit="deg")
    covariance = np.array([[0.3**2, 0.8 * 0.3 * 0.1], [0.8 * 0.3 * 0.1, 0.1**2]])
    lines = ["mjd,ra,dec,sigma_ra,sigma_dec,corr"]
    for look in range(looks):
        seen = stars.spherical_offsets_by(
            *rng.multivariate_normal([0, 0], covariance, count).T * units.arcsec
        )
        lines += [
            f"{60_000 + look},{a},{d},0.3,0.1,0.8" for a, d in zip(seen.ra.deg, seen.dec.deg, strict=True)
        ]
    load(lines)
    do("run", "--kind", "star")

    answers = [cli("predict", f"SKY{n + 1}", "--at", 60_001.5, "--json") for n in range(count)]
    rows = Table([json.loads(answer.stdout)["predictions"][0] for answer in answers if not answer.code])
    assert len(rows) > 0.95 * count
    found = SkyCoord(rows["ra"], rows["dec"], unit="deg")
    truth = stars[found.match_to_catalog_sky(stars)[0]]
    turn = found.position_angle(truth).rad - np.radians(rows["position_angle_deg"])
    along, across = found.separation(truth).arcsec * np.array([np.cos(turn), np.sin(turn)])
    # The root mean square of 200 normal deviates is within 0.15 of 1 at three sigma.
    for offset, axis in ((along, "semi_major_arcsec"), (across, "semi_minor_arcsec")):
        assert np.sqrt(np.mean((offset / rows[axis]) ** 2)) == pytest.approx(1, abs=0.15)
