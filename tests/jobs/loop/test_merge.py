import json

import numpy as np


def test_two_halves_of_an_object_merge_and_both_ids_resolve(sky):
    """Two bursts of exposures, years apart, show a moving star as two still ones until a third joins them."""
    early, late = sky.expose(np.linspace(0, 0.01, 6)), sky.expose(np.linspace(4, 4.01, 6))
    sky.star("x", 0, 0, early + late, motion=(5.0, 0))
    sky.ingest(listed=False)
    sky.run("[star]\nfastest_arcsec_per_year = 0.05")
    halves = sky.sources_of("x")
    assert len(halves) == 2

    middle = sky.expose(np.linspace(0.5, 3.5, 8))
    sky.star("x", 0, 0, middle, motion=(5.0, 0))
    sky.ingest(listed=False)
    sky.run()
    star = sky.whole("x", early + middle + late)
    assert star.source in halves
    assert {json.loads(sky.do("show", half, "--json"))["source"] for half in halves} == {star.source}
    assert len(sky.rows("SELECT * FROM events WHERE type = 'merged'")) >= 1


def test_a_discovery_that_turns_out_to_be_known_merges_into_it(sky):
    looks = sky.expose(np.linspace(0, 2, 10))
    sky.background(looks)
    sky.star("x", 0, 0, looks)
    sky.ingest()
    sky.run()
    discovery = sky.whole("x", looks).source

    ra, dec = sky.place(0, 0)
    sky.do(
        "import", sky.write([{"name": "HD 1", "ra": ra, "dec": dec, "pmra": 0, "pmdec": 0}]), "--epoch", 2016
    )
    sky.run()
    star = sky.whole("x", looks)
    assert (star.names, star.origin) == (["HD 1"], "old_linked")
    assert json.loads(sky.do("show", discovery, "--json"))["source"] == star.source


def test_a_linkage_that_is_two_is_split(sky):
    """Two observations pass for one fast star. More of them show two still ones, observed in turn."""
    looks = sky.expose([0, 0.01, 2, 2.01])
    sky.star("a", 0, 0, looks[:2])
    sky.star("b", 1.0, 0, looks[2:])
    sky.ingest(listed=False)
    sky.run()
    [mistake] = sky.sources_of("a")
    assert sky.sources_of("b") == [mistake]

    later = sky.expose(np.linspace(0.1, 1.9, 20))
    sky.star("a", 0, 0, later[::2])
    sky.star("b", 1.0, 0, later[1::2])
    sky.ingest(listed=False)
    sky.run()
    a, b = sky.whole("a", looks[:2] + later[::2]), sky.whole("b", looks[2:] + later[1::2])
    assert mistake in {a.source, b.source}
    assert sky.rows("SELECT * FROM events WHERE type = 'split'")


def test_neighbours_that_are_seen_together_never_merge(sky):
    looks = sky.expose(np.linspace(0, 2, 20))
    sky.background(looks)
    sky.star("a", 0, 0, looks[2:], mag=17, noise=0.05)
    sky.star("b", 0.3, 0, looks[:-2], mag=18, noise=0.05)
    sky.ingest()
    sky.run()
    assert sky.whole("a", looks[2:]).source != sky.whole("b", looks[:-2]).source
