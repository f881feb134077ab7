"""Files of known objects. Each reader hands on batches that say nothing of one kind or another."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from catalog.arrays import Bools, Columns, Floats, Ints
from catalog.errors import InputError
from catalog.formats import mpcorb, omm, positions, tdm, times, values
from catalog.formats.arrays import flags, objects
from catalog.formats.columns import Column, Field, Layout, Vocabulary
from catalog.formats.opening import open_table
from catalog.formats.rows import Batch, Reading, Rows
from catalog.formats.surveys import GAIA_EPOCHS
from catalog.formats.table import Chunk, Table
from catalog.formats.values import Options
from catalog.kinds.base import Known, States
from catalog.kinds.star.known import known_states
from catalog.sky.time import year_to_mjd

FIRST_EPOCH, LAST_EPOCH = 1700.0, 2200.0
MAX_MOTION_MAS_YR = 1e6
MAX_PARALLAX_MAS = 1e5
"""Both a hundred times those of the nearest stars."""

_ASTROMETRY = ("ra", "dec", "pmra", "pmdec", "parallax")
STAR_FIELDS = (
    Field("source_id", ("source|gaiaid",)),
    Field("name", ("designation|dr\\dname|mainid|2mass",), ucds=(r"meta\.id;meta\.main|id_main",)),
    Field("names"),
    values.RA,
    values.DEC,
    Field("pmra", ("pmracosdec",), "mas/yr"),
    Field("pmdec", ("pmde",), "mas/yr"),
    Field("parallax", ("plx(value)?",), "mas"),
    Field("ra_error", ("raerr|era(icrs|j2000)?",), "mas"),
    Field("dec_error", ("decerr|edec?(icrs|j2000)?",), "mas"),
    Field("pmra_error", ("pmraerr|epmra",), "mas/yr"),
    Field("pmdec_error", ("pmdecerr|epmdec?",), "mas/yr"),
    Field("parallax_error", ("(parallax|plx)err|eplx",), "mas"),
    Field("ref_epoch", ("epoch",), "yr", (r"meta\.ref;time\.epoch",)),
    Field("mjd", ("epochmjd",), plain=False),
    Field("kind"),
    replace(values.MAG, spellings=("photgmeanmag", *values.MAG.spellings)),
    values.BAND,
)


@dataclass(frozen=True)
class Entries(Columns):
    """Known objects, with all their names."""

    known: Known
    aliases: NDArray[Any]
    """A row of further names for each. Some may be empty, or repeat another."""
    renamed: Bools
    """Whether an older file may have had the object under none of these names."""

    @property
    def names(self) -> NDArray[Any]:
        return np.column_stack([self.known.name, self.aliases])


@dataclass(frozen=True)
class KnownReading(Reading[Entries]):
    """An open file of known objects."""

    recognise: Callable[[States, States], Ints] | None = None
    """For each renamed object's state, the row of the same object among older states, or NONE."""
    aliases_identify: bool = True
    """Whether two objects with an alias in common are one. If not, only the first name tells."""
    renews: bool = False
    """Whether a newer state replaces that of an object which was imported before."""


@contextmanager
def open_known(path: Path, options: Options) -> Iterator[tuple[str, KnownReading]]:
    """The name of the kind of object that a file holds, and its rows."""
    if options.epoch_year is not None and not FIRST_EPOCH <= options.epoch_year <= LAST_EPOCH:
        raise InputError(f"--epoch {options.epoch_year:g} is not a year such as 2016.0.")
    score = Vocabulary((*STAR_FIELDS, *omm.FIELDS), options.columns).score
    with open_table(path, score, options.encoding, options.table) as table:
        if table.format.startswith(tdm.FORMAT):
            raise InputError(f"{path} holds detections, not known objects. Load it with `skyledger ingest`.")
        if omm.describes(table):
            yield "satellite", _open_element_sets(table, options)
            return
        if table.format == mpcorb.FORMAT:
            yield "asteroid", _open_orbits(table, options)
            return
        layout = Vocabulary(STAR_FIELDS, options.columns, options.units).understand(table)
        if positions.system_of(layout) and "pmra" in layout:
            raise InputError(
                f"{path} has proper motions in a frame other than ICRS. Choose ICRS columns with --column "
                "ra=HEADER, or leave the motions out with --column pmra= --column pmdec=."
            )
        options = _with_epoch(layout, options)
        if layout.columns.keys().isdisjoint(("source_id", "name", "names")):
            layout.note("The stars get no names. To give them some, use --column name=HEADER.")
        batches = (_read_stars(Rows(layout, chunk), options) for chunk in table.chunks)
        yield "star", KnownReading(layout, batches)


