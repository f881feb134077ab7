"""Real data, and scenes that others simulated, against what is known about them."""

import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize("scene", ["stars-ztf", "stars-field", "stars-crowded"])
def test_a_scene_meets_its_targets(shared, scene):
    checked = subprocess.run(
        [sys.executable, shared / "tools/check.py", scene], capture_output=True, text=True, check=False
    )
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert json.loads(checked.stdout.splitlines()[-2])["sources"] >= 10


def test_white_dwarfs_get_their_proper_motions(shared, cli, conn):
    assert cli("ingest", shared / "scenes/stars-ztf/detections.csv.gz").code == cli("run").code == 0
    for ra, motion in {167.61: (-99, -246), 324.99: (232, -54), 37.32: (8, -31)}.items():
        query = "SELECT sqrt((pmra - %s)^2 + (pmdec - %s)^2) FROM stars WHERE abs(ra - %s) < 0.01"
        [(off,)] = conn.execute(query, [*motion, ra]).fetchall()
        assert off < 5


def test_ngc_188_in_gaia_is_found_in_2mass(shared, cli, conn):
    assert cli("import", shared / "data/stars/gaia_results.fits", "--epoch", 2015.5).code == 0
    assert cli("ingest", shared / "data/stars/2MASS_results.ecsv").code == cli("run").code == 0
    query = """SELECT count(*), count(*) FILTER (WHERE pmra^2 + pmdec^2 > 50^2)
               FROM stars WHERE origin = 'old_linked'"""
    linked, fast = conn.execute(query).fetchone()
    assert linked >= 4100
    assert fast >= 29
