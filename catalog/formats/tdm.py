"""A Tracking Data Message (CCSDS 503.0-B-2) as a table: a row for each time at which a segment has angles.

Each row carries the metadata of its segment, and who of the participants looked at whom.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Bools, Ints
from catalog.errors import InputError
from catalog.formats.arrays import concatenate, converted, first_alike, flags, no_text, only, trimmed
from catalog.formats.ccsds import Keywords, Message, without_unit
from catalog.formats.table import Chunk, Header, Rejected, Table
from catalog.sky.sites import site_named

FORMAT = "CCSDS TDM"
MEASURED = ("ANGLE_1", "ANGLE_2", "MAG")
MAX_METADATA_KEYWORDS = 200  # the standard has about 60
CHUNK_ROWS = 50_000

_HEADER = r"\w*CCSDS_TDM_VERS|CREATION_DATE|ORIGINATOR|MESSAGE_ID"  # Joined files may lack a line end.
_MARKERS = "(?:META|DATA)_(?:START|STOP)"
_NEEDLESS = ("START_TIME", "STOP_TIME", "DATA_TYPES", "MODE")
_RECORD = r"^\s*(?P<epoch>\S*)\s*(?P<number>.*)$"
_PARTICIPANTS = range(1, 6)
_NO_NAME = r"(?i)^(UNKNOWN|UNK|UCT|TBD|N/?A)$"
_MOST_TYPES_NAMED = 6


def read(message: Message) -> Table:
    every = message.keywords
    segment = np.cumsum(every.matching("META_START|DATA_STOP").astype(np.int64))
    segments = int(segment.max(initial=0)) + 1
    is_marker, is_measured = every.matching(_MARKERS), every.matching("|".join(MEASURED))
    last_marker = np.maximum.accumulate(np.where(is_marker, np.arange(len(every)), 0))
    has_content = ~is_marker & ~every.matching(_HEADER)
    is_data = has_content & (every.matching("DATA_START")[last_marker] | is_measured)
    is_metadata = has_content & ~is_data

    metadata = _metadata(message.file, every[is_metadata], segment[is_metadata], segments)
    _require_angles(message.file, every[is_data], metadata["ANGLE_TYPE"].take(segment[is_data]))
    muddled = every[is_metadata].contradicted(segment[is_metadata], segments)

    other, cut = is_data & ~is_measured, is_measured & (np.arange(len(every)) == len(every) - 1)
    unused = concatenate(every.keyword.filter(other), " is not used: only ANGLE_1, ANGLE_2 and MAG are")
    rejected = [
        message.malformed,
        Rejected(every.line[other], unused, every[other].written()),
        Rejected.of(
            every.line[cut], "no DATA_STOP follows, so the line may be cut short", every[cut].written()
        ),
    ]
    notes = [f"Records of other types set aside: {_census(every.keyword.filter(other))}."] * int(other.any())
    kept = is_measured & ~cut
    return Table(
        message.file,
        f"{FORMAT} {message.form}",
        [Header(name) for name in ("EPOCH", *MEASURED, *metadata)],
        _chunks(every[kept], segment[kept], metadata, muddled, Rejected.join(rejected)),
        notes=notes,
    )


def _metadata(file: str, keywords: Keywords, segment: Ints, segments: int) -> dict[str, pa.Array]:
    """A row for each segment."""
    stated = dict.fromkeys(["ANGLE_TYPE", *keywords.keyword.unique().to_pylist()])
    names = [name for name in stated if name not in (*_NEEDLESS, "EPOCH", "OBSERVER", "TARGET")]
    if len(names) > MAX_METADATA_KEYWORDS:
        raise InputError(f"{file} has over {MAX_METADATA_KEYWORDS} different keywords. Is it a TDM?")
    columns = keywords.columns(segment, segments, names)
    return _roles(columns, segments) | columns


def _roles(metadata: dict[str, pa.Array], segments: int) -> dict[str, pa.Array]:
    """The light's PATH ends at the observer, and comes from the target.

    Without a path the observer is participant 1, unless only participant 2 is a site.
    """
    participants = [metadata.get(f"PARTICIPANT_{n}", no_text(segments)) for n in _PARTICIPANTS]
    path = metadata.get("PATH", no_text(segments))
    target, observer = pc.extract_regex(path, r"(?P<target>[1-5])\s*,\s*(?P<observer>[1-5])$").flatten()
    second_looks = pa.array(is_site(participants[1]) & ~is_site(participants[0]))

    def named(number: pa.Array, if_first_looks: str, if_second_looks: str) -> pa.Array:
        number = pc.coalesce(number, pc.if_else(second_looks, if_second_looks, if_first_looks))
        return pc.choose(pc.subtract(pc.cast(number, pa.int64()), 1), *participants)

    name = named(target, "2", "1")
    anonymous = flags(pc.match_substring_regex(name, _NO_NAME))
    return {"OBSERVER": named(observer, "1", "2"), "TARGET": only(~anonymous, name)}


def is_site(names: pa.Array) -> Bools:
    """Whether each is the MPC code of a fixed place, or LON,LAT,METRES."""
    return flags(converted(names, _is_fixed, pa.bool_()))


def _is_fixed(name: str) -> bool:
    return (site := site_named(name)) is not None and site.longitude is not None


def _require_angles(file: str, data: Keywords, angle_type: pa.Array) -> None:
    is_angle = data.matching("ANGLE_[12]")
    if (is_angle & flags(pc.equal(pc.ascii_upper(angle_type), "RADEC"))).any():
        return
    sort = pc.utf8_slice_codeunits(angle_type.fill_null("no ANGLE_TYPE"), 0, 20)
    held = _census(pc.if_else(is_angle, concatenate(data.keyword, " of ", sort), data.keyword))
    raise InputError(
        f"{file} is a TDM without right ascensions and declinations: it has {held or 'no data'}. "
        "Give one that has ANGLE_1 and ANGLE_2 with ANGLE_TYPE = RADEC."
    )


def _census(types: pa.Array) -> str:
    """As in `30 RANGE, 1 RCS`."""
    counts = sorted(pc.value_counts(types).to_pylist(), key=lambda found: -found["counts"])
    named = [f"{found['counts']:,} {found['values']}" for found in counts[:_MOST_TYPES_NAMED]]
    return ", ".join(named + ["..."] * (len(counts) > _MOST_TYPES_NAMED))


def _chunks(
    records: Keywords, segment: Ints, metadata: dict[str, pa.Array], muddled: Bools, malformed: Rejected
) -> Iterator[Chunk]:
    """The records of one time need not be neighbours: a segment may be sorted by keyword."""
    epoch, number = map(trimmed, pc.extract_regex(records.value.fill_null(""), _RECORD).flatten())
    first, row = np.unique_inverse(first_alike([segment, epoch.fill_null("")]))
    numbers = replace(records, value=without_unit(number, "deg"))
    measured = [epoch.take(first), *numbers.columns(row, len(first), MEASURED).values()]
    line, text, segment = records.line[first], records.written_together(row, len(first)), segment[first]

    good = np.ones(len(first), bool)
    for bad, reason in (
        (muddled[segment], "the metadata of its segment give a keyword two values"),
        (numbers.contradicted(row, len(first)), "the segment gives a keyword two values at this time"),
    ):
        malformed = Rejected.join([malformed, Rejected.of(line[bad & good], reason, text.filter(bad & good))])
        good &= ~bad

    rows = np.flatnonzero(good)
    for at in np.split(rows, np.arange(CHUNK_ROWS, len(rows), CHUNK_ROWS)):
        columns = [column.take(at) for column in measured] + [m.take(segment[at]) for m in metadata.values()]
        yield Chunk(columns, line[at], text.take(at), malformed)
        malformed = Rejected.join([])
