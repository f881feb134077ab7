import json
import re
import shlex

import numpy as np
import pytest
from pyarrow import csv

from catalog.arrays import NONE
from catalog.inference.agreement import Agreement, agreement


def test_agreement_counts_pairs_as_lindegren_does():
    truth = np.repeat([0, 1, NONE], [6, 5, 2])
    found = np.repeat([0, 1, 2, NONE], [6, 3, 3, 1])
    # Together in both: 15 + 3 + 1. In the truth: 15 + 10. In the result: 15 + 3 + 3.
    assert agreement(truth, found) == Agreement(pair_f=19 / 27, completeness=0.5, purity=1.0)


def test_link_probabilities_come_true_in_a_crowded_simulation(cli, conn, tmp_path):
    assert cli("simulate", "star", tmp_path, "--objects", 1000, "--crowding", 0.01, "--seed", 3).code == 0
    assert cli("ingest", tmp_path / "detections.csv.gz", "--exposures", tmp_path / "exposures.csv").code == 0
    assert cli("run").code == 0
    truth = dict(zip(*csv.read_csv(tmp_path / "truth.csv.gz").to_pydict().values(), strict=True))
    query = """SELECT array_agg(observation::int), array_agg(probability) FROM links
               WHERE belief > 0.99 GROUP BY source HAVING count(*) >= 5"""
    right, stated = [], []
    for detections, probabilities in conn.execute(query):
        stars = [truth.get(detection) for detection in detections]
        right += [star == max(stars, key=stars.count) for star in stars]
        stated += probabilities
    right, stated = np.array(right), np.array(stated)
    for low, high in [(0, 0.7), (0.7, 0.9), (0.9, 0.99), (0.99, 1.01)]:
        band = (low <= stated) & (stated < high)
        wrong, expected = np.sum(~right[band]), np.sum(1 - stated[band])
        assert 1 / 1.6 < (wrong + 10) / (expected + 10) < 1.6, (low, wrong, expected)


def test_simulate_overwrites_nothing_and_refuses_the_impossible(command, tmp_path):
    (tmp_path / "exposures.csv").write_text("mine")
    assert "exists already" in command("simulate", "star", tmp_path).stderr
    assert (tmp_path / "exposures.csv").read_text() == "mine"
    assert command("simulate", "star", tmp_path / "huge", "--objects", 10**9).code == 2
    assert command("simulate", "ufo", tmp_path / "odd").code == 2


@pytest.mark.parametrize("folder", ["notes", "notes/scene"])
def test_a_file_in_place_of_the_folder_is_bad_input(command, tmp_path, folder):
    (tmp_path / "notes").write_text("mine")
    code, _, message = command("simulate", "star", tmp_path / folder, "--objects", 5)
    assert (code, message) == (2, f"Error: {tmp_path / 'notes'} is a file. Name a folder for the scene.\n")


def test_the_demo_scores_its_own_catalog_and_leaves_it_to_ask(command, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "a cache")
    outcome = command("demo", "--no-serve")
    assert outcome.code == 0
    for kind in ("star", "asteroid"):
        figures = re.search(rf"{kind}: pair_f (.*), completeness (.*), purity (.*)", outcome.stdout).groups()
        assert min(map(float, figures)) > 0.99

    *catalog, show, source = shlex.split(re.search(r"Ask it yourself: skyledger (.*)", outcome.stdout)[1])
    found = json.loads(command(*catalog, show, source, "--json").stdout)
    assert found["hazard"]["pha_probability"] > 0.99
    truth = csv.read_csv(tmp_path / "a cache/demo/truth.csv.gz").to_pydict()
    behind = dict(zip(truth["id"], truth["object"], strict=True))

    def rows(query):
        return json.loads(command(*catalog, "sql", query, "--format", "json").stdout)

    assert (
        len(rows("SELECT DISTINCT source FROM links JOIN spots USING (observation_id) WHERE kind <> 'star'"))
        >= 4
    )
    assert len(rows("SELECT * FROM ejections")) == 1
    held = rows(f"SELECT observation::int FROM links WHERE source = '{source}'")
    assert {behind[row["observation"]] for row in held} == {"a0"}
    grown = rows("""SELECT kind FROM events JOIN sources USING (linkage_id) WHERE type = 'gained'
                    GROUP BY kind HAVING count(DISTINCT linkage_id) > 100""")
    assert {row["kind"] for row in grown} == {"star", "asteroid"}

    sights = dict(re.findall(r"^  (\w+) +(\S+)$", outcome.stdout.split("Worth a look")[1], re.MULTILINE))
    assert sights.pop("hazard") == source
    for sight, event in {"merge": "merged", "cull": "culled", "precovery": "gained"}.items():
        shown = json.loads(command(*catalog, show, sights.pop(sight), "--json").stdout)
        assert event in {one["type"] for step in shown["history"] for one in step["events"] or ()}, sight
    assert set(sights) >= {"star", "asteroid", "satellite", "particle"}
    for kind, example in sights.items():
        assert rows(f"SELECT kind FROM sources WHERE source = '{example}'") == [{"kind": kind}]


def test_movers_are_simulated_as_frames(command, tmp_path):
    result = command("simulate", "mover", tmp_path, "--objects", 2, "--epochs", 3)
    assert "3 frames of 2 objects" in result.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["frames", "objects.csv.gz", "truth.csv.gz"]
    assert len(list(tmp_path.glob("frames/*.fits"))) == 3
    for table in tmp_path.glob("*.gz"):
        table.unlink()
    assert "frames exists already" in command("simulate", "mover", tmp_path).stderr
