"""The fit of particles to their detections. Its epoch is the last one's, where the filter ends."""

import numpy as np

from catalog.arrays import NONE, Floats, Ints, group_starts, group_sums, patched
from catalog.compiled import kernel
from catalog.inference.likelihood import residuals
from catalog.kinds.base import Arcs, Predictions, States
from catalog.kinds.particle.dynamics import PARAMETERS, WORK, advance, copy, put
from catalog.kinds.particle.looks import Looks
from catalog.kinds.particle.paths import Paths, best_paths, nodes_of
from catalog.kinds.particle.projection import carry_on, count_before, project
from catalog.kinds.particle.smoother import Nodes, smooth
from catalog.sky.directions import normalised
from catalog.sky.exposures import Exposures


def fit(arcs: Arcs, exposures: Exposures) -> tuple[States, Floats]:
    """The evidence is the filter's, from its innovations."""
    paths, count = best_paths(arcs, arcs.previous, exposures, doubting=True), len(arcs.known)
    sound, seen = np.flatnonzero(np.isfinite(paths.evidence[0])), paths.seen
    first, last = arcs.starts[sound], arcs.starts[sound + 1] - 1
    errors = covariances(paths, 0)
    found = States(exposures.mjd[seen.look[last]], paths.state[0, last], errors[last])

    line = normalised(paths.state[0, :, :3] - paths.looks.observer[seen.look])
    ee, en, nn = seen.covariance.T
    log_fit = -residuals(line, seen.direction, seen.covariance)[1] / 2 - np.log(
        2 * np.pi * np.sqrt(ee * nn - en * en)
    )
    log_prior = paths.evidence[0, sound] - group_sums(arcs.members.group, log_fit, count)[sound]
    log_prior += np.log(arcs.densities.moving[seen.look[first]])
    return States.unknown(count, PARAMETERS).patched(sound, found), patched(
        np.full(count, -np.inf), sound, log_prior
    )


def covariances(paths: Paths, which: int) -> Floats:
    """Of the better or the worse path at each detection."""
    errors = np.full((len(paths.seen.look), PARAMETERS, PARAMETERS), np.nan)
    _covariances(paths, which, errors)
    return errors


@kernel
def _covariances(paths: Paths, which: int, errors: Floats) -> None:
    for arc in range(len(paths.starts) - 1):
        if paths.evidence[which, arc] > -np.inf:
            first, end = paths.starts[arc], paths.starts[arc + 1]
            own = smooth(paths.looks, paths.seen, nodes_of(paths, arc), paths.state[which, first:end])
            for node in range(end - first):
                copy(own[node], errors[first + node])


def smoothed(
    arcs: Arcs, states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints
) -> Predictions:
    """Where particles are, given all their detections. With noise in the motion, no one state says that."""
    paths, found = best_paths(arcs, states, exposures, doubting=False), States.unknown(len(rows), PARAMETERS)
    looks = paths.looks
    body = np.append(looks.body[paths.seen.look], NONE)[arcs.starts[:-1]]
    asked = np.flatnonzero(
        np.isfinite(paths.evidence[0, rows] + states.epoch_mjd[rows])
        & (looks.body[exposure_rows] == body[rows])
    )
    asked = asked[np.lexsort((looks.time[exposure_rows[asked]], rows[asked]))]
    _smoothed(
        paths,
        group_starts(rows[asked], len(states)),
        asked,
        np.ascontiguousarray(exposure_rows),
        found.state,
        found.covariance,
    )
    return project(found, looks, exposure_rows)


@kernel
def _smoothed(paths: Paths, starts: Ints, rows: Ints, asked: Ints, state: Floats, covariance: Floats) -> None:
    """Arc n fills rows[starts[n]:starts[n + 1]], which are in order of time. `asked` is each row's look."""
    looks = paths.looks
    for arc in range(len(starts) - 1):
        if starts[arc] == starts[arc + 1]:
            continue
        own, mine = nodes_of(paths, arc), rows[starts[arc] : starts[arc + 1]]
        first, last = looks.time[own.look[0]], looks.time[own.look[-1]]
        low, high = count_before(looks, mine, asked, first), count_before(looks, mine, asked, last + 1e-5)
        fitted = paths.state[0, paths.starts[arc] : paths.starts[arc + 1]]
        nodes, path, place = _with_queries(looks, own, fitted, mine[low:high], asked)
        errors = smooth(looks, paths.seen, nodes, path)
        for query in range(high - low):
            put(path[place[query]], state[mine[low + query]])
            copy(errors[place[query]], covariance[mine[low + query]])
        carry_on(looks, first, path[0], errors[0], mine[:low], asked, state, covariance)
        carry_on(looks, last, path[-1], errors[-1], mine[high:], asked, state, covariance)


@kernel
def _with_queries(
    looks: Looks, own: Nodes, path: Floats, rows: Ints, asked: Ints
) -> tuple[Nodes, Floats, Ints]:
    """The path with a node for the look of each of these rows, and which node that is."""
    most, work = len(path) + len(rows), np.empty(WORK)
    look, row, longer = np.empty(most, np.int64), np.full(most, NONE), np.empty((most, PARAMETERS))
    place, count, node = np.empty(len(rows), np.int64), 0, 0
    for n in range(len(rows) + 1):
        until = looks.time[asked[rows[n]]] if n < len(rows) else np.inf
        while node < len(path) and looks.time[own.look[node]] <= until:
            look[count], row[count] = own.look[node], own.row[node]
            put(path[node], longer[count])
            count, node = count + 1, node + 1
        if n < len(rows):
            if until > looks.time[look[count - 1]]:
                look[count] = asked[rows[n]]
                put(longer[count - 1], longer[count])
                advance(looks.world[look[count]], longer[count], until - looks.time[look[count - 1]], work)
                count += 1
            place[n] = count - 1
    return Nodes(look[:count], row[:count]), longer[:count], place
