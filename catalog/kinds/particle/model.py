"""The fit of particles to their detections. Its epoch is the last one's, where the filter ends."""

import numpy as np

from catalog.arrays import NONE, Floats, Ints, group_starts
from catalog.compiled import kernel
from catalog.kinds.base import Arcs, Predictions, States
from catalog.kinds.particle.dynamics import PARAMETERS, WORK, advance
from catalog.kinds.particle.filter import Seen, surprise
from catalog.kinds.particle.looks import Looks, looks_of
from catalog.kinds.particle.paths import best_paths
from catalog.kinds.particle.projection import carry_on, project
from catalog.kinds.particle.smoother import Nodes, smooth
from catalog.sky.exposures import Exposures
from catalog.sky.time import SECOND


def seen_in(arcs: Arcs, looks: Looks) -> Seen:
    """Each arc's detections in order of time."""
    seen = arcs.measurements
    seen = seen[np.lexsort((looks.time[seen.exposure], arcs.members.group))]
    return Seen(seen.exposure, seen.direction, seen.covariance)


def unpacked(states: States) -> tuple[Floats, Floats, Floats]:
    """Times in seconds, states and covariances, as kernels take them."""
    return (
        states.epoch_mjd / SECOND,
        np.ascontiguousarray(states.state),
        np.ascontiguousarray(states.covariance),
    )


def fit(arcs: Arcs, exposures: Exposures) -> tuple[States, Floats]:
    """The evidence is the filter's, from its innovations."""
    looks, found = looks_of(exposures), States.unknown(len(arcs.known), PARAMETERS)
    seen = seen_in(arcs, looks)
    log_prior = _fit(looks, seen, arcs.starts, unpacked(arcs.previous), found.state, found.covariance)
    sound = np.flatnonzero(np.isfinite(log_prior))
    found.epoch_mjd[sound] = exposures.mjd[seen.look[arcs.starts[1:][sound] - 1]]
    log_prior[sound] += np.log(arcs.densities.moving[seen.look[arcs.starts[sound]]])
    return found, np.where(np.isfinite(log_prior), log_prior, -np.inf)


@kernel
def _fit(
    looks: Looks,
    seen: Seen,
    starts: Ints,
    previous: tuple[Floats, Floats, Floats],
    state: Floats,
    covariance: Floats,
) -> Floats:
    log_prior, exact = np.full(len(state), -np.inf), np.zeros((PARAMETERS, PARAMETERS))
    for n in range(len(state)):
        if starts[n + 1] - starts[n] < 2:
            continue
        nodes = Nodes(seen.look[starts[n] : starts[n + 1]], np.arange(starts[n], starts[n + 1]))
        paths, evidence = best_paths(looks, seen, nodes, previous[0][n], previous[1][n], previous[2][n], True)
        if evidence[0] > -np.inf:
            covariance[n] = smooth(looks, seen, nodes, paths[0])[-1]
            state[n], log_prior[n] = paths[0, -1], evidence[0]
            for node, row in enumerate(nodes.row):
                log_prior[n] -= surprise(looks, seen, row, paths[0, node], exact).log_density
    return log_prior


def smoothed(
    arcs: Arcs, states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints
) -> Predictions:
    """Where particles are, given all their detections. With noise in the motion, no one state says that."""
    looks = looks_of(exposures)
    order = np.lexsort((looks.time[exposure_rows], rows))
    found = States.unknown(len(rows), PARAMETERS)
    asked = group_starts(rows, len(states)), exposure_rows[order]
    _smoothed(
        looks, seen_in(arcs, looks), arcs.starts, unpacked(states), asked, found.state, found.covariance
    )
    return project(found[np.argsort(order)], looks, exposure_rows)


@kernel
def _smoothed(
    looks: Looks,
    seen: Seen,
    starts: Ints,
    fitted: tuple[Floats, Floats, Floats],
    asked: tuple[Ints, Ints],
    state: Floats,
    covariance: Floats,
) -> None:
    for n in range(len(fitted[0])):
        if np.isnan(fitted[0][n]):
            continue
        own = Nodes(seen.look[starts[n] : starts[n + 1]], np.arange(starts[n], starts[n + 1]))
        paths, evidence = best_paths(looks, seen, own, fitted[0][n], fitted[1][n], fitted[2][n], False)
        if evidence[0] == -np.inf:
            continue
        rows = np.arange(asked[0][n], asked[0][n + 1])
        rows = rows[looks.body[asked[1][rows]] == looks.body[own.look[0]]]
        times, first, last = looks.time[asked[1][rows]], looks.time[own.look[0]], looks.time[own.look[-1]]
        within = rows[(times >= first) & (times <= last)]
        nodes, path, place = _with_queries(looks, own, paths[0], asked[1][within])
        errors = smooth(looks, seen, nodes, path)
        for query, row in enumerate(within):
            state[row], covariance[row] = path[place[query]], errors[place[query]]
        carry_on(
            looks, first, path[0], errors[0], rows[times < first][::-1].copy(), asked[1], state, covariance
        )
        carry_on(looks, last, path[-1], errors[-1], rows[times > last], asked[1], state, covariance)


@kernel
def _with_queries(looks: Looks, own: Nodes, path: Floats, queries: Ints) -> tuple[Nodes, Floats, Ints]:
    """The path with a node for each of these looks, and which node that is."""
    most, work = len(path) + len(queries), np.empty(WORK)
    look, row, longer = np.empty(most, np.int64), np.full(most, NONE), np.empty((most, PARAMETERS))
    place, count, node = np.empty(len(queries), np.int64), 0, 0
    for n in range(len(queries) + 1):
        until = looks.time[queries[n]] if n < len(queries) else np.inf
        while node < len(path) and looks.time[own.look[node]] <= until:
            look[count], row[count], longer[count] = own.look[node], own.row[node], path[node]
            count, node = count + 1, node + 1
        if n < len(queries):
            if until > looks.time[look[count - 1]]:
                look[count], longer[count] = queries[n], longer[count - 1]
                advance(looks.world[queries[n]], longer[count], until - looks.time[look[count - 1]], work)
                count += 1
            place[n] = count - 1
    return Nodes(look[:count], row[:count]), longer[:count], place
