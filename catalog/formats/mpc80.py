"""The Minor Planet Center's 80-column records, turned into the fields of ADES a block of lines at a time.

Columns are counted from 1, as in the MPC's "Format For Optical Astrometric Observations" and its pages on
satellite-based and roving observers.
"""

import re
from collections.abc import Iterator
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Bools, Floats
from catalog.formats import ades
from catalog.formats.arrays import concatenate, converted, flags, floats, only, trimmed
from catalog.formats.designations import identify
from catalog.formats.lines import Records, read_blocks
from catalog.formats.table import Chunk, Rejected, Table

WIDTH = 80
_MICROSECONDS_A_DAY = 86_400e6

_NAMES = ("permID", "provID", "trkSub")
_AS_WRITTEN = {
    "disc": (13, 13),
    "note1": (14, 14),
    "note2": (15, 15),
    "mag": (66, 70),
    "band": (71, 71),
    "catalog": (72, 72),
    "ref": (73, 77),
    "stn": (78, 80),
}
_FIELDS = (
    *(*_NAMES, *_AS_WRITTEN, "obsTime", "ra", "dec", "precRA", "precDec"),
    *("sys", "ctr", "pos1", "pos2", "pos3", "trx", "mode", "deprecated"),
)

_HEADER_OR_BLANK = r"^(?:(?:COD|CON|OBS|MEA|TEL|NET|BND|COM|NUM|ACK|AC2)\s|#|```|[\s\x1a]*$)"
_DATE = r"^(?P<date>\d{4} \d\d \d\d)(?P<fraction>\.\d+) *$"
_MINUTES = r" (?P<minutes>[0-5]\d)(?:(?P<fraction>\.\d*)| (?P<seconds>[0-5]\d)(?P<decimals>\.\d*)?)? *$"
_RA = r"^(?P<sign>)(?P<whole>[01]\d|2[0-3])" + _MINUTES
_DEC = r"^(?P<sign>[+-])(?P<whole>\d\d)" + _MINUTES


def recognises(opening: str) -> bool:
    """By a date that a right ascension, or a radar's delay, follows with nothing but blanks between."""
    record = r"[^,;|\t]{0,30}?(?:\d{4} \d\d \d\d\.\d{1,6} *\d\d \d\d\b|R\d{4} \d\d \d\d\.\d{6} )"
    return any(re.match(record, line) for line in opening.replace("\xa0", " ").splitlines())


def read(file: str, stream: TextIO) -> Table:
    chunks = (_parse(Records(block, line)) for line, block in _whole_records(read_blocks(file, stream)))
    return Table(file, "MPC 80-column", ades.headers(file, _FIELDS), chunks)


def _whole_records(blocks: Iterator[tuple[int, bytes]]) -> Iterator[tuple[int, bytes]]:
    """The same lines, cut so that no block ends with the first of a record's two."""
    held, held_line = b"", 0
    for line, block in blocks:
        first, lines = held_line if held else line, held + block
        last = lines.rstrip().rfind(b"\n") + 1
        cut = last if lines[last + 14 : last + 15] in (b"S", b"V", b"R") else len(lines)
        held, held_line = lines[cut:], first + lines.count(b"\n", 0, cut)
        if cut:
            yield first, lines[:cut]
    if held:
        yield held_line, held


def _parse(records: Records) -> Chunk:
    records.text = pc.utf8_rtrim_whitespace(pc.replace_substring(records.text, "\N{NO-BREAK SPACE}", " "))
    records.drop(records.matching(_HEADER_OR_BLANK) & ~records.matching(r"^.{15}\d{4} \d\d \d\d\.\d.{53}$"))
    width = pc.utf8_length(records.text).to_numpy()
    wrong = width != WIDTH
    records.set_aside(wrong, [f"the line has {n} columns, and a record has {WIDTH}" for n in width[wrong]])
    _join_second_lines(records)
    _check(records)

    text = records.text
    note = _columns(text, 15, 15)
    hours, ra_step = _angle(_columns(text, 33, 44), _RA)
    dec, dec_step = _angle(_columns(text, 45, 56), _DEC)
    fields = {
        **_identities(_columns(text, 1, 12)),
        **{name: trimmed(_columns(text, *span)) for name, span in _AS_WRITTEN.items()},
        **_observer(note, _columns(text, WIDTH + 2, 2 * WIDTH + 1)),
        "obsTime": _time(_columns(text, 16, 32)),
        "ra": pa.array(15 * hours),
        "dec": pa.array(dec),
        "precRA": pa.array(ra_step),
        "precDec": pa.array(dec_step),
        "trx": only(_among(note, "R"), _columns(text, 69, 71)),
        "mode": only(_among(note, "O"), "OFF"),
        "deprecated": only(_among(note, "Xx"), "X"),
    }
    return Chunk([fields[name] for name in _FIELDS], records.line, text, Rejected.join(records.malformed))


