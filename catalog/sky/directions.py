"""Directions as unit vectors, so that RA 0 and the poles need no second path. Angles are radians."""

import numpy as np

from catalog.arrays import Floats

DEGREE = np.pi / 180
ARCSEC = DEGREE / 3600
MAS = ARCSEC / 1000
SQUARE_DEGREE = DEGREE**2


def unit_vectors(ra_deg: Floats, dec_deg: Floats) -> Floats:
    """The ICRS unit vector of each position."""
    ra, dec = np.radians(ra_deg), np.radians(dec_deg)
    cos_dec = np.cos(dec)
    return np.stack([cos_dec * np.cos(ra), cos_dec * np.sin(ra), np.sin(dec)], axis=-1)


def ra_dec(vectors: Floats) -> tuple[Floats, Floats]:
    """Degrees, with 0 <= ra < 360. The vectors may have any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return wrap_ra(np.degrees(np.arctan2(y, x))), np.degrees(np.arctan2(z, np.hypot(x, y)))


def wrap_ra(ra_deg: Floats) -> Floats:
    """Into 0 <= ra < 360. One modulo is not enough: a tiny negative angle rounds to 360."""
    return np.mod(np.mod(ra_deg, 360.0), 360.0)


def dot(a: Floats, b: Floats) -> Floats:
    """The dot product of each pair of vectors."""
    product: Floats = np.einsum("...i,...i->...", a, b)
    return product


def normalised(vectors: Floats) -> Floats:
    """The same directions at unit length."""
    return vectors / np.sqrt(dot(vectors, vectors))[..., None]


def across(vectors: Floats, directions: Floats) -> Floats:
    """The part of each vector that is at right angles to its direction."""
    return vectors - dot(vectors, directions)[..., None] * directions


def separation(a: Floats, b: Floats) -> Floats:
    """The angle between unit vectors, accurate from zero to pi."""
    return 2 * np.arctan2(np.sqrt(dot(a - b, a - b)), np.sqrt(dot(a + b, a + b)))


def chord(angle: Floats) -> Floats:
    """The straight distance between unit vectors this far apart on the sky."""
    return 2 * np.sin(np.minimum(angle, np.pi) / 2)


def east_north(directions: Floats) -> tuple[Floats, Floats]:
    """The axes of the tangent plane. At a pole they are those of RA 0."""
    x, y, z = np.moveaxis(directions, -1, 0)
    cos_dec = np.hypot(x, y)
    safe = np.where(cos_dec > 0, cos_dec, 1.0)
    cos_ra, sin_ra = np.where(cos_dec > 0, x / safe, 1.0), y / safe
    east = np.stack([-sin_ra, cos_ra, np.zeros_like(z)], axis=-1)
    return east, np.stack([-z * cos_ra, -z * sin_ra, cos_dec], axis=-1)


def packed(matrices: Floats) -> Floats:
    """Covariances on the sky as rows of (east-east, east-north, north-north), from 2 by 2 matrices."""
    return matrices.reshape(-1, 4).take((0, 1, 3), axis=1)


def sky_covariance(partials: Floats, covariance: Floats) -> Floats:
    """Packed, from each state's covariance and the partials of east and north by that state."""
    return packed(partials @ covariance @ partials.mT)


def displaced(directions: Floats, east: Floats, north: Floats) -> Floats:
    """The directions at these offsets in each one's tangent plane."""
    east_axis, north_axis = east_north(directions)
    return normalised(directions + east[..., None] * east_axis + north[..., None] * north_axis)


def place_of(state: Floats) -> Floats:
    """The directions of states that begin with (ra, dec) in radians."""
    return unit_vectors(*np.degrees(state[:, :2].T))


def stepped_on_sky(state: Floats, steps: Floats) -> Floats:
    """Move states that begin with (ra, dec) in radians by steps that begin with (east, north)."""
    place = displaced(place_of(state), steps[:, 0], steps[:, 1])
    return np.column_stack([*np.radians(ra_dec(place)), (state + steps)[:, 2:]])


def recentred(centre: Floats, solution: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Such states and their covariances, from solutions about `centre`.

    A solution is pairs of (east, north), the offset first, and an odd column at the end is a scalar. The
    pairs are turned to the axes at the new place, which differ much near a pole.
    """
    place = ra_dec(displaced(centre, solution[:, 0], solution[:, 1]))
    old, new = (np.stack(east_north(at), axis=1) for at in (centre, unit_vectors(*place)))
    size = solution.shape[1]
    turn = np.tile(np.eye(size), (len(centre), 1, 1))
    for first in range(0, size - 1, 2):
        turn[:, first : first + 2, first : first + 2] = new @ old.mT
    state = (turn @ solution[:, :, None])[:, :, 0]
    state[:, :2] = np.radians(place).T
    return state, turn @ covariance @ turn.mT
