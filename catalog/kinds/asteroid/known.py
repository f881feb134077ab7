"""An asteroid's state, and its translation from the elements of an orbit catalog.

The state is the barycentric ICRS position in au, the velocity in au per day, and the slope G of the phase
curve, at an epoch in TDB.

A catalog gives no covariance, only the Minor Planet Center's uncertainty parameter U, which bounds the error
in longitude after a decade. That bound is taken as one sigma, and fixes the relative error of the mean
motion. The other errors follow from it. They lean to the wide side, because too narrow a prior would keep an
object from its own detections.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from catalog.arrays import NONE, Columns, Floats, Ints
from catalog.kinds.base import States
from catalog.sky.astrometry import DEFAULT_SLOPE
from catalog.sky.directions import ARCSEC, DEGREE
from catalog.sky.elements import Elements, mean_motion_deg_per_day, to_states
from catalog.sky.ephemeris import GM_SUN, Body, body_states
from catalog.sky.nbody import perturbed
from catalog.sky.time import YEAR_DAYS, to_utc, utc_to_tdb

PARAMETERS = 7
SLOPE_ERROR = 0.1
"""About the spread of G among the asteroids for which it has been measured."""

_DECADE_DAYS = 10 * YEAR_DAYS
_WORST_U = 9
_WORST_RUNOFF_ARCSEC = 648_000.0
"""U cuts the range from one arcsecond to this half circle into equal steps of the logarithm."""
_LEAST_DRIFT_DAYS = YEAR_DAYS
"""An orbit is best in the middle of its arc, so it has drifted already by the last observation."""
_FLOOR = 0.1 * ARCSEC
"""Seen from the Sun. The star catalogs behind old astrometry are biased by about as much."""
_WORST_FRACTION = 0.3
"""Of a distance or a speed. With more, much of the Gaussian would not be bound to the Sun."""
_WORST_ALONG_TRACK = 1.0
"""In radians. An object this uncertain is lost, and a straight line no longer follows its orbit."""
_SAME_ORBIT = 2e-3
"""Of the distance and of the circular speed. Among a million main-belt asteroids, neighbours differ by
some tens of times this; an orbit that is good enough to be numbered soon errs by much less."""

# MPCORB's last digits, as the deviations of uniform errors.
_ANGLE_ROUNDING = 1e-5 * DEGREE / np.sqrt(12)
_ECCENTRICITY_ROUNDING = _AXIS_ROUNDING_AU = 1e-7 / np.sqrt(12)


@dataclass(frozen=True)
class CatalogOrbits(Columns):
    """Heliocentric ellipses on the ecliptic of J2000. The last three columns are NaN where not stated."""

    epoch_mjd_tt: Floats
    semimajor_axis_au: Floats
    eccentricity: Floats
    inclination_deg: Floats
    node_deg: Floats
    perihelion_argument_deg: Floats
    mean_anomaly_deg: Floats
    slope: Floats
    uncertainty: Floats
    """U, from 0 to 9. An orbit without one counts as the worst."""
    last_observed_mjd: Floats
    """An orbit without one counts as a decade old."""


def known_states(orbits: CatalogOrbits) -> States:
    """The state of each orbit at its own epoch, with the covariance that its U stands for."""
    motion_deg_per_day = mean_motion_deg_per_day(orbits.semimajor_axis_au)
    from_nearest_perihelion_deg = (orbits.mean_anomaly_deg + 180) % 360 - 180
    elements = Elements(
        orbits.semimajor_axis_au * (1 - orbits.eccentricity),
        orbits.eccentricity,
        orbits.inclination_deg,
        orbits.node_deg,
        orbits.perihelion_argument_deg,
        from_nearest_perihelion_deg / motion_deg_per_day,
    )
    heliocentric = to_states(elements)

    epochs_tt, which = np.unique(orbits.epoch_mjd_tt, return_inverse=True)  # Nearly all share one epoch.
    epochs_tdb = utc_to_tdb(to_utc(epochs_tt, "tt"))
    slope = np.where(np.isnan(orbits.slope), DEFAULT_SLOPE, orbits.slope)
    state = np.column_stack([heliocentric + body_states(Body.SUN, epochs_tdb)[which], slope])

    errors = _independent_errors(orbits, heliocentric, motion_deg_per_day * DEGREE)
    covariance = np.zeros((len(orbits), PARAMETERS, PARAMETERS))
    covariance[:, :6, :6] = errors @ errors.transpose(0, 2, 1)
    covariance[:, 6, 6] = SLOPE_ERROR**2
    return States(epochs_tdb[which], state, covariance)


def same_orbits(new: States, old: States) -> Ints:
    """For each new state, the row of the old one that follows the same path, or NONE. Errors play no part."""
    epochs, counts = np.unique(old.epoch_mjd, return_counts=True)
    (new_rows, new_points), (old_rows, old_points) = (
        _phase(part, epochs[counts.argmax()]) for part in (new, old)
    )
    _, nearest = KDTree(old_points).query(new_points, distance_upper_bound=_SAME_ORBIT)
    same = np.full(len(new), NONE)
    same[new_rows] = np.append(old_rows, NONE)[nearest]
    return same


def _phase(states: States, mjd_tdb: float) -> tuple[Ints, Floats]:
    """The rows whose paths reach this time, and there coordinates in which differences are relative."""
    times = np.full(len(states), mjd_tdb)
    state = perturbed(states.epoch_mjd, states.state[:, :6], np.arange(len(states)), times).state
    rows = np.flatnonzero(np.isfinite(state).all(axis=1))
    position, velocity = state[rows, :3], state[rows, 3:]
    distance = np.linalg.norm(position, axis=1, keepdims=True)
    return rows, np.hstack([position / distance, np.log(distance), velocity * np.sqrt(distance / GM_SUN)])


def _independent_errors(orbits: CatalogOrbits, heliocentric: Floats, radians_per_day: Floats) -> Floats:
    """For each orbit, columns that are one-sigma changes of its state.

    Only one of them changes the energy. Were position and velocity to err separately, every error would
    change the period, and the object would drift much faster than U says.
    """
    position, velocity = heliocentric[:, :3], heliocentric[:, 3:]
    distance, speed = np.linalg.norm(position, axis=1), np.linalg.norm(velocity, axis=1)
    pole = np.cross(position, velocity)
    pole /= np.linalg.norm(pole, axis=1, keepdims=True)

    uncertainty = np.nan_to_num(orbits.uncertainty, nan=_WORST_U)
    runoff = _WORST_RUNOFF_ARCSEC ** (uncertainty / _WORST_U) * ARCSEC
    period_error = np.minimum(runoff / (radians_per_day * _DECADE_DAYS), _WORST_FRACTION)
    unseen_days = np.nan_to_num(np.abs(orbits.epoch_mjd_tt - orbits.last_observed_mjd), nan=_DECADE_DAYS)
    drift_days = unseen_days + _LEAST_DRIFT_DAYS

    late_days = np.hypot(period_error * drift_days, _ANGLE_ROUNDING / radians_per_day)
    along = np.minimum(late_days * speed / distance, _WORST_ALONG_TRACK)
    # The orbit curves away from a straight error bar by the square of its length.
    loose = np.minimum(period_error + along**2, _WORST_FRACTION)
    least = np.hypot(_FLOOR, np.sqrt(3) * _ANGLE_ROUNDING)  # Three angles orient the orbit.
    heading = np.hypot(loose, least)
    # The direction was measured. It errs only as the heading carries it off, which a whole orbit undoes.
    across = np.hypot(loose * np.minimum(drift_days * speed / distance, 1), least)
    radial = np.hypot(heading, _ECCENTRICITY_ROUNDING / (1 - orbits.eccentricity))
    axis = np.hypot(2 / 3 * loose, _AXIS_ROUNDING_AU / orbits.semimajor_axis_au)

    binding = GM_SUN / (distance * speed**2)  # 1 on a circle
    gravity = -GM_SUN * position / distance[:, None] ** 3
    still = np.zeros_like(position)
    changes = (
        (along * distance / speed, velocity, gravity),
        (axis * binding * distance / (2 * orbits.semimajor_axis_au), still, velocity),
        (radial, position, -binding[:, None] * velocity),
        (heading, still, np.cross(pole, velocity)),
        (heading * speed, still, pole),
        (across * distance, pole, still),
        (across, np.cross(pole, position), np.cross(pole, velocity)),
    )
    return np.stack([size[:, None] * np.hstack(change) for size, *change in changes], axis=2)
