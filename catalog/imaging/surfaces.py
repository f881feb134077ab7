"""Where rays strike an ellipsoid or a mesh of triangles. Rays are rows, with unit directions."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from catalog.arrays import NONE, Floats, Ints
from catalog.compiled import kernel, routine
from catalog.sky.directions import dot, normalised

LEAF = 8
"""The triangles in each of the smallest boxes."""
_CURVE_BITS = 10
_SEAM = 1e-9
"""Triangles overlap by this share of their sides, so that no ray slips between two."""


class Surface(Protocol):
    """The outside of a body, on its own axes."""

    def strike(self, origin: Floats, direction: Floats) -> tuple[Floats, Floats]:
        """Each ray's distance to its first hit, and the normal there that faces it. NaN if it misses."""


@dataclass(frozen=True)
class Ellipsoid:
    """About the origin, along the axes."""

    radii: Floats

    def strike(self, origin: Floats, direction: Floats) -> tuple[Floats, Floats]:
        start, along = origin / self.radii, direction / self.radii
        nearest = -dot(start, along) / dot(along, along)
        passing = start + nearest[:, None] * along
        inside = (1 - dot(passing, passing)) / dot(along, along)
        distance = nearest - np.sqrt(np.where((inside >= 0) & (nearest > 0), inside, np.nan))
        return distance, normalised((start + distance[:, None] * along) / self.radii)


@dataclass(frozen=True)
class Mesh:
    """Triangles in a tree of boxes, so that a ray meets few. Box n holds boxes 2n and 2n + 1."""

    vertices: Floats
    facets: Ints
    """In order along a Morton curve, which keeps neighbours together."""
    boxes: Floats
    """The low and the high corner of each; NaN if it is empty."""

    @classmethod
    def of(cls, vertices: Floats, facets: Ints) -> "Mesh":
        cells = ((vertices - vertices.min()) / np.ptp(vertices).clip(1e-300) * (2**_CURVE_BITS - 1)).astype(
            int
        )
        code = np.zeros(len(vertices), np.int64)
        for bit in range(_CURVE_BITS):
            code |= ((cells >> bit) & 1) @ [1, 2, 4] << 3 * bit
        facets = facets[np.argsort(code[facets[:, 0]])]

        starts = np.arange(0, len(facets), LEAF)
        leaves = 1 << (len(starts) - 1).bit_length()
        boxes = np.full((2 * leaves, 2, 3), np.nan)
        for side, outer in enumerate((np.fmin, np.fmax)):
            for axis, coordinate in enumerate(vertices.T):
                ends = outer.reduceat(coordinate[facets.ravel()], 3 * starts)
                boxes[leaves : leaves + len(starts), side, axis] = ends
            level = leaves
            while level := level // 2:
                below = boxes[2 * level : 4 * level, side]
                boxes[level : 2 * level, side] = outer(below[::2], below[1::2])
        return cls(vertices, facets, boxes + _SEAM * np.ptp(vertices) * np.array([[-1], [1]]))

    def strike(self, origin: Floats, direction: Floats) -> tuple[Floats, Floats]:
        distance, facet = _first_hits(self.vertices, self.facets, self.boxes, np.hstack([origin, direction]))
        a, b, c = self.vertices[self.facets[facet].T]
        normal = np.where((facet == NONE)[:, None], np.nan, np.cross(b - a, c - a))
        # Files differ in which way round they name a facet's corners.
        facing = -np.sign(dot(normal, direction))[:, None]
        return np.where(facet == NONE, np.nan, distance), normalised(facing * normal)


@kernel
def _first_hits(vertices: Floats, facets: Ints, boxes: Floats, rays: Floats) -> tuple[Floats, Ints]:
    distance, struck = np.full(len(rays), np.inf), np.full(len(rays), NONE)
    waiting, leaves = np.empty(64, np.int64), len(boxes) // 2
    for n in range(len(rays)):
        waiting[0], count = 1, 1
        while count:
            count -= 1
            box = waiting[count]
            if not _enters(boxes[box], rays[n], distance[n]):
                continue
            if box < leaves:
                waiting[count], waiting[count + 1] = 2 * box, 2 * box + 1
                count += 2
                continue
            for facet in range((box - leaves) * LEAF, min((box - leaves + 1) * LEAF, len(facets))):
                a, b, c = facets[facet, 0], facets[facet, 1], facets[facet, 2]
                away = _to_triangle(vertices[a], vertices[b], vertices[c], rays[n])
                if 0 < away < distance[n]:
                    distance[n], struck[n] = away, facet
    return distance, struck


@routine
def _enters(box: Floats, ray: Floats, within: float) -> bool:
    if np.isnan(box[0, 0]):
        return False
    enter, leave = 0.0, within
    for axis in range(3):
        low, high = (box[0, axis] - ray[axis]) / ray[3 + axis], (box[1, axis] - ray[axis]) / ray[3 + axis]
        enter, leave = max(enter, min(low, high)), min(leave, max(low, high))
    return enter <= leave


@routine
def _to_triangle(a: Floats, b: Floats, c: Floats, ray: Floats) -> float:
    """Cramer's rule for the distance along the ray and the place in the triangle. Infinite if it misses."""
    one, other = (b[0] - a[0], b[1] - a[1], b[2] - a[2]), (c[0] - a[0], c[1] - a[1], c[2] - a[2])
    start, along = (ray[0] - a[0], ray[1] - a[1], ray[2] - a[2]), (ray[3], ray[4], ray[5])
    whole = _determinant(one, along, other)
    u, v = _determinant(start, along, other) / whole, _determinant(one, along, start) / whole
    inside = u >= -_SEAM and v >= -_SEAM and u + v <= 1 + _SEAM
    return _determinant(start, one, other) / whole if inside else np.inf


@routine
def _determinant(a: tuple[float, ...], b: tuple[float, ...], c: tuple[float, ...]) -> float:
    return (
        a[0] * (b[1] * c[2] - b[2] * c[1])
        + a[1] * (b[2] * c[0] - b[0] * c[2])
        + a[2] * (b[0] * c[1] - b[1] * c[0])
    )
