"""The paths that fit an arc. A short arc has two, mirrored about the body along the line of sight."""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import NONE, Floats, Ints, group_range, group_sums
from catalog.compiled import kernel, plain
from catalog.kinds.base import Arcs, States
from catalog.kinds.particle.dynamics import PARAMETERS, WORK, advance, propagate, put
from catalog.kinds.particle.filter import Seen, absorb, begin, surprise
from catalog.kinds.particle.looks import GM, RADIUS, Looks, looks_of
from catalog.kinds.particle.population import HYPOTHESES
from catalog.kinds.particle.smoother import Nodes, refine, smooth
from catalog.sky.exposures import Exposures
from catalog.sky.time import SECOND

PASS_GAP = 1.5
"""A longer gap ends a pass. The unit is the time in which an orbit at the surface turns by a radian."""
PASSES_TRIED = 2
SHORT_ARC = 8
"""With more detections than this, a path that still fits is not doubted."""
MISFIT = 6.0
"""In chi-squared a detection, on the way from the last fit."""
SHARP = 0.04
"""In radii."""
LONGEST_SECONDS = 10 * 86_400.0
"""Of an arc."""
INCUMBENCY = 0.1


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
    fitted, size = np.isfinite(previous.state[:, 0]), np.diff(arcs.starts)
    chi2 = _from_last(found, np.flatnonzero(possible & fitted), *unpacked(previous))
    failed = np.isneginf(evidence[2])
    # A last fit that knew its range has no mirror image.
    radius = np.append(looks.world[seen.look, RADIUS], np.nan)[arcs.starts[:-1]]
    sharp = np.trace(previous.covariance[:, :3, :3], axis1=1, axis2=2) < (SHARP * radius) ** 2
    anew = failed | (size <= SHORT_ARC) | (~sharp & (chi2 > MISFIT * size)) if doubting else failed & fitted
    _from_scratch(found, np.flatnonzero(possible & anew))
    return _best_two(found, group)


def _best_two(three: Paths, group: Ints) -> Paths:
    """The third path, from the last fit, has mostly found one of the others again, and then stands for it."""
    state, evidence, count = three.state, three.evidence, len(three.starts) - 1
    apart = [group_sums(group, np.abs(own - state[2])[:, :3].sum(axis=1), count) for own in state[:2]]
    arc, twin = np.arange(count), np.argmin(apart, axis=0)
    chosen = np.array([[0], [1]]).repeat(count, axis=1)
    chosen[twin, arc] = np.where(evidence[2] > evidence[twin, arc] - INCUMBENCY, 2, twin)
    chosen = np.where(evidence[chosen[0], arc] >= evidence[chosen[1], arc], chosen, chosen[::-1])
    best = np.ascontiguousarray(state[chosen[:, group], np.arange(len(group))])
    return three._replace(state=best, evidence=np.ascontiguousarray(evidence[chosen, arc]))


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
        nodes, node = nodes_of(paths, arc), plain(0)
        path = paths.state[2, paths.starts[arc] : paths.starts[arc + 1]]
        while node < len(path) - 1 and looks.time[nodes.look[node]] < time[arc]:
            node += 1
        now, errors, look = state[arc].copy(), covariance[arc].copy(), nodes.look[node]
        propagate(looks.world[look], now, errors, looks.time[look] - time[arc], work)
        chi2[arc] = _outward(looks, seen, nodes, node, now, errors, path)
        paths.evidence[2, arc] = refine(looks, seen, nodes, path)
    return chi2


