import gzip
import shutil

import numpy as np
import pytest
from astropy.io import fits

from catalog.formats.scenes import write_scene
from catalog.kinds.mover.simulator import Options, simulate
from catalog.sky.directions import ARCSEC, separation, unit_vectors


@pytest.fixture
def shoot(tmp_path_factory):
    def shoot(**changed):
        scene = simulate(Options(**changed))
        return write_scene(scene, tmp_path_factory.mktemp("frames")), scene

    return shoot


def one(conn, query):
    [row] = conn.execute(query).fetchall()
    return row[0] if len(row) == 1 else row


def moving_sources(conn):
    query = "SELECT linkage_id FROM sources WHERE kind <> 'star' AND belief >= 0.5"
    return [linkage for (linkage,) in conn.execute(query)]


def test_frames_become_movers_with_their_clusters_and_cutouts(cli, conn, shoot):
    paths, scene = shoot(snr=(6, 40))
    told = cli("ingest", *paths)
    assert told.code == 0
    assert "12 frames loaded" in told.stdout
    assert "a sequence, 12 frames registered" in told.stdout
    assert cli("run", "--kind", "mover").code == cli("db", "check").code == 0

    truth, found = scene.truth, []
    for linkage in moving_sources(conn):
        query = """
            SELECT o.mjd_utc, o.ra, o."dec", o.mag FROM ledger.links k
            JOIN ledger.observations o ON o.id = k.observation_id JOIN ledger.spots s USING (observation_id)
            WHERE linkage_id = %s AND ended_in IS NULL AND length(cutout) = 441"""
        mjd, ra, dec, mag = np.array(conn.execute(query, [linkage]).fetchall()).T
        away = separation(unit_vectors(ra, dec)[:, None], unit_vectors(truth["ra"], truth["dec"])) / ARCSEC
        row = np.where(np.abs(mjd[:, None] - truth["mjd"]) < 1e-7, away, np.inf).argmin(axis=1)
        assert np.median(away[np.arange(len(row)), row]) < 3
        [name] = set(truth["object"][row])
        assert np.median(mag) == pytest.approx(
            scene.objects["mag"][scene.objects["object"] == name][0], abs=0.25
        )
        found.append(name)
    assert sorted(found) == sorted(scene.objects["object"])
    assert one(conn, "SELECT count(*) FROM ledger.clusters WHERE method = 'ransac'") >= 4
    assert one(conn, "SELECT count(*) FROM sources WHERE kind = 'star'") > 100


def test_an_exposure_has_its_footprint_depth_and_middle(cli, conn, shoot):
    [path], _ = shoot(frames=1)
    assert cli("ingest", path).code == 0
    options = Options()
    query = "SELECT name, mjd_utc, site, area, limit_mag, counts_misses FROM ledger.exposures"
    name, mjd, site, area, limit, counts_misses = one(conn, query)
    assert (name, counts_misses) == (path.stem, True)
    assert site != "500"
    assert mjd == pytest.approx(options.first_mjd_utc + 1 / 86400, abs=1e-8)
    assert area == pytest.approx((512 * 4 / 3600) ** 2, rel=1e-3)
    due = fits.getval(path, "MAGZP") - 2.5 * np.log10(options.counts_at(np.array([5.0]), np.zeros(1)))
    assert limit == pytest.approx(due[0], abs=0.2)
    assert one(conn, "SELECT star_trail FROM ledger.frames") == pytest.approx(30, rel=0.05)
    angle = one(conn, "SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY trail_angle) FROM ledger.spots")
    assert angle == pytest.approx(90, abs=2)


def test_instrumental_magnitudes_stay_out_of_the_catalogs(cli, conn, shoot):
    assert "instrumental" in cli("ingest", *shoot(calibrated=False, frames=4)[0]).stdout
    cli("run")
    assert one(conn, "SELECT count(mag) FROM ledger.observations") == 0
    assert one(conn, "SELECT count(limit_mag) FROM ledger.exposures") == 0
    assert one(conn, "SELECT count(*) FROM ledger.magnitudes") == 0
    assert one(conn, "SELECT count(instrumental_mag) FROM spots") > 100