def _join_second_lines(records: Records) -> None:
    """A spacecraft's, roving observer's or radar's record goes on in a line with column 15 in lower case."""
    text, note = records.text, _columns(records.text, 15, 15)
    first, second = _among(note, "SVR"), _among(note, "svr")
    if not (first | second).any():
        return
    below = text.take(np.roll(np.arange(len(text)), -1))
    paired = first & np.append(second[1:], False) & flags(pc.equal(_identity(text), _identity(below)))
    records.text = pc.if_else(pa.array(paired), concatenate(text, below, between="\n"), text)
    joined = np.roll(paired, 1)
    records.drop(joined)
    lone = (_among(note, "SV") & ~paired | second)[~joined]
    problem = "column 15 marks one of two lines, but no other has its designation, date and site"
    records.set_aside(lone, problem)


def _identity(text: pa.Array) -> pa.Array:
    """What the two lines of a record share."""
    note, date = pc.ascii_upper(_columns(text, 15, 15)), _columns(text, 16, 32)
    return concatenate(_columns(text, 1, 12), note, date, _columns(text, 78, 80))


def _check(records: Records) -> None:
    """Set aside the records whose date or position is not in its columns."""
    for first, last, pattern, what in (
        (16, 32, _DATE, "a date such as 2024 03 05.25"),
        (33, 44, _RA, "a right ascension such as 09 14 30.25"),
        (45, 56, _DEC, "a declination such as -00 30 15.5"),
    ):
        cells = _columns(records.text, first, last)
        has_direction = ~_among(_columns(records.text, 15, 15), "RO")
        bad = has_direction & ~flags(pc.match_substring_regex(cells, pattern))
        reasons = concatenate(f"columns {first}-{last} '", cells.filter(bad), f"' are not {what}")
        records.set_aside(bad, reasons.to_pylist())


def _columns(text: pa.Array, first: int, last: int) -> pa.Array:
    return pc.utf8_slice_codeunits(text, first - 1, last)


def _among(letters: pa.Array, these: str) -> Bools:
    return flags(pc.is_in(letters, pa.array(list(these))))


def _identities(cells: pa.Array) -> dict[str, pa.Array]:
    found = converted(cells, identify, pa.struct(dict.fromkeys(_NAMES, pa.string())))
    return dict(zip(_NAMES, found.flatten(), strict=True))


def _time(cells: pa.Array) -> pa.Array:
    """In ISO 8601. A decimal day counts 86,400 seconds, even one that has a leap second."""
    date, fraction = pc.extract_regex(cells, _DATE).flatten()
    microseconds = np.round(np.nan_to_num(floats(fraction)) * _MICROSECONDS_A_DAY).astype(np.int64)
    clock = pc.cast(pa.array(microseconds, pa.time64("us")), pa.string())
    return concatenate(pc.replace_substring(date, " ", "-"), "T", clock, "Z")


def _angle(cells: pa.Array, pattern: str) -> tuple[Floats, Floats]:
    """In hours or degrees, and the worth of the last digit in seconds. Old records stop at minutes."""
    sign, whole, minutes, fraction, seconds, decimals = pc.extract_regex(cells, pattern).flatten()
    in_seconds = floats(concatenate("0", seconds, decimals))
    size = floats(whole) + floats(concatenate("0", minutes, fraction)) / 60 + in_seconds / 3600
    places = np.maximum(floats(pc.utf8_length(concatenate(fraction, decimals))) - 1, 0)
    step = np.where(flags(pc.equal(seconds, "")), 60, 1) / 10**places
    # The sign comes from the text: -00 30 00 has none as a number.
    return np.where(flags(pc.equal(sign, "-")), -size, size), step


def _observer(note: pa.Array, second: pa.Array) -> dict[str, pa.Array]:
    """The position in a second line: geocentric for a spacecraft, geodetic for a roving observer."""
    in_space, roving = _among(note, "S"), _among(note, "V")
    unit = _columns(second, 33, 33)
    frame = pc.coalesce(only(_among(unit, "1"), "ICRF_KM"), only(_among(unit, "2"), "ICRF_AU"), unit)
    fields = {
        "sys": pc.coalesce(only(in_space, frame), only(roving, "WGS84")),
        "ctr": only(in_space | roving, str(ades.EARTH)),
    }
    for name, vector, place in (
        ("pos1", (35, 46), (35, 45)),
        ("pos2", (47, 58), (46, 56)),
        ("pos3", (59, 70), (57, 62)),
    ):
        cells = pc.coalesce(only(in_space, _columns(second, *vector)), only(roving, _columns(second, *place)))
        fields[name] = pc.replace_substring_regex(trimmed(cells), "^([+-]) +", r"\1")
    return fields
