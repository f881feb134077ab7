"""Where the observer is."""

import warnings

import erfa
import numpy as np

from catalog.arrays import Floats


def earth_au(mjd: Floats) -> Floats:
    """The Earth from the barycentre, in ICRS axes, good to 1 part in 10,000: ample for a parallax."""
    # ERFA's series is slow, and many exposures share a day.
    days = np.unique(np.concatenate([np.floor(mjd), np.floor(mjd) + 1]))
    if not len(days):
        return np.empty((0, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # Before 1900 it errs by kilometres more.
        position = erfa.epv00(erfa.DJM0, days)[1]["p"]
    return np.column_stack([np.interp(mjd, days, axis) for axis in position.T])
