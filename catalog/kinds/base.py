"""What the loop asks of a kind of object."""

from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from catalog.arrays import Columns, Floats

KNOWN_LOG_ODDS = 20.0
"""The log odds with which an imported object starts."""


@dataclass(frozen=True)
class States(Columns):
    """The parameters of many objects of one kind, with their Gaussian errors."""

    epoch_mjd: Floats
    state: Floats
    covariance: Floats


@dataclass(frozen=True)
class Known(Columns):
    """Objects from a catalog, ready to import. A missing name is empty and a missing magnitude NaN."""

    name: NDArray[Any]
    states: States
    mag: Floats
    band: NDArray[Any]


class Kind(Protocol):
    """The physics of one kind of object."""

    name: str
    table: str
    """The table that holds `describe`'s columns, by linkage_id."""

    def locate(self, states: States) -> Floats:
        """The direction of each object at its epoch."""

    def describe(self, states: States) -> dict[str, Floats]:
        """The columns of the kind's own table."""
