"""What the imaging code gives back: each frame's findings, on the sky."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Columns, Floats, Ints
from catalog.imaging.frame import Frame, Plate
from catalog.imaging.ransac import Tracks
from catalog.imaging.seeing import Seeing
from catalog.imaging.spots import Spots
from catalog.sky.directions import dot, east_north


@dataclass(frozen=True)
class Pictured(Columns):
    """Spots with their cutouts."""

    spots: Spots
    cutout: NDArray[np.uint8]
    binning: Ints


@dataclass(frozen=True)
class Conditions:
    """Of a frame, in counts and pixels."""

    seeing: Seeing
    sky: float
    noise: float
    flattening: str
    faintest_flux: float
    """Of a point that is detected half the time."""
    false_count: float
    """The detections that are expected to be noise."""
    spikes: Ints
    """The pixels, as (x, y), that stood out alone."""


@dataclass(frozen=True)
class Findings:
    """All that one frame showed."""

    frame: Frame
    plate: Plate
    """The frame's own, or a better one from its sequence."""
    found: Pictured
    conditions: Conditions
    scatter: float = np.nan
    """In pixels, of its stars about those of its sequence; NaN if it is not registered."""
    stacked: bool = False
    on_body: int = 0
    """The spots that were dropped as sunlit ground."""

    def on_sky(self) -> tuple[Floats, Floats, Floats]:
        """Each spot's direction, and its covariance and its trail in radians east and north."""
        spots = self.found.spots
        direction = self.plate.to_sky(spots.place)
        steps = np.stack([self.plate.to_sky(spots.place + step) - direction for step in np.eye(2)], axis=1)
        turn = np.stack([dot(steps, axis[:, None]) for axis in east_north(direction)], axis=1)
        return direction, turn @ spots.covariance @ turn.mT, (turn @ spots.shape.trail[:, :, None])[:, :, 0]


@dataclass(frozen=True)
class Surveyed:
    """Frames that were measured together."""

    findings: list[Findings]
    refused: list[tuple[Frame, str]]
    tracks: Tracks | None = None
    """None unless they were a sequence. Members are rows of the findings' spots, one frame after another."""
