"""The pixels of one image, read when they are asked for."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from catalog.errors import InputError
from catalog.formats.frames.cards import BLOCK_BYTES, Cards, UnusableError
from catalog.formats.frames.parts import COPY_AGAIN, CUT_SHORT, Part, opened
from catalog.formats.frames.tiles import from_tiles
from catalog.imaging.frame import Pixels

_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_SECTION = re.compile(r"\[(\d+):(\d+),(\d+):(\d+)\]")


@dataclass(frozen=True, slots=True)
class Stored:
    """Where an array is in its file, and how its values become counts."""

    header_at: int
    data_at: int
    data_bytes: int
    shape: tuple[int, int]
    bits: int
    tiled: bool
    scale: float
    zero: float
    blank: int | None

    @classmethod
    def of(cls, part: Part) -> "Stored":
        cards, shape = part.cards, (part.axes[1], part.axes[0])
        scale, zero = cards.number("BSCALE", 1.0), cards.number("BZERO", 0.0)
        if scale == 0 or any(key in cards and np.isnan(cards.number(key)) for key in ("BSCALE", "BZERO")):
            raise UnusableError("has a BSCALE or BZERO that gives no counts. Correct the card.")
        # No compression doubles the size of doubles, so more than this is not worth the memory.
        if part.data_bytes > 32 * shape[0] * shape[1] + BLOCK_BYTES:
            raise UnusableError(f"has a damaged header: far more data than pixels. {COPY_AGAIN}")
        key = cards.first("BLANK", "ZBLANK")
        blank = cards.integer(key) if part.bits > 0 and cards.number(key).is_integer() else None
        return cls(
            part.header_at, part.data_at, part.data_bytes, shape, part.bits, part.tiled, scale, zero, blank
        )

    @property
    def ceiling(self) -> float:
        """The most counts that the type can hold; NaN for floats."""
        if self.bits < 0:
            return np.nan
        limits = np.iinfo(_TYPES[self.bits])
        return max(limits.min * self.scale, limits.max * self.scale) + self.zero

    def values(self, stream: BinaryIO) -> NDArray[Any]:
        stream.seek(self.header_at)
        header, data = stream.read(self.data_at - self.header_at), stream.read(self.data_bytes)
        if len(data) < self.data_bytes:
            raise UnusableError(CUT_SHORT)
        stream.read(BLOCK_BYTES)  # Gzip compares its checksum only on reaching its end.
        if self.tiled:
            return from_tiles(Cards.parse(header), data, self.shape)
        return np.frombuffer(data, _TYPES[self.bits], self.shape[0] * self.shape[1]).reshape(self.shape)

    def counts(self, stream: BinaryIO) -> Pixels:
        values = self.values(stream)
        scaled = (self.scale, self.zero) != (1, 0)
        with np.errstate(all="ignore"):
            # The offset of unsigned 32-bit integers would swallow small counts in single precision.
            counts: NDArray[Any] = values.astype(np.float64 if scaled and abs(self.bits) > 16 else np.float32)
            if self.bits == 64 and (self.scale, self.zero) == (1, 2**63):
                counts = (values.astype(np.uint64) ^ np.uint64(2**63)).astype(np.float32)
            elif scaled:
                counts *= self.scale
                counts += self.zero
            pixels = counts.astype(np.float32, copy=False)
        if self.blank is not None:
            pixels[values == self.blank] = np.nan
        pixels[np.isinf(pixels)] = np.nan
        return pixels


@dataclass(frozen=True, slots=True)
class PixelReader:
    """The `read` of a frame."""

    path: Path
    label: str
    image: Stored
    mask: Stored | None
    window: tuple[int, int, int, int]
    """The rows and then the columns that saw the sky, each from the first to past the last."""

    def __call__(self) -> Pixels:
        try:
            with opened(self.path) as stream:
                pixels = self.image.counts(stream)
                bad = self.mask.counts(stream) != 0 if self.mask else None
        except UnusableError as error:
            raise InputError(f"{self.label} {error}") from None
        # A mask that flags most pixels marks the good ones, or something other than faults.
        if bad is not None and 2 * np.count_nonzero(bad) < bad.size:
            pixels[bad] = np.nan
        top, bottom, left, right = self.window
        pixels[:top] = pixels[bottom:] = pixels[:, :left] = pixels[:, right:] = np.nan
        return pixels


def read_window(cards: Cards, shape: tuple[int, int], notes: list[str]) -> tuple[int, int, int, int]:
    """What is left without the overscan."""
    top, bottom, left, right = 0, shape[0], 0, shape[1]
    for key in ("DATASEC", "TRIMSEC"):
        if not (found := _SECTION.fullmatch(cards.text(key).replace(" ", ""))):
            continue
        (x0, x1), (y0, y1) = sorted(map(int, found.group(1, 2))), sorted(map(int, found.group(3, 4)))
        inner = max(top, y0 - 1), min(bottom, y1), max(left, x0 - 1), min(right, x1)
        if inner[0] < inner[1] and inner[2] < inner[3] and y1 <= shape[0] and x1 <= shape[1]:
            top, bottom, left, right = inner
        else:
            notes.append(f"{key} does not fit the image, which is taken as trimmed already.")
    return top, bottom, left, right
