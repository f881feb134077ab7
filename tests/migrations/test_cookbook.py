"""The cookbook and the functions on a catalog that the jobs built, instalment by instalment."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from catalog.formats.scenes import write_table
from catalog.kinds.registry import kind_named
from catalog.kinds.simulation import Scene, Survey
from catalog.settings import Settings
from jobs import loop
from jobs.cli.entry import run

COOKBOOK = (Path(__file__).resolve().parents[2] / "docs/cookbook.md").read_text()
RECIPES = dict(re.findall(r"^### ([^\n]*)\n.*?```sql\n(.*?)```", COOKBOOK, re.MULTILINE | re.DOTALL))
AT_A_SMALL_BODY = [question for question, query in RECIPES.items() if "FROM particles" in query]
SURVEYS = {"star": Survey(600, 18, 0.001), "asteroid": Survey(100, 6, 1e-8)}
SOURCE_COLUMNS = "source, kind, origin, belief, log_odds, n_observations, n_misses, source_number, linkage_id"
SCORES = "SELECT source, log_odds, n_observations, n_misses FROM linkages WHERE status = 'current'"


@pytest.fixture(scope="module")
def survey(new_catalog, tmp_path_factory):
    """`seen` has what the views showed right after each revision of the loop."""
    catalog, folder, seen = new_catalog(), tmp_path_factory.mktemp("survey"), {}
    scenes = [kind_named(kind).simulate(size) for kind, size in SURVEYS.items()]
    turns = [np.unique_inverse(scene.detections["mjd"])[1] for scene in scenes]
    instalment = np.concatenate([turn * 3 // (turn.max() + 1) for turn in turns])
    sky, detections, exposures = Scene.together(scenes), folder / "detections.csv", folder / "exposures.csv"
    write_table(sky.exposures, exposures)
    with catalog.connect() as conn:
        for number in range(3):
            detections.unlink(missing_ok=True)
            write_table(
                {name: rows[instalment == number] for name, rows in sky.detections.items()}, detections
            )
            assert run(["--db", catalog.url, "ingest", str(detections), "--exposures", str(exposures)]) == 0
            for revision in loop.run(conn, Settings(), []):
                seen[revision.number] = SimpleNamespace(
                    sources=set(conn.execute(f"SELECT {SOURCE_COLUMNS} FROM sources")),
                    links=set(conn.execute("SELECT * FROM links")),
                    scores=conn.execute(SCORES).fetchall(),
                )
        yield SimpleNamespace(conn=conn, seen=seen)


def test_no_block_of_the_cookbook_escapes_its_test():
    assert len(RECIPES) == COOKBOOK.count("```sql") >= 15


@pytest.mark.parametrize("question", AT_A_SMALL_BODY)
def test_a_recipe_for_particles_gives_rows(conn, small_catalog, question):
    conn.execute((Path(__file__).parents[1] / "small_body.sql").read_bytes())
    assert conn.execute(RECIPES[question]).fetchall()


@pytest.mark.parametrize("question", [question for question in RECIPES if question not in AT_A_SMALL_BODY])
def test_a_recipe_gives_rows(survey, question):
    with survey.conn.transaction(force_rollback=True):
        survey.conn.execute("SET LOCAL search_path = public, skyledger")
        answer = survey.conn.execute(RECIPES[question])
        while answer.nextset():
            pass
        assert answer.fetchall()


def test_the_past_is_what_the_views_showed_then(survey):
    assert survey.conn.execute("SELECT FROM events WHERE type = 'merged'").rowcount
    for number, seen in survey.seen.items():
        assert set(survey.conn.execute("SELECT * FROM sources_at(%s)", [number])) == seen.sources
        assert set(survey.conn.execute("SELECT * FROM links_at(%s)", [number])) == seen.links


def test_the_evidence_of_every_revision_sums_to_the_log_odds_of_then(survey):
    sums = """
        SELECT sum(weight), count(*) FILTER (WHERE type = 'link'), count(*) FILTER (WHERE type = 'miss')
        FROM unnest(%s::text[]) WITH ORDINALITY AS asked (source, place), evidence(source, %s)
        GROUP BY place ORDER BY place"""
    for number, seen in survey.seen.items():
        found = survey.conn.execute(sums, [[row[0] for row in seen.scores], number]).fetchall()
        np.testing.assert_allclose(found, [row[1:] for row in seen.scores], atol=1e-3)


def test_a_star_found_here_is_matched_where_it_will_be_in_a_century(survey):
    matched = survey.conn.execute("""
        SELECT s.source = found.source, 3600 * sky_sep(s.ra, s.dec, later.ra, later.dec)
        FROM stars s CROSS JOIN star_position(s.source, 97000) AS later
        LEFT JOIN cross_match(later.ra, later.dec, 1e-7, 97000) AS found ON true""").fetchall()
    assert all(same for same, _ in matched)
    assert max(arcsec for _, arcsec in matched) > 10
