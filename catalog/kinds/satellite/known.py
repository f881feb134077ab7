"""A satellite's state, and its translation from an element set for SGP4.

The state is the geocentric position in km and the velocity in km/s, on ICRS axes (the GCRS), and the
reflectivity times area over mass in m^2/kg, at an epoch in TDB.

SGP4's own state at the epoch would drift under other dynamics, since the theory leaves out short waves in
the semimajor axis. So the state is fitted to SGP4's positions through one revolution about the epoch.

An element set states no errors. Flohrer, Krag and Klinkrad (2008) fitted orbits to the whole catalog, and
found it 0.4 km off in the geostationary belt, less for navigation satellites and 2 to 4 km in transfer
orbits. That leaves out the errors of the tracking and all manoeuvres. The errors here are two or three times
theirs, and more along the track, because too narrow a prior would keep an object from its own detections.
"""

from dataclasses import dataclass

import numpy as np
from sgp4.api import WGS72, Satrec

from catalog.arrays import Columns, Floats
from catalog.kinds.base import States
from catalog.kinds.satellite.population import AREA_SPREAD, USUAL_AREA
from catalog.sky import satellites
from catalog.sky.directions import dot
from catalog.sky.near_earth import DAY_SECONDS, GM_EARTH
from catalog.sky.rotation import to_teme, turned_back
from catalog.sky.time import JD_OF_MJD_ZERO, utc_to_tdb

PARAMETERS = satellites.PARAMETERS
SHORTEST_PERIOD_MINUTES = 225
"""Where SGP4 itself parts deep space from the near Earth."""

ALONG_ERROR_KM, ACROSS_ERROR_KM = 3.0, 1.0
AXIS_ERROR_KM = 1.0
"""In the belt this is what a burn of 4 cm/s does, a usual one to keep station. It drifts 9 km a day."""
WIDENING_PER_ECCENTRICITY = 5.0
"""The errors of a transfer orbit, at 0.73, are then 4.6 times those of a circle."""

_SGP4_DAY_ZERO_MJD = 33_281.0
_SAMPLES = np.linspace(-0.5, 0.5, 25)
"""In revolutions from the epoch, which is the middle one."""
_ROUNDS = 3
"""Of Gauss-Newton, from a start that is within kilometres."""
_WORST_MISFIT = 0.01
"""Of the semimajor axis. Beyond it SGP4 describes no orbit, as when the Moon is near."""
_MONTH_DAYS = 27.3
"""Whatever takes longer to go round is beyond the Moon."""
_SETS_AT_ONCE = 2_000


@dataclass(frozen=True)
class ElementSets(Columns):
    """Mean elements on the axes of TEME, as a TLE gives them."""

    epoch_mjd_utc: Floats
    revolutions_per_day: Floats
    eccentricity: Floats
    inclination_deg: Floats
    node_deg: Floats
    perigee_argument_deg: Floats
    mean_anomaly_deg: Floats
    bstar: Floats


def known_states(sets: ElementSets) -> States:
    """The state of each set at its own epoch. All NaN where it cannot be followed through a revolution."""
    rows = np.flatnonzero(sets.revolutions_per_day > 1 / _MONTH_DAYS)
    parts = np.split(rows, np.arange(_SETS_AT_ONCE, len(rows), _SETS_AT_ONCE))
    found = States.join([_known_states(sets[part]) for part in parts])
    return States.unknown(len(sets), PARAMETERS).patched(rows, found)


def sgp4_states(sets: ElementSets, days: Floats) -> Floats:
    """For each set, its position and velocity on ICRS axes at its row of days from the epoch, or NaN."""
    teme = np.full((*days.shape, 2, 3), np.nan)
    angles = np.radians([sets.perigee_argument_deg, sets.inclination_deg, sets.mean_anomaly_deg])
    radians_per_minute, node = sets.revolutions_per_day * 2 * np.pi / 1_440, np.radians(sets.node_deg)
    elements = np.column_stack([sets.eccentricity, *angles, radians_per_minute, node])
    for row, epoch in enumerate(sets.epoch_mjd_utc):  # The library starts one satellite at a time.
        model = Satrec()
        model.sgp4init(WGS72, "i", 0, epoch - _SGP4_DAY_ZERO_MJD, sets.bstar[row], 0, 0, *elements[row])
        whole = np.full(days.shape[1], JD_OF_MJD_ZERO + np.floor(epoch))
        fault, position, velocity = model.sgp4_array(whole, epoch % 1 + days[row])
        if not fault.any():
            teme[row, :, 0], teme[row, :, 1] = position, velocity
    axes = to_teme(sets.epoch_mjd_utc[:, None] + days)
    return turned_back(axes[:, :, None], teme).reshape(*days.shape, 6)


