"""Predictions near a small body, against the circular orbits of small_body.sql."""

import json

import numpy as np
import pytest

pytestmark = pytest.mark.usefixtures("small_body")

GM, START = 4.89045, 60010
EPOCH = START + 29 / 144
SOURCES = "/api/v1/sources"


def circling(mjd):
    """The place and velocity of SKY11, and the place of the camera."""
    slow, fast = (86_400 * (mjd - START) * np.sqrt(GM / radius**3) for radius in (2000, 500))
    velocity = np.sqrt(GM / 500) * np.array([0, -np.sin(fast), np.cos(fast)])
    return (
        500 * np.array([0, np.cos(fast), np.sin(fast)]),
        velocity,
        2000 * np.array([np.cos(slow), np.sin(slow), 0]),
    )


def ra_dec(line):
    return np.degrees([np.arctan2(line[1], line[0]) % (2 * np.pi), np.arcsin(line[2] / np.linalg.norm(line))])


def sighted(mjd):
    place, _, camera = circling(mjd)
    return ra_dec(place - camera)


def values(row, pattern):
    return [row[pattern.format(axis)] for axis in "xyz"]


def ephemeris(client, source, *times, **more):
    answer = client.get(f"{SOURCES}/{source}/ephemeris", query_string={"time": times, **more})
    assert answer.status_code == 200, answer.json
    return answer.json["items"]


@pytest.mark.parametrize(
    "frame", [0, 12.5, 29, 54.3, 59], ids=["first", "between", "epoch", "planned", "last"]
)
def test_a_particle_is_where_kepler_has_it_and_is_seen_from_the_camera(client, frame):
    mjd = START + frame / 144
    [row], (place, velocity, camera) = ephemeris(client, "SKY11", mjd), circling(mjd)
    assert values(row, "{}_m") == pytest.approx(place, abs=0.3)  # Of 2 km flown, in long steps.
    assert values(row, "v{}_m_per_s") == pytest.approx(velocity, abs=1e-4)
    # A straight line between the exposures would be 5 cm off.
    assert values(row, "observer_{}_km") == pytest.approx(camera / 1000, abs=1e-6)
    assert [row["ra"], row["dec"]] == pytest.approx(sighted(mjd), abs=0.01)
    rate = (sighted(mjd + 1e-4) - sighted(mjd - 1e-4)) / 2e-4 * (np.cos(np.radians(row["dec"])), 1)
    assert [row["rate_ra_deg_per_day"], row["rate_dec_deg_per_day"]] == pytest.approx(rate, abs=0.2)
    assert [row["body_distance_m"], row["range_m"]] == pytest.approx(
        [500, np.linalg.norm(place - camera)], abs=0.3
    )
    assert (row["launched"], row["landed"]) == (True, False)


def test_errors_start_as_those_of_the_fit_and_grow(client):
    now, later = ephemeris(client, "SKY11", EPOCH, EPOCH + 0.2)
    assert values(now, "{}_err_m") == pytest.approx([0.1, 0.2, 0.2], rel=1e-3)
    assert now["semi_major_arcsec"] == pytest.approx(206_265 * 0.2 / now["range_m"], rel=1e-3)
    assert min(values(later, "{}_err_m")) > 1


def test_the_camera_is_unknown_across_a_gap_and_after_the_last_exposure(client, conn):
    conn.execute("UPDATE ledger.exposures SET observer_km = NULL WHERE id BETWEEN 151 AND 159")
    gap, alone, beyond = ephemeris(client, "SKY11", *(START + frame / 144 for frame in (55, 59, 59.1)))
    for row in (gap, beyond):
        assert row["body_distance_m"] == pytest.approx(500, abs=0.1)
        assert {row[key] for key in ("ra", "semi_major_arcsec", "mag", "range_m", "hidden")} == {None}
    assert (alone["dec"], alone["rate_ra_deg_per_day"]) == (
        pytest.approx(sighted(alone["mjd"])[1], abs=0.01),
        None,
    )


def test_an_observer_can_be_given(client):
    place = circling(EPOCH + 0.25)[0]  # After the last exposure.
    [row] = ephemeris(client, "SKY11", EPOCH + 0.25, observer="-3,0,0.5")
    assert [row["ra"], row["dec"]] == pytest.approx(ra_dec(place - (-3000, 0, 500)), abs=0.03)
    # From the Sun's side the phase is nil, so at 1 km it has its own magnitude, and at 10 km five more.
    for km, mag in ((1, 5), (10, 10)):
        camera = ",".join(map(str, circling(EPOCH)[0] / 1000 + (0, km, 0)))
        assert ephemeris(client, "SKY11", EPOCH, observer=camera)[0]["mag"] == pytest.approx(mag, abs=0.01)
    assert ephemeris(client, "SKY12", EPOCH, observer="0,0,-2")[0]["hidden"] is True


