"""The loop on a real scheduler and two worker processes gives what it gives in threads."""

from collections import Counter

import pytest

from benchmarks.clusters import loopback_cluster
from jobs import loop

SCENES = {
    "star": (["--objects", 300, "--epochs", 8], {"cluster_island", "weigh_chunk", "solve"}),
    "asteroid": (
        ["--objects", 60, "--epochs", 4],
        {"search_night", "climb_ladders", "develop", "weigh_chunk", "assess"},
    ),
    "satellite": (["--objects", 12, "--epochs", 4], {"search_night", "find_conics", "fit_chains"}),
    "particle": (["--objects", 25, "--epochs", 30], {"search_frames", "weigh_chunk"}),
}
"""How each is simulated, and the work that must reach the cluster."""
SMALL_CHUNKS = {
    "catalog.association.draft.OBSERVATIONS_PER_CHUNK": 1000,
    "catalog.inference.marginals.GROUPS_AT_ONCE": 500,
    "catalog.kinds.star.proposer.OBSERVATIONS_PER_PART": 500,
    "catalog.kinds.asteroid.linking.SEEDS_AT_ONCE": 50,
    "catalog.kinds.satellite.obviod.GROUPS_AT_ONCE": 20,
    "catalog.kinds.satellite.chains.CHAINS_AT_ONCE": 10,
    "catalog.kinds.particle.proposer.FRAMES_AT_ONCE": 15,
    "catalog.cluster.client.LARGE_BYTES": 20_000,
}
"""So that a small scene is cut up and sent as a large one is."""


@pytest.fixture(scope="module")
def cluster():
    with loopback_cluster() as cluster:
        yield cluster


def contents(catalog, kind):
    """A float's text gives back every bit of it."""
    tables = "links", "rival_links", "missed_detections", "belief_scores", f"{kind}_fits"
    with catalog.connect() as conn:
        conn.execute("SET extra_float_digits = 3")
        return {
            table: conn.execute(f"SELECT t::text FROM ledger.{table} t ORDER BY 1").fetchall()
            for table in tables
        }


@pytest.mark.parametrize("kind", SCENES)
def test_a_cluster_gives_the_same_links_as_threads(
    kind, cluster, command, new_catalog, tmp_path, monkeypatch
):
    for name, size in SMALL_CHUNKS.items():
        monkeypatch.setattr(name, size)
    options, work = SCENES[kind]
    assert command("simulate", kind, tmp_path, *options).code == 0
    files = [tmp_path / "detections.csv.gz", "--exposures", tmp_path / "exposures.csv"]
    before, found = cluster.tasks_done(), []
    for where in [], ["--cluster", cluster.address]:
        catalog = new_catalog()
        for words in ["ingest", *files], ["run", "--kind", kind, *where], ["db", "check"]:
            outcome = command("--db", catalog.url, *words)
            assert outcome.code == 0, outcome
        found.append(contents(catalog, kind))

    assert len(found[0]["links"]) > 50
    assert found[0][f"{kind}_fits"]
    assert found[1] == found[0]
    done = [tasks - before[worker] for worker, tasks in cluster.tasks_done().items()]
    assert work <= set(sum(done, Counter()))
    assert [bool(work & set(tasks)) for tasks in done] == [True, True]


def test_a_job_that_loses_its_cluster_changes_nothing(cli, conn, tmp_path, monkeypatch):
    assert cli("simulate", "star", tmp_path, "--objects", 50, "--epochs", 5).code == 0
    assert cli("ingest", tmp_path / "detections.csv.gz", "--exposures", tmp_path / "exposures.csv").code == 0
    assert cli("job", "match").code == 0
    state = "SELECT count(*), array(SELECT b::text FROM ledger.backlog b ORDER BY 1) FROM ledger.revisions"
    before, propose = conn.execute(state).fetchone(), loop.JOBS["propose"]
    with loopback_cluster(workers=1) as doomed, monkeypatch.context() as patch:
        patch.setitem(loop.JOBS, "propose", lambda job: (doomed.stop(), propose(job)))
        outcome = cli("job", "propose", "--cluster", doomed.address)
    assert outcome.code == 1
    assert f"Error: Lost the Dask scheduler at {doomed.address}" in outcome.stderr
    assert conn.execute(state).fetchone() == before
    assert "propose" in cli("run").stdout
    assert cli("db", "check").code == 0
