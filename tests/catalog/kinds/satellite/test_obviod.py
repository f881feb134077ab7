import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from scipy.stats import chi2, kstest

from catalog.arrays import Groups
from catalog.kinds.base import Measurements
from catalog.kinds.satellite.attributables import attributables, orbiting
from catalog.kinds.satellite.obviod import freedom, most_loss, obviod
from catalog.sky.constants import AU_KM
from catalog.sky.directions import ARCSEC, displaced, normalised, separation
from catalog.sky.exposures import Exposures
from catalog.sky.kepler import propagate
from catalog.sky.near_earth import GM_EARTH
from catalog.sky.observers import Stations
from catalog.sky.sites import site_named

START = 60_500.9


def orbits(random, count, axis, eccentricity, inclination_deg):
    """States at random places along ellipses."""
    anomaly, flat = random.uniform(0, 2 * np.pi, count), np.zeros(count)
    latus = axis * (1 - eccentricity**2)
    position = np.column_stack([np.cos(anomaly), np.sin(anomaly), flat])
    position *= (latus / (1 + eccentricity * np.cos(anomaly)))[:, None]
    velocity = np.sqrt(GM_EARTH / latus) * np.column_stack(
        [-np.sin(anomaly), eccentricity + np.cos(anomaly), flat]
    )
    turn = Rotation.from_euler(
        "ZXZ", random.uniform(0, (360, inclination_deg, 360), (count, 3)), degrees=True
    )
    return np.hstack([turn.apply(position), turn.apply(velocity)])


def directions(states, exposures):
    """Of each conic in each exposure, with the light followed in the barycentre's frame."""
    body, look = (grid.ravel() for grid in np.indices((len(states), len(exposures))))
    seconds, delay = (exposures.mjd_tdb - exposures.mjd_tdb[0])[look] * 86_400, np.zeros(len(body))
    observer, earth = (
        (exposures.observer_au - exposures.earth[:, :3]) * AU_KM,
        exposures.earth[:, 3:] * AU_KM / 86_400,
    )
    for _ in range(3):
        place = propagate(states[body], seconds - delay, gm=GM_EARTH).state[:, :3]
        line = place - observer[look] - earth[look] * delay[:, None]
        delay = np.linalg.norm(line, axis=1) / 299_792.458
    return normalised(line), look


def looks_at(states, hours, random, points=7, step=30.0):
    mjd = START + np.add.outer(np.array(hours) / 24, np.arange(points) * step / 86_400).ravel()
    exposures = Exposures.of_whole_sky(mjd, Stations.at(site_named("026"), len(mjd)))
    true, look = directions(states, exposures)
    rows, nothing = np.arange(len(true)), np.full(len(true), np.nan)
    measured = displaced(true, *random.normal(0, ARCSEC, (2, len(true))))
    seen = Measurements(
        look, mjd[look], measured, np.tile([ARCSEC**2, 0, ARCSEC**2], (len(true), 1)), nothing, nothing
    )
    looks = attributables(Groups(rows // points, rows), seen, exposures, shared_error=0.0)
    return (
        looks,
        Groups(rows[: len(states) * len(hours)] // len(hours), rows[: len(states) * len(hours)]),
        true,
    )


@pytest.mark.parametrize("hours", [(0, 2), (0, 2, 4), (0, 2, 4, 6, 26)])
def test_the_loss_of_true_groups_is_chi_squared_with_4n_less_6_degrees(hours):
    random = np.random.default_rng(len(hours))
    looks, groups, _ = looks_at(orbits(random, 1000, 42_164, 0.003, 15), hours, random)
    loss = obviod(looks, groups, slack=0.0)[1]
    assert freedom(len(hours)) == 4 * len(hours) - 6
    assert kstest(loss, chi2(freedom(len(hours))).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("axis", "eccentricity", "inclination", "hours", "share"),
    [
        (42_164, 0.001, 1, (0, 11.967), 1.0),  # Half a turn, where Lambert's problem has no plane.
        (42_164, 0.001, 1, (0, 23.934), 1.0),
        (42_164, 0.3, 30, (0, 2), 0.97),
        (26_560, 0.01, 60, (0, 1), 0.99),
        (26_560, 0.01, 60, (0, 45), 0.99),
        (24_400, 0.7, 25, (0, 0.5), 0.8),
    ],
)
def test_true_pairs_are_joined(axis, eccentricity, inclination, hours, share):
    random = np.random.default_rng(0)
    states = orbits(random, 1000, axis, eccentricity, inclination)
    states = states[np.linalg.norm(states[:, :3], axis=1) > 0.95 * axis][:100]
    looks, groups, _ = looks_at(states, hours, random)
    assert np.mean(obviod(looks, groups)[1] < most_loss(2)) >= share


def test_pairs_of_strangers_are_not():
    random = np.random.default_rng(0)
    looks, groups, _ = looks_at(orbits(random, 200, 42_164, 0.003, 15), (0, 2), random)
    strangers = Groups(groups.group, np.where(groups.member % 2, np.roll(groups.member, 2), groups.member))
    assert np.mean(obviod(looks, strangers)[1] < most_loss(2)) < 0.02


def test_an_attributable_of_a_long_bent_track_lies_on_it_within_its_errors():
    random = np.random.default_rng(0)
    looks, _, true = looks_at(orbits(random, 500, 26_560, 0.01, 60), [0], random, points=81, step=7.5)
    middle, motion = true[40::81], (true[41::81] - true[39::81]) / 15
    away = separation(looks.direction, middle) ** 2 / looks.covariance[:, 0]
    faster = np.sum((looks.motion - motion) ** 2, axis=1) / looks.rate_variance
    assert (away.mean(), faster.mean()) == pytest.approx((2, 2), abs=0.35)


def test_a_track_that_is_no_satellite_is_left_out_and_widens_no_errors():
    random, points = np.random.default_rng(5), 15
    mjd = START + np.add.outer(np.array([2, 0, 1]) / 24, np.arange(points) * 30 / 86_400).ravel()
    exposures = Exposures.of_whole_sky(mjd, Stations.at(site_named("026"), len(mjd)))
    true, look = directions(orbits(random, 1, 42_164, 0.001, 1), exposures)
    still = look >= 2 * points
    true[still] = true[-1]
    measured = displaced(true, *random.normal(0, ARCSEC * np.where(still, 5, 1), (2, len(true))))
    errors, nothing = np.tile([ARCSEC**2, 0, ARCSEC**2], (len(true), 1)), np.full(len(true), np.nan)
    seen, tracks = Measurements(look, mjd, measured, errors, nothing, nothing), Groups(look // points, look)

    rows, looks = orbiting(tracks, seen, exposures)
    alone = attributables(tracks.pick(rows), seen, exposures)
    assert rows.tolist() == [1, 0]
    for column, expected in zip((*looks.posts, *looks[1:]), (*alone.posts, *alone[1:]), strict=True):
        assert_allclose(column, expected, rtol=1e-12)
    assert (attributables(tracks, seen, exposures).rate_variance[rows] > 2 * looks.rate_variance).all()
