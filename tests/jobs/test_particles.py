from collections import Counter

import numpy as np
import pytest

from catalog.formats.scenes import FILES, write_scene, write_table
from catalog.kinds.particle.simulated_camera import Camera
from catalog.kinds.particle.simulator import Options, simulate_with
from catalog.queries.truth import score_against
from catalog.sky.bodies import SmallBody


def deliver(cli, scene, folder, parts=1, config=(), kind=("--kind", "particle")):
    write_scene(scene, folder)
    turn = np.unique_inverse(scene.detections["mjd"])[1]
    for part in range(parts):
        rows = turn * parts // (turn.max() + 1) == part
        write_table({name: column[rows] for name, column in scene.detections.items()}, folder / f"{part}.csv")
        assert (
            cli(*config, "ingest", folder / f"{part}.csv", "--exposures", folder / FILES["exposures"]).code
            == 0
        )
        assert cli(*config, "run", *kind).code == 0


@pytest.mark.parametrize(("parts", "kind"), [(1, ()), (4, ("--kind", "particle"))])
def test_particles_and_their_burst_are_found_however_they_come(cli, conn, tmp_path, parts, kind):
    scene = simulate_with(Options(frames=80, drizzle=40, bursts=(30,)))
    deliver(cli, scene, tmp_path, parts, kind=kind)
    score = score_against(conn, scene)
    assert min(score.completeness, score.purity, score.pair_f) > 0.9
    assert conn.execute("SELECT DISTINCT kind FROM sources").fetchall() == [("particle",)]

    [(mjd, ended)] = conn.execute("SELECT mjd_utc, ended_in FROM ledger.ejections")
    assert ended is None
    assert mjd == pytest.approx(scene.objects["launch_mjd"][0], abs=120 / 86_400)
    assert cli("db", "check").code == 0
    assert cli("run").stdout == "Nothing changed.\n"


def test_a_particle_is_one_across_a_night(cli, conn, tmp_path):
    options = Options(frames=200, drizzle=150, bursts=(), speed_m_s=(0.13, 0.17), camera=Camera(gap_hours=6))
    scene, night = simulate_with(options), options.start_mjd + 21 / 24
    deliver(cli, scene, tmp_path, parts=2)
    late = scene.detections["mjd"][np.searchsorted(scene.detections["id"], scene.truth["id"])] > night
    before, after = (Counter(scene.truth["object"][side]) for side in (~late, late))
    lasting = sum(min(before[name], after[name]) >= 10 for name in before)
    across = "SELECT FROM links GROUP BY linkage_id HAVING min(mjd) < %s AND max(mjd) > %s"
    assert conn.execute(across, [night, night]).rowcount >= lasting > 0
    assert score_against(conn, scene).purity == 1


def test_another_body_is_a_few_lines_of_settings(cli, conn, tmp_path, caplog):
    body, config = (
        SmallBody(gm_km3_s2=3e-8, radii_km=(0.5, 0.5, 0.44), spin_deg_per_day=1132),
        tmp_path / "ryugu.toml",
    )
    camera = Camera(distance_km=4, cadence_s=300, pair_s=60, limit_mag=10.3)
    scene = simulate_with(
        Options(frames=120, body=body, body_name="Ryugu", speed_m_s=(0.12, 0.5), camera=camera)
    )
    deliver(cli, scene, tmp_path / "scene")
    assert "[body.ryugu]" in caplog.text
    config.write_text(
        "[body.ryugu]\ngm_km3_s2 = 3e-8\nradii_km = [0.5, 0.5, 0.44]\nspin_deg_per_day = 1132\n"
    )
    assert cli("--config", config, "run").code == 0
    score = score_against(conn, scene)
    assert min(score.completeness, score.purity) > 0.85

    conn.execute("INSERT INTO ledger.backlog (job, linkage_id) SELECT 'merge', id FROM ledger.linkages")
    conn.execute("INSERT INTO ledger.backlog (job, exposure_id) SELECT 'match', id FROM ledger.exposures")
    forgetful = cli("run")
    assert forgetful.code == 2
    assert "[body.ryugu]" in forgetful.stderr
    assert score_against(conn, scene) == score


def test_exposures_without_geometry_are_told_of_by_their_columns(cli, conn, tmp_path, caplog):
    scene = simulate_with(Options(frames=20))
    write_scene(scene, tmp_path)
    cli("ingest", tmp_path / FILES["detections"])
    for times in (1, 2):
        cli("run", "--kind", "particle")
        assert (
            caplog.text.count("lack body, observer_x, observer_y, observer_z, sun_x, sun_y, sun_z") == times
        )
    cli("ingest", "--exposures", tmp_path / FILES["exposures"])
    cli("run", "--kind", "particle")
    assert caplog.text.count("lack") == 2
    assert score_against(conn, scene).completeness > 0.8
