"""What every kind's simulator takes and gives, and the steps that they share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from catalog.arrays import NONE, Bools, Columns, Floats, Ints
from catalog.sky.directions import displaced, ra_dec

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


@dataclass(frozen=True)
class Detections(Columns):
    """What a simulated camera found. `body` is a row of the scene's objects, or NONE for a false one."""

    exposure: Ints
    body: Ints
    direction: Floats
    mag: Floats

    def shuffled(self, random: np.random.Generator) -> "Detections":
        """In order of exposure, and at random within each, so that the order tells nothing."""
        return self[np.lexsort((random.random(len(self)), self.exposure))]

    def table(self, exposures: Table, sigma_arcsec: float, sigma_mag: float) -> Table:
        """`Scene.detections`, where all have the same errors, of an arcsecond or more."""
        ra, dec = ra_dec(self.direction)
        of_exposure = (name for name in ("exposure", "mjd", "site") if name in exposures)
        return {
            "id": np.arange(1, len(self) + 1),
            **{name: exposures[name][self.exposure] for name in of_exposure},
            "ra": ra.round(7),
            "dec": dec.round(7),
            "sigma": np.full(len(self), sigma_arcsec),
            "mag": self.mag.round(2),
            "mag_err": np.full(len(self), sigma_mag),
        }

    def truth(self, objects: Table, visit: Ints) -> Table:
        """`Scene.truth`, for detections that are numbered from 1. `visit` has a row for each exposure."""
        real = np.flatnonzero(self.body != NONE)
        names = objects["object"][self.body[real]]
        return {"id": real + 1, "object": names, "visit": visit[self.exposure[real]]}

    def findable(self, objects: Table, visit: Ints, *, visits: int, detections: int) -> Ints:
        """1 for each object of which so many visits each have so many detections, and 0 for the others."""
        real, count = self[self.body != NONE], len(objects["object"])
        keys, sizes = np.unique_counts(visit[real.exposure] * count + real.body)
        return (np.bincount(keys[sizes >= detections] % count, minlength=count) >= visits).astype(np.int64)


def numbered(prefix: str, count: int) -> NDArray[np.str_]:
    """Names such as a0, a1, ..., in a column no wider than they need."""
    return np.char.add(prefix, np.arange(count).astype(f"U{len(str(count))}"))


def are_detected(
    random: np.random.Generator, mag: Floats, limit_mag: Floats | float, efficiency: float, rolloff_mag: float
) -> Bools:
    """At random. The chance falls from `efficiency` along a logistic curve, and is halved at the limit."""
    found: Bools = random.random(len(mag)) < efficiency * expit((limit_mag - mag) / rolloff_mag)
    return found


def log_uniform(random: np.random.Generator, ends: tuple[float, float], count: int) -> Floats:
    """Numbers between these ends, evenly spread in the logarithm."""
    return np.exp(random.uniform(np.log(ends[0]), np.log(ends[1]), count))


def scatter(random: np.random.Generator, centre: Floats, radius: float) -> Floats:
    """A direction at random within `radius` of each centre."""
    offset = np.tan(2 * np.arcsin(np.sin(radius / 2) * np.sqrt(random.random(len(centre)))))
    angle = random.uniform(0, 2 * np.pi, len(centre))
    return displaced(centre, offset * np.cos(angle), offset * np.sin(angle))
