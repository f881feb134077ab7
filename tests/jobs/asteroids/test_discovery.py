"""The loop on asteroids that nobody knows: from tracklets to orbits, and what later data make of them."""

import numpy as np
import pytest

from catalog.kinds.asteroid.simulator import STATE
from catalog.sky.directions import ARCSEC, displaced, ra_dec, unit_vectors
from catalog.sky.elements import to_elements
from catalog.sky.ephemeris import Body, body_states


@pytest.mark.parametrize(
    "options",
    [{}, {"from_opposition_deg": 75, "site": "F51"}, {"gap_minutes": 200}],
    ids=["opposition", "evening", "hours apart"],
)
def test_three_nights_give_every_class_an_orbit(campaign, options):
    sky = campaign([0, 3, 7], objects=200, **options)
    sky.deliver()
    findable = sky.seen_twice_on(0, 1, 2)
    assert sky.share_whole(findable) >= 0.98
    of_class = dict(zip(sky.scene.objects["object"], sky.scene.objects["class"], strict=True))
    assert {of_class[name] for name in sky.whole()} == set(of_class.values())


def test_absolute_magnitudes_and_elements_are_true_within_their_errors(campaign):
    sky = campaign([0, 5, 12, 20, 30])
    sky.deliver()
    truth, whole = sky.scene.objects, sky.whole()
    query = "SELECT h, i, i_err FROM ledger.asteroid_fits WHERE linkage_id = linkage_of(%s)"
    names = [name for name in sky.seen_twice_on(0, 2, 4) if name in whole]
    h, i, i_err = np.array([sky.rows(query, whole[name])[0] for name in names]).T
    rows = [truth["object"].tolist().index(name) for name in names]
    assert np.median(np.abs(h - truth["h"][rows])) < 0.15

    state = np.column_stack([truth[axis][rows] for axis in STATE])
    true_i = to_elements(state - body_states(Body.SUN, truth["epoch_mjd_tdb"][rows])).inclination_deg
    assert 0.4 < np.median(np.abs(i - true_i) / i_err) < 1.0


def test_a_track_becomes_a_candidate_and_then_an_orbit_that_keeps_its_id(campaign):
    sky = campaign([0, 3, 7])
    steady = sky.seen_twice_on(0, 1, 2)
    sky.deliver(0)
    kinds = [
        link.kind for row, link in sky.links().items() if sky.object[row] in steady and link.belief >= 0.5
    ]
    assert set(kinds) == {"mover"}
    assert len(kinds) >= 0.95 * np.sum(np.isin(sky.object, steady) & sky.delivered)
    assert not sky.rows("SELECT FROM sources")

    sky.deliver(1)
    assert sky.share_whole(steady) >= 0.95
    before = sky.whole()
    sky.deliver(2)
    after = sky.whole()
    assert sky.share_whole(steady) >= 0.98
    assert all(before[name] == after[name] for name in steady if name in before and name in after)


def test_tracklets_are_stored_as_clusters_with_their_rates(campaign):
    sky = campaign([0, 3, 7])
    sky.deliver()
    clusters = sky.rows("""
        SELECT c.rate_dec, c.rate_sigma, c.sigma, regr_slope(o."dec", o.mjd_utc) AS slope
        FROM ledger.clusters c JOIN ledger.observations o ON o.id = ANY (c.observation_ids)
        WHERE cardinality(observation_ids) = 2 GROUP BY c.id""")
    assert len(clusters) > 200
    assert all(abs(one.rate_dec - one.slope) < 1e-4 and one.rate_sigma > 0 < one.sigma for one in clusters)
    assert {row.method for row in sky.rows("SELECT method FROM ledger.clusters")} == {
        "quadratic",
        "heliocentric",
        "tracklet",
    }


def test_a_new_orbit_finds_lone_detections_in_old_exposures(campaign):
    sky = campaign([0, 25, 28, 32, 36, 40])
    first_visit = sky.detections["mjd"] < sky.detections["mjd"].min() + 0.01
    sky.ingest(first_visit)
    sky.run()
    sky.deliver(1, 2, 3, 4, 5)
    wanted = np.flatnonzero(first_visit & np.isin(sky.object, sky.seen_twice_on(1, 3, 5)))
    links, whole = sky.links(), sky.whole()
    assert len(wanted) >= 10
    assert (
        np.mean([row in links and links[row].source == whole.get(sky.object[row]) for row in wanted]) >= 0.9
    )


