"""Cells of the sky: the cube around the unit sphere, halved along each axis, level after level.

A cell's number interleaves the bits of its three coordinates (a Morton code). A coarse cell is
therefore one range of the finest numbers, which a B-tree reads in one scan, and every cell has
the same 26 neighbours, at the poles and at RA 0 too.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from catalog.arrays import Bools, Floats, Ints, distinct, lookup

FINEST = 20
"""The level stored with each observation: cells 0.4 arcsec wide, in 60 bits."""

_SHIFTS = (32, 16, 8, 4, 2)
_MASKS = (
    0x1FFFFF,
    0x1F00000000FFFF,
    0x1F0000FF0000FF,
    0x100F00F00F00F00F,
    0x10C30C30C30C30C3,
    0x1249249249249249,
)


def cell_of(directions: Floats, level: int = FINEST) -> Ints:
    """The cell that holds each unit vector."""
    side = 1 << level
    return _interleave(np.clip(((directions + 1) * (side / 2)).astype(np.int64), 0, side - 1))


def cell_width(level: int) -> float:
    """The edge of a cell, in radians."""
    return 2.0 / (1 << level)


def level_for(width: float) -> int:
    """The finest level whose cells are at least this wide."""
    return int(np.clip(np.floor(np.log2(2.0 / width)), 0, FINEST))


@dataclass(frozen=True)
class Region:
    """A part of the sky: sorted, distinct cells of one level."""

    level: int
    cells: Ints

    @property
    def shift(self) -> int:
        """The bits to drop from a finest cell to get its cell at this level."""
        return 3 * (FINEST - self.level)

    def holds(self, directions: Floats) -> Bools:
        """Whether each direction lies in the region."""
        return lookup(self.cells, cell_of(directions, self.level)) >= 0

    def balls(self) -> tuple[Floats, Floats]:
        """The centre and radius of the ball around each cell."""
        width = cell_width(self.level)
        return (_coordinates(self.cells) + 0.5) * width - 1, np.full(len(self.cells), width * np.sqrt(0.75))

    def coarsened(self, level: int, most: int) -> "Region":
        """The region in cells of this level, or of the first coarser one that needs at most `most`."""
        region = Region(level, distinct(self.cells >> 3 * (self.level - level)))
        return region if len(region.cells) <= most or not level else region.coarsened(level - 1, most)

    def padded(self) -> "Region":
        """The region with a margin at least one cell wide."""
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=3)))
        around = np.clip(_coordinates(self.cells)[:, None] + steps, 0, (1 << self.level) - 1)
        return _on_sphere(self.level, distinct(_interleave(around).ravel()))

    def padded_by(self, margin: float, most: int) -> "Region":
        """The region with a margin of up to a cell's width, cut as close as about `most` cells allow."""
        from scipy.spatial import KDTree  # Slow to import, and `ingest` needs only `cell_of`.

        core, grown = self, self.padded()
        while 0 < 4 * len(grown.cells) <= most and grown.level < FINEST:
            core, grown = _halved(core), _halved(grown)
        centre, radius = grown.balls()
        distance, _ = KDTree(core.balls()[0]).query(centre)
        return Region(grown.level, grown.cells[distance <= margin + 2 * radius])

    def ranges(self, most: int | None = None) -> tuple[Ints, Ints]:
        """Half-open ranges of finest cells that cover the region. `most` bridges the narrowest gaps."""
        gaps = np.diff(self.cells)
        cuts = np.flatnonzero(gaps > 1)
        if most is not None and len(cuts) >= most:
            cuts = np.sort(cuts[np.argsort(-gaps[cuts])[: most - 1]])
        first = np.concatenate([self.cells[:1], self.cells[cuts + 1]])
        last = np.concatenate([self.cells[cuts], self.cells[-1:]])
        return first << self.shift, (last + 1) << self.shift


def _halved(region: Region) -> Region:
    return _on_sphere(region.level + 1, (region.cells[:, None] << 3 | np.arange(8)).ravel())


def _on_sphere(level: int, cells: Ints) -> Region:
    centre, radius = Region(level, cells).balls()
    return Region(level, cells[np.abs(np.linalg.norm(centre, axis=1) - 1) <= radius])


def _interleave(coordinates: Ints) -> Ints:
    bits = coordinates
    for shift, mask in zip(_SHIFTS, _MASKS[1:], strict=True):
        bits = (bits | bits << shift) & mask
    return bits[..., 0] << 2 | bits[..., 1] << 1 | bits[..., 2]


def _coordinates(cells: Ints) -> Ints:
    bits = np.stack([cells >> 2, cells >> 1, cells], axis=-1) & _MASKS[-1]
    for shift, mask in zip(_SHIFTS[::-1], _MASKS[-2::-1], strict=True):
        bits = (bits | bits >> shift) & mask
    return bits
