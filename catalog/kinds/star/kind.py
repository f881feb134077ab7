"""The star as a kind of object."""

import numpy as np

from catalog.arrays import Floats
from catalog.kinds.base import States
from catalog.kinds.star import known
from catalog.sky.directions import unit_vectors


class Star:
    """Anything that stands still, or moves in a straight line over years."""

    name = "star"
    table = "star_fits"

    def locate(self, states: States) -> Floats:
        """The direction of each star at its epoch, from the barycentre."""
        return unit_vectors(*np.degrees(states.state[:, :2].T))

    def describe(self, states: States) -> dict[str, Floats]:
        """The columns of `star_fits`."""
        return known.describe(states)


KIND = Star()
