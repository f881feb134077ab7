"""Backward smoothing (Liounis 3.2.5), iterated until the filter is linearised about its own result.

The backward pass is that of Bryson and Frazier as Bierman modified it, which inverts no covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.compiled import kernel, routine
from catalog.kinds.particle import population
from catalog.kinds.particle.dynamics import (
    PARAMETERS,
    SCRATCH,
    TRANSITION,
    WORK,
    advance,
    copy,
    put,
    spread,
    transform,
)
from catalog.kinds.particle.filter import Innovation, Seen, absorb, innovation
from catalog.kinds.particle.looks import CORE, RADIUS, Looks, escape_speed
from catalog.sky.motion import added, length
from catalog.sky.tangent import inner, triple

TURNS, FAIR_TURNS = 30, 3
SETTLED, NEARLY_SETTLED = 0.02, 0.5
"""In log evidence, from one turn to the next."""
WILD_CHI2 = 1000.0
"""More than a few wild detections add. Two particles that are tried as one mostly have more."""
LONGEST_STRIDE = 0.3
"""A turn moves no place by more than this share of its distance from the body."""


class Nodes(NamedTuple):
    """The times of a path, in order. The first is a detection's."""

    look: Ints
    row: Ints
    """Of `Seen`, or NONE where the path is only asked for."""


class Pass(NamedTuple):
    """What the forward pass leaves at each node. States are offsets from the path."""

    offset: Floats
    covariance: Floats
    transition: Floats
    slopes: Floats
    weighted: Floats
    """The slopes times the inverse of the innovation's covariance."""
    gain: Floats
    innovation: Floats


@kernel
def new_pass(count: int) -> Pass:
    square, pair = (count, PARAMETERS, PARAMETERS), (count, 2, PARAMETERS)
    return Pass(
        np.zeros((count, PARAMETERS)),
        np.zeros(square),
        np.zeros(square),
        np.zeros(pair),
        np.zeros(pair),
        np.zeros((count, 4, PARAMETERS)),
        np.zeros((count, 2)),
    )