@pytest.mark.parametrize(
    "order", [((0, 1, 2), (3, 4, 5)), ((3, 4, 5), (0, 1, 2))], ids=["forwards", "backwards"]
)
def test_arcs_two_months_apart_become_one_object(campaign, order):
    sky = campaign([0, 3, 7, 60, 63, 67], objects=200)
    sky.deliver(*order[0])
    before = sky.whole()
    sky.deliver(*order[1])
    both = sky.seen_twice_on(*range(6))
    assert sky.share_whole(both) >= 0.95
    after = sky.whole()
    assert all(before[name] == after[name] for name in both if name in before and name in after)


def test_a_miss_counts_by_the_predicted_brightness(campaign):
    sky = campaign([0, 3, 7, 10])
    sky.ingest(~((sky.night == 3) & (sky.object != "")))
    sky.run()
    misses = sky.rows("""
        SELECT detection_chance, limit_mag - (SELECT avg(mag) FROM links WHERE source = m.source) AS margin
        FROM misses m JOIN sources USING (source) WHERE kind = 'asteroid' AND m.mjd < 61109""")
    chance, margin = np.array(misses).T
    assert np.median(chance[margin > 1]) > 0.85
    assert np.median(chance[margin < 0]) < 0.5


def test_a_bright_candidate_that_never_shows_again_is_culled(campaign):
    sky = campaign([0, 2, 3, 4, 5, 6, 7, 8])
    ghost = min(
        sky.seen_twice_on(*range(8)), key=lambda name: sky.detections["mag"][sky.object == name].mean()
    )
    sky.deliver(0, 1)
    candidate = sky.whole()[ghost]
    sky.ingest((sky.night > 1) & (sky.object != ghost))
    sky.run()
    [linkage] = sky.rows("SELECT status FROM linkages WHERE source = %s", candidate)
    assert linkage.status == "culled"
    freed = [link.kind for row, link in sky.links().items() if sky.object[row] == ghost]
    assert freed == ["mover"] * np.sum(sky.delivered & (sky.object == ghost))


def test_false_detections_alone_give_no_orbit(campaign):
    sky = campaign([0, 2, 5, 8], objects=300, crowding=1e-7, false_share=0.9)
    sky.ingest(sky.object == "")
    sky.run()
    assert not sky.rows("SELECT FROM linkages WHERE kind = 'asteroid' AND belief >= 0.5")
    assert len(sky.rows("SELECT FROM linkages WHERE belief >= 0.5")) < 0.001 * sky.delivered.sum()


def test_a_detection_is_linked_at_its_own_time_within_the_exposure(campaign):
    sky = campaign([0, 3, 7])
    # The list gives each exposure's start, half a minute early: the belt moves 0.3 arcsec in that time.
    sky.scene.exposures["mjd"] = (
        sky.scene.exposures["mjd"] - np.linspace(0, 30, len(sky.scene.exposures["mjd"])) / 86_400
    )
    sky.deliver()
    assert sky.share_whole(sky.seen_twice_on(0, 1, 2)) >= 0.98
    [bright] = sky.rows("SELECT stddev(residual_ra) AS rms FROM links WHERE kind = 'asteroid' AND mag < 22")
    assert bright.rms < 0.035


def test_an_outlier_loses_its_say_and_a_blunder_its_link(campaign):
    sky = campaign([0, 3, 7, 10, 13])
    rows = [np.flatnonzero(sky.object == name)[4] for name in sky.seen_twice_on(*range(5))[:2]]
    place = unit_vectors(sky.detections["ra"][rows], sky.detections["dec"][rows])
    moved = displaced(place, np.zeros(2), sky.detections["sigma"][rows] * (8, 300) * ARCSEC)
    sky.detections["ra"][rows], sky.detections["dec"][rows] = ra_dec(moved)
    sky.deliver()
    query = "SELECT residual_dec FROM links WHERE observation = %s AND kind = 'asteroid'"
    outlier, blunder = (sky.rows(query, str(sky.detections["id"][row])) for row in rows)
    assert outlier[0].residual_dec / sky.detections["sigma"][rows[0]] == pytest.approx(8, abs=2.5)
    assert not blunder


def test_small_tiles_give_the_same_orbits(campaign):
    sky = campaign([0, 3, 7], objects=200, crowding=5e-10)
    sky.deliver(settings="[loop]\ntile_observations = 600\n")
    assert sky.share_whole(sky.seen_twice_on(0, 1, 2)) >= 0.98


