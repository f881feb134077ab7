"""A star's state, and its translation from and to the columns of a star catalog.

The state is (ra, dec, motion east, motion north, parallax) in radians and Julian years. Its
covariance is on the sky: the first axis is east, not right ascension.
"""

import numpy as np

from catalog.arrays import Floats
from catalog.kinds.base import States
from catalog.sky.directions import MAS

PARAMETERS = 5

# What is assumed where a catalog is silent. Gaia's own errors are smaller, but a table that
# drops its error columns may come from any catalog.
ASSUMED_POSITION_ERROR_MAS = 20.0
ASSUMED_MOTION_ERROR_MAS_YR = 2.0
ASSUMED_PARALLAX_ERROR_MAS = 1.0
UNKNOWN_MOTION_MAS_YR = 30.0
UNKNOWN_PARALLAX_MAS = 5.0

MOTION_CHI2 = 13.8
"""A motion is reported when chance would give one so large once in 1,000 stars."""
PARALLAX_SIGMAS = 3.3
"""The same for a parallax."""


def known_states(epoch_mjd: Floats, values: Floats, errors: Floats) -> States:
    """States from rows of (ra, dec, pmra, pmdec, parallax) and of their errors; NaN is missing.

    Positions are in degrees and the rest, position errors too, in mas and mas/yr. A star without
    a proper motion keeps its place, with an error that grows with time.
    """
    assumed = [ASSUMED_POSITION_ERROR_MAS] * 2 + [ASSUMED_MOTION_ERROR_MAS_YR] * 2
    unknown = [np.nan] * 2 + [UNKNOWN_MOTION_MAS_YR] * 2 + [UNKNOWN_PARALLAX_MAS]
    sigma = np.where(errors > 0, errors, [*assumed, ASSUMED_PARALLAX_ERROR_MAS])
    sigma = np.where(np.isnan(values), unknown, sigma) * MAS
    state = np.concatenate([np.radians(values[:, :2]), np.nan_to_num(values[:, 2:]) * MAS], axis=1)
    return States(epoch_mjd, state, sigma[:, :, None] ** 2 * np.eye(PARAMETERS))


def describe(states: States) -> dict[str, Floats]:
    """The columns of `star_fits`, with the order of model (Lindegren eq. 11) that the data support."""
    value = states.state / MAS
    error = np.sqrt(np.diagonal(states.covariance, axis1=1, axis2=2)) / MAS
    has_parallax = value[:, 4] > PARALLAX_SIGMAS * error[:, 4]
    moves = has_parallax | (np.sum((value[:, 2:4] / error[:, 2:4]) ** 2, axis=1) > MOTION_CHI2)
    motion, parallax = np.where(moves, 1.0, np.nan), np.where(has_parallax, 1.0, np.nan)
    return {
        "model_order": moves + 0.5 * has_parallax,
        "ra_err": error[:, 0],
        "dec_err": error[:, 1],
        "pmra": value[:, 2] * motion,
        "pmdec": value[:, 3] * motion,
        "pmra_err": error[:, 2] * motion,
        "pmdec_err": error[:, 3] * motion,
        "parallax": value[:, 4] * parallax,
        "parallax_err": error[:, 4] * parallax,
    }
