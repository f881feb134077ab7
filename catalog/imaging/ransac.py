"""Straight tracks among a sequence's primitives, by random sampling and consensus (Sara section D)."""

import math
from dataclasses import dataclass

import numpy as np

from catalog.arrays import NONE, Bools, Floats, Groups, Ints
from catalog.compiled import kernel, routine
from catalog.imaging.supports import (
    DATA,
    DETECTION_CHANCE,
    DIRECTION,
    TEMPERATURE,
    TRAIL,
    Looks,
    Primitives,
    brightness_support,
    direction_support,
    in_view,
    trail_support,
)

QUEUE, PRIMITIVES_PER_PLACE = 100, 10
"""The queue holds this many tracks, and one more for every so many primitives."""
CONFIDENCE, SHORT_TRACK, PARTNER_CHANCE = 0.99, 5, 0.05
"""Equation 16: P, the primitives of the shortest track that is wanted, and w_b."""
MOST_PROPOSALS = 3_000_000
REASSEMBLY_SHARE = 0.1
LOOK_AHEAD = 3
RIVALS = 8
"""The second key is the nearest of a random number of a later frame's primitives, down to one in so many."""
MOST_MISSES = 6
BEND = 0.003
"""A track leaves its line by this share of the way that it has come."""
TRACK_SHARE = 0.05
"""The prior odds that a primitive belongs to a track."""
FEWEST, LONG, SHORT_SUPPORT = 3, 10, 5.0
"""Section D.4: a track that is not long needs this much support. Belief has the last word."""


@dataclass(frozen=True)
class Tracks:
    """Each one's members are in order of time."""

    members: Groups
    supports: Floats
    """Data, trail, temperature and direction."""

    @property
    def hot(self) -> Bools:
        return self.supports[:, TEMPERATURE] <= 0

    def renumbered(self, rows: Ints) -> "Tracks":
        """With member n called rows[n]."""
        return Tracks(Groups(self.members.group, rows[self.members.member]), self.supports)

    def pick(self, rows: Ints) -> "Tracks":
        return Tracks(self.members.pick(rows), self.supports[rows])


def find_tracks(spots: Primitives, looks: Looks, seed: int = 0) -> Tracks:
    """The tracks that share no primitive, best first, with those of hot pixels still among them."""
    count = len(spots.frame)
    patience = math.log(1 - CONFIDENCE) / math.log1p(-PARTNER_CHANCE * SHORT_TRACK / max(count, SHORT_TRACK))
    places = QUEUE + count // PRIMITIVES_PER_PLACE
    chosen, supports = _sample(spots, looks, places, int(patience) if count else 0, seed)
    size, total = (chosen != NONE).sum(axis=1), supports.sum(axis=1)
    # A hot pixel's track is kept whatever its temperature costs, so that its primitives can be dropped.
    merit = total - np.minimum(supports[:, TEMPERATURE], 0)
    rows = np.flatnonzero((size >= FEWEST) & ((size >= LONG) | (merit > SHORT_SUPPORT)))
    rows = rows[np.argsort(-total[rows], kind="stable")]
    track, frame = np.nonzero(chosen[rows] != NONE)
    return Tracks(Groups(track, chosen[rows][track, frame]), supports[rows])


@kernel
def _sample(spots: Primitives, looks: Looks, places: int, patience: int, seed: int) -> tuple[Ints, Floats]:
    """The queue: each track's primitive in each frame, and its supports. An empty place has priority 0."""
    np.random.seed(seed)  # noqa: NPY002 - Numba's own generator, which each thread has to itself.
    frames, pooled = len(looks.time), np.ones(len(spots.frame), dtype=np.bool_)
    queue, supports, priority = np.full((places, frames), NONE), np.zeros((places, 4)), np.zeros(places)
    track, support, failures, filled = np.empty(frames, dtype=np.int64), np.empty(4), 0, 0
    for _ in range(MOST_PROPOSALS):
        failures += 1
        if failures > patience:
            break
        place = _below(filled) if filled and _below(1000) < 1000 * REASSEMBLY_SHARE else NONE
        if place == NONE:
            a, b = _random_keys(spots, looks, pooled)
        else:
            _mark(pooled, queue[place], True)
            a, b = queue[place, _below(frames)], queue[place, _below(frames)]
        merit = 0.0
        if NONE not in (a, b) and a != b and _match(spots, looks, pooled, a, b, track, support) >= FEWEST:
            merit = support.sum() - min(support[TEMPERATURE], 0.0)
        if merit > 0 and place == NONE:
            place = int(priority.argmin())
            _mark(pooled, queue[place], merit > priority[place])
        if place != NONE and merit > priority[place]:
            failures = failures if merit < priority[place] + 1 else 0
            queue[place], supports[place], priority[place] = track, support, merit
            filled = max(filled, place + 1)
        if place != NONE:
            _mark(pooled, queue[place], False)
    return queue, supports


@routine
def _below(count: int) -> int:
    return int(np.random.random() * count)  # noqa: NPY002