def test_a_bad_frame_is_refused_alone(cli, conn, shoot):
    paths, _ = shoot(frames=9)
    cut, cut_gzip, huge, unsolved, timeless, blank = paths[:6]
    cut.write_bytes(cut.read_bytes()[:100_000])
    cut_gzip.write_bytes(gzip.compress(cut_gzip.read_bytes())[:100_000])
    side = b"NAXIS1  =                  512"
    huge.write_bytes(huge.read_bytes().replace(side, side.replace(b"     512", b"90000000")))
    for card in ("CTYPE1", "CTYPE2"):
        fits.delval(unsolved, card)
    fits.delval(timeless, "DATE-OBS")
    fits.writeto(blank, np.zeros((512, 512), np.uint16), fits.getheader(blank), overwrite=True)

    told = cli("ingest", *paths)
    assert told.code == 2
    assert all(str(path) in told.stderr for path in paths[:6])  # By which a watcher knows whose fault it is.
    assert "--time" in told.stderr
    assert [name for (name,) in conn.execute("SELECT name FROM ledger.exposures ORDER BY 1")] == [
        p.stem for p in paths[6:]
    ]
    assert cli("db", "check").code == 0


def test_no_frame_is_loaded_twice(cli, conn, shoot, tmp_path):
    paths, _ = shoot(frames=4)
    packed, copy = tmp_path / f"{paths[0].name}.gz", shutil.copy(paths[1], tmp_path / "copy.fits")
    packed.write_bytes(gzip.compress(paths[0].read_bytes()))
    assert "0 frames loaded, 1 repeated" in cli("ingest", *paths[:3], packed).stdout
    told = cli("ingest", *paths, copy)
    assert "0 frames loaded, 3 repeated" in told.stdout
    assert f"camera, time and pointing of the frame {paths[1].stem}" in told.stderr
    assert one(conn, "SELECT count(*) FROM ledger.exposures") == 4


def test_a_dry_run_changes_nothing(cli, conn, shoot):
    assert "4 frames would be loaded" in cli("ingest", "--dry-run", *shoot(frames=4)[0]).stdout
    assert one(conn, "SELECT count(*) FROM ledger.revisions") == 0


def test_hot_pixels_are_learned_from_one_call_to_the_next(cli, conn, shoot):
    paths, scene = shoot(frames=4, hot_pixels=30, movers=1)
    for path in paths:
        cli("ingest", path)
    assert one(conn, "SELECT count(*) FROM ledger.suspect_pixels WHERE frames >= 3") in range(25, 31)
    parked = f"abs(x - {scene.truth['x'][0]}) + abs(y - {scene.truth['y'][0]}) < 2"
    assert one(conn, f"SELECT count(*) FROM spots WHERE {parked}") == 4


def test_a_frame_fills_its_listed_exposure(cli, conn, shoot, tmp_path):
    [path], _ = shoot(frames=1, calibrated=False)
    listed = tmp_path / "exposures.csv"
    listed.write_text(
        f"exposure,mjd,ra,dec,radius,limit_mag\n{path.stem},{Options().first_mjd_utc},10,10,5,15\n"
    )
    assert cli("ingest", path, "--exposures", listed).code == 0
    radius, limit, detections = one(conn, "SELECT radius, limit_mag, detections FROM ledger.exposures")
    assert (radius, limit) == pytest.approx((0.4, 15), rel=0.02)
    assert detections == one(conn, "SELECT count(*) FROM spots") > 50


def test_stars_do_not_move_between_sequences_with_poor_headers(cli, conn, shoot):
    paths, scene = shoot(frames=16, parked=False, pointing_error_arcsec=15, movers=2, snr=(20, 40))
    for part in (paths[8:], paths[:8]):
        cli("ingest", *part)
    cli("run", "--kind", "mover")
    assert len(moving_sources(conn)) == len(scene.objects["object"])


