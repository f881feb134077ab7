"""Tie frames to stars whose places are known, where their headers are not to be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from catalog.arrays import Floats, Ints
from catalog.imaging.plane import Placing, Plane, as_complex, as_rows
from catalog.imaging.registration import (
    FEWEST_STARS,
    TOLERANCE,
    USED,
    Points,
    Stars,
    rigid_motion,
    same_places,
)

TRIES = 4
"""So many frames are matched, at most, until one finds its stars."""
UNSTEADY = 0.5
"""In pixels. Headers that disagree by more only know where the telescope was sent."""
NEGLIGIBLE = 0.1
"""In pixels. A smaller correction is no improvement on a frame's own solution."""


def _no_stars() -> Floats:
    return np.empty((0, 3))


@dataclass(frozen=True)
class Known:
    """What the catalog knows of a camera and its field. Stars are directions, brightest first."""

    hot: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    imported: Floats = field(default_factory=_no_stars)
    earlier: Floats = field(default_factory=_no_stars)
    """Bright detections of earlier sequences. A star may be there many times."""


def anchored(
    told: Sequence[Placing], placings: Sequence[Placing], stars: Sequence[Stars], plane: Plane, known: Known
) -> list[Placing]:
    """Frames that agree with one another, moved together onto imported stars.

    Without those, unsteady headers are tied to an earlier sequence. Its mean is no truer than theirs,
    but a star that jumped between the two would be taken for a mover.
    """
    shifts = np.array([mine.centre - theirs.centre for mine, theirs in zip(placings, told, strict=True)])
    places = [as_complex(one.to_plane(own.place[:USED])) for one, own in zip(placings, stars, strict=True)]
    for reference in (known.imported, known.earlier)[: 1 + bool(shifts.std(axis=0).max() > UNSTEADY)]:
        targets = _each_once(plane.places(reference[reference @ plane.axes[2] > 0.1]))
        if (motion := _similarity(placings, places, targets)) is not None:
            grids = [as_complex(one.on_plane) for one in placings]
            moved = [np.polyval(motion, grid) for grid in grids]
            if np.abs(np.subtract(moved, grids)).max() > NEGLIGIBLE:
                return [
                    replace(one, on_plane=as_rows(grid)) for one, grid in zip(placings, moved, strict=True)
                ]
            break
    return list(placings)


def _each_once(places: Floats) -> Floats:
    return places[np.sort(np.unique(same_places(places, TOLERANCE), return_index=True)[1])]


def _similarity(placings: Sequence[Placing], places: Sequence[Points], targets: Floats) -> Points | None:
    """The factor and the offset that put the frames' stars on the targets."""
    inside = [placing.holds(targets) for placing in placings]
    fullest = np.argsort([-own.sum() for own in inside], kind="stable")[:TRIES]
    motions = (rigid_motion(places[n], as_complex(targets[inside[n]])) for n in fullest)
    if (first := next(filter(None, motions), None)) is None:
        return None
    motion, source, tree = np.array(first), np.concatenate(places), KDTree(targets)
    tolerance = TOLERANCE
    for _ in range(4):
        away, nearest = map(np.asarray, tree.query(as_rows(np.polyval(motion, source))))
        if (near := away < tolerance).sum() < FEWEST_STARS:
            break
        motion = np.polyfit(source[near], as_complex(targets[nearest[near]]), 1)
        tolerance = min(3 * float(np.median(away[near])), TOLERANCE)
    return motion
