"""NavCam's own detections, and a scene that others simulated, against what is known about them."""

import csv
import gzip
import subprocess
import sys

import pytest


@pytest.mark.parametrize("scene", ["particles-navcam", "particles-bennu"])
def test_a_scene_meets_its_targets(shared, scene):
    words = [sys.executable, shared / "tools/check.py", scene]
    checked = subprocess.run(words, capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_burst_is_one_ejection_at_its_time(shared, cli, conn):
    scene = shared / "scenes/particles-bennu"
    assert cli("ingest", scene / "detections.csv.gz", "--exposures", scene / "exposures.csv").code == 0
    assert cli("run").code == 0
    with gzip.open(scene / "objects.csv.gz", "rt") as objects:
        [launch] = {float(row["launch_mjd"]) for row in csv.DictReader(objects) if row["class"] == "burst"}
    [(mjd,)] = conn.execute("SELECT mjd_utc FROM ledger.ejections WHERE ended_in IS NULL")
    assert mjd == pytest.approx(launch, abs=5 / 1440)
