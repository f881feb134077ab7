"""A night's work depends on that night and its fields, and not on what else the catalog holds."""

import long_survey as survey
import numpy as np
import pytest

from jobs.tiles import plan, whereabouts

SIZE = survey.Size(stars=150, asteroids=40)
PAST_NIGHTS = 15
LINKS = """
    SELECT array_agg(observation ORDER BY observation) FROM skyledger.links
    WHERE observation::bigint < 10000000 AND belief >= 0.5 GROUP BY linkage_id ORDER BY 1
"""


@pytest.fixture(scope="module")
def scene():
    return survey.spell(0, SIZE)


@pytest.fixture
def nights(scene, tmp_path):
    return list(survey.write_nights(scene, tmp_path))


def test_a_night_follows_no_object_of_other_fields(conn, scene, nights, tmp_path, monkeypatch):
    survey.add_past(conn, PAST_NIGHTS, SIZE, tmp_path, spells_between=6)
    past = [old for (old,) in conn.execute("SELECT id FROM ledger.linkages WHERE ended_in IS NULL")]
    assert len(past) > 3 * SIZE.stars
    followed, read = set(), plan.read_linkages
    monkeypatch.setattr(plan, "read_linkages", lambda job, ids: followed.update(ids) or read(job, ids))

    for night in nights:
        survey.add(conn, night)

    assert len(followed) > SIZE.stars
    assert len(followed & set(past)) <= 0.1 * 3 * SIZE.asteroids  # Those near the Earth may be anywhere.
    for score in survey.scores(conn, scene).values():
        assert min(score.completeness, score.purity) >= 0.95


def test_the_cones_change_no_result(conn, new_catalog, nights, monkeypatch):
    for night in nights:
        survey.add(conn, night)

    def every(job, kind, _):
        return np.sort(job.fetch("SELECT linkage_id FROM ledger.whereabouts")["linkage_id"])

    monkeypatch.setattr(whereabouts, "candidates", every)
    with new_catalog().connect() as other:
        for night in nights:
            survey.add(other, night)
        assert other.execute(LINKS).fetchall() == conn.execute(LINKS).fetchall()


def test_a_new_fit_takes_the_cone_away_and_an_ended_orbit_its_row(cli, conn, orbit_line, tmp_path):
    (path := tmp_path / "MPCORB.DAT").write_text(orbit_line() + "\n")
    assert cli("import", path).code == 0
    held = "SELECT linkage_id, last_mjd FROM ledger.whereabouts"
    [(orbit, _)] = conn.execute(held).fetchall()
    conn.execute("UPDATE ledger.whereabouts SET (first_mjd, last_mjd, ra, dec, radius) = (0, 1e5, 1, 1, 1)")
    conn.execute("UPDATE ledger.linkages SET epoch_mjd = epoch_mjd + 1 WHERE id = %s", [orbit])
    assert conn.execute(held).fetchall() == [(orbit, -np.inf)]
    conn.execute("UPDATE ledger.linkages SET (ended_in, status, imported) = (made_in, 'culled', false)")
    assert conn.execute(held).fetchall() == []
