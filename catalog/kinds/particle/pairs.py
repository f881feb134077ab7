"""Initial pairs (Liounis 3.2.2): a detection is put at the body's range, and sought there in later frames.

A filter costs a hundred times as much as a pair, so one is started only where a third detection lies
about where the body's pull would put it.
"""

import math
from typing import NamedTuple

from catalog.arrays import Floats, Ints
from catalog.compiled import routine
from catalog.inference.chains import Points, log_alike
from catalog.kinds.particle.frames import Frames, strip
from catalog.kinds.particle.looks import GM, Looks, escape_speed
from catalog.kinds.particle.population import SPEEDS, log_speed_density, sightline
from catalog.sky.motion import added, length, scaled, unit
from catalog.sky.tangent import Triple, inner, triple

LATER_FRAMES = 3
"""In which the second detection is looked for, and then the third."""
MOST_PARTNERS = 24.0
"""The search narrows until chance gives no more in the next frame, as the paper's did in a burst."""
DETECTION_CHANCE = 0.7
LOG_HIT, LOG_MISS = math.log(DETECTION_CHANCE), math.log1p(-DETECTION_CHANCE)
MAG_SCATTER = 0.3
"""Flakes glint as they spin."""
PULL_SHARE, PULL_SCATTER = 0.6, 0.3
"""Of the pull where a sightline passes the body, what a particle along it feels across it."""
GATE_SIGMAS = 3.5
BEST_CASE = 4.0
"""What like magnitudes and a clean part of the frame may add to the log odds of three."""
LEAST_LOG_ODDS = -4.5
"""Of a pair with its best third."""


class Limits(NamedTuple):
    """In escape speeds, and in seconds without a detection."""

    speed: float
    gap: float


@routine
def follows(looks: Looks, frames: Frames, frame: int, later: int, limits: Limits) -> bool:
    if later >= len(frames.look):
        return False
    first, second = frames.look[frame], frames.look[later]
    return bool(
        looks.body[first] == looks.body[second] and looks.time[second] - looks.time[first] <= limits.gap
    )


@routine
def _beside_body(looks: Looks, points: Points, row: int) -> tuple[Triple, float, float]:
    """Where a detection's sightline passes the body, with its range and scale."""
    look, at = points.exposure[row], triple(points.detected.direction, row)
    nearest, scale = sightline(looks.world[look], triple(looks.observer, look), at)
    return added(triple(looks.observer, look), nearest, at), nearest, scale


@routine
def best_partners(
    looks: Looks, points: Points, frames: Frames, frame: int, chain: Ints, limits: Limits, best: Floats
) -> None:
    """For the detection chain[0], fill rows of (promise, partner, its frame, the pair's log odds)."""
    seen, a, world, worst = points.detected, chain[0], looks.world[frames.look[frame]], 0
    start, distance, _ = _beside_body(looks, points, a)
    best[:, 0], birth = LEAST_LOG_ODDS, math.log(frames.moving[frame] / seen.density[a]) + 2 * LOG_HIT
    for later in range(frame + 1, frame + 1 + LATER_FRAMES):
        if not follows(looks, frames, frame, later, limits):
            break
        seconds = looks.time[frames.look[later]] - looks.time[frames.look[frame]]
        crowded = math.sqrt(MOST_PARTNERS / (later - frame) / (math.pi * frames.crowding[later]))
        radius = min(limits.speed * escape_speed(world) * seconds / distance, crowded)
        due = unit(added(start, -1.0, triple(looks.observer, frames.look[later])))
        low, high = strip(frames, later, due, radius)
        for b in frames.rows[low : high if seconds > 0 else low]:
            away = added(triple(seen.direction, b), -1.0, due)
            if inner(away, away) > radius * radius:
                continue
            chain[1], beside = b, _beside_body(looks, points, b)
            velocity = scaled(1 / seconds, added(beside[0], -1.0, start))
            odds = (
                birth + (later - frame - 1) * LOG_MISS + math.log((distance / seconds) ** 2 / seen.density[b])
            )
            odds += log_speed_density(world, inner(velocity, velocity), 2)
            wanted = best[worst, 0] - odds
            gain = _best_third(looks, points, frames, later, chain, (beside, velocity), wanted, limits)
            if gain > wanted:
                best[worst, 0], best[worst, 1], best[worst, 2] = odds + gain, b, later
                best[worst, 3] = odds + log_alike(points, chain[:2], None, MAG_SCATTER)
                for place in range(len(best)):
                    worst = place if best[place, 0] < best[worst, 0] else worst


@routine
def _best_third(
    looks: Looks,
    points: Points,
    frames: Frames,
    frame: int,
    chain: Ints,
    course: tuple[tuple[Triple, float, float], Triple],
    wanted: float,
    limits: Limits,
) -> float:
    """The log odds that it adds, with the magnitudes of all three; or -inf, if they must fall short."""
    seen, look, best = points.detected, frames.look[frame], -math.inf
    world, ((end, distance, scale), velocity) = looks.world[look], course
    before = looks.time[look] - looks.time[points.exposure[chain[0]]]
    pull, down = world[GM] / scale**2, unit(scaled(-1.0, end))
    # Motion along the sightline is unknown, and perspective turns it into an acceleration across it.
    across = length(velocity) + length(triple(looks.velocity, look))
    swerve = 2 * SPEEDS[0] * escape_speed(world) * across / distance
    error2 = max(seen.covariance[chain[0], 0], seen.covariance[chain[0], 2])
    error2 = max(error2, seen.covariance[chain[1], 0], seen.covariance[chain[1], 2])
    for later in range(frame + 1, frame + 1 + LATER_FRAMES):
        if not follows(looks, frames, frame, later, limits):
            break
        seconds = looks.time[frames.look[later]] - looks.time[look]
        lever, bend = seconds / before, seconds * (seconds + before) / 2
        round2 = ((swerve + 0.1 * pull) * bend / distance) ** 2 + error2 * (1 + lever**2 + (1 + lever) ** 2)
        long2 = round2 + (PULL_SCATTER * pull * bend / distance) ** 2
        peak = LOG_HIT + (later - frame - 1) * LOG_MISS - math.log(2 * math.pi * math.sqrt(round2 * long2))
        if peak - math.log(frames.crowding[later] + 1e-30) + BEST_CASE < max(wanted, best):
            continue
        place = added(added(end, seconds, velocity), PULL_SHARE * pull * bend, down)
        due = unit(added(place, -1.0, triple(looks.observer, frames.look[later])))
        low, high = strip(frames, later, due, GATE_SIGMAS * math.sqrt(long2))
        for c in frames.rows[low:high]:
            away = added(triple(seen.direction, c), -1.0, due)
            chi2 = inner(away, away) / round2 - inner(away, down) ** 2 * (1 / round2 - 1 / long2)
            if chi2 < GATE_SIGMAS**2 and (
                frames.fresh[chain[0]] or frames.fresh[chain[1]] or frames.fresh[c]
            ):
                chain[2] = c
                alike = log_alike(points, chain[:3], None, MAG_SCATTER)
                best = max(best, peak - chi2 / 2 - math.log(seen.density[c]) + alike)
    return best
