"""A submission as 80-column records, each site's under the header of "Specifying Observational Details"."""

import re
import shutil
import textwrap
import unicodedata
from collections.abc import Iterable
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Floats, Ints
from catalog.formats.arrays import concatenate, converted, flags, floats, only
from catalog.formats.designations import pack
from catalog.formats.submission import codes
from catalog.formats.submission.fields import Block, Fields, Gaps, Sightings, to_fields
from catalog.formats.submission.text import calendar, decimal, digits, fitted, translated, write_rows
from catalog.sky.constants import AU_KM

_HEADER_TEXT_WIDTH = 75
"""With its keyword, a header line stays shorter than a record, and so is never taken for one."""
_IN_MEMORY_BYTES = 1 << 24
_FARTHEST_IN_KM = 9_999_999.0
"""The MPC wants au from ten million km."""
_HIGHEST_METRES = 99_999
_UNACCENTED = str.maketrans("ØøŁłĐđı\N{RIGHT SINGLE QUOTATION MARK}", "OoLlDdi'") | {ord("ß"): "ss"}
"""Letters that Unicode does not take apart into a plain one and an accent."""


def write(stream: BinaryIO, blocks: Iterable[Block], gaps: Gaps) -> None:
    """A site's records are held back until its header can state their number and their star catalogs."""
    for block in blocks:
        count, catalogs = 0, set()
        with SpooledTemporaryFile(_IN_MEMORY_BYTES) as records:
            for seen in block.parts:
                fields = to_fields(block, seen, gaps)
                write_rows(cast(BinaryIO, records), _records(block, seen, fields))
                count += len(seen)
                catalogs.update(fields["astCat"].unique().to_pylist())
            stream.write(_header(block, count, sorted(catalogs - {codes.UNKNOWN})))
            records.seek(0)
            shutil.copyfileobj(records, stream)


def _header(block: Block, count: int, catalogs: list[str]) -> bytes:
    details = block.details
    optics = [
        details.aperture_m and f"{details.aperture_m:.2f}-m",
        details.f_ratio and f"f/{details.f_ratio:.1f}",
    ]
    telescope = " ".join(part for part in (*optics, details.design) if isinstance(part, str) and part)
    entries = [
        ("COD", [block.station]),
        ("CON", [details.submitter, details.institution]),
        ("CON", [details.email and f"[{details.email}]"]),
        ("OBS", list(details.observers)),
        ("MEA", list(details.measurers)),
        ("TEL", [" + ".join(filter(None, (telescope, details.detector)))]),
        ("NET", [_network(name) for name in catalogs]),
        ("NUM", [str(count)]),
        ("ACK", [details.subject or f"Skyledger, site {block.station}"]),
        ("AC2", [details.email]),
    ]
    return "".join(f"{keyword} {line}\n" for keyword, items in entries for line in _lines(items)).encode()


def _network(catalog: str) -> str:
    """As the Minor Planet Circulars spell the modern catalogs."""
    return re.sub(r"^(UCAC|URAT)", r"\1-", re.sub(r"^Gaia(\d)(E?)$", r"Gaia-\2DR\1", catalog))


def _lines(items: list[str]) -> list[str]:
    """A list in ASCII, broken between its items where they are short enough."""
    lines: list[str] = []
    for item in filter(None, items):
        letters = unicodedata.normalize("NFKD", item.translate(_UNACCENTED))
        text = "".join(c for c in letters if not unicodedata.combining(c)).encode("ascii", "replace").decode()
        if lines and len(joined := f"{lines[-1]}, {text}") <= _HEADER_TEXT_WIDTH:
            lines[-1] = joined
        else:
            lines += textwrap.wrap(text, _HEADER_TEXT_WIDTH)
    return lines


