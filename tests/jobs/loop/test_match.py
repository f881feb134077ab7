import numpy as np
import pytest


@pytest.fixture
def settled(sky):
    """A field with the star "x" at its centre, after ten exposures."""
    sky.first = sky.expose(np.linspace(0, 1, 10))
    sky.background(sky.first)
    sky.star("x", 0, 0, sky.first, mag=20.0)
    sky.ingest()
    sky.run()
    return sky


def test_a_new_detection_joins_its_star_whose_id_stays(settled):
    before = {source: min(held) for source, held in settled.holdings().items()}
    later = settled.expose([1.5, 2.0])
    settled.background(later)
    settled.star("x", 0, 0, later, mag=20.0)
    settled.ingest()
    assert "match" in settled.do("job", "match")
    settled.whole("x", settled.first + later)
    settled.run()
    assert all(name in settled.holdings()[source] for source, name in before.items())


def test_a_miss_in_a_deep_exposure_costs_more_than_one_in_a_shallow_exposure(settled):
    def log_odds():
        """The part that is due to misses. The rest moves too, as the instrument is recalibrated."""
        query = "SELECT misses FROM belief_history WHERE source = %s AND until_revision IS NULL"
        return settled.rows(query, settled.whole("x", settled.first).source)[0].misses

    costs = {}
    for depth, limit in [("shallow", 19.97), ("deep", 23.0), ("blind", 19.0)]:
        before = log_odds()
        settled.background(settled.expose(1.1 + limit / 100, limit=limit))
        settled.ingest()
        settled.run()
        costs[depth] = before - log_odds()
    assert costs["deep"] > costs["shallow"] + 0.5
    assert costs["shallow"] > 0.1
    assert costs["blind"] == pytest.approx(0, abs=0.01)
    source = settled.sources_of("x")[0]
    misses = settled.rows("SELECT weight FROM misses WHERE source = %s ORDER BY limit_mag", source)
    assert len(misses) == 2
    assert misses[1].weight < misses[0].weight < 0


def test_an_exposure_is_no_miss_until_its_detections_are_in_nor_outside_its_polygon(settled):
    [waiting] = settled.expose(1.5)
    look = settled.exposures[waiting]
    notch = [(-70, -70), (70, -70), (70, 70), (10, 70), (10, -10), (-10, -10), (-10, 70), (-70, 70)]
    corners = " ".join(f"{value:.8f}" for corner in notch for value in settled.place(*corner))
    listing = settled.write([{"exposure": waiting, "mjd": look["mjd"], "band": "r", "corners": corners}])
    settled.do("ingest", "--exposures", listing)
    settled.run()
    assert not settled.rows("SELECT * FROM misses WHERE exposure = %s", waiting)

    settled.star("stray", 30, -30, [waiting])
    settled.do("ingest", settled.write(settled.pending))
    settled.run()
    missed = {row.source for row in settled.rows("SELECT source FROM misses WHERE exposure = %s", waiting)}
    assert settled.sources_of("ring0")[0] in missed
    assert settled.sources_of("x")[0] not in missed


def test_a_known_star_collects_old_detections_that_were_too_few_to_find_it(sky):
    looks = sky.expose(np.linspace(0, 1, 10))
    sky.background(looks)
    sky.star("flare", 0, 0, looks[3:4], motion=(1.0, 0))
    sky.ingest()
    sky.run()
    assert not sky.sources_of("flare")

    known = [("Flare", *sky.place(-8, 0), 1000.0), ("Unseen", *sky.place(9, 9), 0.0)]
    rows = [{"name": name, "ra": ra, "dec": dec, "pmra": pmra, "pmdec": 0} for name, ra, dec, pmra in known]
    sky.do("import", sky.write(rows), "--epoch", 2000 + (60_000 - 51_544.5) / 365.25 - 8)
    sky.run()
    assert sky.whole("flare", looks[3:4]).names == ["Flare"]
    origins = sky.rows("SELECT origin, count(*) FROM sources GROUP BY 1")
    assert dict(origins) == {"new": 40, "old_linked": 1, "old_unlinked": 1}


def test_a_better_claim_takes_an_observation_and_the_loser_remembers(sky):
    looks = sky.expose(np.linspace(0, 1, 12))
    sky.background(looks)
    sky.star("old", 0, 0, looks[1:], noise=0.03)
    sky.star("new", 0.3, 0, looks[:1], noise=0.0)
    sky.ingest()
    sky.run()
    assert sky.sources_of("new") == sky.sources_of("old")

    later = sky.expose(np.linspace(1.1, 2, 30))
    sky.background(later)
    sky.star("old", 0, 0, later, noise=0.03)
    sky.star("new", 0.3, 0, later, noise=0.03)
    sky.ingest()
    sky.run()
    old = sky.whole("old", looks[1:] + later)
    sky.whole("new", looks[:1] + later)
    events = sky.rows("SELECT type FROM events WHERE source = %s", old.source)
    assert "lost" in {event.type for event in events}
    [rival] = sky.rows("SELECT * FROM rival_links WHERE observation = 'new/e0'")
    assert rival.source == old.source


def test_two_stars_that_could_swap_share_the_probability(sky):
    looks = sky.expose(np.linspace(0, 1, 30))
    sky.background(looks)
    sky.star("left", -1, 0, looks[1:], noise=0.05, scatter=0)
    sky.star("right", -0.6, 0, looks[1:], noise=0.05, scatter=0)
    sky.star("between", -0.8, 0, looks[:1], noise=0, scatter=0)
    sky.ingest()
    sky.run()
    [link] = sky.rows("SELECT * FROM links WHERE observation = 'between/e0'")
    [rival] = sky.rows("SELECT * FROM rival_links WHERE observation = 'between/e0'")
    assert link.probability + rival.probability == pytest.approx(1, abs=0.03)
    assert link.probability == pytest.approx(0.55, abs=0.15)
    assert link.rivalry > 1
