import json

import numpy as np
import pytest


@pytest.fixture
def refuted(sky):
    """Two false detections coincide and are believed. Then twelve exposures show nothing there."""
    first = sky.expose([0, 0.1])
    sky.background(first)
    sky.star("ghost", 0, 0, first)
    sky.ingest()
    sky.run()
    sky.ghost = sky.whole("ghost", first)
    sky.background(sky.expose(np.linspace(0.2, 1, 12)))
    sky.ingest()
    return sky


def test_a_false_linkage_is_culled_and_its_observations_freed(refuted):
    refuted.do("job", "match")
    [doubted] = refuted.rows("SELECT * FROM sources WHERE source = %s", refuted.ghost.source)
    assert doubted.belief < 0.02 < 0.99 < refuted.ghost.belief

    assert "1 culled" in refuted.do("job", "cull")
    refuted.run()
    assert not refuted.rows("SELECT * FROM sources WHERE source = %s", refuted.ghost.source)
    freed = refuted.rows("SELECT observation FROM unexplained WHERE observation LIKE 'ghost%%' ORDER BY 1")
    assert freed == [("ghost/e0",), ("ghost/e1",)]
    assert "belief fell below 0.02" in refuted.do("show", refuted.ghost.source)
    assert json.loads(refuted.do("show", refuted.ghost.source, "--json"))["status"] == "culled"


def test_what_was_culled_is_not_offered_again_unchanged(sky):
    looks = sky.expose(np.linspace(0, 1, 11))
    sky.background(looks)
    sky.star("maybe", 0, 0, looks[:2], noise=0.0)
    sky.ingest()
    sky.run("[loop]\ncull_below = 1e-6")
    [doubtful] = sky.rows("SELECT DISTINCT linkage_id, belief FROM links WHERE observation LIKE 'maybe%%'")
    assert 1e-5 < doubtful.belief < 0.5

    assert "culled" in sky.run("[loop]\ncull_below = 0.5")
    sky.star("elsewhere", 1, 1, sky.expose(1.1, limit=15), mag=14)
    sky.ingest()
    sky.run("[loop]\ncull_below = 1e-6")
    assert not sky.rows("SELECT * FROM links WHERE observation LIKE 'maybe%%'")


def test_a_known_object_is_never_culled(sky):
    ra, dec = sky.place(0, 0)
    row = {"name": "Gone", "ra": ra, "dec": dec, "pmra": 0, "pmdec": 0, "mag": 15, "band": "r"}
    sky.do("import", sky.write([row]), "--epoch", 2023)
    sky.background(sky.expose(np.linspace(0, 1, 20)))
    sky.ingest()
    sky.run()
    [gone] = sky.rows("SELECT * FROM sources WHERE origin = 'old_unlinked'")
    assert gone.belief < 0.01
    assert gone.n_misses == 20