def _with_epoch(layout: Layout, options: Options) -> Options:
    """What the file says of its epoch outranks the option."""
    if "ref_epoch" in layout or "mjd" in layout:
        if options.epoch_year is not None:
            layout.note("Rows that have an epoch of their own keep it, in spite of --epoch.")
        return options
    if (year := positions.stated_epoch(layout)) is not None:
        if options.epoch_year not in (None, year):
            layout.note(f"The file states the epoch {year:g}, so --epoch is not used.")
        layout.understood["epoch"] = f"{year:g}"
        return replace(options, epoch_year=year)
    if options.epoch_year is None and not (layout.convention.name == "Gaia" and "name" in layout):
        raise InputError(
            f"{layout.table.file} does not say in which year its positions hold. Give --epoch YEAR (2015.5 "
            "for Gaia DR2, 2016.0 for DR3), or name a column with --column ref_epoch=HEADER."
        )
    return options


def _open_orbits(table: Table, options: Options) -> KnownReading:
    from catalog.formats.orbits import read_asteroids  # Only orbits need compiled code.
    from catalog.kinds.asteroid.known import same_orbits

    layout = Layout(table, {header.name: Column(n, header) for n, header in enumerate(table.headers)})
    _note_unused_options(layout, options)
    batches = (read_asteroids(Rows(layout, chunk)) for chunk in table.chunks)
    return KnownReading(layout, batches, recognise=same_orbits, renews=True)


def _open_element_sets(table: Table, options: Options) -> KnownReading:
    from catalog.formats.element_sets import read_satellites

    layout = Vocabulary(omm.FIELDS).understand(table)
    for name in ("EPOCH", *omm.ELEMENTS):
        if name not in layout:
            raise InputError(
                f"{table.file} has no column {name}, which an element set needs. Export it again."
            )
    _note_unused_options(layout, options)
    chunks = list(table.chunks)
    batches = [read_satellites(Rows(layout, Chunk.join(chunks)))] if chunks else []
    return KnownReading(layout, iter(batches), aliases_identify=False, renews=True)


def _note_unused_options(layout: Layout, options: Options) -> None:
    if options.columns or options.epoch_year is not None:
        layout.note("--epoch and --column are for star tables, and change nothing here.")


def _read_stars(rows: Rows, options: Options) -> Batch[Entries]:
    _keep_stars(rows)
    position = positions.read_position(rows)
    pmra, pmdec, parallax = (rows.number(name) for name in _ASTROMETRY[2:])
    rows.reject(np.abs(pmra) > MAX_MOTION_MAS_YR, "pmra", "is too fast for a star, in mas/yr")
    rows.reject(np.abs(pmdec) > MAX_MOTION_MAS_YR, "pmdec", "is too fast for a star, in mas/yr")
    rows.reject(np.abs(parallax) > MAX_PARALLAX_MAS, "parallax", "is too large for a star, in mas")
    errors = np.stack([values.read_error(rows, f"{name}_error") for name in _ASTROMETRY], axis=1)

    states = known_states(
        _read_epoch(rows, options), np.stack([*position, pmra, pmdec, parallax], axis=1), errors
    )
    names = _read_names(rows)
    known = Known(
        np.where(names[:, 0] == "", names[:, 1], names[:, 0]),
        states,
        values.read_magnitude(rows, "mag"),
        values.read_band(rows),
    )
    return rows.batch(Entries(known, names[:, 1:], np.zeros(len(rows), bool)))


def _read_names(rows: Rows) -> NDArray[Any]:
    """Two or more for each row, some of them empty. In an export, `source` is the other catalog's own id."""
    if "names" not in rows:
        return np.column_stack([objects(rows.name(column).fill_null("")) for column in ("source_id", "name")])
    listed = pc.split_pattern(rows.name("names").fill_null(""), "|")
    row, flat = pc.list_parent_indices(listed).to_numpy(), objects(listed.flatten())
    place = np.arange(len(row)) - listed.offsets.to_numpy()[row]
    names = np.full((len(rows), max(2, place.max(initial=0) + 1)), "", object)
    names[row, place] = flat
    return names


def _keep_stars(rows: Rows) -> None:
    """An export of sources has things that move among its stars."""
    moving = pc.is_in(rows.text("kind"), pa.array(["mover", "asteroid", "satellite", "particle"]))
    rows.reject(flags(moving), "kind", "is not a star, and a place alone does not give its orbit")


def _read_epoch(rows: Rows, options: Options) -> Floats:
    """As an MJD: from a year, a time, the release that a Gaia designation names, or the option."""
    year = rows.number("ref_epoch")
    rows.reject((year < FIRST_EPOCH) | (year > LAST_EPOCH), "ref_epoch", "is not a year such as 2016.0")
    if "mjd" in rows and "ref_epoch" not in rows:
        return times.read_column(rows, options, "utc")
    if rows.layout.convention.name == "Gaia" and options.epoch_year is None:
        rows.layout.understood["epoch"] = "that of the release in each designation"
        for release, epoch in GAIA_EPOCHS.items():
            year[np.isnan(year) & flags(pc.starts_with(rows.text("name"), f"Gaia {release} "))] = epoch
    year[np.isnan(year)] = options.epoch_year or np.nan
    rows.reject(np.isnan(year), "ref_epoch", "has no value; give --epoch YEAR")
    return year_to_mjd(year)
