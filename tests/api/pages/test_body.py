"""The pages of a small body and of its particles. The truth is in small_body.sql."""

import re

import numpy as np
import pytest

from api.pages import body
from api.pages.charts.body import Camera, Ellipsoid

pytestmark = pytest.mark.usefixtures("small_body")

TURN_PER_FRAME = 600 * np.sqrt(4.89045 / 2000**3)


def points(markup, style):
    steps = " ".join(re.findall(rf'class="{style}" d="([^"]*)"', markup))
    return np.array(re.findall(r"[ML]([^ ]+) ([^MLh ]+)", steps), float)


def unlinked(page):
    return re.search(r'<g class="unlinked">(.*?)</g>', page.text)[1]


def shown(page):
    return re.search(r'data-caption="name">(.*?)<', page.text)[1]


def test_earlier_detections_are_seen_from_where_the_camera_is_now(client):
    """The false ones were 10 degrees south of the body, at its distance: in front of it, and below."""
    page = client.get("/bodies/Bennu?exposure=131")
    turned = TURN_PER_FRAME * np.arange(23, -1, -1)  # Four hours are 24 frames.
    front, below = 2000 * (1 - np.cos(np.radians(10))), 2000 * np.sin(np.radians(10))
    magnified = 2000 / (2000 - front * np.cos(turned))
    expected = np.column_stack([-front * np.sin(turned), below + 0 * turned]) * magnified[:, None]
    np.testing.assert_allclose(points(unlinked(page), r"spots fade\d"), expected, atol=0.02)
    assert [len(points(unlinked(page), f"spots fade{fade}")) for fade in range(9)] == [1, 2, *[3] * 7]
    edge = np.hypot(*points(page.text, "field").T)
    np.testing.assert_allclose(edge, 2000 * np.tan(np.radians(20)), rtol=1e-4)


def test_particles_lead_to_their_pages_and_stars_are_left_out(client):
    page = client.get("/bodies/bennu?exposure=130")
    assert re.findall(r'<a class="series\d" href="/sources/(\w+)"', page.text) == ["SKY11", "SKY12"]
    above = re.search(r"<title>SKY12</title>(.*?)</a>", page.text)[1]
    np.testing.assert_allclose(points(above, "spots fade0"), [[0, -400]], atol=0.01)
    assert len(points(page.text, "spots fade0")) == 3
    lit = points(page.text, "lit")[:, 0]
    assert -150 < lit.min() < 230 < lit.max()  # The Sun is to the west, at a phase of 65 degrees.
    assert len(points(page.text, "burst(?: behind)?")) == 1


def test_a_frame_is_chosen_by_exposure_number_or_time(client, conn):
    for query, name in {
        "exposure=105": "nav 4",
        "frame=60": "nav 59",
        "time=2023-03-07T01:04": "nav 6",
        "time=50000": "nav 0",
        "": "nav 27",  # An hour and a half after the ejection.
    }.items():
        assert shown(client.get(f"/bodies/bennu?{query}")) == name, query
    assert 'href="/bodies/bennu?exposure=119" data-frame="18"' in client.get("/bodies/bennu").text
    conn.execute("UPDATE ledger.ejections SET ended_in = 14")
    assert shown(client.get("/bodies/bennu")) == "nav 49"
    for address, status in {
        "/bodies/ryugu": 404,
        "/bodies/%00": 404,
        "/bodies/bennu?exposure=1": 404,
        "/bodies/bennu?frame=61": 400,
        "/bodies/bennu?time=soon": 400,
        "/bodies/bennu?width=0": 400,
        "/stretches/bennu?first=60": 404,
    }.items():
        assert client.get(address).status_code == status, address


def test_a_crowded_frame_keeps_its_particles(client, monkeypatch):
    monkeypatch.setattr(body, "MOST_PER_FRAME", 2)
    found = client.get("/stretches/bennu?first=10").json
    assert (found["count"], len(found["frames"])) == (60, body.STRETCH)
    assert [frame["sources"] for frame in found["frames"][18:21]] == [[11, 0], [11, 12], [0]]


