import numpy as np
import pytest


def test_belief_is_the_sql_sum_of_its_evidence_after_every_job(sky):
    for years in np.split(np.linspace(0, 3, 12), 3):
        sky.background(sky.expose(years), false=20)
        sky.ingest()
        for job in ("match", "propose", "merge", "score", "cull"):
            sky.do("job", job)
            scores = sky.rows(
                """SELECT log_odds, belief, prior
                    + (SELECT coalesce(sum(weight::float8), 0) FROM links WHERE linkage_id = b.linkage_id)
                    + (SELECT coalesce(sum(weight::float8), 0) FROM misses WHERE linkage_id = b.linkage_id)
                    AS total
                FROM belief_history b WHERE until_revision IS NULL"""
            )
            for score in scores:
                assert score.log_odds == pytest.approx(score.total, abs=1e-9)
                assert score.belief == pytest.approx(1 / (1 + np.exp(-score.total)))
    assert len(scores) >= 40


def test_each_exposure_gets_its_own_noise_and_efficiency(sky):
    usual, [noisy], [cloudy] = sky.expose(np.linspace(0, 1, 10)), sky.expose(1.1), sky.expose(1.2)
    sky.background(usual, stars=100)
    sky.background([noisy], stars=100, false=100)
    sky.background([cloudy], stars=100)
    sky.pending = [row for row in sky.pending if row["exposure"] != cloudy or sky.random.random() < 0.3]
    sky.ingest()
    sky.run()
    query = (
        "SELECT name, false_density * area AS count, efficiency FROM ledger.exposures, ledger.exposure_rates"
    )
    rates = {row.name: row for row in sky.rows(f"{query} WHERE id = exposure_id")}
    assert rates[noisy].count > 60 > 8 > rates[usual[0]].count
    assert rates[cloudy].efficiency == pytest.approx(0.27, abs=0.12)
    assert rates[usual[0]].efficiency == pytest.approx(0.9, abs=0.07)


def test_score_refreshes_belief_where_rates_have_moved(sky):
    looks = sky.expose(np.linspace(0, 1, 10))
    sky.background(looks)
    sky.star("x", 0, 0, looks)
    sky.ingest()
    sky.run()
    [before] = sky.rows("SELECT weight FROM links WHERE observation = 'x/e0'")

    for n, (x, y) in enumerate(sky.random.uniform(15, 30, (150, 2))):
        sky.star(f"late{n}", x, y, looks[:1], mag=sky.random.uniform(17, 20))
    sky.ingest()
    assert "1 exposures calibrated" in sky.do("job", "score")
    [after] = sky.rows("SELECT weight FROM links WHERE observation = 'x/e0'")
    assert before.weight - after.weight > 2
