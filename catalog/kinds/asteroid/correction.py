"""Differential correction: Gauss-Newton steps of weighted least squares, for many orbits at once.

An orbit's prior is the population, through `ranging`, or else the state that it was imported with.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catalog.arrays import Bools, Columns, Floats, Groups, Ints, group_starts, spans
from catalog.compiled import kernel, routine
from catalog.inference.least_squares import solve_triangular, triangularise, whitening
from catalog.kinds.asteroid import ranging
from catalog.kinds.asteroid.coordinates import fill_jacobian, frame_of, write_moved
from catalog.kinds.base import Measurements, States
from catalog.sky.astrometry import Sightings, observe
from catalog.sky.ephemeris import Body, body_states
from catalog.sky.exposures import Exposures
from catalog.sky.motion import Dynamics
from catalog.sky.tangent import carried, offset, triple

ROUNDS = 24
DAMPED_FROM = 6
"""An orbit that has not settled by this round is swinging between two places, and gets half steps."""
SETTLED_CHI2, SETTLED_NEARNESS = 0.1, 0.02
"""A step is the last if it moves the residuals, and the distance as a share, by less than these."""
PATIENCE = 100.0
"""The first two steps are far from the solution, and may promise so many times worse."""
SHORTFALLS = (math.inf, 5.0)
"""How much log evidence a fit may yet gain after its first step, and after any later one."""
LONGEST_STEP = 3.0
"""The factor by which one step may change the distance."""


@dataclass(frozen=True)
class Astrometry(Columns):
    """Measurements with their observers, from the barycentre."""

    mjd_tdb: Floats
    observer_au: Floats
    direction: Floats
    covariance: Floats

    @classmethod
    def of(cls, seen: Measurements, exposures: Exposures) -> "Astrometry":
        """A detection may have a time of its own within its exposure."""
        rows = seen.exposure
        late = seen.mjd - exposures.mjd[rows]
        observer = exposures.observer_au[rows] + late[:, None] * exposures.earth[rows, 3:]
        return cls(exposures.mjd_tdb[rows] + late, observer, seen.direction, seen.covariance)


@dataclass(frozen=True)
class Orbits(Columns):
    """Fits of six parameters."""

    states: States
    log_prior: Floats
    """As `Kind.fit` gives it, for one object per steradian or for one import. -inf where the fit failed."""
    chi2: Floats


class Equations(NamedTuple):
    """The data of each orbit, reduced to [R | z] in its own coordinates, and what the reduction left over."""

    arrays: Floats
    remainder: Floats


def correct(
    seen: Astrometry,
    members: Groups,
    start: States,
    dynamics: Dynamics,
    *,
    known: States | None = None,
    hopeless_chi2: float = math.inf,
    needed: Floats | None = None,
) -> tuple[Orbits, Sightings]:
    """Fit each group of measurements from its starting state. Also gives how each member was last seen.

    A fit is given up if it settles on nothing, or if a step promises no better than `hopeless_chi2`
    for each measurement, or far less than the log evidence that is `needed`.
    """
    count, epoch = len(start), start.epoch_mjd
    state, covariance = start.state.copy(), np.full((count, 6, 6), np.nan)
    log_prior, chi2 = np.full((2, count), -np.inf)
    starts, earth = group_starts(members.group, count), body_states(Body.EARTH, epoch)
    known = States.unknown(count, 6) if known is None else known

    active, last = np.arange(count), None
    for turn in range(ROUNDS):
        group, place = spans(starts[active], starts[active + 1])
        part, now = seen[members.member[place]], state[active]
        sighted = sight(part, group, epoch[active], now, dynamics)
        last = sighted if last is None else last.patched(place, sighted)
        prior = imported_prior(known[active], now)
        equations = linearise(part, group, sighted, now, earth[active], prior)
        moved, errors, log_evidence, fit, settled = _step(equations, now, earth[active], prior)

        sound = np.isfinite(log_evidence + fit + moved.sum(axis=1) + errors.sum(axis=(1, 2)))
        sound &= fit / np.maximum(np.diff(starts)[active], 1) <= hopeless_chi2 * (1 if turn > 1 else PATIENCE)
        if needed is not None:
            sound &= log_evidence - fit / 2 > needed[active] - SHORTFALLS[min(turn, len(SHORTFALLS) - 1)]
        done = active[sound & settled]
        if turn >= DAMPED_FROM:
            moved[~settled] = (moved + now)[~settled] / 2
        state[active[sound]] = moved[sound]
        covariance[done], log_prior[done], chi2[done] = (
            x[sound & settled] for x in (errors, log_evidence, fit)
        )
        if not len(active := active[sound & ~settled]):
            break
    assert last is not None
    return Orbits(States(epoch, state, covariance), log_prior, np.abs(chi2)), last


def sight(seen: Astrometry, group: Ints, epoch: Floats, state: Floats, dynamics: Dynamics) -> Sightings:
    """How orbit group[n] looks from measurement n, with partials."""
    return observe(dynamics(epoch, state, group, seen.mjd_tdb, partials=True), seen.mjd_tdb, seen.observer_au)


def linearise(
    seen: Astrometry, group: Ints, sighted: Sightings, state: Floats, earth: Floats, prior: Floats
) -> Equations:
    """`prior` holds further equations for each state's correction, or zeros."""
    starts = group_starts(group, len(state))
    columns = sighted.direction, sighted.partials, seen.direction, seen.covariance
    return Equations(*_reduce(starts, *columns, state, earth, prior))


