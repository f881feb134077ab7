"""Observations as a Tracking Data Message (CCSDS 503.0-B-2), in KVN or XML."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import BinaryIO, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Bools, Columns, Floats
from catalog.formats.arrays import concatenate, only
from catalog.formats.submission.text import decimal, iso_time, matching, write_rows, xml_element
from catalog.formats.tdm_angles import ABERRATIONS

VERSION = "2.0"
ORIGINATOR = "SKYLEDGER"
_ANGLE_PLACES, _SECOND_PLACES, _MAG_PLACES = 12, 6, 4
"""Enough that `ingest` knows each observation again, and within the standard's 16 digits."""
_GREATEST_ABERRATIONS_DEG = ("0.0056932", "0.0000889")
"""The keywords need a value. The standard's own example gives the constant of aberration."""
_PLAIN_TEXT = "[!-~]([ -~]{0,198}[!-~])?"
"""A line holds at most 254 characters of printable ASCII."""

Text: TypeAlias = "pa.Array | str"


@dataclass(frozen=True)
class Tracks(Columns):
    """Observations, segment by segment and within each in order of time."""

    starts_segment: Bools
    ends_segment: Bools
    target: pa.Array
    site: pa.Array
    band: pa.Array
    mjd_utc: Floats
    ra: Floats
    dec: Floats
    mag: Floats


@dataclass(frozen=True)
class Form:
    """How KVN or XML spells the parts of a message. A part is null where its value is."""

    opening: str
    after_header: str
    before_metadata: str
    before_data: str
    after_data: str
    closing: str
    keyword: Callable[[str, Text], pa.Array]
    record: Callable[[str, pa.Array, pa.Array], pa.Array]


def _joined(*parts: Text) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


KVN = Form(
    opening=f"CCSDS_TDM_VERS = {VERSION}\n",
    after_header="",
    before_metadata="\nMETA_START\n",
    before_data="META_STOP\n\nDATA_START\n",
    after_data="DATA_STOP\n",
    closing="",
    keyword=lambda name, value: _joined("COMMENT " if name == "COMMENT" else f"{name} = ", value, "\n"),
    record=lambda name, epoch, value: _joined(f"{name} = ", epoch, " ", value, "\n"),
)
XML = Form(
    opening='<?xml version="1.0" encoding="UTF-8"?>\n'
    f'<tdm id="CCSDS_TDM_VERS" version="{VERSION}">\n<header>\n',
    after_header="</header>\n<body>\n",
    before_metadata="<segment>\n<metadata>\n",
    before_data="</metadata>\n<data>\n",
    after_data="</data>\n</segment>\n",
    closing="</body>\n</tdm>\n",
    keyword=lambda name, value: xml_element(name, value, "  ", "\n"),
    record=lambda name, epoch, value: _joined(
        "  <observation>", xml_element("EPOCH", epoch), xml_element(name, value), "</observation>\n"
    ),
)


def write(stream: BinaryIO, parts: Iterable[Tracks], form: Form, *, apparent: bool = False) -> None:
    """`apparent` says what the directions are; it does not change them."""
    meaning = "apparent: in the observer's frame" if apparent else "astrometric: as measured against stars"
    header = {
        "COMMENT": f"Directions are {meaning}, and without refraction.",
        "CREATION_DATE": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR": ORIGINATOR,
    }
    stream.write(f"{form.opening}{_lines(form, header).as_py()}{form.after_header}".encode())
    for tracks in parts:
        epoch = iso_time(tracks.mjd_utc, _SECOND_PLACES)
        measured = {
            "ANGLE_1": decimal(tracks.ra, _ANGLE_PLACES, wrap=360),
            "ANGLE_2": decimal(tracks.dec, _ANGLE_PLACES),
            "MAG": decimal(tracks.mag, _MAG_PLACES),
        }
        records = (form.record(name, epoch, _without_last_zeros(text)) for name, text in measured.items())
        metadata = _lines(form, _metadata(tracks, apparent=apparent))
        before = only(tracks.starts_segment, concatenate(form.before_metadata, metadata, form.before_data))
        write_rows(stream, concatenate(before, *records, only(tracks.ends_segment, form.after_data)))
    stream.write(form.closing.encode())


def _metadata(tracks: Tracks, *, apparent: bool) -> dict[str, Text]:
    """In the order that the standard prescribes."""
    return {
        "TIME_SYSTEM": "UTC",
        "PARTICIPANT_1": tracks.site,
        "PARTICIPANT_2": tracks.target,
        "MODE": "SEQUENTIAL",
        "PATH": "2,1",
        "RECEIVE_BAND": matching(tracks.band, _PLAIN_TEXT),
        "TIMETAG_REF": "RECEIVE",
        "ANGLE_TYPE": "RADEC",
        "REFERENCE_FRAME": "ICRF",
        **dict(zip(ABERRATIONS, _GREATEST_ABERRATIONS_DEG, strict=True)),
        "CORRECTIONS_APPLIED": "YES" if apparent else "NO",
    }


def _lines(form: Form, values: Mapping[str, Text]) -> pa.Array:
    return concatenate(*(form.keyword(name, value) for name, value in values.items()))


def _without_last_zeros(number: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(number, r"(\.\d+?)0+$", r"\1")
