"""The observations of discoveries, or of chosen objects, as a file for the Minor Planet Center."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from psycopg import Connection

from catalog.db.bulk import fetch
from catalog.db.sql import statements
from catalog.errors import InputError
from catalog.formats.designations import pack, unpack
from catalog.formats.submission import ades, mpc80
from catalog.formats.submission.details import SiteDetails, read_details
from catalog.formats.submission.fields import EXTRA, Block, Gaps, Sightings
from catalog.queries.reading import Record, records, snapshot
from catalog.queries.sources import resolve
from catalog.queries.writing import replacing
from catalog.sky.sites import GEOCENTRE

SQL = statements(__file__)
KINDS = ["asteroid", "mover"]
MIN_BELIEF = 0.5
"""That at which a linkage becomes a source."""
ROWS_AT_ONCE = 20_000
_NIGHT_DAYS = 0.5
"""Observations further apart than this are on different nights."""
_MOST_BANDS_NAMED = 10

CAUTIONS = {
    "unplaced": "Observations left out, because their observer has no position relative to the Earth: {:,}.",
    "geocentric": "Observations from 500, the geocentre, which stands in where none was given: {:,}.",
    "alone": "Observations alone in their object's night at a site, which the MPC may refuse: {:,}.",
    "came_designated": "Observations that go out as new but came with a designation, so may be known: {:,}.",
}

Writer = Callable[[BinaryIO, Iterable[Block], Gaps], None]


@dataclass(frozen=True)
class Submitted:
    """What was written, and what to see to before sending it."""

    observations: int
    objects: int
    warnings: list[str]


def export_submission(
    conn: Connection,
    what: str,
    path: Path,
    header: Path | None = None,
    min_belief: float | None = None,
    sources: Sequence[str] = (),
) -> Submitted:
    """Write `ades` or `mpc80`. Chosen sources go out whatever their belief, unless a least one is given."""
    write = _writer(what, path)
    least = least_belief(min_belief, sources)
    details = read_details(header) if header else SiteDetails()
    counts: Counter[str] = Counter()
    gaps = Gaps()
    with replacing(path) as stream, snapshot(conn):
        objects = _objects(conn, sources, least)
        write(stream, _blocks(_parts(conn, objects, counts), details, gaps), gaps)
    warnings = [
        *_advice(gaps, what),
        *(text.format(counts[key]) for key, text in CAUTIONS.items() if counts[key]),
    ]
    if not counts["observations"]:
        warnings.append("There is nothing to submit. `skyledger run` finds objects; see also --min-belief.")
    return Submitted(counts["observations"], counts["objects"], warnings)


def _writer(what: str, path: Path) -> Writer:
    writers: dict[str, Writer] = {".psv": ades.write_psv, ".xml": ades.write_xml}
    suffix = path.suffix.lower()
    if what == "ades" and suffix not in writers:
        raise InputError(f"Cannot write {path}: ADES is PSV or XML. End the name with .psv or .xml.")
    if what == "mpc80" and suffix in (*writers, ".csv"):
        raise InputError(f"Cannot write {path}: 80-column records are plain text. End the name with .txt.")
    return writers.get(suffix, mpc80.write)


def least_belief(min_belief: float | None, sources: Sequence[str]) -> float:
    if min_belief is None:
        return 0 if sources else MIN_BELIEF
    if not 0 <= min_belief <= 1:
        raise InputError(f"--min-belief {min_belief:g} is not a probability from 0 to 1.")
    return min_belief


def chosen(
    conn: Connection, sources: Sequence[str], min_belief: float, kinds: Sequence[str], rule: str
) -> dict[int, Record]:
    """The origin and names of each object, by its linkage. `rule` says in words which kinds may be chosen."""
    objects = {}
    for source in sources:
        linkage = resolve(conn, source)
        [found] = records(conn, SQL["chosen"], {"linkage": linkage})
        if found["kind"] not in kinds:
            raise InputError(f"{source} is of the kind {found['kind']}. {rule}.")
        if not found["observed"]:
            raise InputError(f"{source} holds no observations, so there is nothing of it to submit.")
        if found["belief"] >= min_belief:
            objects[linkage] = found
    return objects


def _objects(conn: Connection, sources: Sequence[str], min_belief: float) -> dict[int, str | None]:
    """Each object's designation, by its linkage."""
    if not sources:
        found = fetch(conn, SQL["discoveries"], {"kinds": KINDS, "min_belief": min_belief})
        return dict.fromkeys(found["id"].tolist())
    named = chosen(conn, sources, min_belief, KINDS, "The MPC takes asteroids and movers")
    return {n: None if it["origin"] == "new" else _designation(it["names"]) for n, it in named.items()}


