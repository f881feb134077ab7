"""Grey pictures as PNG (ISO 15948), which is short enough to spare the server an imaging library."""

import struct
import zlib

PNG_TYPE = "image/png"
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _GREY, _UNFILTERED = 8, 0, b"\0"


def as_png(rows: list[bytes]) -> bytes:
    """A byte is a pixel, and the first row is the top one."""
    header = struct.pack(">IIBB3x", len(rows[0]), len(rows), _BITS, _GREY)
    data = zlib.compress(b"".join(_UNFILTERED + row for row in rows))
    return _SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", data) + _chunk(b"IEND", b"")


def _chunk(name: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + name + content + struct.pack(">I", zlib.crc32(name + content))
