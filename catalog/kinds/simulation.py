"""What every kind's simulator takes and gives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Floats
from catalog.sky.directions import displaced

Table = dict[str, NDArray[Any]]
Header = dict[str, str | float]


@dataclass(frozen=True)
class Survey:
    """The size of a simulation. `crowding` is the number of objects in a square of one error's side."""

    objects: int
    epochs: int
    crowding: float
    seed: int = 0


@dataclass(frozen=True)
class Picture:
    """A simulated frame, with the cards of its FITS header."""

    name: str
    header: Header
    pixels: NDArray[np.uint16]


@dataclass(frozen=True)
class Reel:
    """Frames that are drawn one at a time, when they are asked for, so that any number fits in memory."""

    count: int
    picture: Callable[[int], Picture]

    def __iter__(self) -> Iterator[Picture]:
        return map(self.picture, range(self.count))


@dataclass(frozen=True)
class Scene:
    """Detections and exposures under the plain column names, and the truth behind them.

    `truth` has the id and the object of each real detection; `objects` describes the objects. A scene of
    `frames` has no columns of detections or exposures, and its truth says when and where each object was.
    """

    detections: Table
    exposures: Table
    truth: Table
    objects: Table
    frames: Reel | None = None

    @classmethod
    def together(cls, scenes: Sequence["Scene"]) -> "Scene":
        """One sky of scenes of detections, with every column that any has. They are numbered through."""
        offsets = np.cumsum([0, *(len(scene.detections["id"]) for scene in scenes[:-1])])

        def joined(name: str) -> Table:
            tables = [getattr(scene, name) for scene in scenes]
            if "id" in tables[0]:
                tables = [table | {"id": table["id"] + n} for table, n in zip(tables, offsets, strict=True)]
            examples = {column: values for table in tables for column, values in table.items()}
            return {
                column: np.concatenate([_or_blank(table, column, example) for table in tables])
                for column, example in examples.items()
            }

        return cls(joined("detections"), joined("exposures"), joined("truth"), joined("objects"))


def _or_blank(table: Table, column: str, example: NDArray[Any]) -> NDArray[Any]:
    """A column that the table lacks is NaN or empty text, both of which ingest reads as no value."""
    if column in table:
        return table[column]
    rows = len(next(iter(table.values())))
    return np.full(rows, "" if example.dtype.kind in "UO" else np.nan)


def scatter(random: np.random.Generator, centre: Floats, radius: float) -> Floats:
    """A direction at random within `radius` of each centre."""
    offset = np.tan(2 * np.arcsin(np.sin(radius / 2) * np.sqrt(random.random(len(centre)))))
    angle = random.uniform(0, 2 * np.pi, len(centre))
    return displaced(centre, offset * np.cos(angle), offset * np.sin(angle))
