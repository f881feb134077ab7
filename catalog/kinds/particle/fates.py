"""Where each particle came from and where it goes, from draws of its first and its last state."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, ndtri

from catalog.arrays import Floats, Ints
from catalog.compiled import kernel, routine
from catalog.kinds.base import Arcs, States
from catalog.kinds.particle.dynamics import PARAMETERS, noise_density, step, step_length
from catalog.kinds.particle.looks import GM
from catalog.kinds.particle.model import covariances
from catalog.kinds.particle.paths import best_paths
from catalog.sky.bodies import SmallBody
from catalog.sky.directions import normalised, ra_dec, separation
from catalog.sky.exposures import Exposures
from catalog.sky.motion import added, length
from catalog.sky.tangent import Triple, inner
from catalog.sky.time import SECOND, utc_to_tdb

DRAWS = 128
AHEAD_SECONDS, BACK_SECONDS = 2 * 86_400.0, -0.5 * 86_400.0
AWAY = 100.0
"""In radii. The Sun's tide takes over at about this distance from a small asteroid."""
LAUNCH_FROM = 0.5
"""A launch is stated if this share of the draws has one."""
RELIEF = 0.04
"""In radii: how far the ground lies from the ellipsoid."""
FATES = np.array(["falling", "bound", "escaping"], dtype=object)
ONE_SIGMA, NINE_IN_TEN, TWO_SIGMAS_ROUND = 0.683, 1.645, 0.865
"""The share of a Gaussian within a sigma, the sigmas that hold 90%, and a round one's share within two."""


def describe(states: States, mag: Floats, band: NDArray[Any]) -> dict[str, Floats]:  # noqa: ARG001
    variance = np.diagonal(states.covariance, axis1=1, axis2=2)
    return dict(zip(("x", "y", "z", "vx", "vy", "vz", "area_to_mass"), states.state.T, strict=True)) | {
        "position_err": np.sqrt(np.abs(variance[:, :3].sum(axis=1))),
        "velocity_err": np.sqrt(np.abs(variance[:, 3:6].sum(axis=1))),
        "area_to_mass_err": np.sqrt(np.abs(variance[:, 6])),
    }


def narrate(arcs: Arcs, states: States, exposures: Exposures) -> dict[str, NDArray[Any]]:
    """The other columns of `particle_fits`. A short arc's draws come from both of its paths."""
    paths, count = best_paths(arcs, states, exposures, doubting=True), len(states)
    body = paths.looks.body[paths.seen.look[arcs.starts[:-1]]]
    spheroids = np.array(
        [
            [*own.axes(np.zeros(1))[0, 2], np.sqrt(own.radii[:2].prod()), own.radii[2]]
            for _, own in exposures.bodies
        ]
    )[body]
    from scipy.stats import qmc  # It takes half a second to import, and every `run` loads every kind.

    normals = ndtri(qmc.Sobol(PARAMETERS + 1, seed=0).random(DRAWS))
    with np.errstate(invalid="ignore"):
        mirrored = (np.arange(DRAWS) + 0.5) / DRAWS > expit(paths.evidence[0] - paths.evidence[1])[:, None]
    errors = np.stack([covariances(paths, which) for which in range(2)])

    def flown(node: Ints, seconds: float) -> Floats:
        variance, axes = np.linalg.eigh(np.nan_to_num(errors[:, node]))
        both = (
            paths.state[:, node, None]
            + normals[:, :PARAMETERS] @ (axes * np.sqrt(np.abs(variance))[..., None, :]).mT
        )
        draws, look = np.where(mirrored[..., None], both[1], both[0]), paths.seen.look[node]
        ends = _fly_all(
            paths.looks.world[look], spheroids, 1 + RELIEF * normals[:, PARAMETERS], draws, seconds
        )
        ends[..., 0] += np.where(np.isfinite(paths.evidence[0]), paths.looks.time[look], np.nan)[:, None]
        return ends

    launches, ends = flown(arcs.starts[:-1], BACK_SECONDS), flown(arcs.starts[1:] - 1, AHEAD_SECONDS)
    falling, escaping = np.isfinite(ends[..., 0]).mean(axis=1), np.isposinf(ends[..., 0]).mean(axis=1)
    told: dict[str, NDArray[Any]] = {
        "body": np.array([name for name, _ in exposures.bodies], dtype=object)[body],
        "fate": FATES[np.argmax([falling, 1 - falling - escaping, escaping], axis=0)],
        "falling_probability": falling,
        "escaping_probability": escaping,
        "launch_probability": np.isfinite(launches[..., 0]).mean(axis=1),
    }
    names = ("mjd", "time_err", "lon", "lat", "place_err", "speed")
    found = np.full((len(names), count), np.nan)
    for number, (_, own) in enumerate(exposures.bodies):
        if len(rows := np.flatnonzero((body == number) & (told["launch_probability"] >= LAUNCH_FROM))):
            found[:, rows] = _launch(
                own, np.where(np.isfinite(launches[rows, :, :1]), launches[rows], np.nan)
            )
    return told | {f"launch_{name}": column for name, column in zip(names, found, strict=True)}


