"""A frame as the imaging code takes it: what its header says, and a way to its pixels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Floats

Pixels = NDArray[np.float32]
"""Rows are y and columns x."""


class Plate(Protocol):
    """Where pixels look. Places are rows of (x, y), and directions are ICRS unit vectors."""

    def to_sky(self, places: Floats) -> Floats: ...


@dataclass(frozen=True)
class Sensor:
    """What is known of the counts. NaN where the header is silent."""

    gain: float = np.nan
    """Electrons a count."""
    saturation: float = np.nan
    """The counts at and above which a pixel is not to be trusted."""


@dataclass(frozen=True)
class Frame:
    """One image. Its pixels are read only when asked for."""

    name: str
    """The name of its exposure."""
    extension: int
    """Its place in its file; the primary image is 0."""
    shape: tuple[int, int]
    plate: Plate
    mjd_utc: float
    """At mid-exposure."""
    seconds: float
    """0 if unknown."""
    site: str
    band: str
    camera: str
    """Equal for frames whose pixel (x, y) is the same piece of silicon."""
    zero_point: float
    """The magnitude of a source of one count in the whole exposure; NaN if the frame is not calibrated."""
    sensor: Sensor
    read: Callable[[], Pixels]
    """Gives a new array, in native byte order, with NaN for a bad pixel. May raise `InputError`."""