@pytest.mark.parametrize(("factor", "rewritten"), [(2, False), (1e4, True)])
def test_only_much_new_traffic_rewrites_a_sure_orbit(campaign, conn, factor, rewritten):
    sky = campaign([0, 3, 7, 9])
    sky.deliver()
    query = """
        SELECT linkage_id, prior FROM ledger.belief_scores WHERE ended_in IS NULL AND linkage_id = ANY (%s)"""
    sure = [
        row[0]
        for row in conn.execute("SELECT linkage_id FROM sources WHERE log_odds > 45 AND n_observations = 8")
    ]
    before = set(conn.execute(query, [sure]))
    conn.execute("UPDATE ledger.traffic SET density = ARRAY(SELECT %s * unnest(density))", [factor])
    conn.execute("INSERT INTO ledger.backlog (job, linkage_id) SELECT 'merge', unnest(%s::bigint[])", [sure])
    sky.do("job", "merge")
    assert len(sure) > 20
    assert len(before - set(conn.execute(query, [sure]))) == len(sure) * rewritten


def test_a_field_too_dense_to_search_is_named_and_the_rest_is_linked(campaign, caplog):
    sky = campaign([0, 3, 7])
    random, count = np.random.default_rng(1), 4000
    swarm = {
        "exposure": np.repeat(["core-1", "core-2"], count),
        "mjd": np.repeat([61_103.1, 61_103.3], count),
        "ra": 270 + random.uniform(0, 0.1, 2 * count),
        "dec": -30 + random.uniform(0, 0.1, 2 * count),
    }
    sky.do("ingest", sky.write(swarm), "--site", "X05", "--sigma", "0.02")
    sky.ingest(~sky.delivered)
    sky.do("run")
    assert "Too dense to search for tracklets: 'core-2'" in caplog.text
    found = sky.rows("SELECT FROM sources WHERE kind = 'asteroid' AND n_observations >= 6")
    assert len(found) >= len(sky.seen_twice_on(0, 1, 2)) - 1


def test_two_cameras_at_one_instant_make_one_visit(campaign):
    sky = campaign([0, 3, 7, 10])
    seen = sky.detections
    # On the last night only the first visit remains, and a second camera repeats it.
    once = (sky.night == 3) & (seen["mjd"] < seen["mjd"][sky.night == 3].min() + 0.01)
    twins = {name: column[once] for name, column in seen.items()}
    twins |= {
        "id": twins["id"] + 10**6,
        "exposure": np.char.add(twins["exposure"], "b"),
        "band": np.full(once.sum(), "z"),
    }
    sky.do("ingest", sky.write(twins))
    sky.ingest((sky.night < 3) | once)
    sky.run()
    held = sky.rows("SELECT FROM links WHERE kind = 'asteroid' AND band = 'z'")
    assert len(held) >= 0.95 * np.sum(once & np.isin(sky.object, sky.seen_twice_on(0, 1, 2))) > 20


def test_a_fit_that_fails_is_named_and_the_rest_goes_on(campaign, caplog):
    sky = campaign([0, 3, 7, 10])
    sky.deliver(0, 1, 2)
    steady = sky.seen_twice_on(0, 1, 2, 3)
    broken = sky.whole()[steady[0]]
    into_the_sun = "UPDATE ledger.linkages SET state[1:6] = '{0.02, 0, 0, 0, 0, 0}' WHERE id = linkage_of(%s)"
    sky.conn.execute(into_the_sun, [broken])
    sky.deliver(3)
    assert f"The fit of '{broken}' failed" in caplog.text
    assert sky.share_whole(steady) >= 0.98
    assert steady[0] in sky.whole()


def test_discoveries_go_out_as_ades_and_come_back_as_the_same_objects(campaign, command, new_catalog):
    sky = campaign([0, 3, 7])
    sky.deliver()
    sky.do("export", "ades", "--output", sky.folder / "new.psv")
    other = new_catalog()
    assert command("--db", other.url, "ingest", sky.folder / "new.psv", "--use-labels").code == 0
    assert command("--db", other.url, "run").code == 0
    query = (
        "SELECT count(*), sum(n_observations) FROM sources WHERE kind = 'asteroid' AND n_observations >= 6"
    )
    with other.connect() as conn:
        assert conn.execute(query).fetchall() == sky.conn.execute(query).fetchall()
