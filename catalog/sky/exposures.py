"""Exposures as the numeric code sees them."""

from dataclasses import dataclass
from functools import cached_property

from catalog.arrays import Bools, Floats, Ints
from catalog.sky.directions import chord
from catalog.sky.footprints import Footprints
from catalog.sky.neighbours import BallIndex
from catalog.sky.observers import earth_au

FOOTPRINT_SLACK = 1.05
"""A listed footprint is often nominal, and detections spill over it."""


@dataclass(frozen=True)
class Exposures:
    """Looks at the sky, in order of id. Angles are radians."""

    id: Ints
    mjd: Floats
    footprints: Footprints
    area: Floats
    limit_mag: Floats
    counts_misses: Bools
    detections: Ints
    band: Ints
    """A row of `bands`."""
    bands: tuple[str, ...]
    instrument: Ints
    """A row of `instruments`, each a site and a band."""
    instruments: tuple[tuple[str, str], ...]
    margin: float
    """How far outside a footprint an object may still be given one of its detections."""

    def __len__(self) -> int:
        return len(self.id)

    @cached_property
    def observer_au(self) -> Floats:
        """The observer from the barycentre."""
        return earth_au(self.mjd)

    @cached_property
    def index(self) -> BallIndex:
        """Finds the exposures that may see a part of the sky."""
        return BallIndex(
            self.footprints.centre, chord(FOOTPRINT_SLACK * self.footprints.radius + self.margin)
        )
