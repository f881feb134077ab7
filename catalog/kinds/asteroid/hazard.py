"""What an object's possible orbits mean for the Earth: its class, its close approaches and its impacts.

Each stage passes on only the samples that it cannot decide: the apsides, the MOID, bounds from the conic
in time, and last the integrator. A body in the Earth's well has a misleading conic, but that still runs
through the body and so by the Earth: the first two stages keep it, and the third gives up on it.
"""

import numpy as np

from catalog.arrays import Bools, Floats
from catalog.compiled import slices
from catalog.kinds.base import Hazards
from catalog.sky.approaches import Approaches, closest_approaches
from catalog.sky.ephemeris import FIRST_MJD_TDB, LAST_MJD_TDB, Body, body_states
from catalog.sky.moid import EARTH_APHELION_AU, apsides_au, earth_moid_au
from catalog.sky.nbody import perturbed
from catalog.sky.screening import approach_bounds
from catalog.sky.time import YEAR_DAYS
from catalog.spreading import spread

NEO_PERIHELION_AU = 1.3
NEAR_AU = 0.05
"""The MOID of a potentially hazardous object, and the distance of a close approach."""
PHA_H_MAG = 22.0
"""About 140 m across."""

_MOID_SWING_AU = 0.02
_MOID_DRIFT_AU_PER_DAY = 0.003 / YEAR_DAYS
"""With the swing, what a MOID may lose while its orbit keeps clear of Jupiter.

Of 1,400 simulated near-Earth orbits, none lost more than 0.009 au in a year or 0.14 in a century.
A graze of Mercury, Venus or Mars can take more, and is the one way in which an approach is overlooked.
"""
_JUPITERS_REACH_AU = (4.0, 7.0)
"""An orbit that enters these distances from the Sun may be changed past recognition."""
_SAMPLES_PER_CHUNK = 100_000
"""About 20 MB of work arrays."""


def assess(
    epoch_mjd_tdb: Floats, samples: Floats, h_mag: Floats, first_mjd_tdb: Floats, last_mjd_tdb: Floats
) -> Hazards:
    """The hazard of each object, with approaches and impacts between its first and its last date.

    `samples` holds barycentric states by object: the nominal orbit, and then equally weighted draws from the
    posterior. Only the draws count toward a probability, and of them only those that are finite. `h_mag` has
    a value for each sample, or NaN. A window is clipped to the ephemeris, and an empty one holds nothing.
    """
    objects = len(epoch_mjd_tdb)
    if h_mag.ndim != 2 or len(h_mag) != objects or not h_mag.shape[1] or samples.shape != (*h_mag.shape, 6):
        raise ValueError(
            f"{objects} objects need samples of shape ({objects}, S, 6) and H of shape ({objects}, S), "
            f"with the nominal orbit first, not {samples.shape} and {h_mag.shape}"
        )
    if not first_mjd_tdb.shape == last_mjd_tdb.shape == (objects,):
        raise ValueError(f"{objects} objects need a first and a last date each")
    first, last = np.maximum(first_mjd_tdb, FIRST_MJD_TDB), np.minimum(last_mjd_tdb, LAST_MJD_TDB)
    columns = epoch_mjd_tdb, samples, h_mag, first, last
    parts = slices(objects, max(_SAMPLES_PER_CHUNK // h_mag.shape[1], 1))
    return Hazards.join(spread(_assess, [[column[rows] for column in columns] for rows in parts]))


def _assess(chunk: list[Floats]) -> Hazards:
    epoch, samples, h_mag, first, last = chunk
    heliocentric = samples - body_states(Body.SUN, epoch)[:, None]
    perihelion_au, aphelion_au = (au.reshape(h_mag.shape) for au in apsides_au(heliocentric.reshape(-1, 6)))
    known = np.isfinite(perihelion_au)
    neo = (perihelion_au < NEO_PERIHELION_AU) & np.isfinite(aphelion_au)

    longest_days = np.nan_to_num(np.maximum(np.abs(first - epoch), np.abs(last - epoch)))
    reach_au = NEAR_AU + _MOID_SWING_AU + _MOID_DRIFT_AU_PER_DAY * longest_days
    moid_au = np.full(h_mag.shape, np.inf)
    owner, draw = np.nonzero(perihelion_au < EARTH_APHELION_AU + reach_au[:, None])
    moid_au[owner, draw] = earth_moid_au(epoch[owner], samples[owner, draw], reach_au[owner])

    unsettled = (aphelion_au > _JUPITERS_REACH_AU[0]) & (perihelion_au < _JUPITERS_REACH_AU[1])
    owner, draw = np.nonzero((np.isfinite(moid_au) | unsettled) & (first <= last)[:, None])
    near, impact = np.zeros((2, *h_mag.shape), dtype=np.bool_)
    mjd_tdb, distance_au = np.full((2, *h_mag.shape), np.nan)
    near[owner, draw], found = _approaches(
        epoch[owner], samples[owner, draw], first[owner], last[owner], nominal=draw == 0
    )
    mjd_tdb[owner, draw], distance_au[owner, draw] = found.mjd_tdb, found.distance_au
    impact[owner, draw] = found.impact

    return Hazards(
        moid_au=earth_moid_au(epoch, samples[:, 0]),
        neo_probability=_share(neo, known),
        pha_probability=_share(neo & (moid_au <= NEAR_AU) & ~(h_mag > PHA_H_MAG), known),
        approach_mjd_tdb=np.where(near[:, 0], mjd_tdb[:, 0], np.nan),
        approach_au=np.where(near[:, 0], distance_au[:, 0], np.nan),
        approach_probability=_share(near, known),
        impact_probability=_share(impact, known),
        impact_mjd_tdb=_median(mjd_tdb, impact),
        draws=known[:, 1:].sum(axis=1),
    )


def _approaches(
    epoch: Floats, state: Floats, first: Floats, last: Floats, *, nominal: Bools
) -> tuple[Bools, Approaches]:
    """Whether each sample comes near; and its approach, if it is nominal or the bounds leave a question."""
    early = np.flatnonzero(first < epoch)
    epoch, state = epoch.copy(), state.copy()
    epoch[early], state[early] = first[early], perturbed(epoch, state, early, first[early]).state

    bounds = approach_bounds(epoch, state, first, last, NEAR_AU)
    decided = (bounds.upper_au < NEAR_AU) & (bounds.lower_au > 0) & ~nominal
    found = closest_approaches(epoch, state, first, np.where(decided, np.nan, bounds.until_mjd_tdb))
    return decided | (found.distance_au < NEAR_AU), found


def _share(chosen: Bools, known: Bools) -> Floats:
    with np.errstate(invalid="ignore"):
        share: Floats = chosen[:, 1:].sum(axis=1) / known[:, 1:].sum(axis=1)
    return share


def _median(values: Floats, chosen: Bools) -> Floats:
    """Over the chosen draws of each object."""
    median = np.full(len(values), np.nan)
    some = chosen[:, 1:].any(axis=1)
    if some.any():
        median[some] = np.nanmedian(np.where(chosen[some], values[some], np.nan)[:, 1:], axis=1)
    return median