def _launch(body: SmallBody, draws: Floats) -> list[Floats]:
    """Medians and robust errors of rows of (time, place, speed), with the place on the turning body."""
    time = np.nanmedian(draws[..., 0], axis=1)
    late = draws[..., 0] - time[:, None]
    axes = body.axes((utc_to_tdb(time * SECOND)[:, None] + np.nan_to_num(late) * SECOND).ravel())
    site = normalised((axes @ draws[..., 1:4].reshape(-1, 3, 1)).reshape(*late.shape, 3))
    middle = normalised(np.nanmedian(site, axis=1))
    # The farther draws count too, since the mirrored path may hold nearly half of them.
    astray = np.nanquantile(separation(site, middle[:, None]), TWO_SIGMAS_ROUND, axis=1) / 2
    core, tail = np.nanquantile(np.abs(late), [ONE_SIGMA, 0.9], axis=1)
    time_err = np.maximum(core, tail / NINE_IN_TEN)
    return [
        time * SECOND,
        time_err,
        *ra_dec(middle),
        np.degrees(np.hypot(astray, RELIEF)),
        np.nanmedian(draws[..., 4], axis=1),
    ]


@kernel
def _fly_all(worlds: Floats, spheroids: Floats, grounds: Floats, states: Floats, seconds: float) -> Floats:
    ends = np.full((len(states), DRAWS, 5), np.nan)
    for n in range(len(states)):
        np.random.seed(0)  # noqa: NPY002 - Numba's own generator, which each thread has to itself.
        for draw in range(DRAWS):
            _fly(worlds[n], spheroids[n], grounds[draw], states[n, draw], seconds, ends[n, draw])
    return ends


@routine
def _height(spheroid: Floats, place: Triple) -> float:
    """1 on the surface."""
    polar = inner(place, (spheroid[0], spheroid[1], spheroid[2]))
    return math.sqrt((inner(place, place) - polar**2) / spheroid[3] ** 2 + (polar / spheroid[4]) ** 2)


@routine
def _fly(world: Floats, spheroid: Floats, ground: float, state: Floats, seconds: float, into: Floats) -> None:
    """Write the time, place and speed at which it meets the ground. The time is inf if it leaves for good."""
    flown = 0.0
    state[6] = max(state[6], 0.0)
    above = max(_height(spheroid, (state[0], state[1], state[2])), ground + 1e-9)
    while abs(flown) < abs(seconds) - 1e-6:
        h = step_length(world, state, seconds - flown)
        start, middle, _ = step(world, state, h)
        end, speed = (state[0], state[1], state[2]), length((state[3], state[4], state[5]))
        height = _height(spheroid, end)
        if height < ground:
            share = (above - ground) / (above - height)
            into[0], into[4] = flown + share * h, speed
            into[1], into[2], into[3] = added(start, share, added(end, -1.0, start))
            return
        if not height < AWAY:
            into[0] = math.inf
            return
        for axis in range(3, 6):
            state[axis] += np.random.normal() * noise_density(world, length(middle)) * math.sqrt(abs(h))  # noqa: NPY002
        flown, above = flown + h, height
    if speed * speed / 2 > world[GM] / length(end):
        into[0] = math.inf
