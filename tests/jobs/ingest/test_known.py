import numpy as np
import pytest

HEADER = "source_id,designation,ra,dec,pmra,pmdec,parallax,pmra_error,phot_g_mean_mag"
BARNARD = "4472832130942575872,Gaia DR3 4472832130942575872,269.4485,4.7394,-801.5,10362.5,547,0.03125,8.25"
STILL = "2,,0,-90,,,,,"
COUNTS = "SELECT (SELECT count(*) FROM ledger.sources), (SELECT count(*) FROM ledger.revisions)"


def test_a_star_becomes_a_believed_source(cli, table, ask):
    code, stdout, _ = cli("import", table(HEADER, [BARNARD]), "--epoch", "2016")
    assert (code, "1 known objects loaded" in stdout) == (0, True)
    assert ask("SELECT kind, imported, epoch_mjd, ra, dec, mag, band FROM ledger.linkages") == [
        ("star", True, 57388.5, pytest.approx(269.4485), pytest.approx(4.7394), 8.25, "G")
    ]
    assert ask("SELECT pmra, pmdec, parallax, pmra_err FROM ledger.star_fits") == [
        (-801.5, 10362.5, 547, 0.03125)
    ]
    assert ask("SELECT names FROM linkages") == [(["4472832130942575872", "Gaia DR3 4472832130942575872"],)]
    assert ask("SELECT band, mag FROM ledger.magnitudes") == [("G", 8.25)]
    assert ask("SELECT belief > 0.999999, log_odds = prior FROM ledger.belief_scores") == [(True, True)]
    assert ask("SELECT type FROM ledger.events") == [("born",)]
    assert ask("SELECT job FROM ledger.backlog JOIN ledger.known_objects USING (linkage_id)") == [("match",)]
    assert cli("db", "check").code == 0


def test_a_star_without_a_proper_motion_keeps_its_place_with_a_growing_error(cli, table, ask):
    cli("import", table(HEADER, [BARNARD, STILL]), "--epoch", "2016")
    (state, wide), (_, narrow) = ask("SELECT state, covariance FROM ledger.known_objects ORDER BY state[2]")
    assert state == [0, -np.pi / 2, 0, 0, 0]
    assert np.reshape(wide, (5, 5))[3, 3] > 100 * np.reshape(narrow, (5, 5))[3, 3]


def test_the_epoch_is_the_files_or_is_asked_for(cli, table, ask):
    code, _, stderr = cli("import", table(HEADER, [STILL]))
    assert (code, "--epoch YEAR" in stderr) == (2, True)
    assert cli("import", table("name,ra,dec,ref_epoch", ["a,1,1,2000.0"]), "--epoch", "2016").code == 0
    assert ask("SELECT epoch_mjd FROM ledger.linkages") == [(51544.5,)]


def test_the_same_star_is_imported_once(cli, table, ask):
    path = table(HEADER, [BARNARD, STILL, BARNARD])
    assert "2 known objects loaded, 1 repeated" in cli("import", path, "--epoch", "2016").stdout
    by_designation = table("name,ra,dec", ["Gaia DR3 4472832130942575872,269.4,4.7"])
    assert cli("import", path, by_designation, "--epoch", "2016").code == 0
    assert ask(COUNTS) == [(2, 1)]


def test_stars_without_names_are_known_by_their_values(cli, table, ask):
    cli("import", table("ra,dec", ["1,1", "2,2", "1,1"]), table("ra,dec", ["2,2", "3,3"]), "--epoch", "2016")
    assert ask(COUNTS) == [(3, 2)]


def test_strict_and_dry_runs_change_nothing(cli, table, ask):
    words = ["import", table(HEADER, [BARNARD, "3,,,5,,,,,"]), "--epoch", "2016"]
    assert cli(*words, "--strict").code == 2
    assert "1 known objects would be loaded, 0 repeated, 1 set aside" in cli(*words, "--dry-run").stdout
    assert ask(COUNTS) == [(0, 0)]


def test_a_real_gaia_table(cli, shared, ask):
    assert cli("import", shared / "data" / "stars" / "gaia_results.fits", "--epoch", "2015.5").code == 0
    assert ask(COUNTS) == [(4876, 1)]
    assert ask("SELECT ra FROM linkages WHERE '573941431864200576' = ANY (names)") == [
        (pytest.approx(11.830257813870675, abs=1e-12),)
    ]
