"""The paths that fit an arc. A short arc has two, mirrored about the body along the line of sight."""

import math

import numpy as np

from catalog.arrays import Floats
from catalog.compiled import kernel
from catalog.kinds.particle.dynamics import PARAMETERS, WORK, propagate
from catalog.kinds.particle.filter import Seen, absorb, begin, surprise
from catalog.kinds.particle.looks import GM, RADIUS, Looks
from catalog.kinds.particle.population import HYPOTHESES
from catalog.kinds.particle.smoother import Nodes, refine

PASS_GAP = 1.5
"""A longer gap ends a pass. The unit is the time in which an orbit at the surface turns by a radian."""
SHORT_ARC = 8
"""With more detections than this, a path that still fits is not doubted."""
MISFIT = 6.0
"""In chi-squared a detection, on the way from the last fit."""
LONGEST_DAYS = 10.0
"""A labelled star is tried as a particle too."""
BEHIND = 30.0
"""A start that is this far behind the best in log evidence is dropped."""


@kernel
def best_paths(
    looks: Looks, seen: Seen, nodes: Nodes, time: float, state: Floats, covariance: Floats, doubting: bool
) -> tuple[Floats, Floats]:
    """Two paths and their log evidence, the better first. The last fit, which may be NaN, is one start."""
    count, times = len(nodes.row), looks.time[nodes.look]
    paths, evidence = np.zeros((3, count, PARAMETERS)), np.full(3, -np.inf)
    one_body = looks.body[nodes.look].min() == looks.body[nodes.look].max() >= 0
    if not (one_body and 0 < times[-1] - times[0] < 86_400 * LONGEST_DAYS):
        return paths[:2], evidence[:2]
    if math.isfinite(state[0] + covariance[0, 0]):
        node, moved, wider = int(np.abs(times - time).argmin()), state.copy(), 2 * covariance
        propagate(looks.world[nodes.look[node]], moved, wider, times[node] - time, np.empty(WORK))
        chi2 = _thread(looks, seen, nodes, node, count, moved.copy(), wider.copy(), paths[2])[1]
        chi2 += _thread(looks, seen, nodes, node, -1, moved, wider, paths[2])[1]
        evidence[2] = refine(looks, seen, nodes, paths[2], -np.inf)
        if evidence[2] > -np.inf and not (doubting and (count <= SHORT_ARC or chi2 > MISFIT * count)):
            return paths[:0:-1].copy(), evidence[:0:-1].copy()
    _from_scratch(looks, seen, nodes, paths, evidence)
    # The last fit has mostly found one of the two again.
    twin = np.abs(paths[:2, 0, :3] - paths[2, 0, :3]).sum(axis=1).argmin()
    if evidence[2] > evidence[twin] - 0.1:
        paths[twin], evidence[twin] = paths[2], evidence[2]
    order = np.argsort(-evidence[:2])
    return paths[order], evidence[order]


@kernel
def _from_scratch(looks: Looks, seen: Seen, nodes: Nodes, paths: Floats, evidence: Floats) -> None:
    """Filter from the longest pass under each guess at the range, and refine the best on either side."""
    first, second = _opening(looks, nodes)
    count, work, pair = len(nodes.row), np.empty(WORK), (nodes.row[first], nodes.row[second])
    state, covariance = np.empty(PARAMETERS), np.empty((PARAMETERS, PARAMETERS))
    trial, merit = np.empty((count, PARAMETERS)), np.full(2, -np.inf)
    for hypothesis in range(HYPOTHESES):
        share = begin(looks, seen, pair, hypothesis, state, covariance, work)
        if share == -np.inf:
            continue
        share += _thread(looks, seen, nodes, second, count, state, covariance, trial)[0]
        covariance *= 2
        share += _thread(looks, seen, nodes, count - 1, -1, state, covariance, trial)[0] * (first > 0)
        if share > merit[hypothesis % 2]:
            merit[hypothesis % 2], paths[hypothesis % 2] = share, trial
    for side in np.argsort(-merit):
        if merit[side] > -np.inf:
            evidence[side] = refine(looks, seen, nodes, paths[side], evidence.max() - BEHIND)


@kernel
def _opening(looks: Looks, nodes: Nodes) -> tuple[int, int]:
    """The first node of the longest pass, and the next at another time."""
    times, world = looks.time[nodes.look], looks.world[nodes.look[0]]
    gap, start, best, most = PASS_GAP * math.sqrt(world[RADIUS] ** 3 / world[GM]), 0, 0, 0
    for node in range(1, len(times)):
        start = node if times[node] - times[node - 1] > gap else start
        if node - start > most and times[node] > times[start]:
            best, most = start, node - start
    return best, int(np.searchsorted(times, times[best], side="right"))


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
    path[first] = state
    for node in range(first + way, end, way):
        look = nodes.look[node]
        propagate(
            looks.world[look], state, covariance, looks.time[look] - looks.time[nodes.look[node - way]], work
        )
        new = surprise(looks, seen, nodes.row[node], state, covariance)
        absorb(new, state, covariance, work[0])
        path[node], log_density, chi2 = state, log_density + new.log_density, chi2 + new.chi2
    return log_density, chi2
