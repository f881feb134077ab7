"""Branching filters (Liounis 3.2.4): each detection in a filter's gates gets a copy of it, as does a miss.

Only the branches of highest odds go on, so a burst costs no more for each pair than an empty sky.
"""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.compiled import kernel, plain, routine
from catalog.inference.chains import Points, log_alike
from catalog.kinds.particle.dynamics import PARAMETERS, WORK, copy, propagate
from catalog.kinds.particle.filter import Seen, absorb, begin, surprise
from catalog.kinds.particle.frames import Frames, strip
from catalog.kinds.particle.looks import CORE, GLIMPSE, RADIUS, Looks, is_hidden
from catalog.kinds.particle.pairs import LOG_HIT, LOG_MISS, MAG_SCATTER, Limits, best_partners
from catalog.kinds.particle.population import HYPOTHESES
from catalog.sky.motion import added, length, scaled
from catalog.sky.tangent import inner, triple

PARTNERS = 3
"""The pairs that each detection may start."""
BEAM = 24
BEHIND_BEST, BEHIND_PEAK, HOPELESS = 8.0, 12.0, -12.0
"""A branch ends so far behind the best that goes on, or the best there has been, or at these log odds."""
GATE_CHI2 = 25.0
WIDEST_GATE, NARROWEST_GATE, FULL_TRACK = 0.1, 0.02, 8
"""Equation 12, in radii: the gate narrows by the first with each detection, down to the second."""
GATE_SECONDS = 420.0
"""The paper's cadence. After a longer wait its gate widens in proportion."""
RECENT_MAGS = 6
FEWEST, LEAST_LOG_ODDS, SURE_LOG_ODDS = 3, -3.0, 10.0
"""The detections of a sure track start no filters of their own. Others may still claim them."""
ODDS, SIZE, LAST_TIME, TAIL = range(4)
LONGEST_TRACK = 2000


class Beam(NamedTuple):
    """Branches at one frame."""

    state: Floats
    covariance: Floats
    tally: Floats
    """Log odds, detections, the time of the last, and its twig."""


class Tracks(NamedTuple):
    """Each with its filter at its last detection."""

    size: Ints
    member: Ints
    log_odds: Floats
    filters: Floats
    """Each one's state and then its covariance, in one long row."""


@kernel
def search(looks: Looks, points: Points, frames: Frames, first: int, end: int, limits: Limits) -> Tracks:
    """The best track from each promising pair that begins in these frames. Tracks may overlap."""
    taken, chain = np.zeros(len(points.mjd), dtype=np.bool_), np.empty(RECENT_MAGS + 1, dtype=np.int64)
    beams = _new_beam(2 * BEAM + 1)
    twigs = np.empty((BEAM * LONGEST_TRACK, 2), np.int64)
    best = np.empty((PARTNERS, 4))
    sizes, members, odds, filters = [0][:0], [0][:0], [0.0][:0], [0.0][:0]
    for frame in range(first, end):
        for a in frames.rows[frames.starts[frame] : frames.starts[frame + 1]]:
            if taken[a]:
                continue
            chain[0] = a
            best[:, 1] = NONE
            best_partners(looks, points, frames, frame, chain, limits, best)
            for partner in np.argsort(-best[:, 0]):
                if best[partner, 1] == NONE or taken[a]:
                    break
                _grow(looks, points, frames, a, best[partner], limits, beams, twigs)
                log_odds, size, _, twig = beams.tally[-1]
                if size >= FEWEST and log_odds > LEAST_LOG_ODDS:
                    track = np.empty(int(size), dtype=np.int64)
                    _trace(twigs, int(twig), track)
                    for row in track:
                        taken[row] |= log_odds > SURE_LOG_ODDS
                        members.append(int(row))
                    sizes.append(len(track))
                    odds.append(log_odds)
                    filters.extend(beams.state[-1])
                    filters.extend(beams.covariance[-1].ravel())
    return Tracks(np.array(sizes), np.array(members), np.array(odds), np.array(filters))


@kernel
def _new_beam(count: int) -> Beam:
    return Beam(
        np.zeros((count, PARAMETERS)), np.zeros((count, PARAMETERS, PARAMETERS)), np.zeros((count, 4))
    )