@kernel
def refine(looks: Looks, seen: Seen, nodes: Nodes, path: Floats) -> float:
    """Improve a path, and give its log evidence for one particle a steradian; -inf if it has none."""
    record, work, last, before, boldness = new_pass(len(path)), np.empty(WORK), -np.inf, (0.0, 0.0, 0.0), 1.0
    for turn in range(TURNS):
        evidence, chi2, nearest = forward(looks, seen, nodes, path, record, work)
        change, last = abs(evidence - last), evidence
        in_vain = chi2 - 6 * change > WILD_CHI2 + 4 * len(path)
        if not math.isfinite(evidence) or (turn >= FAIR_TURNS and in_vain):
            break
        backward(record, work, np.bool_(False))
        stride, move = 0.0, triple(record.offset, len(path) // 2)
        for node in range(len(path)):
            stride = max(stride, length(triple(record.offset, node)) / length(triple(path, node)))
        # Level with the body the pull hardly depends on the range, and full steps would swing for ever.
        boldness *= 0.5 if turn > 1 and inner(move, before) < 0 else 1.0
        share, before = min(LONGEST_STRIDE / stride, boldness), move
        _shift(path, share, record.offset)
        if change < (SETTLED if turn < TURNS - 1 else NEARLY_SETTLED) and share == boldness:
            return evidence if nearest > looks.world[nodes.look[0], CORE] else -np.inf
    return -np.inf


@routine
def _shift(path: Floats, share: float, offset: Floats) -> None:
    for node in range(len(path)):
        for i in range(PARAMETERS):
            path[node, i] += share * offset[node, i]


@kernel
def smooth(looks: Looks, seen: Seen, nodes: Nodes, path: Floats) -> Floats:
    """The covariance at each node of a refined path, which is itself put right."""
    record, work = new_pass(len(path)), np.empty(WORK)
    forward(looks, seen, nodes, path, record, work)
    backward(record, work, np.bool_(True))
    _shift(path, 1.0, record.offset)
    return record.covariance


@kernel
def forward(
    looks: Looks, seen: Seen, nodes: Nodes, path: Floats, record: Pass, work: Floats
) -> tuple[float, float, float]:
    """The log evidence, the chi-squared, and the path's least distance from the centre."""
    offset, covariance, moved = np.empty(PARAMETERS), np.empty((PARAMETERS, PARAMETERS)), np.empty(PARAMETERS)
    evidence = _start(looks, seen, nodes.row[0], path[0], offset, covariance)
    nearest = length(triple(path, 0))
    chi2 = 0.0
    for node, look in enumerate(nodes.look):
        if node:
            put(path[node - 1], moved)
            seconds = looks.time[look] - looks.time[nodes.look[node - 1]]
            nearest = min(nearest, advance(looks.world[look], moved, seconds, work))
            spread(covariance, work)
            copy(work[TRANSITION], record.transition[node])
            for i in range(PARAMETERS):
                moved[i] -= path[node, i]
                for j in range(PARAMETERS):
                    moved[i] += work[TRANSITION, i, j] * offset[j]
            put(moved, offset)
        if nodes.row[node] != NONE:
            away = offset[0], offset[1], offset[2]
            new = innovation(looks, seen, nodes.row[node], triple(path, node), away, covariance)
            absorb(new, offset, covariance, record.gain[node])
            _note(new, record, node)
            evidence, chi2 = evidence + new.log_density, chi2 + new.chi2
        put(offset, record.offset[node])
        copy(covariance, record.covariance[node])
    return evidence, chi2, nearest


@routine
def _note(new: Innovation, record: Pass, node: int) -> None:
    ee, en, nn = new.inverse
    record.innovation[node, 0], record.innovation[node, 1] = new.east, new.north
    for i in range(3):
        east, north = new.by_east[i], new.by_north[i]
        record.slopes[node, 0, i], record.slopes[node, 1, i] = east, north
        record.weighted[node, 0, i] = ee * east + en * north
        record.weighted[node, 1, i] = en * east + nn * north


@routine
def _start(looks: Looks, seen: Seen, row: int, first: Floats, offset: Floats, covariance: Floats) -> float:
    """A Gaussian as wide as the population. Gives the log of the population's density over its own."""
    camera = triple(looks.observer, seen.look[row])
    at = triple(seen.direction, row)
    world = looks.world[seen.look[row]]
    nearest, scale = population.sightline(world, camera, at)
    velocity = (first[3], first[4], first[5])
    distance = inner(added((first[0], first[1], first[2]), -1.0, camera), at)
    speed2, depth = inner(velocity, velocity), distance - nearest
    usual2 = max((population.SPEEDS[0] * escape_speed(world)) ** 2, (speed2 - inner(velocity, at) ** 2) / 2)
    population.set_prior(at, (world[RADIUS] ** 2, scale**2, usual2, usual2), offset, covariance)
    for axis in range(3):
        offset[axis], offset[3 + axis] = camera[axis] + nearest * at[axis] - first[axis], -velocity[axis]
    offset[6] -= first[6]
    if not distance > 0:
        return -math.inf
    true = (
        population.log_range_density(depth, scale)
        - 2 * math.log(distance)
        + population.log_speed_density(world, speed2, 3)
    )
    own = population.log_normal(0.0, world[RADIUS] ** 2, 2) + population.log_normal(depth**2, scale**2, 1)
    return true - own - population.log_normal(speed2, usual2, 3)


@kernel
def backward(record: Pass, work: Floats, with_covariance: np.bool_) -> None:
    """Turn the record's offsets, and its covariances if asked, into the smoothed ones."""
    pull, ahead = np.zeros(PARAMETERS), np.zeros(PARAMETERS)
    information, back = np.zeros((PARAMETERS, PARAMETERS)), np.empty((PARAMETERS, PARAMETERS))
    for node in range(len(record.offset) - 1, -1, -1):
        slopes, weighted, gain = record.slopes[node], record.weighted[node], record.gain[node]
        east, north = _dot(gain[0], pull), _dot(gain[1], pull)
        for i in range(PARAMETERS):
            ahead[i] = pull[i] - slopes[0, i] * east - slopes[1, i] * north
            ahead[i] += (
                weighted[0, i] * record.innovation[node, 0] + weighted[1, i] * record.innovation[node, 1]
            )
        for i in range(PARAMETERS):
            record.offset[node, i] += _dot(record.covariance[node, i], pull)
        for i in range(PARAMETERS):
            pull[i] = _dot(record.transition[node, :, i], ahead)
        if with_covariance:
            _inform(record, node, information, back, work[SCRATCH])


@routine
def _inform(record: Pass, node: int, information: Floats, back: Floats, scratch: Floats) -> None:
    """Take what later detections say off a node's covariance, add its own, and carry that a node back."""
    slopes = record.slopes[node]
    weighted = record.weighted[node]
    gain = record.gain[node]
    covariance = record.covariance[node]
    copy(information, back)
    transform(covariance, back, scratch)
    for i in range(PARAMETERS):
        for j in range(PARAMETERS):
            covariance[i, j] -= back[i, j]
            back[i, j] = (i == j) - slopes[0, i] * gain[0, j] - slopes[1, i] * gain[1, j]
    transform(back, information, scratch)
    for i in range(3):
        for j in range(3):
            information[i, j] += slopes[0, i] * weighted[0, j] + slopes[1, i] * weighted[1, j]
    transform(record.transition[node].T, information, scratch)


@routine
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(PARAMETERS):
        total += a[i] * b[i]
    return total
