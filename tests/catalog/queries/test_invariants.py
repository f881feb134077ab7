from pathlib import Path

import pytest

from catalog.queries.invariants import SQL, check_invariants


@pytest.fixture(autouse=True)
def _with_a_small_body(conn, small_catalog):
    conn.execute((Path(__file__).parents[2] / "small_body.sql").read_bytes())


UNGUARDED = "ALTER TABLE links DISABLE TRIGGER USER; {}; ALTER TABLE links ENABLE TRIGGER USER"
DAMAGE = [
    ("references", "UPDATE events SET other_linkage_id = 99"),
    ("references", "UPDATE sources SET merged_into = 99 WHERE id = 2"),
    (
        "one_link_per_observation",
        "DROP INDEX links_one_per_observation; UPDATE links SET ended_in = NULL WHERE linkage_id = 2",
    ),
    ("once_per_exposure", "INSERT INTO missed_detections VALUES (1, 0, 0, 1, 0, 0, 14)"),
    ("link_exposures", UNGUARDED.format("UPDATE links SET exposure_id = 2 WHERE linkage_id = 5")),
    ("rivals_differ", "INSERT INTO rival_links VALUES (1, 1, 0.1, 14)"),
    ("retired_hold_nothing", "UPDATE links SET ended_in = NULL WHERE linkage_id = 4"),
    ("scored", "UPDATE belief_scores SET ended_in = 14 WHERE linkage_id = 5"),
    ("evidence_sums", "UPDATE links SET weight = weight + 0.001 WHERE observation_id = 1"),
    ("evidence_sums", "UPDATE missed_detections SET ended_in = 14"),
    ("evidence_sums", "UPDATE belief_scores SET prior = 19 WHERE linkage_id = 3"),
    ("evidence_sums", "UPDATE belief_scores SET n_observations = 1 WHERE linkage_id = 3"),
    ("evidence_sums", "UPDATE links SET weight = 'NaN'; UPDATE belief_scores SET log_odds = 'NaN'"),
    ("belief_from_odds", "UPDATE belief_scores SET belief = 0.4 WHERE linkage_id = 5"),
    ("miss_weights", "UPDATE missed_detections SET detection_chance = 0.5"),
    ("believed_are_sources", "UPDATE belief_scores SET belief = 0.5 WHERE linkage_id = 5"),
    ("sources_follow_merges", "UPDATE sources SET linkage_id = 2 WHERE id = 2"),
    ("merges_end", "UPDATE linkages SET merged_into = 2 WHERE id = 2"),
    ("linkages_are_fitted", "DELETE FROM star_fits WHERE linkage_id = 1"),
    ("linkages_are_fitted", "DELETE FROM particle_fits WHERE linkage_id = 11"),
    ("references", "UPDATE ejected SET ejection_id = 99 WHERE linkage_id = 11"),
    ("particles_near_their_body", "UPDATE exposures SET body = NULL WHERE id = 101"),
    ("particle_chances", "UPDATE particle_fits SET escaping_probability = 0.5"),
    ("particle_chances", "UPDATE particle_fits SET launch_probability = 'NaN'"),
    ("particle_chances", "UPDATE ejected SET probability = 2"),
    ("ejected_from_their_body", "UPDATE ejected SET ejection_id = 2 WHERE linkage_id = 11"),
    ("ejected_from_their_body", "UPDATE ejections SET body = 'ryugu'"),
    ("ejected_from_their_body", "INSERT INTO ejected VALUES (1, 1, 1)"),
    ("ejections_have_members", "DELETE FROM ejected"),
    ("whereabouts_kept", "UPDATE linkages SET kind = 'asteroid' WHERE id = 5; DELETE FROM whereabouts"),
    ("whereabouts_kept", "INSERT INTO whereabouts VALUES (5, 'star', 0, 0)"),
    ("detections_counted", "UPDATE exposures SET detections = 2 WHERE id = 1"),
    ("references", "UPDATE frames SET sequence_id = 99"),
    ("references", "DROP TRIGGER keep ON spots; UPDATE spots SET observation_id = 99 WHERE snr = 42"),
    ("spots_in_frames", "DROP TRIGGER keep ON frames; DELETE FROM frames WHERE exposure_id = 3"),
    ("spots_in_frames", "DROP TRIGGER keep ON spots; UPDATE spots SET cutout = 'abc'"),
    ("instrumental_apart", "UPDATE frames SET zero_point = NULL"),
    ("tracks_of_spots", "UPDATE frame_tracks SET observation_ids = '{1,2}'"),
    ("rejections_counted", "DELETE FROM rejected_rows"),
    ("revisions_numbered", "UPDATE revisions SET number = 5 WHERE number = 4"),
    ("revisions_numbered", "UPDATE revisions SET number = NULL WHERE number = 4"),
    ("ended_after_made", "UPDATE links SET ended_in = 11 WHERE linkage_id = 4"),
    ("guards_on", "ALTER TABLE observations DISABLE TRIGGER keep"),
]


def test_a_sound_catalog_passes(cli):
    code, report, _ = cli("db", "check")
    assert (code, report.count("ok  ")) == (0, len(SQL) + 1)


def test_every_invariant_is_put_to_the_test():
    assert {name for name, _ in DAMAGE} == {"references", *SQL}


@pytest.mark.parametrize(("name", "damage"), DAMAGE)
def test_damage_is_caught(conn, name, damage):
    conn.execute(f"SET search_path = ledger; {damage}")
    assert name in {finding.name for finding in check_invariants(conn) if finding.violations}


def test_the_command_fails_and_names_a_culprit(cli, conn):
    conn.execute("UPDATE ledger.links SET weight = 0 WHERE observation_id = 7")
    code, report, complaint = cli("db", "check")
    assert code == 1
    assert "links and misses. Cases: 1, such as L6." in report
    assert complaint.startswith("Error: 1 of")