@kernel
def _grow(
    looks: Looks,
    points: Points,
    frames: Frames,
    a: int,
    partner: Floats,
    limits: Limits,
    beams: Beam,
    twigs: Ints,
) -> None:
    """Follow a pair until every branch has ended, and leave the best in the last row of `beams`.

    The two halves of `beams` hold this frame's branches and the next's by turns. A twig is a detection
    and the twig before it.
    """
    seen, work = Seen(points.exposure, points.detected.direction, points.detected.covariance), np.empty(WORK)
    b, frame, chain = int(partner[1]), int(partner[2]), np.empty(RECENT_MAGS + 1, dtype=np.int64)
    twigs[0, 0], twigs[0, 1], twigs[1, 0], twigs[1, 1] = a, NONE, b, 0
    tally, used, now, time = beams.tally, plain(2), 0, looks.time[frames.look[frame]]
    tally[:, ODDS], tally[:, SIZE], tally[:, LAST_TIME], tally[:, TAIL] = -np.inf, 2, time, 1
    for n in range(HYPOTHESES):
        tally[n, ODDS] = partner[3] + begin(looks, seen, (a, b), n, beams.state[n], beams.covariance[n], work)
    for later in range(frame + 1, len(frames.look)):
        look, coming = frames.look[later], BEAM - now
        odds, waited = tally[now : now + BEAM, ODDS], looks.time[look] - tally[now : now + BEAM, LAST_TIME]
        floor = max(odds.max() - BEHIND_BEST, tally[-1, ODDS] - BEHIND_PEAK, HOPELESS)
        alive = (odds > floor) & (waited <= limits.gap)
        if not alive.any() or looks.body[look] != looks.body[frames.look[frame]]:
            break
        tally[coming : coming + BEAM, ODDS] = -np.inf
        for place in np.flatnonzero(alive):
            n = now + int(place)
            nearest = propagate(
                looks.world[look], beams.state[n], beams.covariance[n], looks.time[look] - time, work
            )
            if nearest > looks.world[look, CORE]:
                used = _branch(
                    looks, points, seen, frames, later, beams, (n, coming, used), twigs, chain, work
                )
        now, time = coming, looks.time[look]


@routine
def _branch(
    looks: Looks,
    points: Points,
    seen: Seen,
    frames: Frames,
    frame: int,
    beams: Beam,
    places: tuple[int, int, int],
    twigs: Ints,
    chain: Ints,
    work: Floats,
) -> int:
    """Offer the next beam a branch's children in one frame. Gives the number of twigs in use."""
    (n, coming, used), look = places, frames.look[frame]
    own, place, covariance = beams.tally[n], triple(beams.state, n), beams.covariance[n]
    line = added(place, -1.0, triple(looks.observer, look))
    distance, due = length(line), scaled(1 / length(line), line)
    in_field = inner(due, triple(frames.centre, frame)) > frames.cos_radius[frame]
    hidden = is_hidden(looks, look, place)
    _admit(beams, n, coming, own[ODDS] + LOG_MISS * (in_field and not hidden))
    log_hit = LOG_HIT + hidden * math.log(GLIMPSE)

    radii = WIDEST_GATE * max(FULL_TRACK - own[SIZE], 0) + NARROWEST_GATE
    patience = max((looks.time[look] - own[LAST_TIME]) / GATE_SECONDS, 1.0)
    radius = radii * patience * looks.world[look, RADIUS] / distance
    recent = min(int(own[SIZE]), RECENT_MAGS)
    low, high = strip(frames, frame, due, radius + _widest_error(points, twigs[int(own[TAIL]), 0]))
    for row in frames.rows[low:high]:
        error = 3 * math.sqrt(seen.covariance[row, 0] + seen.covariance[row, 2])
        if length(added(triple(seen.direction, row), -1.0, due)) > radius + error or used == len(twigs):
            continue
        new = surprise(looks, seen, row, beams.state[n], covariance)
        if not new.chi2 < GATE_CHI2:
            continue
        _trace(twigs, int(own[TAIL]), chain[:recent])
        chain[recent] = row
        gain = log_hit + new.log_density - math.log(points.detected.density[row])
        gain += log_alike(points, chain[: recent + 1], None, MAG_SCATTER)
        gain -= log_alike(points, chain[:recent], None, MAG_SCATTER)
        child = _admit(beams, n, coming, own[ODDS] + gain)
        if child != NONE:
            absorb(new, beams.state[child], beams.covariance[child], work[0])
            twigs[used, 0], twigs[used, 1] = row, int(own[TAIL])
            beams.tally[child, SIZE] = own[SIZE] + 1
            beams.tally[child, LAST_TIME] = looks.time[look]
            beams.tally[child, TAIL] = used
            used += 1
            if beams.tally[child, ODDS] > beams.tally[-1, ODDS]:
                _clone(beams, child, len(beams.tally) - 1)
    return used


@routine
def _widest_error(points: Points, row: int) -> float:
    """The next detection is about as well measured as the last."""
    return 5 * math.sqrt(points.detected.covariance[row, 0] + points.detected.covariance[row, 2])


@routine
def _admit(beams: Beam, parent: int, coming: int, log_odds: float) -> int:
    """Put a copy of a branch in the place of the next beam's worst, if it is better. Gives that, or NONE."""
    worst = coming
    for n in range(coming, coming + BEAM):
        worst = n if beams.tally[n, ODDS] < beams.tally[worst, ODDS] else worst
    if not log_odds > max(beams.tally[worst, ODDS], HOPELESS):
        return NONE
    _clone(beams, parent, worst)
    beams.tally[worst, ODDS] = log_odds
    return worst


@routine
def _clone(beams: Beam, source: int, target: int) -> None:
    copy(beams.covariance[source], beams.covariance[target])
    for i in range(PARAMETERS):
        beams.state[target, i] = beams.state[source, i]
    for i in range(4):
        beams.tally[target, i] = beams.tally[source, i]


@routine
def _trace(twigs: Ints, twig: int, into: Ints) -> None:
    """The last detections up to a twig, in order of time."""
    for place in range(len(into) - 1, -1, -1):
        into[place], twig = twigs[twig, 0], twigs[twig, 1]