@kernel
def _from_scratch(paths: Paths, arcs: Ints) -> None:
    """Fit the longest pass on either side of the body, and add the others. Failing that, try the next."""
    looks, seen = paths.looks, paths.seen
    for arc in arcs:
        nodes, evidence = nodes_of(paths, arc), paths.evidence[:, arc]
        edges = _passes(looks, nodes)
        for chosen in np.argsort(edges[:-1] - edges[1:])[:PASSES_TRIED]:
            first, end = edges[chosen], edges[chosen + 1]
            part = _part(nodes, first, end)
            for side in range(2):
                path = paths.state[side, paths.starts[arc] : paths.starts[arc + 1]]
                evidence[side] = _guess(looks, seen, part, side, path[first:end])
                if len(edges) > 2 and evidence[side] > -np.inf:
                    evidence[side] = _pass_by_pass(looks, seen, nodes, edges, int(chosen), path)
            if evidence.max() > -np.inf:
                break


@kernel
def _pass_by_pass(looks: Looks, seen: Seen, nodes: Nodes, edges: Ints, chosen: int, path: Floats) -> float:
    """Extend one pass's path over the others. It is refined before each gap, which magnifies errors."""
    low, high, evidence = chosen, chosen + 1, 0.0
    while high - low < len(edges) - 1 and evidence > -np.inf:
        first, end = edges[low], edges[high]
        errors = smooth(looks, seen, _part(nodes, first, end), path[first:end])
        if high < len(edges) - 1:
            high += 1
            _thread(looks, seen, nodes, end - 1, edges[high], path[end - 1].copy(), errors[-1], path)
        else:
            low -= 1
            _thread(looks, seen, nodes, first, edges[low] - 1, path[first].copy(), errors[0], path)
        first, end = edges[low], edges[high]
        evidence = refine(looks, seen, _part(nodes, first, end), path[first:end])
    return evidence


@kernel
def _part(nodes: Nodes, first: int, end: int) -> Nodes:
    return Nodes(nodes.look[first:end], nodes.row[first:end])


@kernel
def _passes(looks: Looks, nodes: Nodes) -> Ints:
    """Where each begins, and where the last ends. A lone detection counts with the next."""
    time, look, world = looks.time, nodes.look, looks.world[nodes.look[0]]
    gap, edges = PASS_GAP * math.sqrt(world[RADIUS] ** 3 / world[GM]), [0]
    for node in range(1, len(look) - 1):
        moved_on = time[look[node - 1]] > time[look[edges[-1]]] and time[look[-1]] > time[look[node]]
        if moved_on and time[look[node]] - time[look[node - 1]] > gap:
            edges.append(node)
    edges.append(len(look))
    return np.array(edges)


@kernel
def _guess(looks: Looks, seen: Seen, nodes: Nodes, side: int, path: Floats) -> float:
    """Fill the path from the best of the filters on one side, refine it, and give its evidence."""
    count, second, most, work = len(path), plain(1), -np.inf, np.empty(WORK)
    state, covariance, trial = np.empty(PARAMETERS), np.empty((PARAMETERS, PARAMETERS)), np.empty_like(path)
    while looks.time[nodes.look[second]] == looks.time[nodes.look[0]]:
        second += 1
    for hypothesis in range(side, HYPOTHESES, 2):
        merit = begin(looks, seen, (nodes.row[0], nodes.row[second]), hypothesis, state, covariance, work)
        if merit == -np.inf:
            continue
        merit += _thread(looks, seen, nodes, second, count, state, covariance, trial)[0]
        if merit > most:
            most = merit
            for node in range(count - 1, -1, -1):  # Back without noise: a second filter could run away.
                put(state, path[node])
                seconds = looks.time[nodes.look[max(node - 1, 0)]] - looks.time[nodes.look[node]]
                advance(looks.world[nodes.look[node]], state, seconds, work)
    return refine(looks, seen, nodes, path) if most > -np.inf else most


@kernel
def _outward(
    looks: Looks, seen: Seen, nodes: Nodes, node: int, state: Floats, covariance: Floats, path: Floats
) -> float:
    """Fill the path by filtering both ways from a node, and give the chi-squared."""
    chi2 = _thread(looks, seen, nodes, node, len(path), state.copy(), covariance.copy(), path)[1]
    return chi2 + _thread(looks, seen, nodes, node, plain(-1), state, covariance, path)[1]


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
