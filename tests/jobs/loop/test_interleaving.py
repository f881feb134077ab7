"""Ingest, import and the five jobs in any order, on a sky that is made to be misread."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from catalog.formats.scenes import write_table
from catalog.formats.values import Options
from catalog.kinds.registry import kind_named
from catalog.kinds.simulation import Scene
from catalog.queries.invariants import check_invariants
from catalog.settings import Settings
from jobs.ingest.job import ingest
from jobs.ingest.known import import_known
from jobs.ingest.listing import ExposureList
from jobs.loop import JOBS, run, run_job

PARTS = 8
SURVEYS = {"star": {"objects": 60, "epochs": 8, "crowding": 0.02}, "asteroid": {"objects": 20, "epochs": 4}}
LINKS = "SELECT observation_id, linkage_id, probability FROM {} ORDER BY 1"


@pytest.fixture
def files(tmp_path):
    scenes = [
        kind_named(name).simulate(replace(kind_named(name).survey, **size)) for name, size in SURVEYS.items()
    ]
    scene = Scene.together(scenes)
    # Parts follow time, but cut through exposures.
    part = np.concatenate(
        [
            np.argsort(np.argsort(one.detections["mjd"])) * PARTS // len(one.detections["mjd"])
            for one in scenes
        ]
    )
    for number in range(PARTS):
        write_table(
            {name: cells[part == number] for name, cells in scene.detections.items()}, tmp_path / f"{number}"
        )
    write_table(scene.exposures, tmp_path / "exposures")
    listing = ExposureList.read(tmp_path / "exposures", Options())
    some = {name: scene.detections[name][:6] for name in ("ra", "dec")}
    write_table(
        some | {"name": np.array(list("abcdef")), "ref_epoch": np.full(6, 2023.0)}, tmp_path / "known"
    )
    ids = [set(map(str, scene.detections["id"][part == number])) for number in range(PARTS)]
    return SimpleNamespace(folder=tmp_path, listing=listing, ids=ids)


class Catalog(RuleBasedStateMachine):
    def __init__(self, conn, files, happened):
        super().__init__()
        self.conn, self.files, self.happened = conn, files, happened
        self.delivered, self.sources, self.past = set(), set(), {}

    @initialize(parts=st.lists(st.integers(0, PARTS - 1), min_size=2, max_size=3, unique=True))
    def begin(self, parts):
        for number in parts:
            self.deliver(number, listed=False)

    @rule(number=st.integers(0, PARTS - 1), listed=st.booleans())
    def deliver(self, number, listed):
        ingest(self.conn, self.files.folder / f"{number}", self.files.listing if listed else None)
        self.delivered |= self.files.ids[number]

    @rule()
    def import_stars(self):
        import_known(self.conn, self.files.folder / "known")

    @rule(
        names=st.lists(st.sampled_from(list(JOBS)), min_size=1, max_size=4),
        tile=st.sampled_from([200, 10**6]),
    )
    def work(self, names, tile):
        chosen = Settings(loop=replace(Settings().loop, tile_observations=tile))
        for name in names:
            run_job(self.conn, name, chosen)
            self.all_holds()

    @invariant()
    def all_holds(self):
        assert [str(finding) for finding in check_invariants(self.conn) if finding.violations] == []
        assert sorted(self.column("SELECT name FROM ledger.observations")) == sorted(self.delivered)
        sources = set(self.column("SELECT id FROM ledger.sources"))
        assert sources >= self.sources
        self.sources = sources
        [last] = self.column("SELECT coalesce(max(number), 0) FROM ledger.revisions")
        links = self.conn.execute(LINKS.format("links")).fetchall()
        assert self.past.setdefault(last, links) == links, "Links changed without a revision."

    def teardown(self):
        with self.conn:
            list(run(self.conn, Settings()))
            self.all_holds()
            assert self.column("SELECT job FROM ledger.backlog") == []
            for number, links in self.past.items():
                assert self.conn.execute(LINKS.format(f"links_at({number})")).fetchall() == links
            self.happened.update(self.column("SELECT DISTINCT type FROM ledger.events"))

    def column(self, query):
        return [value for (value,) in self.conn.execute(query)]


def test_every_invariant_holds_whatever_the_order(new_catalog, files):
    happened = set()
    seeded = settings(
        max_examples=6,
        stateful_step_count=12,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Catalog(new_catalog().connect(), files, happened), settings=seeded)

    scripted = Catalog(new_catalog().connect(), files, happened)  # Few of the drawn orders lead to a cull.
    for number in (0, 7, 3, 4, 1, 6, 2, 5):
        scripted.deliver(number, listed=True)
        scripted.work(list(JOBS), tile=10**6)
    scripted.teardown()
    assert happened >= {"born", "gained", "lost", "merged", "culled"}
