"""The part of the sky that each exposure saw."""

import math
from dataclasses import dataclass

import numpy as np

from catalog.arrays import Floats, Ints
from catalog.compiled import kernel, routine
from catalog.sky.tangent import Triple, inner, offset, triple


@dataclass(frozen=True)
class Footprints:
    """Cones, of which some bound a polygon: that of row n is corners[starts[n]:starts[n + 1]]."""

    centre: Floats
    radius: Floats
    starts: Ints
    corners: Floats

    def depth_inside(self, rows: Ints, directions: Floats) -> Floats:
        """The angle from each direction to the edge of its footprint, negative outside."""
        outline = _flatten(self.centre, self.starts, self.corners)
        return _depth_inside(self.centre, self.radius, self.starts, outline, rows, directions)


@kernel
def _flatten(centre: Floats, starts: Ints, corners: Floats) -> Floats:
    """Corners in the plane tangent at their footprint's centre, where great circles are straight."""
    outline = np.empty((len(corners), 2))
    for row in range(len(centre)):
        for n in range(starts[row], starts[row + 1]):
            outline[n, 0], outline[n, 1] = offset(triple(centre, row), triple(corners, n))
    return outline


@kernel
def _depth_inside(
    centre: Floats, radius: Floats, starts: Ints, outline: Floats, rows: Ints, directions: Floats
) -> Floats:
    depth = np.empty(len(rows))
    for n, row in enumerate(rows):
        middle, direction = triple(centre, row), triple(directions, n)
        if starts[row] == starts[row + 1]:
            depth[n] = radius[row] - _angle(middle, direction)
        else:
            x, y = offset(middle, direction)
            ahead = inner(middle, direction) > 0
            depth[n] = _polygon_depth(outline, starts[row], starts[row + 1], x, y) if ahead else -math.pi
    return depth


@routine
def _angle(a: Triple, b: Triple) -> float:
    step = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return 2 * math.asin(min(1.0, math.sqrt(inner(step, step)) / 2))


@routine
def _polygon_depth(outline: Floats, first: int, end: int, x: float, y: float) -> float:
    """Distance to the nearest side, signed by whether a ray toward east crosses an odd number."""
    nearest, inside = math.inf, False
    x0, y0 = outline[end - 1, 0] - x, outline[end - 1, 1] - y
    for n in range(first, end):
        x1, y1 = outline[n, 0] - x, outline[n, 1] - y
        dx, dy = x1 - x0, y1 - y0
        along = min(1.0, max(0.0, -(x0 * dx + y0 * dy) / max(dx * dx + dy * dy, 1e-300)))
        nearest = min(nearest, (x0 + along * dx) ** 2 + (y0 + along * dy) ** 2)
        if (y0 > 0) != (y1 > 0) and x0 - y0 * dx / dy > 0:
            inside = not inside
        x0, y0 = x1, y1
    return math.sqrt(nearest) if inside else -math.sqrt(nearest)
