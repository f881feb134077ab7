"""The paths that fit an arc. A short arc has two, mirrored about the body along the line of sight."""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import NONE, Floats, Ints, group_range
from catalog.compiled import kernel, routine
from catalog.kinds.base import Arcs, States
from catalog.kinds.particle.dynamics import PARAMETERS, WORK, propagate, put
from catalog.kinds.particle.filter import Seen, absorb, begin, surprise
from catalog.kinds.particle.looks import GM, RADIUS, Looks, looks_of
from catalog.kinds.particle.population import HYPOTHESES
from catalog.kinds.particle.smoother import Nodes, refine
from catalog.sky.exposures import Exposures
from catalog.sky.time import SECOND

PASS_GAP = 1.5
"""A longer gap ends a pass. The unit is the time in which an orbit at the surface turns by a radian."""
SHORT_ARC = 8
"""With more detections than this, a path that still fits is not doubted."""
MISFIT = 6.0
"""In chi-squared a detection, on the way from the last fit."""
LONGEST_SECONDS = 10 * 86_400.0
"""Of an arc."""
BEHIND = 30.0
"""A start that is this far behind the best in log evidence is dropped."""


class Paths(NamedTuple):
    """Arcs, each in order of time, with two paths apiece. The better is first."""

    looks: Looks
    seen: Seen
    starts: Ints
    state: Floats
    """By path and detection."""
    evidence: Floats
    """By path and arc. It is -inf for a path that was not found."""


def best_paths(arcs: Arcs, previous: States, exposures: Exposures, *, doubting: bool) -> Paths:
    """The last fit, where there is one, is a start. Without `doubting` it is the only one, if it serves."""
    looks, group, count = looks_of(exposures), arcs.members.group, len(previous)
    measured = arcs.measurements[np.lexsort((looks.time[arcs.measurements.exposure], group))]
    seen = Seen(measured.exposure, measured.direction, measured.covariance)
    first, last = group_range(group, looks.time[seen.look], count)
    least, most = group_range(group, looks.body[seen.look].astype(np.float64), count)
    possible = (least == most) & (least != NONE) & (last > first) & (last - first < LONGEST_SECONDS)

    state, evidence = np.zeros((3, len(group), PARAMETERS)), np.full((3, count), -np.inf)
    found = Paths(looks, seen, arcs.starts, state, evidence)
    chi2 = _from_last(
        found, np.flatnonzero(possible & np.isfinite(previous.state[:, 0])), *unpacked(previous)
    )
    size = np.diff(arcs.starts)
    unsure = np.isneginf(evidence[2]) | (doubting & ((size <= SHORT_ARC) | (chi2 > MISFIT * size)))
    _from_scratch(found, np.flatnonzero(possible & unsure))

    # The last fit has mostly found one of the two again, and then stands for it.
    arc, at = np.arange(count), np.minimum(arcs.starts[:-1], len(group) - 1)
    twin = (
        np.linalg.norm(state[:2, at, :3] - state[2, at, :3], axis=2).argmin(axis=0) if len(group) else arc * 0
    )
    chosen = np.array([[0], [1]]).repeat(count, axis=1)
    chosen[twin, arc] = np.where(evidence[2] > evidence[twin, arc] - 0.1, 2, twin)
    chosen = np.where(evidence[chosen[0], arc] >= evidence[chosen[1], arc], chosen, chosen[::-1])
    best = np.ascontiguousarray(state[chosen[:, group], np.arange(len(group))])
    return found._replace(state=best, evidence=np.ascontiguousarray(evidence[chosen, arc]))


def unpacked(states: States) -> tuple[Floats, Floats, Floats]:
    """Times in seconds, states and covariances, as kernels take them."""
    return (
        states.epoch_mjd / SECOND,
        np.ascontiguousarray(states.state),
        np.ascontiguousarray(states.covariance),
    )


@kernel
def nodes_of(paths: Paths, arc: int) -> Nodes:
    first, end = paths.starts[arc], paths.starts[arc + 1]
    return Nodes(paths.seen.look[first:end], np.arange(first, end))


