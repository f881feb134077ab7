"""Tile-compressed images (FITS standard 4.0, section 10).

Astropy decodes them, but trusts their description: a wrong one can make it warn, loop or write out of
bounds. So it gets a header that is built anew from checked values.
"""

import io
import math
import re
import struct
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from catalog.formats.frames.cards import Cards, UnusableError, as_header, in_blocks
from catalog.formats.frames.parts import COPY_AGAIN

_METHODS = ("RICE_1", "RICE_ONE", "GZIP_1", "GZIP_2", "PLIO_1", "HCOMPRESS_1", "NOCOMPRESS")
_DITHERS = ("NO_DITHER", "SUBTRACTIVE_DITHER_1", "SUBTRACTIVE_DITHER_2")
_SETTINGS = {"BLOCKSIZE": (16, 32), "BYTEPIX": (1, 2, 4), "SMOOTH": (0, 1)}
_FORM = re.compile(r"1?([PQ](?=[BIJKED])|[IJKED]$)([BIJKED]?)(\(\d+\))?")
_WIDTHS = {"I": 2, "J": 4, "K": 8, "E": 4, "D": 8, "P": 8, "Q": 16}
_COLUMNS = {"COMPRESSED_DATA", "GZIP_COMPRESSED_DATA", "UNCOMPRESSED_DATA", "ZSCALE", "ZZERO", "ZBLANK"}
_PRIMARY = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 0, "EXTEND": True}
_DECODING = threading.Lock()
"""Astropy's tables change the process's warning filters, and its C decoders have static state."""


def from_tiles(cards: Cards, data: bytes, shape: tuple[int, int]) -> NDArray[Any]:
    """The stored values, before BSCALE and BZERO."""
    from astropy.io import fits  # slow to import, so only when it is needed

    data = data.ljust(in_blocks(len(data)), b"\0")
    checksum = cards.integer("DATASUM")
    _require(checksum <= 0 or _sums_to(data, checksum), "they do not match their checksum")
    table = _table(cards) | _image(cards, shape)
    if table["ZCMPTYPE"] == "HCOMPRESS_1":
        _check_sizes(cards, data, shape)
    headers = [as_header(values) + b"END" for values in (_PRIMARY, table)]
    content = io.BytesIO(b"".join([*(header.ljust(in_blocks(len(header))) for header in headers), data]))
    try:
        with _DECODING, np.errstate(all="ignore"), fits.open(content, do_not_scale_image_data=True) as parts:
            return np.asarray(parts[1].data).reshape(shape)
    except Exception as error:  # On damaged tiles it raises nearly any kind.
        cause = " ".join(ascii(str(error))[1:-1].split())[:200] or type(error).__name__
        raise _damaged(cause) from error


def _table(cards: Cards) -> dict[str, str | float]:
    count = cards.integer("TFIELDS")
    _require(0 < count <= len(_COLUMNS), "TFIELDS is wrong")
    _require((cards.integer("BITPIX"), cards.integer("NAXIS")) == (8, 2), "they are not in a table")
    table: dict[str, str | float] = {"XTENSION": "BINTABLE", "BITPIX": 8, "NAXIS": 2}
    table |= {key: cards.integer(key, 0) for key in ("NAXIS1", "NAXIS2", "PCOUNT")}
    table |= {"GCOUNT": 1, "TFIELDS": count}
    width = 0
    for n in range(1, count + 1):
        name, form = cards.text(f"TTYPE{n}"), _FORM.fullmatch(cards.text(f"TFORM{n}"))
        if not form or name not in _COLUMNS or name in table.values():
            raise _damaged(f"their column {n} is not known")
        table |= {f"TTYPE{n}": name, f"TFORM{n}": form[0]}
        width += _WIDTHS[form[1]]
    _require(width == table["NAXIS1"], "their columns do not fill a row")
    return table | ({"THEAP": cards.integer("THEAP")} if "THEAP" in cards else {})


def _image(cards: Cards, shape: tuple[int, int]) -> dict[str, str | float]:
    _require(cards.text("ZCMPTYPE") in _METHODS, "ZCMPTYPE is not known")
    tile = _tile(cards, shape)
    tiles = math.prod(-(-side // step) for side, step in zip(shape, tile, strict=True))
    _require(tiles == cards.integer("NAXIS2"), "they do not cover the image")
    image: dict[str, str | float] = {"ZIMAGE": True, "ZCMPTYPE": cards.text("ZCMPTYPE")}
    image |= {"ZBITPIX": cards.integer("ZBITPIX"), "ZNAXIS": 2, "ZNAXIS1": shape[1], "ZNAXIS2": shape[0]}
    image |= {"ZTILE1": tile[1], "ZTILE2": tile[0]}
    for n in range(1, 10):
        if not (name := cards.text(f"ZNAME{n}").upper()):
            break
        value = float(cards.text(f"ZVAL{n}") == "T") if name == "SMOOTH" else 0.0
        value = cards.number(f"ZVAL{n}", value)
        _require(value in _SETTINGS.get(name, (value,)), f"{name} is wrong")
        image |= {f"ZNAME{n}": name, f"ZVAL{n}": int(value) if name in _SETTINGS else value}
    if cards.text("ZQUANTIZ") in _DITHERS:
        seed = cards.integer("ZDITHER0", 0)
        _require(0 <= seed <= 10_000, "ZDITHER0 is wrong")
        image |= {"ZQUANTIZ": cards.text("ZQUANTIZ"), "ZDITHER0": seed}
    # In an image of integers a blank stays as it is stored, and is found afterwards.
    if "ZBLANK" in cards and cards.integer("ZBITPIX") < 0:
        image["ZBLANK"] = cards.integer("ZBLANK")
    return image


def _tile(cards: Cards, shape: tuple[int, int]) -> tuple[int, int]:
    rows, columns = cards.integer("ZTILE2", 1), cards.integer("ZTILE1", shape[1])
    _require(rows > 0 and columns > 0, "they have no size")
    return min(rows, shape[0]), min(columns, shape[1])


def _check_sizes(cards: Cards, data: bytes, shape: tuple[int, int]) -> None:
    """An H-transformed tile states its own size and bit planes, which its decoder believes."""
    rows, columns = _tile(cards, shape)
    width, across = cards.integer("NAXIS1"), -(-shape[1] // columns)
    heap = cards.integer("THEAP", width * cards.integer("NAXIS2"))
    _require(cards.text("TTYPE1") == "COMPRESSED_DATA", "their first column is not their data")
    pointer = ">QQ" if "Q" in cards.text("TFORM1") else ">II"
    for n in range(cards.integer("NAXIS2")):
        length, offset = struct.unpack_from(pointer, data, n * width)
        size = min(rows, shape[0] - n // across * rows), min(columns, shape[1] - n % across * columns)
        start = data[heap + offset : heap + offset + 25]
        sound = len(start) == 25 and start[2:10] == struct.pack(">II", *size) and max(start[22:]) <= 64
        _require(sound or not length, f"tile {n + 1} has a wrong size")


def _sums_to(data: bytes, checksum: int) -> bool:
    """A ones' complement sum of 32-bit words is their sum modulo 2**32 - 1."""
    return (int(np.frombuffer(data, ">u4").sum(dtype=np.uint64)) - checksum) % (2**32 - 1) == 0


def _require(sound: bool, cause: str) -> None:
    if not sound:
        raise _damaged(cause)


def _damaged(cause: str) -> UnusableError:
    return UnusableError(f"has damaged tiles ({cause}). {COPY_AGAIN}")
