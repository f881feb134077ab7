"""Where each particle came from and where it goes, from draws of its first and its last state."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import qmc

from catalog.arrays import Floats, Ints
from catalog.compiled import kernel, routine, slices, spread
from catalog.kinds.base import Arcs, States
from catalog.kinds.particle.dynamics import PARAMETERS, noise_density, step, step_length
from catalog.kinds.particle.filter import Seen
from catalog.kinds.particle.looks import GM, Looks, looks_of
from catalog.kinds.particle.model import seen_in, unpacked
from catalog.kinds.particle.paths import best_paths
from catalog.kinds.particle.smoother import Nodes, smooth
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
MAD_TO_SIGMA, MEDIAN_RADIUS = 1.4826, math.sqrt(2 * math.log(2))


def describe(states: States, mag: Floats, band: NDArray[Any]) -> dict[str, Floats]:  # noqa: ARG001
    variance = np.diagonal(states.covariance, axis1=1, axis2=2)
    return dict(zip(("x", "y", "z", "vx", "vy", "vz", "area_to_mass"), states.state.T, strict=True)) | {
        "position_err": np.sqrt(np.abs(variance[:, :3].sum(axis=1))),
        "velocity_err": np.sqrt(np.abs(variance[:, 3:6].sum(axis=1))),
        "area_to_mass_err": np.sqrt(np.abs(variance[:, 6])),
    }


def narrate(arcs: Arcs, states: States, exposures: Exposures) -> dict[str, NDArray[Any]]:
    """The other columns of `particle_fits`. A short arc's draws come from both of its paths."""
    looks, count = looks_of(exposures), len(states)
    seen, fitted = seen_in(arcs, looks), unpacked(states)
    body = looks.body[seen.look[arcs.starts[:-1]]]
    poles = np.array([own.axes(np.zeros(1))[0, 2] for _, own in exposures.bodies])[body]
    radii = np.array([(np.sqrt(own.radii[:2].prod()), own.radii[2]) for _, own in exposures.bodies])[body]
    spheroids, launches, ends = np.column_stack([poles, radii]), *np.full((2, count, DRAWS, 5), np.nan)
    normals = ndtri(qmc.Sobol(PARAMETERS + 1, seed=0).random(DRAWS))
    spread(
        lambda part: _draw(
            looks, seen, arcs.starts, fitted, (part.start, part.stop), spheroids, normals, launches, ends
        ),
        slices(count, 32),
    )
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
    astray = np.nanquantile(separation(site, middle[:, None]), 0.865, axis=1) / 2
    time_err = np.maximum(
        MAD_TO_SIGMA * np.nanmedian(np.abs(late), axis=1), np.nanquantile(np.abs(late), 0.9, axis=1) / 1.645
    )
    return [
        time * SECOND,
        time_err,
        *ra_dec(middle),
        np.degrees(np.hypot(astray, RELIEF)),
        np.nanmedian(draws[..., 4], axis=1),
    ]


@kernel
def _draw(
    looks: Looks,
    seen: Seen,
    starts: Ints,
    fitted: tuple[Floats, Floats, Floats],
    part: tuple[int, int],
    spheroids: Floats,
    normals: Floats,
    launches: Floats,
    ends: Floats,
) -> None:
    for n in range(part[0], part[1]):
        np.random.seed(0)  # noqa: NPY002 - Numba's own generator, which each thread has to itself.
        nodes = Nodes(seen.look[starts[n] : starts[n + 1]], np.arange(starts[n], starts[n + 1]))
        paths, evidence = best_paths(looks, seen, nodes, fitted[0][n], fitted[1][n], fitted[2][n], True)
        cut = round(DRAWS / (1 + math.exp(evidence[1] - evidence[0]))) if evidence[0] > -np.inf else 0
        for mode, first, end in ((0, 0, cut), (1, cut, DRAWS if cut else 0)):
            errors = smooth(looks, seen, nodes, paths[mode]) if end > first else np.empty((0, 0, 0))
            for node, seconds, into in ((0, BACK_SECONDS, launches), (-1, AHEAD_SECONDS, ends)):
                root = _root(errors[node]) if end > first else np.empty((0, 0))
                for draw in range(first, end):
                    state = paths[mode, node] + (root * normals[draw, :PARAMETERS]).sum(axis=1)
                    ground = 1 + RELIEF * normals[draw, PARAMETERS]
                    _fly(looks.world[nodes.look[node]], spheroids[n], ground, state, seconds, into[n, draw])
                    into[n, draw, 0] += looks.time[nodes.look[node]]


@kernel
def _root(covariance: Floats) -> Floats:
    """Cholesky's factor, with nothing along an axis that rounding has left no variance."""
    root = np.zeros_like(covariance)
    for j in range(PARAMETERS):
        left = covariance[j, j] - (root[j] ** 2).sum()
        for i in range(j, PARAMETERS if left > 0 else j):
            root[i, j] = (covariance[i, j] - (root[i] * root[j])[:j].sum()) / math.sqrt(left)
    return root


@routine
def _height(spheroid: Floats, place: Triple) -> float:
    """1 on the surface."""
    polar = inner(place, (spheroid[0], spheroid[1], spheroid[2]))
    return math.sqrt((inner(place, place) - polar**2) / spheroid[3] ** 2 + (polar / spheroid[4]) ** 2)


@routine
def _fly(world: Floats, spheroid: Floats, ground: float, state: Floats, seconds: float, into: Floats) -> None:
    """Write the time, place and speed at which it meets the ground. The time is inf if it leaves for good."""
    flown, state[6], above = (
        0.0,
        max(state[6], 0.0),
        max(_height(spheroid, (state[0], state[1], state[2])), ground + 1e-9),
    )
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
