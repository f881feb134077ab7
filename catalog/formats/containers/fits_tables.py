"""FITS tables, and SExtractor's FITS_LDAC. astropy maps the file into memory, so it may be of any size."""

import re
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import astropy.table
import numpy as np
from astropy.io import fits

from catalog.errors import InputError
from catalog.formats import limits, units
from catalog.formats.astropy_tables import Column, candidate, columns_of, offline
from catalog.formats.containers.choice import Candidate, Request, choose
from catalog.formats.containers.metadata import in_frame_of_table, keywords_of
from catalog.formats.containers.yaml_headers import check_yaml
from catalog.formats.frames.cards import CARD_BYTES
from catalog.formats.frames.parts import BrokenError, walk
from catalog.formats.table import Table
from catalog.sky.time import JD_OF_MJD_ZERO

_SCALES = ("utc", "tai", "tt", "tdb", "tcb", "tcg", "ut1", "gps")
_STRUCTURE = re.compile(r"(T[A-Z]{3,4}|NAXIS)\d+|COMMENT|HISTORY|")


def read(request: Request, path: Path, files: ExitStack) -> Table:
    file = request.file
    with offline(file, "FITS"):
        _check_sizes(file, path)
        # astropy leaves a file open if it fails on one that it opened itself.
        stream = files.enter_context(path.open("rb"))
        parts = files.enter_context(fits.open(stream, memmap=True, character_as_bytes=True))
        tables, of_frame, is_ldac = [], dict[str, str](), False
        for part in parts:
            if part.name == "LDAC_IMHEAD":
                of_frame, is_ldac = _header_of_frame(part), True
            elif isinstance(part, fits.BinTableHDU | fits.TableHDU):
                tables.append(_candidate(file, part, _keywords(parts[0].header), of_frame))
    if not tables:
        raise InputError(f"{file} holds no table. If it is a frame, give it plain, or with gzip or fpack.")
    return choose(request, "FITS_LDAC" if is_ldac else "FITS table", tables)


def _check_sizes(file: str, path: Path) -> None:
    """Before astropy believes the headers."""
    with path.open("rb") as stream:
        try:
            for part in walk(stream):
                if part.is_table:
                    limits.check_columns(file, part.cards.integer("TFIELDS", 0))
                    if part.cards.text("EXTNAME") != "LDAC_IMHEAD":
                        limits.check_row(file, part.cards.integer("NAXIS1", 0))
                    limits.check_expansion(file, part.data_bytes, 8 * part.cards.integer("NAXIS2", 0))
        except BrokenError as error:
            raise InputError(f"{file} {error}") from None


def _candidate(file: str, part: Any, primary: Mapping[str, str], of_frame: Mapping[str, str]) -> Candidate:
    if part.header.get("ZTABLE"):
        raise InputError(f"{file} holds a table that fpack has compressed. Unpack it with funpack.")
    _check_content(file, part)
    own = {**primary, **_keywords(part.header)}
    cards = {name: (n, part.header) for n, name in enumerate(part.columns.names, 1)}
    columns = []
    for header, values in columns_of(astropy.table.Table.read(part, memmap=True, unit_parse_strict="silent")):
        n, source = cards.get(header.name, (0, {}))
        stated = replace(
            in_frame_of_table(header, own),
            unit=str(source.get(f"TUNIT{n}") or source.get(f"TCUNI{n}") or header.unit),
            ucd=str(source.get(f"TUCD{n}") or header.ucd),
            description=str(source.get(f"TCOMM{n}") or source.get(f"TDOC{n}") or header.description),
        )
        columns.append(_timed((stated, values), str(source.get(f"TCTYP{n}", "")).lower(), own))
    return candidate(file, "FITS", part.name, columns, {**own, **of_frame})


def _check_content(file: str, part: Any) -> None:
    """The YAML that astropy keeps in comments, and arrays that may all point at the same part of the heap."""
    comments = "\n".join(map(str, part.header.get("COMMENT", [])))
    if found := re.search(r"(?s)--BEGIN-ASTROPY-SERIALIZED-COLUMNS--\n(.*?)--END-ASTROPY", comments):
        check_yaml(file, found[1].replace("\\\n", ""))
    for column in part.columns:
        if re.match(r"\d*[PQ]", str(column.format)) and len(part.data):
            lengths = np.asarray(part.data)[column.name][:, 0].astype(float)
            limits.check_row(file, int(lengths.max()))
            limits.check_expansion(file, part.size, int(8 * np.abs(lengths).sum()))


def _timed(column: Column, kind: str, keywords: Mapping[str, str]) -> Column:
    """A time coordinate counts from a reference time (FITS standard 4.0, section 9). An MJD does not."""
    header, values = column
    scale = header.time_scale or (kind if kind in _SCALES else keywords.get("TIMESYS", "").lower())
    header = replace(header, time_scale=scale)
    origin = _origin_mjd(keywords)
    is_coordinate = kind in (*_SCALES, "time") or header.name.upper() == "TIME"
    if origin is None or not is_coordinate or values.dtype.kind not in "iuf":
        return header, values
    unit = keywords.get("TIMEUNIT", "s")
    if offset := float(keywords.get("TIMEZERO") or keywords.get("TIMEOFFS") or 0):
        if (days := units.in_days(unit)) is None:
            raise ValueError(f"its TIMEUNIT {unit!r} is not known")
        origin += offset * days
    unit = "d" if re.search(r"\bdays?\b", header.unit) else header.unit or unit
    header = replace(header, unit=unit, ucd=header.ucd or "time.epoch")
    if values.shape[1:] == (2,):  # a whole and a fraction
        if unit == "d":
            return header, (values[:, 0] + origin) + values[:, 1]
        values = values[:, 0] + values[:, 1]
    return replace(header, time_origin_mjd=origin), values


def _origin_mjd(keywords: Mapping[str, str]) -> float | None:
    for name, zero in (("MJDREF", 0.0), ("JDREF", JD_OF_MJD_ZERO), ("BJDREF", JD_OF_MJD_ZERO)):
        if whole := keywords.get(f"{name}I"):
            return float(whole) - zero + float(keywords.get(f"{name}F") or 0)
        if whole := keywords.get(name):
            return float(whole) - zero
    return None


def _header_of_frame(part: Any) -> dict[str, str]:
    """LDAC keeps the frame's header as the one cell of a table."""
    text = np.asarray(part.data).tobytes().replace(b"\0", b" ").decode("latin-1")
    cards = (text[at : at + CARD_BYTES] for at in range(0, len(text), CARD_BYTES))
    return _keywords(fits.Header([fits.Card.fromstring(card) for card in cards if "=" in card]))


def _keywords(header: Any) -> dict[str, str]:
    values = {}
    for card in header.cards:
        if not _STRUCTURE.fullmatch(card.keyword):
            with suppress(fits.VerifyError):  # cameras write cards that break the standard
                values[card.keyword] = card.value
    return keywords_of(values)