def test_what_falls_has_landed_and_was_once_not_launched(client):
    """From rest at 400 m, a fall to 250 m takes 49 minutes."""
    before, falling, after = ephemeris(client, "SKY12", EPOCH - 0.05, EPOCH + 49 / 1440, EPOCH + 0.05)
    assert falling["z_m"] == pytest.approx(250, abs=4)
    assert [(row["launched"], row["landed"], row["x_m"], row["ra"]) for row in (before, after)] == [
        (False, False, None, None),
        (True, True, None, None),
    ]


def test_what_makes_no_sense_is_said(client):
    for source, query, blamed in (
        ("SKY11", f"time={EPOCH + 3.1}", "time"),
        ("SKY11", f"time={EPOCH}&observer=1,2", "observer"),
        ("SKY11", f"time={EPOCH}&observer=nan,0,2", "observer"),
        ("SKY11", f"time={EPOCH}&observer=0,0,0.1", "observer"),
        ("SKY1", f"time={EPOCH}&observer=0,0,2", "observer"),
    ):
        for route in ("ephemeris", "samples"):
            assert list(client.get(f"{SOURCES}/{source}/{route}?{query}").json["errors"]["query"]) == [blamed]
    found = client.get(f"{SOURCES}/SKY11/ephemeris?time={EPOCH}&site=I41").json
    assert (found["site"], found["body"], "A site means nothing" in found["note"]) == (None, "bennu", True)


def test_a_body_that_the_settings_lack_is_named(cli, conn):
    conn.execute("UPDATE ledger.particle_fits SET body = 'nowhere'")
    refused = cli("predict", "SKY11", "--at", EPOCH)
    assert (refused.code, "'nowhere', which these settings do not define" in refused.stderr) == (2, True)


def test_only_a_particles_table_has_its_columns(client):
    for source, has in (("SKY11", True), ("SKY1", False)):
        for route in ("ephemeris", "samples"):
            table = client.get(f"{SOURCES}/{source}/{route}?time={EPOCH}&format=csv").text
            assert ("body_distance_m" in table) == has


def test_the_command_tells_the_same(cli, client):
    times = EPOCH + 0.01, EPOCH + 1
    told = json.loads(cli("predict", "SKY12", "--at", *times, "--observer=-2,0,0", "--json").stdout)
    assert told["predictions"] == ephemeris(client, "SKY12", *times, observer="-2,0,0")
    code, table, warning = cli("predict", "SKY12", "--at", *times, "--site", "I41")
    assert (code, "A site means nothing" in warning) == (0, True)
    assert all(
        words in table for words in ("near Bennu", "in flight", "landed", "From the camera", "--observer")
    )


def test_samples_scatter_as_the_errors_say(client):
    drawn = client.get(f"{SOURCES}/SKY11/samples?count=2000").json["items"]
    assert np.std([values(row, "{}") for row in drawn], axis=0) == pytest.approx([0.1, 0.2, 0.2], rel=0.07)
    mjd = EPOCH + 0.1
    drawn = client.get(f"{SOURCES}/SKY11/samples?count=2000&time={mjd}").json["items"]
    places, [row] = np.array([values(row, "{}_m") for row in drawn]), ephemeris(client, "SKY11", mjd)
    assert places.mean(axis=0) == pytest.approx(circling(mjd)[0], abs=0.3)
    assert places.std(axis=0) == pytest.approx(values(row, "{}_err_m"), rel=0.07)
    assert np.median([[row["ra"], row["dec"]] for row in drawn], axis=0) == pytest.approx(
        sighted(mjd), abs=0.02
    )
    landed = client.get(f"{SOURCES}/SKY12/samples?count=5&time={mjd}").json["items"]
    assert [(row["landed"], row["ra"]) for row in landed] == [(True, None)] * 5


def test_the_sky_from_the_earth_has_no_particles_and_none_of_their_exposures(client):
    """SKY12 is stored at the pole, and the camera looks at RA 192."""
    for place in ("ra=0&dec=90", "ra=192&dec=0"):
        for route in ("field?radius=36000&", "identify?"):
            found = client.get(f"/api/v1/{route}{place}&time={EPOCH}").json
            assert {row["kind"] for row in found["items"]} <= {"star"}
            assert found["assumed"]["like_exposure"].startswith("frame")
