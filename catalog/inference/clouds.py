"""What a cloud of equally likely places on the sky says about one place, or about one field."""

from functools import cache

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

from catalog.arrays import Floats
from catalog.sky.directions import displaced, east_north, normalised, packed

NEIGHBOURS = 30
"""Enough to show the cloud's width, and few enough that it does not bend among them."""
SHRINKAGE = 0.7
"""A kernel's centre is drawn toward its neighbours' mean, so that its width adds none (Liu and West 2001)."""
SKIRT_SHARE, SKIRT_VARIANCE = 0.05, 25.0
"""Some hundred draws do not reach into the tails, so each kernel has a wide one beneath it."""
GAUSSIAN_POINTS = 512


def kernels(direction: Floats) -> tuple[Floats, Floats, Floats]:
    """A smooth density through one object's draws: the centres, covariances and weights of Gaussians.

    A short arc's cloud is a thin, bent thread, so each kernel takes its shape from its own neighbours.
    """
    count = len(direction)
    near = direction[KDTree(direction).query(direction, range(1, min(NEIGHBOURS, count) + 1))[1]]
    mean = near.mean(axis=1)
    centre = normalised(mean + SHRINKAGE * (direction - mean))
    offsets = (near - mean[:, None]) @ np.stack(east_north(centre), axis=2)
    moments = packed(offsets.mT @ offsets) / near.shape[1]
    covariance = (1 - SHRINKAGE**2) * moments
    weight = np.repeat([1 - SKIRT_SHARE, SKIRT_SHARE], count) / count
    return np.tile(centre, (2, 1)), np.vstack([covariance, SKIRT_VARIANCE * covariance]), weight


def gaussian_clouds(direction: Floats, covariance: Floats) -> Floats:
    """For each Gaussian, well-spread directions that are equally likely."""
    (ee, en, nn), (u, v) = covariance.T[:, :, None], _normal_points().T
    slope = en / np.maximum(ee, np.finfo(float).tiny)
    east = np.sqrt(ee) * u
    return displaced(direction[:, None], east, slope * east + np.sqrt(np.abs(nn - slope * en)) * v)


@cache
def _normal_points() -> Floats:
    points: Floats = qmc.MultivariateNormalQMC(np.zeros(2), rng=0).random(GAUSSIAN_POINTS)
    return points
