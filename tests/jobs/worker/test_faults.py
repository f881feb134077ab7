import faults
from clusters import loopback_cluster


def test_a_catalog_outlives_the_killing_of_each_process(tmp_path):
    sky = faults.make_sky(tmp_path, files=2 * len(faults.VICTIMS))
    with loopback_cluster() as cluster:
        score, _ = faults.run_round(tmp_path, sky, cluster, seed=1)
    assert sky.calm.pair_f > 0.95
    assert faults.gap(score, sky.calm) <= faults.MOST_SCORE_GAP