def _known_states(sets: ElementSets) -> States:
    days = _SAMPLES / sets.revolutions_per_day[:, None]
    epoch = utc_to_tdb(sets.epoch_mjd_utc)
    state, misfit_km = _fit(epoch, days, sgp4_states(sets, days))
    axis_km = np.cbrt(GM_EARTH * (DAY_SECONDS / (2 * np.pi * sets.revolutions_per_day)) ** 2)
    sound = misfit_km < _WORST_MISFIT * axis_km

    errors = _independent_errors(state[sound], axis_km[sound], sets.eccentricity[sound], misfit_km[sound])
    covariance = np.zeros((len(errors), PARAMETERS, PARAMETERS))
    covariance[:, :6, :6] = errors @ errors.transpose(0, 2, 1)
    covariance[:, 6, 6] = AREA_SPREAD**2
    return States.unknown(len(sets), PARAMETERS).patched(
        sound, States(epoch[sound], state[sound], covariance)
    )


def _fit(epoch_mjd_tdb: Floats, days: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The states that follow these paths best, and the root mean square of their distance from them."""
    samples = days.shape[1]
    state = np.column_stack([target[:, samples // 2], np.full(len(days), USUAL_AREA)])
    misfit_km = np.full(len(days), np.inf)
    live = np.flatnonzero(np.isfinite(target).all(axis=(1, 2)))
    for _ in range(_ROUNDS):
        rows, times = (
            np.repeat(np.arange(len(live)), samples),
            (epoch_mjd_tdb[live, None] + days[live]).ravel(),
        )
        motion = satellites.follow(epoch_mjd_tdb[live], state[live], rows, times, partials=True)
        design = motion.transition[:, :3, :6].reshape(len(live), 3 * samples, 6)
        residual = (target[live, :, :3].reshape(-1, 3) - motion.state[:, :3]).reshape(len(live), 3 * samples)
        followed = np.isfinite(residual).all(axis=1) & np.isfinite(design).all(axis=(1, 2))
        misfit_km[live] = np.where(followed, np.sqrt(dot(residual, residual) / samples), np.inf)
        live = live[followed]
        state[live, :6] += (np.linalg.pinv(design[followed]) @ residual[followed, :, None])[..., 0]
    return state, misfit_km


def _independent_errors(state: Floats, axis_km: Floats, eccentricity: Floats, misfit_km: Floats) -> Floats:
    """For each orbit, columns that are one-sigma changes of its position and velocity.

    Only the change of size alters the energy, so the error along the track grows as that of the axis says.
    """
    position, velocity = state[:, :3], state[:, 3:6]
    distance, speed = np.linalg.norm(position, axis=1), np.linalg.norm(velocity, axis=1)
    pole = np.cross(position, velocity)
    pole /= np.linalg.norm(pole, axis=1, keepdims=True)
    along, across, size = (
        np.hypot(km * (1 + WIDENING_PER_ECCENTRICITY * eccentricity), misfit_km) / axis_km
        for km in (ALONG_ERROR_KM, ACROSS_ERROR_KM, AXIS_ERROR_KM)
    )
    seconds_per_radian = np.sqrt(axis_km**3 / GM_EARTH)
    gravity = -GM_EARTH * position / distance[:, None] ** 3
    slowing = (GM_EARTH / (distance * speed**2))[:, None] * velocity  # keeps the energy on rising
    changes = (
        (along * seconds_per_radian, velocity, gravity),
        (size, position, -velocity / 2),
        (across, position, -slowing),
        (across, np.zeros_like(position), np.cross(pole, velocity)),
        *((across, np.cross(turn, position), np.cross(turn, velocity)) for turn in np.eye(3)),
    )
    return np.stack([share[:, None] * np.hstack(change) for share, *change in changes], axis=2)