def test_imported_stars_correct_a_single_frame(cli, command, new_catalog, conn, shoot, tmp_path):
    other, table = new_catalog(), tmp_path / "stars.csv"
    command("--db", other.url, "ingest", *shoot(frames=1, pointing_error_arcsec=0)[0])
    query = 'SELECT ra, "dec", mag FROM observations'
    table.write_text(command("--db", other.url, "sql", query, "--format", "csv").stdout)
    assert cli("import", table, "--epoch", 2025).code == 0
    cli("ingest", *shoot(frames=1, pointing_error_arcsec=60)[0])
    cli("job", "match")
    assert one(conn, "SELECT shift FROM ledger.frames") > 10
    assert one(conn, "SELECT count(*) FROM links") > 0.9 * one(conn, "SELECT count(*) FROM spots")


def test_settings_choose_the_method(cli, conn, shoot, tmp_path):
    config = tmp_path / "settings.toml"
    config.write_text('[frames]\nflattening = "planes"\nsequences = false\n')
    assert "each frame alone" in cli("--config", config, "ingest", *shoot(frames=3)[0]).stdout
    assert one(conn, "SELECT DISTINCT flattening FROM frames") == "planes"
    config.write_text('[frames]\nflattening = "mean"\n')
    assert "Choose from: auto, median, planes" in cli("--config", config, "run").stderr


@pytest.mark.parametrize(("scene", "frames"), [("frames-gps", 7), ("frames-asteroid", 9)])
def test_real_frames_show_their_one_mover(cli, conn, shared, scene, frames):
    folder = shared / "scenes" / scene
    assert cli("ingest", *sorted((folder / "frames").iterdir()), "--site=17.2740,48.3733,531").code == 0
    cli("run")
    [mover] = moving_sources(conn)
    query = 'SELECT o.ra, o."dec" FROM ledger.links k JOIN ledger.observations o ON o.id = k.observation_id'
    ours = conn.execute(
        f"{query} WHERE linkage_id = {mover} AND ended_in IS NULL ORDER BY o.mjd_utc"
    ).fetchall()
    theirs = np.loadtxt(folder / "truth.csv.gz", delimiter=",", skiprows=1, usecols=(4, 5))
    assert len(ours) == frames
    assert np.median(separation(unit_vectors(*np.array(ours).T), unit_vectors(*theirs.T))) < 1 * ARCSEC


def test_an_orbit_claims_the_tracks_of_a_parked_satellite(cli, conn, shoot):
    for hours in (0, 1, 2):
        paths, _ = shoot(frames=6, movers=1, snr=(30, 30), first_mjd_utc=Options().first_mjd_utc + hours / 24)
        cli("ingest", *paths)
        cli("run")
    assert one(conn, "SELECT kind, n_observations FROM sources WHERE kind <> 'star'") == ("satellite", 18)


def test_each_chip_of_a_compressed_mosaic_is_a_sequence(cli, conn, shoot, tmp_path):
    chips = [shoot(frames=5, movers=2, snr=(15, 40), seed=seed)[0] for seed in (0, 3)]
    for left, right in zip(*chips, strict=True):
        fits.setval(right, "CRVAL2", value=fits.getval(right, "CRVAL2") + 2)
        images = [
            fits.CompImageHDU(*fits.getdata(p, header=True), name=n) for p, n in ((left, "A"), (right, "B"))
        ]
        fits.HDUList([fits.PrimaryHDU(), *images]).writeto(tmp_path / f"{left.name}.fz")
    assert cli("ingest", *tmp_path.glob("*.fz")).code == 0
    cli("run", "--kind", "mover")
    assert one(
        conn, "SELECT count(*), count(DISTINCT sequence_id), count(DISTINCT file_id) FROM ledger.frames"
    ) == (10, 2, 5)
    assert len(moving_sources(conn)) == 4