def _designation(names: Sequence[str]) -> str | None:
    """The permanent one if there is one. A submission may not use the old style of A899 CA."""
    unpacked = (unpack(name) or name for name in names)
    valid = [name for name in unpacked if pack(name) and re.match(r"\d|[PCDXA]/\d", name)]
    return min(valid, key=lambda name: (" " in name, name), default=None)


def _parts(
    conn: Connection, objects: dict[int, str | None], counts: Counter[str]
) -> Iterator[tuple[str, Sightings]]:
    """The observations that can be submitted, by site, object and time."""
    wanted = {"linkages": list(objects), "designations": list(objects.values()), "night_days": _NIGHT_DAYS}
    with conn.cursor("sightings") as cursor:
        cursor.execute(SQL["sightings"], wanted)
        names = [column.name for column in cursor.description or []]
        while rows := cursor.fetchmany(ROWS_AT_ONCE):
            located = list(filter(itemgetter(names.index("located")), rows))
            counts["unplaced"] += len(rows) - len(located)
            for site, group in groupby(located, itemgetter(names.index("site"))):
                columns = dict(zip(names, zip(*group, strict=True), strict=True))
                seen = _sightings(columns)
                counts.update({name: sum(columns[name]) for name in ("alone", "came_designated")})
                counts.update(observations=len(seen), objects=int(seen.discovery.sum()))
                if site == GEOCENTRE:
                    counts["geocentric"] += columns["x_km"].count(None)
                yield site, seen


def _sightings(columns: dict[str, Any]) -> Sightings:
    numbers = ("mjd_utc", "ra", "dec", "sigma_ra", "sigma_dec", "corr", "mag", "mag_err")
    arrays: dict[str, Any] = {
        **{name: np.array(columns[name]) for name in ("linkage_id", "observation_id", "discovery")},
        **{name: np.array(columns[name], np.float64) for name in numbers},
        **{name: pa.array(columns[name], pa.string()) for name in ("designation", "band")},
    }
    return Sightings(
        **arrays,
        observer_km=np.array([columns[f"{axis}_km"] for axis in "xyz"], np.float64).T,
        extra=pa.array(columns["extra"], EXTRA),
    )


def _blocks(parts: Iterator[tuple[str, Sightings]], details: SiteDetails, gaps: Gaps) -> Iterator[Block]:
    for site, group in groupby(parts, itemgetter(0)):
        gaps.keys.update(details.of(site).lacking())
        yield Block(site, details.of(site), map(itemgetter(1), group))


def _advice(gaps: Gaps, what: str) -> Iterator[str]:
    if gaps.keys:
        placeholders = f"{ades.PLACEHOLDER}, UNK and an aperture of {ades.PLACEHOLDER_APERTURE_M:g}"
        meanwhile = f"{placeholders} stand in" if what == "ades" else "an unknown mode is written as CCD"
        yield (
            f"Before you submit, give {', '.join(sorted(gaps.keys))} in a TOML file with --header FILE, "
            f'as in submitter = "A. Name". Until then {meanwhile}.'
        )
    for band, count in gaps.bands.most_common(_MOST_BANDS_NAMED):
        problem = f"the MPC does not accept their band {band!r}" if band else "they have no band"
        yield (
            f"Magnitudes left out, because {problem}: {count:,}. "
            f'Name the MPC\'s band in the --header file, as in bands."{band}" = "V".'
        )
