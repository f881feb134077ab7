"""What every kind's simulator takes and gives."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Table = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Survey:
    """The size of a simulation. `crowding` is the number of objects in a square of one error's side."""

    objects: int
    epochs: int
    crowding: float
    seed: int = 0


@dataclass(frozen=True)
class Scene:
    """Detections and exposures under the plain column names, and the truth behind them.

    `truth` has the id and the object of each real detection; `objects` describes the objects.
    """

    detections: Table
    exposures: Table
    truth: Table
    objects: Table
