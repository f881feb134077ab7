import cv2
import numpy as np
import pytest


def test_a_cutout_is_a_png_with_its_lowest_row_at_the_bottom(client):
    answer = client.get("/api/v1/observations/1/cutout")
    pixels = cv2.imdecode(np.frombuffer(answer.data, np.uint8), cv2.IMREAD_UNCHANGED)
    assert answer.content_type == "image/png"
    assert pixels.tolist() == [[6, 7, 8], [3, 4, 5], [0, 1, 2]]


def test_a_cutout_is_sent_again_only_if_it_is_another(client):
    first = client.get("/api/v1/observations/1/cutout")
    held = {"If-None-Match": first.headers["ETag"]}
    assert first.cache_control.max_age > 0
    assert client.get("/api/v1/observations/1/cutout", headers=held).status_code == 304
    assert client.get("/api/v1/observations/3/cutout", headers=held).status_code == 200


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ("2", "did not come from a frame"),
        ("99", "No observation"),
        ("x", "No observation"),
        ("9" * 30, "No obs"),
    ],
)
def test_a_missing_cutout_says_why(client, observation, message):
    answer = client.get(f"/api/v1/observations/{observation}/cutout")
    assert answer.status_code == 404
    assert message in answer.json["message"]


def test_the_route_is_described_as_a_picture(client):
    route = client.get("/api/v1/openapi.json").json["paths"]["/api/v1/observations/{observation_id}/cutout"]
    assert list(route["get"]["responses"]["200"]["content"]) == ["image/png"]


def test_an_observation_tells_of_its_spot_and_frame(client):
    bright, listed, faint = (client.get(f"/api/v1/observations/{n}").json for n in (1, 2, 3))
    assert listed["spot"] is None
    assert bright["spot"].items() >= {"x": 100.25, "snr": 42, "trail_angle": 75, "cutout_size": 3}.items()
    assert bright["spot"]["frame"].items() >= {"calibrated": True, "width": 640, "sequence_id": "3"}.items()
    assert (faint["mag"], faint["spot"]["instrumental_mag"]) == (None, -3.25)
    assert faint["spot"]["frame"]["calibrated"] is False


def test_a_sources_observations_keep_instrumental_magnitudes_apart(client):
    items = client.get("/api/v1/sources/SKY1/observations").json["items"]
    rows = [(item["mag"], item["instrumental_mag"], item["snr"]) for item in items]
    assert rows == [(15.25, None, None), (None, -3.25, 4.5), (15.5, -6.5, 42)]