def test_a_body_without_a_shape_and_frames_without_footprints_are_shown(client, conn):
    conn.execute("""
        UPDATE ledger.exposures SET body = 'P/2 <b>' WHERE id > 100;
        UPDATE ledger.exposures SET ra = NULL, "dec" = NULL, radius = NULL WHERE id = 160;
        UPDATE ledger.exposures SET corners = '{170,-10, 190,-10, 190,10, 170,10}' WHERE id = 101""")
    page = client.get("/bodies/p/2 <b>?frame=60")
    assert ("only its centre is marked" in page.text, "<b>" in page.text.lower()) == (True, False)
    corners = points(client.get("/bodies/p/2 <b>?frame=1").text, "field")
    np.testing.assert_allclose(np.abs(corners[:, 0]), [2000 * np.tan(np.radians(10))] * 5, rtol=1e-4)
    assert "As the camera saw it" in client.get("/sources/SKY11").text


@pytest.mark.parametrize("phase_deg", [0, 3, 40, 90, 150, 180])
def test_the_lit_share_of_a_far_sphere_is_the_moons(phase_deg):
    observer, phase = np.array([1e7, 0, 0]), np.radians(phase_deg)
    rims = Ellipsoid(np.eye(3), np.ones(3)).outlines(observer, np.array([np.cos(phase), np.sin(phase), 0]))
    planes = {style: Camera.at(observer).plane(rim) for style, rim in rims}
    area = {style: abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 for style, (x, y) in planes.items()}
    assert area["ground"] == pytest.approx(np.pi, rel=0.01)
    assert area.get("lit", 0) / np.pi == pytest.approx((1 + np.cos(phase)) / 2, abs=0.01)


def test_the_home_page_and_a_particles_page_lead_to_the_body(client):
    assert 'href="/bodies/bennu"' in client.get("/").text
    assert client.get("/?q=BENNU").location == "/bodies/bennu"
    page = client.get("/sources/SKY12").text
    assert 'href="/bodies/bennu?exposure=130"' in page
    assert all(
        words in page for words in ("2023-03-07 04:04:5", "75.0° E, 20.0° S", "75.0% it is one of the 2")
    )


def test_a_catalog_of_particles_alone_has_their_body_for_a_map(client, conn):
    conn.execute(
        "UPDATE ledger.linkages SET status = 'merged', merged_into = 11, ended_in = 14 WHERE kind = 'star'"
    )
    page = client.get("/").text
    assert ("Four hours to 2023-03-07 04:30" in page, "The whole sky" in page) == (True, False)


def test_a_thread_is_cut_where_its_particle_was_long_unseen(client, conn):
    conn.execute(
        "UPDATE ledger.links SET ended_in = 14 WHERE linkage_id = 11 AND exposure_id IN (103, 106, 107, 108)"
    )
    [thread] = re.findall(r'class="thread" d="(.*?)"', client.get("/bodies/bennu?exposure=110").text)
    assert re.findall("[ML]", thread) == list("MLLLML")


def test_a_circular_orbit_is_drawn_as_a_circle_to_the_scale_of_its_body(client):
    diagram = re.search(r'id="diagram".*?</figure>', client.get("/outlooks/SKY11").text, re.DOTALL)[0]
    ground, path = (
        points(diagram, f"line {style}") * (4, 3) for style in ("ground", "(?:bold particle|predicted)")
    )
    centre = (ground.min(axis=0) + ground.max(axis=0)) / 2
    radii = np.hypot(*(path - centre).T)
    assert np.ptp(radii) < 0.01 * radii.mean()
    assert radii.mean() / np.hypot(*(ground - centre).T).mean() == pytest.approx(500 / 240, rel=0.04)


def test_a_particles_ephemeris_takes_a_camera(client):
    address = "/sources/SKY12?start=60010.21&step=1h&count=2"
    assert "It has landed." in client.get(address).text
    assert "The camera's place is unknown." in client.get("/sources/SKY11?start=60011&count=2").text
    assert 'path class="line area' in client.get("/sources/SKY11?start=60011&count=2&observer=0,2,0").text
    assert client.get(f"{address}&observer=here").status_code == 400


def test_a_culled_particle_keeps_its_page(client, conn):
    conn.execute("""
        UPDATE ledger.linkages SET status = 'culled', ended_in = 14 WHERE id = 11;
        DELETE FROM ledger.particle_fits WHERE linkage_id = 11""")
    assert "As the camera saw it" in client.get("/sources/SKY11").text
    assert "nothing to predict" in client.get("/outlooks/SKY11").text
