import numpy as np
import pytest

from catalog.inference.coincidences import Launches, find_ejections
from catalog.sky.directions import displaced, normalised, separation

DAY = 86_400.0


def measured(random, time, site):
    time_error, site_error = np.exp(random.uniform(3.5, 6, len(time))), random.uniform(0.04, 0.25, len(time))
    east, north = random.normal(0, site_error, (2, len(time)))
    return Launches(random.normal(time, time_error), time_error, displaced(site, east, north), site_error)


def drizzle(random, count):
    return random.uniform(0, DAY, count), normalised(random.normal(size=(count, 3)))


def test_bursts_are_told_apart_by_time_and_by_site():
    random = np.random.default_rng(0)
    time, site = drizzle(random, 100)
    bursts = [(20_000, (1, 0, 0), 30), (20_000, (-1, 0, 0), 8), (26_000, (1, 0, 0), 5)]
    time = np.concatenate([time, *(np.full(size, when) for when, _, size in bursts)])
    site = np.vstack([site, *(np.tile(where, (size, 1)) for _, where, size in bursts)])
    found = find_ejections(measured(random, time, site), len(time) / DAY)

    assert len(found.probability) == 3
    assert (found.of_launch[:100] >= 0).sum() <= 3
    for (when, where, size), own in zip(bursts, np.split(found.of_launch[100:], [30, 38]), strict=True):
        number = int(np.median(own))
        assert (own == number).sum() >= size - 1
        assert found.at.time[number] == pytest.approx(when, abs=3.5 * found.at.time_error[number])
        assert separation(found.at.site[number], np.array(where, float)) < 3.5 * found.at.site_error[number]


def test_a_drizzle_is_no_ejection():
    random = np.random.default_rng(1)
    found = [find_ejections(measured(random, *drizzle(random, 150)), 150 / DAY) for _ in range(20)]
    assert sum(len(one.probability) for one in found) <= 4


def test_no_launches_give_no_ejections():
    assert len(find_ejections(measured(np.random.default_rng(0), np.empty(0), np.empty((0, 3))), 1.0).at) == 0
