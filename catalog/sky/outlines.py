"""Outlines on the sky: their areas, the cones around them, and polygons fitted around points.

Each function works on many groups of unit vectors at once. Group n is `points[starts[n]:starts[n + 1]]`,
and none is empty. Angles are radians and areas steradians.
"""

import numpy as np

from catalog.arrays import Bools, Floats, Ints, group_starts, group_sums, spans
from catalog.sky.directions import MAS, displaced, dot, east_north, normalised, separation

MOST_CORNERS = 16
MARGIN = 1 * MAS
"""Keeps the outermost point inside an outline through rounding."""

_STEP = 2 * np.pi / MOST_CORNERS
_LEAST_TURN = 1e-3
"""Between one side and the next, so that they meet at a well-defined point."""


def cone_area(radius: Floats) -> Floats:
    area: Floats = 4 * np.pi * np.sin(radius / 2) ** 2
    return area


def bounding_cones(points: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """The centre and radius of a cone around each group: about its mean direction, so not the least."""
    total = np.add.reduceat(points, starts[:-1])
    balanced = dot(total, total) < 1e-12  # Points all over the sky may have no mean direction.
    centre = normalised(np.where(balanced[:, None], points[starts[:-1]], total))
    return centre, radii(points, starts, centre)


def radii(points: Floats, starts: Ints, centre: Floats) -> Floats:
    """The radius of the cone about each centre that holds its group."""
    farthest: Floats = np.maximum.reduceat(separation(points, centre[_owners(starts)]), starts[:-1])
    return np.minimum(farthest + MARGIN, np.pi)


def polygon_areas(corners: Floats, starts: Ints) -> Floats:
    """The area of each polygon, convex or not, wound either way, within a hemisphere.

    A fan of signed triangles, each by Van Oosterom and Strackee (1983).
    """
    a, b, c = corners[starts[:-1]][_owners(starts)], corners, corners[_following(starts)]
    excess = 2 * np.arctan2(dot(a, np.cross(b - a, c - a)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
    area: Floats = np.abs(np.add.reduceat(excess, starts[:-1]))
    return area


def inside_polygons(points: Floats, polygon: Ints, corners: Floats, starts: Ints) -> Bools:
    """Whether each point is inside its polygon, by winding number. It must be in the polygon's cone."""
    row, corner = spans(starts[polygon], starts[polygon + 1])
    up = points[row]
    a, b = corners[corner] - up, corners[_following(starts)[corner]] - up
    turn = np.arctan2(dot(up, np.cross(a, b)), dot(a, b) - dot(a, up) * dot(b, up))
    return np.abs(group_sums(row, turn, len(points))) > np.pi


def crosses_itself(corners: Floats, starts: Ints) -> Bools:
    """Whether two sides of each polygon cross, as they do when its corners are out of order."""
    owner, following = _owners(starts), _following(starts)
    one, other = spans(np.arange(len(corners)) + 1, starts[1:][owner])
    a, b, c, d = corners[one], corners[following[one]], corners[other], corners[following[other]]

    def parts(start: Floats, end: Floats, left: Floats, right: Floats) -> Bools:
        normal = np.cross(start, end - start)
        return dot(normal, left - start) * dot(normal, right - start) < 0

    apart = (following[one] != other) & (following[other] != one)
    crossing = apart & parts(a, b, c, d) & parts(c, d, a, b)
    return np.bincount(owner[one[crossing]], minlength=len(starts) - 1) > 0


def enclosing_polygons(points: Floats, starts: Ints, centre: Floats) -> tuple[Floats, Ints]:
    """The convex hull of each group, cut down to `MOST_CORNERS` without losing a point.

    Gives the corners, anticlockwise from east to north, and their starts. The outermost points in
    evenly spread directions are corners of the true hull; each side between two of them is then
    pushed out until it clears every point. The points must lie well within 90 degrees of their centre.
    """
    owner = _owners(starts)
    east, north = east_north(centre)
    depth = dot(points, centre[owner])
    x, y = dot(points, east[owner]) / depth, dot(points, north[owner]) / depth  # Great circles are lines.
    # Shear and scale each group until it is round, so that a thin strip is fitted as well as a square.
    width = _spread(x, starts)
    x /= width[owner]
    shear = np.add.reduceat(x * y, starts[:-1]) / np.diff(starts)
    y -= shear[owner] * x
    height = _spread(y, starts)
    y /= height[owner]

    angle = _side_normals(x, y, starts)
    cos, sin, sizes = np.cos(angle), np.sin(angle), np.diff(starts)
    reach = np.stack(
        [
            np.maximum.reduceat(x * c.repeat(sizes) + y * s.repeat(sizes), starts[:-1])
            for c, s in zip(cos.T, sin.T, strict=True)
        ],
        axis=1,
    )
    reach += (MARGIN / np.minimum(width, height))[:, None].clip(max=1e-3)
    next_cos, next_sin, next_reach = (np.roll(part, -1, axis=1) for part in (cos, sin, reach))
    turn = cos * next_sin - sin * next_cos
    x, y = (reach * next_sin - next_reach * sin) / turn, (next_reach * cos - reach * next_cos) / turn

    corners = displaced(centre[:, None], x * width[:, None], y * height[:, None] + x * shear[:, None])
    kept = separation(corners, np.roll(corners, 1, axis=1)) > MARGIN / 2
    kept[kept.sum(axis=1) < 3] = True
    return corners[kept], group_starts(np.nonzero(kept)[0], len(centre))


def _side_normals(x: Floats, y: Floats, starts: Ints) -> Floats:
    """The direction that each side faces: one within each step of the circle."""
    steps, owner = np.arange(MOST_CORNERS) * _STEP, _owners(starts)
    outermost = np.empty((len(starts) - 1, MOST_CORNERS), np.int64)
    for n, step in enumerate(steps):
        along = x * np.cos(step) + y * np.sin(step)
        rows = np.flatnonzero(along == np.maximum.reduceat(along, starts[:-1]).repeat(np.diff(starts)))
        outermost[owner[rows], n] = rows
    corner = x[outermost] + 1j * y[outermost]
    side = np.roll(corner, -1, axis=1) - corner
    within = np.where(side == 0, _STEP / 2, np.angle(side * -1j * np.exp(-1j * steps)))
    normals: Floats = steps + within.clip(_LEAST_TURN, _STEP - _LEAST_TURN)
    return normals


def _spread(values: Floats, starts: Ints) -> Floats:
    spread: Floats = np.sqrt(np.add.reduceat(values**2, starts[:-1]) / np.diff(starts))
    return np.maximum(spread, MARGIN)


def _owners(starts: Ints) -> Ints:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def _following(starts: Ints) -> Ints:
    """The next corner of each, around its polygon."""
    following = np.arange(starts[-1]) + 1
    following[starts[1:] - 1] = starts[:-1]
    return following