def _records(block: Block, seen: Sightings, fields: Fields) -> pa.Array:
    located = flags(fields["sys"].is_valid())
    # A blank would mean a photograph, which an observation of unknown mode hardly is.
    mode = translated(fields["mode"], codes.MODE_LETTERS).fill_null("C")
    mode = pc.if_else(pa.array(located), "V" if block.place else "S", mode)
    name, note, date = _names(fields), pc.utf8_slice_codeunits(fields["notes"], 0, 1), _date(seen.mjd_utc)
    milliseconds = np.round(seen.ra * 240_000).astype(np.int64) % 86_400_000
    centiarcsec = np.round(seen.dec * 360_000).astype(np.int64)
    mag = only(flags(fields["mag"].is_valid()), decimal(seen.mag, 2))
    first = concatenate(
        *(name, _right(fields["disc"], 1), _right(note, 1), mode, date),
        *(_sexagesimal(milliseconds, 3), _sign(centiarcsec), _sexagesimal(np.abs(centiarcsec), 2)),
        *(
            _right(mag, 14),
            _right(translated(fields["band"], codes.BAND_LETTERS), 1),
            f"{block.station:>9}\n",
        ),
    )
    if not located.any():
        return first
    position = pc.utf8_rpad(_place(fields) if block.place else _vector(seen.observer_km), 45)
    second = concatenate(
        name, " ", _right(note, 1), pc.ascii_lower(mode), date, position, f"{block.station}\n"
    )
    return concatenate(first, only(located, second))


def _names(fields: Fields) -> pa.Array:
    """Columns 1 to 12."""
    packed = converted(pc.coalesce(fields["permID"], fields["provID"]), pack, pa.string())
    temporary = _right(pc.utf8_rpad(fields["trkSub"], 7), 12)
    permanent, provisional = pc.utf8_rpad(packed, 12), pc.utf8_lpad(packed, 12)
    return pc.coalesce(pc.if_else(fields["permID"].is_valid(), permanent, provisional), temporary)


def _date(mjd_utc: Floats) -> pa.Array:
    """A decimal day counts 86,400 seconds, so a leap second runs into the next day."""
    milliseconds = calendar(mjd_utc)[:, 3:] @ [3_600_000, 60_000, 1_000, 1]
    # The clock may have been rounded up into the next day.
    midnight = np.round(mjd_utc - milliseconds / 86_400_000)
    carry, microdays = np.divmod(np.round(milliseconds / 86.4).astype(np.int64), 1_000_000)
    year, month, day = calendar(midnight + carry)[:, :3].T
    return concatenate(digits(year, 4), " ", digits(month, 2), " ", digits(day, 2), ".", digits(microdays, 6))


def _sexagesimal(units: Ints, places: int) -> pa.Array:
    seconds, fraction = np.divmod(units, 10**places)
    parts = (digits(part, 2) for part in (seconds // 3600, seconds // 60 % 60, seconds % 60))
    return concatenate(concatenate(*parts, between=" "), ".", digits(fraction, places))


def _place(fields: Fields) -> pa.Array:
    """A roving observer's second line, from column 33."""
    latitude, metres = floats(fields["pos2"]), np.minimum(floats(fields["pos3"]), _HIGHEST_METRES)
    north = concatenate(_sign(latitude), pc.utf8_lpad(decimal(np.abs(latitude), 6), 9, "0"))
    return concatenate("1", _right(fields["pos1"], 10), north, _right(decimal(metres, 0), 5), between=" ")


def _vector(observer_km: Floats) -> pa.Array:
    """A spacecraft's second line, from column 33."""
    far = pa.array(np.abs(observer_km).max(axis=1) > _FARTHEST_IN_KM)
    sizes = [pc.if_else(far, fitted(km / AU_KM, 10, 8), fitted(km, 10, 4)) for km in np.abs(observer_km.T)]
    axes = (concatenate(_sign(km), _right(size, 10)) for km, size in zip(observer_km.T, sizes, strict=True))
    return concatenate(pc.if_else(far, "2", "1"), *axes, between=" ")


def _sign(values: Floats | Ints) -> pa.Array:
    return pc.if_else(pa.array(values < 0), "-", "+")


def _right(text: pa.Array, width: int) -> pa.Array:
    return pc.utf8_lpad(text.fill_null(""), width)
