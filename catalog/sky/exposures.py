"""Exposures as the numeric code sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catalog.arrays import Bools, Floats, Ints, group_range
from catalog.sky.bodies import SmallBody, Vantages
from catalog.sky.directions import chord
from catalog.sky.ephemeris import Body, body_states
from catalog.sky.footprints import Footprints
from catalog.sky.neighbours import BallIndex
from catalog.sky.observers import Stations
from catalog.sky.time import utc_to_tdb

FOOTPRINT_SLACK = 1.05
"""A listed footprint is often nominal, and detections spill over it."""


@dataclass(frozen=True)
class Blocks:
    """Exposures in blocks of time, so that one coarse place of a moving object serves many (Barnard 4.1)."""

    mjd_tdb: Floats
    """The middle of each block, in rising order."""
    half_days: Floats
    afield_au: Floats
    """The farthest that its observers are from the Earth's centre."""
    index: BallIndex
    """Finds exposures; its groups are the blocks."""


@dataclass(frozen=True)
class Exposures:
    """Looks at the sky, in order of id. Angles are radians."""

    id: Ints
    mjd: Floats
    stations: Stations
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
    vantages: Vantages | None = None
    """None if no look is from near a small body."""
    bodies: tuple[tuple[str, SmallBody], ...] = ()

    @classmethod
    def of_whole_sky(cls, mjd: Floats, stations: Stations) -> "Exposures":
        """Looks that see everything, for predictions at times when no exposure was taken."""
        count = len(mjd)
        zeros, centre = np.zeros(count, dtype=np.int64), np.full((count, 3), (0.0, 0.0, 1.0))
        return cls(
            id=np.arange(1, count + 1),
            mjd=mjd,
            stations=stations,
            footprints=Footprints(centre, np.full(count, np.pi), np.append(zeros, 0), np.empty((0, 3))),
            area=np.full(count, 4 * np.pi),
            limit_mag=np.full(count, np.nan),
            counts_misses=np.ones(count, dtype=np.bool_),
            detections=zeros,
            band=zeros,
            bands=("",),
            instrument=zeros,
            instruments=(("", ""),),
            margin=0.0,
        )

    def __len__(self) -> int:
        return len(self.id)

    @cached_property
    def vantage(self) -> Vantages:
        return self.vantages or Vantages.none(len(self))

    @cached_property
    def mjd_tdb(self) -> Floats:
        return utc_to_tdb(self.mjd)

    @cached_property
    def observer_au(self) -> Floats:
        """The observer from the barycentre."""
        return self.stations.positions_au(self.mjd)

    @cached_property
    def earth(self) -> Floats:
        """The Earth's barycentric state."""
        return body_states(Body.EARTH, self.mjd_tdb)

    @cached_property
    def night(self) -> Ints:
        """Equal for exposures of one site and night, and rising with the date."""
        return self.stations.nights(self.mjd)

    @cached_property
    def turn(self) -> Ints:
        """The place of each in the order of night and then of time."""
        return np.argsort(np.lexsort((self.mjd, self.night)))

    @cached_property
    def reach(self) -> Floats:
        """The chord from each centre within which an object may be given one of the detections."""
        return chord(FOOTPRINT_SLACK * self.footprints.radius + self.margin)

    @cached_property
    def cos_radius(self) -> Floats:
        """Of the cone that has each footprint's area."""
        return 1 - self.area / (2 * np.pi)

    @cached_property
    def index(self) -> BallIndex:
        """Finds the exposures that may see a part of the sky."""
        return BallIndex(self.footprints.centre, self.reach)

    @cached_property
    def blocks(self) -> Blocks:
        """The exposures by day."""
        days, block = np.unique_inverse(np.floor(self.mjd_tdb))
        order = np.argsort(block, kind="stable")
        first, last = group_range(block[order], self.mjd_tdb[order], len(days))
        afield = np.linalg.norm(self.observer_au - self.earth[:, :3], axis=1)
        afield_au = group_range(block[order], afield[order], len(days))[1]
        index = BallIndex(self.footprints.centre, self.reach, block, len(days))
        return Blocks((first + last) / 2, (last - first) / 2, afield_au, index)