def imported_prior(known: States, state: Floats) -> Floats:
    """What was imported, as equations for each state's correction. Zeros where nothing was."""
    prior, given = np.zeros((len(known), 6, 7)), np.flatnonzero(~np.isnan(known.epoch_mjd))
    root = np.linalg.inv(np.linalg.cholesky(known.covariance[given]))
    prior[given] = np.concatenate([root, root @ (known.state - state)[given, :, None]], axis=2)
    return prior


@kernel
def _reduce(
    starts: Ints,
    predicted: Floats,
    partials: Floats,
    direction: Floats,
    errors: Floats,
    state: Floats,
    earth: Floats,
    prior: Floats,
) -> tuple[Floats, Floats]:
    reduced, remainder = np.empty((len(state), 6, 7)), np.zeros(len(state))
    array, jacobian = np.empty((6 + 64, 7)), np.empty((6, 6))
    for orbit in range(len(state)):
        fill_jacobian(frame_of(state, earth, orbit), jacobian)
        for i in range(6):
            _convert(prior[orbit, i], jacobian, array[i])
            array[i, 6] = prior[orbit, i, 6]
        rows = 6
        for n in range(starts[orbit], starts[orbit + 1]):
            if rows == len(array):
                remainder[orbit] += triangularise(array, rows)
                rows = 6
            at, measured = triple(predicted, n), triple(direction, n)
            a, b, c = whitening(carried(triple(errors, n), measured, at))
            _convert(partials[n, 0], jacobian, array[rows])
            _convert(partials[n, 1], jacobian, array[rows + 1])
            array[rows, 6], array[rows + 1, 6] = offset(at, measured)
            for j in range(7):
                array[rows, j], array[rows + 1, j] = (
                    a * array[rows, j],
                    b * array[rows, j] + c * array[rows + 1, j],
                )
            rows += 2
        remainder[orbit] += triangularise(array, rows)
        for i in range(6):
            for j in range(7):
                reduced[orbit, i, j] = array[i, j] * math.copysign(1.0, array[i, i])
    return reduced, remainder


@routine
def _convert(by_state: Floats, jacobian: Floats, by_coordinates: Floats) -> None:
    for j in range(6):
        total = 0.0
        for k in range(6):
            total += by_state[k] * jacobian[k, j]
        by_coordinates[j] = total


@kernel
def _step(
    equations: Equations, state: Floats, earth: Floats, prior: Floats
) -> tuple[Floats, Floats, Floats, Floats, Bools]:
    """The next states with their covariances, log priors and chi-squared, and whether they have settled."""
    count = len(state)
    moved, covariance = np.empty((count, 6)), np.empty((count, 6, 6))
    log_prior, chi2, settled = np.empty(count), equations.remainder.copy(), np.empty(count, dtype=np.bool_)
    slices, step, errors, jacobian = ranging.new_slices(), np.empty(6), np.empty((6, 6)), np.empty((6, 6))
    for orbit in range(count):
        array, frame = equations.arrays[orbit], frame_of(state, earth, orbit)
        fill_jacobian(frame, jacobian)
        if prior[orbit, 0, 0]:
            solve_triangular(array, step, errors)
            log_prior[orbit] = _log_narrowing(array, prior[orbit], jacobian, step, frame.nearness)
        else:
            cuts = ranging.cut_slices(array, frame, slices, ranging.FEWEST_SLICES)
            log_prior[orbit] = (
                ranging.summarise(array, frame.nearness, slices, cuts, step, errors) if cuts else math.nan
            )

        change = 0.0
        for i in range(6):
            shift = 0.0
            for j in range(i, 6):
                shift += array[i, j] * step[j]
            change += shift * shift
            chi2[orbit] += (shift - array[i, 6]) ** 2
        log_prior[orbit] += (chi2[orbit] - equations.remainder[orbit]) / 2
        ratio = step[5] / frame.nearness
        settled[orbit] = change < SETTLED_CHI2 and abs(ratio) < SETTLED_NEARNESS

        excess = step[5] - frame.nearness * min(max(ratio, 1 / LONGEST_STEP - 1), LONGEST_STEP - 1)
        for i in range(6):
            step[i] -= errors[i, 5] / errors[5, 5] * excess
        write_moved(frame, step, moved, orbit)
        _transform(jacobian, errors, covariance[orbit])
    return moved, covariance, log_prior, chi2, settled


@routine
def _log_narrowing(array: Floats, prior: Floats, jacobian: Floats, step: Floats, nearness: float) -> float:
    """The log of an imported prior at the solution, with the Occam factor."""
    total = -7 * math.log(nearness)  # The Jacobian's determinant is the seventh power of the distance.
    for i in range(6):
        strain = -prior[i, 6]
        for k in range(6):
            for j in range(6):
                strain += prior[i, k] * jacobian[k, j] * step[j]
        total += math.log(prior[i, i] / array[i, i]) - strain * strain / 2
    return total


@routine
def _transform(jacobian: Floats, errors: Floats, covariance: Floats) -> None:
    for i in range(6):
        for j in range(i + 1):
            total = 0.0
            for k in range(6):
                for m in range(6):
                    total += jacobian[i, k] * errors[k, m] * jacobian[j, m]
            covariance[i, j] = covariance[j, i] = total
