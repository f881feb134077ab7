"""One step of an orbit, by collocation at eight Gauss-Lobatto nodes: an implicit method of order 14.

The acceleration over a step is the polynomial through its values at the nodes, and the path is that
polynomial integrated twice. The two are iterated until they agree. So the planets are looked up once a step,
the path is known at every time within it, and the polynomial's last term tells whether it was too long.

A step moves one or seven `vectors`: the state, and then its partials by each part of the state at the epoch.
"""

import math
from typing import NamedTuple, cast

import numpy as np
from numpy.polynomial import chebyshev, legendre

from catalog.arrays import NONE, Floats
from catalog.compiled import routine
from catalog.sky.ephemeris import Body, Ephemeris, body_state
from catalog.sky.gravity import acceleration, enclosing_body, fill_tide
from catalog.sky.motion import added, read_state, scaled, write_state
from catalog.sky.tangent import Triple, inner, triple

NODES = 8
_X = np.concatenate([[-1.0], legendre.Legendre.basis(NODES - 1).deriv().roots(), [1.0]])
_FRACTION = (_X + 1) / 2
"""How far through the step each node is."""
_SERIES = np.linalg.inv(chebyshev.chebvander(_X, NODES - 1))
"""Takes values at the nodes to Chebyshev coefficients."""
_ONCE = np.vstack([chebyshev.chebint(_SERIES, 1, lbnd=-1, scl=0.5), np.zeros(NODES)])
_TWICE = chebyshev.chebint(_SERIES, 2, lbnd=-1, scl=0.5)
_NODE_WEIGHTS = np.stack([chebyshev.chebvander(_X, NODES + 1) @ series for series in (_TWICE, _ONCE)], axis=1)
"""What `_fill_weights` gives at each node."""

_SETTLED = 1e-12
"""A relative change of the acceleration that ends the iteration. The next would be 100 times less."""
_PARTIALS_SETTLED = 1e-7
_MOST_SWEEPS = 12
_STATE = cast("int", np.int64(0))
"""The first vector. Numba would compile a routine once more for a plain literal."""


class Step(NamedTuple):
    """The arrays that a step works in."""

    vectors: Floats
    """At the start of the step."""
    pulls: Floats
    """The acceleration of each vector at each node."""
    bodies: Floats
    """The state of each `Body` at each node."""
    tides: Floats
    weights: Floats


def new_step(*, partials: bool) -> Step:
    vectors = 7 if partials else 1
    shapes = (vectors, 6), (vectors, NODES, 3), (NODES, len(Body), 6), (NODES, 6, 3), (2, NODES)
    return Step(*map(np.zeros, shapes))


@routine
def begin(step: Step, state: Floats) -> None:
    """Put a body at its epoch, where its partials are the identity."""
    for vector in range(len(step.vectors)):
        for part in range(6):
            step.vectors[vector, part] = state[part] if vector == _STATE else vector == part + 1


@routine
def solve_state(step: Step, source: Ephemeris, mjd_tdb: float, days: float) -> float:
    """Find the state's pulls. Gives their last term against their size, or infinity if they never settle."""
    for node in range(NODES):
        for body in range(step.bodies.shape[1]):
            position, velocity = body_state(source, body, mjd_tdb, _FRACTION[node] * days)
            write_state(step.bodies[node], body, position, velocity)
        _replace_pull(step, _STATE, node, (0.0, 0.0, 0.0))

    for _ in range(_MOST_SWEEPS):
        change = size = 0.0
        last_term = (0.0, 0.0, 0.0)
        for node in range(NODES):
            position, velocity = _at_node(step, _STATE, node, days)
            pull = acceleration(step.bodies[node], position, velocity)
            change += _replace_pull(step, _STATE, node, pull)
            size += inner(pull, pull)
            last_term = added(last_term, _SERIES[-1, node], pull)
        if change <= _SETTLED**2 * size:
            return math.sqrt(NODES * inner(last_term, last_term) / size)
    return math.inf


@routine
def solve_partials(step: Step, days: float) -> None:
    """Find the pulls of the other vectors, from the variational equations along the solved path."""
    for node in range(NODES):
        position, velocity = _at_node(step, _STATE, node, days)
        fill_tide(step.bodies[node], position, velocity, step.tides[node])

    for vector in range(1, len(step.vectors)):
        for node in range(NODES):
            _replace_pull(step, vector, node, (0.0, 0.0, 0.0))
        for _ in range(_MOST_SWEEPS):
            change = size = 0.0
            for node in range(NODES):
                shift, kick = _at_node(step, vector, node, days)
                pull = (0.0, 0.0, 0.0)
                for axis in range(3):
                    pull = added(pull, shift[axis], triple(step.tides[node], axis))
                    pull = added(pull, kick[axis], triple(step.tides[node], 3 + axis))
                change += _replace_pull(step, vector, node, pull)
                size += inner(pull, pull)
            if change <= _PARTIALS_SETTLED**2 * size:
                break


@routine
def struck_body(step: Step, days: float) -> int:
    """The `Body` that the solved path is inside at some node, or NONE."""
    for node in range(NODES):
        body = enclosing_body(step.bodies[node], _at_node(step, _STATE, node, days)[0])
        if body != NONE:
            return body
    return NONE


@routine
def fill_vectors(step: Step, days: float, fraction: float, vectors: Floats) -> None:
    """The vectors at this fraction of a solved step. They may be written over the step's own."""
    _fill_weights(fraction, step.weights)
    for vector in range(len(vectors)):
        position, velocity = _integrated(step, vector, days, fraction, step.weights)
        write_state(vectors, vector, position, velocity)


@routine
def _fill_weights(fraction: float, weights: Floats) -> None:
    """What the pull at each node has added to position and to velocity, in a step of unit length."""
    x = 2 * fraction - 1
    for node in range(NODES):
        weights[0, node] = weights[1, node] = 0.0
    value, last_value = 1.0, x
    for term in range(len(_TWICE)):
        for node in range(NODES):
            weights[0, node] += value * _TWICE[term, node]
            weights[1, node] += value * _ONCE[term, node]
        value, last_value = 2 * x * value - last_value, value


@routine
def _integrated(
    step: Step, vector: int, days: float, fraction: float, weights: Floats
) -> tuple[Triple, Triple]:
    twice = once = (0.0, 0.0, 0.0)
    for node in range(NODES):
        pull = triple(step.pulls[vector], node)
        twice, once = added(twice, weights[0, node], pull), added(once, weights[1, node], pull)
    position, velocity = read_state(step.vectors, vector)
    return added(position, days, added(scaled(fraction, velocity), days, twice)), added(velocity, days, once)


@routine
def _at_node(step: Step, vector: int, node: int, days: float) -> tuple[Triple, Triple]:
    return _integrated(step, vector, days, _FRACTION[node], _NODE_WEIGHTS[node])


@routine
def _replace_pull(step: Step, vector: int, node: int, pull: Triple) -> float:
    """Gives the square of the change."""
    change = added(pull, -1.0, triple(step.pulls[vector], node))
    for axis in range(3):
        step.pulls[vector, node, axis] = pull[axis]
    return inner(change, change)