@routine
def _mark(pooled: Bools, track: Ints, free: bool) -> None:
    for row in track:
        if row != NONE:
            pooled[row] = free


@routine
def _random_keys(spots: Primitives, looks: Looks, pooled: Bools) -> tuple[int, int]:
    """Any primitive, and one near it a frame or so later: near on the sky, or near on the sensor.

    The paper takes the very nearest, which a fast track or a crowded frame never offers.
    """
    a = _below(len(pooled))
    frame = spots.frame[a] + 1 + _below(1 + _below(LOOK_AHEAD))
    if not pooled[a] or frame >= len(looks.time):
        return NONE, NONE
    drifted = _below(2) * (looks.time[frame] - looks.time[spots.frame[a]])
    x, y = spots.place[a, 0] + drifted * looks.drift[0], spots.place[a, 1] + drifted * looks.drift[1]
    best, least, skip = NONE, math.inf, RIVALS ** np.random.random()  # noqa: NPY002
    row = looks.starts[frame] + _below(int(skip))
    while row < looks.starts[frame + 1]:
        distance2 = (spots.place[row, 0] - x) ** 2 + (spots.place[row, 1] - y) ** 2
        distance2 *= 1 + (spots.mag[row] - spots.mag[a]) ** 2
        if pooled[row] and distance2 < least:
            best, least = row, distance2
        row += 1 + _below(2 * int(skip) - 1)
    return a, best


@routine
def _match(
    spots: Primitives, looks: Looks, pooled: Bools, a: int, b: int, track: Ints, support: Floats
) -> int:
    """Follow the line of two keys through the frames, nearest first, refitting as it grows. Gives its size.

    Each primitive is weighed by the line through those before it, so the fit's freedom is paid for.
    """
    track[:] = NONE
    first, origin = spots.frame[a], looks.time[spots.frame[a]]
    track[first], track[spots.frame[b]] = a, b
    w = wt = wtt = mags = 0.0
    wz = wzt = 0j
    size, after, before = 0, 0, 0
    data = math.log(TRACK_SHARE / (looks.starts[spots.frame[b] + 1] - looks.starts[spots.frame[b]]))
    for turn in range(2 * len(track)):
        step = (turn // 2) * (1 - 2 * (turn % 2))
        frame = first if turn == 0 else spots.frame[b] if turn == 1 else first + step
        if not 0 <= frame < len(track) or (turn > 1 and track[frame] != NONE):
            continue
        time = looks.time[frame] - origin
        if turn > 1:
            if (after if step > 0 else before) >= min(size + 1, MOST_MISSES):
                continue
            spread = wtt - wt * wt / w
            rate = (wzt - wz * wt / w) / spread
            due, lever = wz / w + rate * (time - wt / w), time - wt / w
            variance = 1 / w + lever**2 / spread + (BEND * abs(rate) * lever) ** 2
            track[frame], gain = _best(spots, looks, pooled, frame, due, variance, mags / size, size)
            data += gain
            missed = track[frame] == NONE
            after = after if step < 0 else missed * (after + 1)
            before = before if step > 0 else missed * (before + 1)
        if track[frame] != NONE:
            row = track[frame]
            weight, z = 1 / spots.variance[row], complex(spots.place[row, 0], spots.place[row, 1])
            w += weight
            wt += weight * time
            wtt += weight * time * time
            wz += weight * z
            wzt += weight * z * time
            size, mags = size + 1, mags + spots.mag[row]

    rate = (wzt - wz * wt / w) / (wtt - wt * wt / w)
    support[:] = 0.0
    support[DATA], support[DIRECTION] = data, direction_support(looks, rate.real, rate.imag)
    for row in track:
        if row != NONE and size >= FEWEST:
            support[TRAIL] += trail_support(spots, looks, row, rate.real, rate.imag)
            support[TEMPERATURE] += spots.warmth[row]
    return size


@routine
def _best(
    spots: Primitives,
    looks: Looks,
    pooled: Bools,
    frame: int,
    due: complex,
    variance: float,
    mag: float,
    size: int,
) -> tuple[int, float]:
    """Equation 15: the primitive of a frame that adds the most support, unless a miss costs less."""
    best, most = NONE, math.log1p(-DETECTION_CHANCE) if in_view(looks, frame, due.real, due.imag) else 0.0
    reach, low, high = 4 * math.sqrt(variance + 2), looks.starts[frame], looks.starts[frame + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if spots.place[middle, 0] < due.real - reach else (low, middle)
    for row in range(low, looks.starts[frame + 1]):
        if spots.place[row, 0] > due.real + reach:
            break
        if pooled[row] and abs(spots.place[row, 1] - due.imag) < reach:
            both = variance + spots.variance[row]
            away2 = (spots.place[row, 0] - due.real) ** 2 + (spots.place[row, 1] - due.imag) ** 2
            gain = math.log(DETECTION_CHANCE / (2 * math.pi * both * looks.density[frame])) - away2 / (
                2 * both
            )
            gain += brightness_support(spots, looks, row, mag, size)
            if gain > most:
                best, most = row, gain
    return best, most