@kernel
def _from_last(paths: Paths, arcs: Ints, time: Floats, state: Floats, covariance: Floats) -> Floats:
    """Fill the third path. Gives the chi-squared of filtering outward from the last fit."""
    looks, seen, chi2, work = paths.looks, paths.seen, np.zeros(len(time)), np.empty(WORK)
    for arc in arcs:
        nodes, path, node = (
            nodes_of(paths, arc),
            paths.state[2, paths.starts[arc] : paths.starts[arc + 1]],
            np.int64(0),
        )
        while node < len(path) - 1 and looks.time[nodes.look[node]] < time[arc]:
            node += 1
        for end in (len(path), np.int64(-1)):
            now, wider, look = state[arc].copy(), covariance[arc].copy(), nodes.look[node]
            propagate(looks.world[look], now, wider, looks.time[look] - time[arc], work)
            chi2[arc] += _thread(looks, seen, nodes, int(node), int(end), now, wider, path)[1]
        paths.evidence[2, arc] = refine(looks, seen, nodes, path, -np.inf)
    return chi2


@kernel
def _from_scratch(paths: Paths, arcs: Ints) -> None:
    """Filter from the longest pass under each guess at the range, and refine the best on either side."""
    looks, seen, work = paths.looks, paths.seen, np.empty(WORK)
    state, covariance = np.empty(PARAMETERS), np.empty((PARAMETERS, PARAMETERS))
    for arc in arcs:
        nodes, evidence = nodes_of(paths, arc), paths.evidence[:, arc]
        (first, second), count = _opening(looks, nodes), len(nodes.row)
        pair, trial = (nodes.row[first], nodes.row[second]), np.empty((count, PARAMETERS))
        for side in range(2):
            path, most = paths.state[side, paths.starts[arc] : paths.starts[arc + 1]], -np.inf
            for hypothesis in range(side, HYPOTHESES, 2):
                merit = begin(looks, seen, pair, hypothesis, state, covariance, work)
                if merit == -np.inf:
                    continue
                merit += _thread(looks, seen, nodes, second, count, state, covariance, trial)[0]
                back = _thread(looks, seen, nodes, count - 1, int(np.int64(-1)), state, covariance, trial)[0]
                if merit + back * (first > 0) > most:
                    most = merit + back * (first > 0)
                    for node in range(count):
                        put(trial[node], path[node])
            if most > -np.inf:
                evidence[side] = refine(looks, seen, nodes, path, max(evidence[0], evidence[2]) - BEHIND)


@routine
def _opening(looks: Looks, nodes: Nodes) -> tuple[int, int]:
    """The first node of the longest pass, and the next at another time."""
    time, look, world = looks.time, nodes.look, looks.world[nodes.look[0]]
    gap, start, best, most = PASS_GAP * math.sqrt(world[RADIUS] ** 3 / world[GM]), 0, 0, 0
    for node in range(1, len(look)):
        start = node if time[look[node]] - time[look[node - 1]] > gap else start
        if node - start > most and time[look[node]] > time[look[start]]:
            best, most = start, node - start
    second = best + 1
    while time[look[second]] == time[look[best]]:
        second += 1
    return best, second


@kernel
def _thread(
    looks: Looks,
    seen: Seen,
    nodes: Nodes,
    first: int,
    end: int,
    state: Floats,
    covariance: Floats,
    path: Floats,
) -> tuple[float, float]:
    """Filter on from a node that the state has taken in, either way. Gives log density and chi-squared."""
    way, work, log_density, chi2 = 1 if end > first else -1, np.empty(WORK), 0.0, 0.0
    put(state, path[first])
    for node in range(first + way, end, way):
        look = nodes.look[node]
        propagate(
            looks.world[look], state, covariance, looks.time[look] - looks.time[nodes.look[node - way]], work
        )
        new = surprise(looks, seen, nodes.row[node], state, covariance)
        absorb(new, state, covariance, work[0])
        put(state, path[node])
        log_density, chi2 = log_density + new.log_density, chi2 + new.chi2
    return log_density, chi2
