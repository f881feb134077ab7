import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

PLACES = {
    "mid sky": (123.0, 40.0),
    "RA 0": (0.0, 0.0),
    "by the north pole": (200.0, 89.9999),
    "south pole": (0.0, -90.0),
}


@pytest.fixture(params=PLACES.values(), ids=PLACES)
def place(request):
    """An ordinary place, and each of those where code in RA and Dec goes wrong."""
    return SkyCoord(*request.param, unit="deg")


@pytest.fixture
def around(place):
    """around(east, north) gives the unit vectors at these standard coordinates about `place`."""

    def around(east, north):
        local = SkyCoord(
            np.arctan(east) * u.rad,
            np.arctan2(north, np.hypot(1, east)) * u.rad,
            frame=place.skyoffset_frame(),
        )
        return np.ascontiguousarray(local.icrs.cartesian.xyz.value.T)

    return around
