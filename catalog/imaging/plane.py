"""The plane in which frames are compared: tangent to the sky, in units of a pixel, fixed to the stars."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Floats
from catalog.imaging.flattening import enlarged
from catalog.imaging.frame import Frame, Pixels
from catalog.sky.directions import normalised

DEGREE = 5
"""Of the polynomials between a frame and the plane. They must follow its distortion too."""
MAP_STEP = 16
"""A warp is evaluated this many pixels apart, and interpolated between."""


def middle_of(frame: Frame) -> Floats:
    return np.array([[(side - 1) / 2 for side in frame.shape[::-1]]])


def grid_on(frame: Frame, points: int) -> Floats:
    """So many by so many places, out to the edges."""
    x, y = np.meshgrid(*(np.linspace(-0.5, side - 0.5, points) for side in frame.shape[::-1]))
    return np.column_stack([x.ravel(), y.ravel()])


@dataclass(frozen=True)
class Plane:
    """Its axes are rows: x, y and the direction of its origin."""

    axes: Floats
    scale: float
    """Radians a pixel."""

    @classmethod
    def of(cls, frame: Frame) -> "Plane":
        """Tangent at the frame's middle, and along its rows."""
        centre, right, up = frame.plate.to_sky(middle_of(frame) + np.array([[0, 0], [1, 0], [0, 1]]))
        across = np.cross(centre, normalised(right - centre))
        x = normalised(np.cross(across, centre))
        area = float(np.cross(right - centre, up - centre) @ centre)
        return cls(np.stack([x, np.cross(centre, x) * np.sign(area), centre]), abs(area) ** 0.5)

    def places(self, directions: Floats) -> Floats:
        along = directions @ self.axes.T
        places: Floats = along[:, :2] / (along[:, 2:] * self.scale)
        return places

    def directions(self, places: Floats) -> Floats:
        return normalised(places * self.scale @ self.axes[:2] + self.axes[2])


@dataclass(frozen=True)
class Polynomial:
    """A smooth map of places to places."""

    centre: Floats
    size: float
    coefficients: Floats

    @classmethod
    def through(cls, source: Floats, target: Floats) -> "Polynomial":
        centre, size = source.mean(axis=0), float(np.ptp(source, axis=0).max()) / 2
        solution = np.linalg.lstsq(monomials((source - centre) / size, DEGREE), target)[0]
        return cls(centre, size, solution.astype(np.float64))

    def __call__(self, places: Floats) -> Floats:
        return monomials((places - self.centre) / self.size, DEGREE) @ self.coefficients

    def sampled(self, corner: Floats, shape: tuple[int, ...]) -> list[Pixels]:
        """Its x and its y at each pixel of an image whose first pixel is at `corner`."""
        rows, columns = ((np.arange(-1, side // MAP_STEP + 2) + 0.5) * MAP_STEP - 0.5 for side in shape)
        x, y = np.meshgrid(columns + corner[0], rows + corner[1])
        coarse = self(np.column_stack([x.ravel(), y.ravel()])).T.reshape(2, *x.shape).astype(np.float32)
        padded = shape[0] + MAP_STEP, shape[1] + MAP_STEP
        return [enlarged(part, MAP_STEP, padded)[MAP_STEP:, MAP_STEP:] for part in coarse]


def as_complex(places: Floats) -> NDArray[np.complex128]:
    """In this form a turn, a stretch and a shift are a product and a sum."""
    return np.asarray(places @ np.array([1, 1j]))


def as_rows(points: NDArray[Any]) -> Floats:
    return np.column_stack([points.real, points.imag])


def monomials(places: Floats, degree: int) -> Floats:
    """1, x, y, xx, xy, yy and so on."""
    x, y = (np.vander(column, degree + 1, increasing=True) for column in places.T)
    return np.column_stack([x[:, n - k] * y[:, k] for n in range(degree + 1) for k in range(n + 1)])


@dataclass(frozen=True)
class Placing:
    """Where a frame lies in the plane, from a grid of its places."""

    shape: tuple[int, int]
    on_frame: Floats
    on_plane: Floats

    @classmethod
    def told(cls, frame: Frame, plane: Plane) -> "Placing":
        """As its header has it."""
        grid = grid_on(frame, 2 * DEGREE + 3)
        return cls(frame.shape, grid, plane.places(frame.plate.to_sky(grid)))

    @cached_property
    def to_plane(self) -> Polynomial:
        return Polynomial.through(self.on_frame, self.on_plane)

    @cached_property
    def to_frame(self) -> Polynomial:
        return Polynomial.through(self.on_plane, self.on_frame)

    @property
    def centre(self) -> Floats:
        return np.asarray(self.on_plane[len(self.on_plane) // 2])

    @property
    def corners(self) -> Floats:
        side = round(len(self.on_plane) ** 0.5)
        return self.on_plane[[0, side - 1, -1, -side]]

    @property
    def axes(self) -> Floats:
        """Its rows are a step in x and a step in y, in the plane."""
        steps = self.to_plane(self.on_frame.mean(axis=0) + np.array([[1, 0], [0, 1], [0, 0]]))
        return np.asarray(steps[:2] - steps[2])

    @cached_property
    def box(self) -> tuple[slice, slice]:
        """The plane's rows and columns around it."""
        low = np.floor(self.on_plane.min(axis=0)).astype(int)
        high = np.ceil(self.on_plane.max(axis=0)).astype(int)
        return slice(low[1], high[1] + 1), slice(low[0], high[0] + 1)

    def holds(self, places: Floats) -> NDArray[np.bool_]:
        sides = np.roll(self.corners, -1, axis=0) - self.corners
        away = places[:, None] - self.corners
        return np.asarray((sides[:, 0] * away[..., 1] > sides[:, 1] * away[..., 0]).all(axis=1))

    def onto_box(self, *images: Pixels, cubic: bool = False) -> list[Pixels]:
        """Images of the frame as the plane has them. NaN where it has no data."""
        rows, columns = self.box
        corner = np.array([columns.start, rows.start])
        shape = (rows.stop - rows.start, columns.stop - columns.start)
        x, y = self.to_frame.sampled(corner, shape)
        return [_warped(image, x, y, cubic=cubic) for image in images]

    def from_box(self, *images: Pixels, cubic: bool = False) -> list[Pixels]:
        """The reverse."""
        x, y = self.to_plane.sampled(np.zeros(2), self.shape)
        x, y = x - np.float32(self.box[1].start), y - np.float32(self.box[0].start)
        return [_warped(image, x, y, cubic=cubic) for image in images]


@dataclass(frozen=True)
class CorrectedPlate:
    """A frame's solution as stars have corrected it."""

    plane: Plane
    placing: Placing

    def to_sky(self, places: Floats) -> Floats:
        return self.plane.directions(self.placing.to_plane(places))


def _warped(image: NDArray[Any], x: Pixels, y: Pixels, *, cubic: bool) -> Pixels:
    method = cv2.INTER_CUBIC if cubic else cv2.INTER_LINEAR
    return np.asarray(cv2.remap(image, x, y, method, borderMode=cv2.BORDER_CONSTANT, borderValue=(np.nan,)))


def overlap(one: Floats, other: Floats) -> float:
    """The share of the first of two convex outlines that the second covers."""
    origin = one.mean(axis=0)
    # OpenCV miscounts sides that coincide, as those of a tracked field do.
    mine, theirs = (one - origin).astype(np.float32), ((other - origin) * 1.001).astype(np.float32)
    return min(cv2.intersectConvexConvex(mine, theirs)[0] / cv2.contourArea(mine), 1.0)
