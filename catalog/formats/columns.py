"""Which header holds which of the plain columns, and in what unit."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from catalog.errors import InputError
from catalog.formats import units
from catalog.formats.surveys import SURVEYS, Convention, convention_of
from catalog.formats.table import Header, Table

MAX_HEADER_CHARACTERS = 200


@dataclass(frozen=True)
class Field:
    """A plain column, and how files spell it.

    Each spelling is a regular expression over a header in lower case without punctuation. The plain name
    beats them all, then come a survey's own, an earlier spelling beats a later one, and the UCDs come last.
    """

    name: str
    spellings: tuple[str, ...] = ()
    unit: str = ""
    ucds: tuple[str, ...] = ()
    required: bool = False
    instead: str = ""  # the option that stands in for the column
    kept: bool = False  # whether it is stored as written, and unannounced, like a column with no plain name
    also_extra: bool = False  # whether it is stored as written besides being used
    plain: bool = True  # whether a header with its very name is this column


@dataclass(frozen=True)
class Column:
    """Where a plain column is in a table, and what turns its values into the plain unit."""

    index: int
    header: Header
    factor: float = 1.0
    kept: bool = False
    also_extra: bool = False
    plain_unit: str = ""
    in_time: bool = False  # an error of ra in seconds of time, which is not yet an angle on the sky


@dataclass
class Layout:
    """A table's headers, understood."""

    table: Table
    columns: dict[str, Column] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    time_scales: set[str] = field(default_factory=set)  # those that rows state for themselves
    counts: Counter[str] = field(default_factory=Counter)  # rows that the summary counts, by what they are
    convention: Convention = field(default_factory=Convention)
    units: Mapping[str, str] = field(default_factory=dict)  # the user's, which outrank the file's
    understood: dict[str, str] = field(default_factory=dict)  # further lines of the summary
    band: str = ""  # of rows that name none
    date_order: str | None = None
    sexagesimal: bool = False
    settled: set[str] = field(default_factory=set)  # what earlier rows have shown to be so
    doubts: dict[str, str | None] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def key(self, name: str) -> str:
        """How the table spells a plain column, in lower case without punctuation."""
        return key(self.columns[name].header.name) if name in self else ""

    def unused(self) -> list[int]:
        used = {column.index for column in self.columns.values()}
        return [index for index in range(len(self.table.headers)) if index not in used]

    def extras(self) -> list[int]:
        """The columns to store as they were written."""
        kept = (column.index for column in self.columns.values() if column.kept or column.also_extra)
        return sorted({*self.unused(), *kept})

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, name: str, text: str | None) -> None:
        """A note that stands only if no chunk dispels it with None."""
        self.doubts[name] = text if self.doubts.get(name, text) else None

    def all_notes(self) -> list[str]:
        """Complete only once the chunks have been read."""
        counts = (f"{what}: {count:,}." for what, count in self.counts.items() if count)
        doubts = filter(None, self.doubts.values())
        return list(dict.fromkeys([*self.table.notes, *self.notes, *doubts, *counts]))

    def take(self, wanted: Field, index: int) -> None:
        header = self.table.headers[index]
        stated = header.unit if header.unit.strip("- ") else _split_unit(header.name)[1]
        usual = self.convention.units.get(wanted.name, "")
        header = replace(header, unit=self.units.get(wanted.name) or stated or usual)
        factor = units.factor(header.unit, wanted.unit) if wanted.unit else 1.0
        if in_time := (wanted.name == "sigma_ra" and factor is None and header.unit in ("s", "ms")):
            factor = 15 * (units.factor(header.unit, "s") or 1)
        if factor is None and not re.fullmatch(r"\W*[hd]\W*m\W*s\W*", header.unit.lower()):  # sexagesimal
            raise InputError(
                f"{self.table.file}: the column {header.name} is in {header.unit!r}, which cannot be turned "
                f"into {wanted.unit}. Correct it with --unit {wanted.name}=UNIT, or choose with "
                f"--column {wanted.name}=HEADER."
            )
        self.columns[wanted.name] = Column(
            index, header, factor or 1.0, wanted.kept, wanted.also_extra, wanted.unit, in_time
        )

    def describe(self) -> str:
        """The columns in use, as in `mjd=Date, ra=coord_ra, dec`."""
        return ", ".join(
            name if column.header.name.lower() == name.lower() else f"{name}={column.header.name}"
            for name, column in self.columns.items()
            if not column.kept
        )

    def describe_units(self) -> str:
        """As in `ra, dec in rad; sigma in arcsec (assumed)`."""
        names: dict[str, list[str]] = {}
        for name, column in self.columns.items():
            if column.plain_unit and not (self.sexagesimal and name in ("ra", "dec")):
                assumed = column.plain_unit + " (assumed)" * (column.plain_unit != "mag")
                names.setdefault(column.header.unit or assumed, []).append(name)
        told = [f"{', '.join(some)} in {unit}" for unit, some in names.items() if unit != "mag"]
        return "; ".join(["ra, dec sexagesimal"] * self.sexagesimal + told)


def key(header: str) -> str:
    return re.sub(r"[\W_]+", "", _split_unit(header)[0].lower())


def _split_unit(header: str) -> tuple[str, str]:
    """`RA (deg)`, `ra [rad]` and `sigma_mas` name their units."""
    found = re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]", header) or re.fullmatch(
        r"(?i)(.+)[_ ](deg|degrees|rad|radians|hours|arcmin|arcsec|mas|km|au)", header
    )
    return (found[1], found[2]) if found and units.is_unit(found[2]) else (header, "")


@dataclass(frozen=True)
class Vocabulary:
    """The plain columns of one sort of table, with the user's choices (`--column NAME=HEADER`)."""

    fields: Sequence[Field]
    chosen: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def score(self, cells: Sequence[str]) -> int:
        """How many of `cells` name a column."""
        named = [re.escape(key(header)) for header in self.chosen.values()]
        patterns = [pattern for wanted in self.fields for pattern in _spellings(wanted, Convention())]
        timed = [pattern for survey in SURVEYS for pattern in survey.spellings.get("mjd", ())]
        known = re.compile("|".join(named + patterns + timed))
        return sum(bool(known.fullmatch(name)) for name in set(map(key, cells)) if name)

    def names_any(self, cells: Sequence[str]) -> bool:
        """Whether any of `cells` is one of these very columns, in any survey's spelling."""
        patterns = {one for survey in SURVEYS for wanted in self.fields for one in _spellings(wanted, survey)}
        return any(re.fullmatch("|".join(patterns), key(cell)) for cell in cells)

    def understand(self, table: Table) -> Layout:
        """Map the headers. Where several could be one column, none is guessed."""
        _check_headers(table)
        convention = convention_of([key(header.name) for header in table.headers])
        if convention.refusal:
            raise InputError(f"{table.file} {convention.refusal}")
        layout = Layout(
            table,
            notes=[*table.notes, *filter(None, [convention.remark])],
            convention=convention,
            units=self.units,
        )
        for wanted in self.fields:
            if self.chosen.get(wanted.name):
                layout.take(wanted, self._chosen_index(table, wanted.name))
        for wanted in self.fields:
            if wanted.name in layout:
                continue
            found = [] if wanted.name in self.chosen else _candidates(wanted, layout)
            names = [table.headers[index].name for index in found]
            if len(found) == 1:
                layout.take(wanted, found[0])
            elif found:
                choice = f"could be {', '.join(names)}. Choose one, as in --column {wanted.name}={names[0]}."
                if wanted.required or wanted.instead:
                    raise InputError(f"{table.file}: {wanted.name} {choice}")
                layout.note(f"No {wanted.name} is used, as it {choice}")
            elif wanted.required:
                raise lacking(table, wanted)
        layout.columns = {f.name: layout.columns[f.name] for f in self.fields if f.name in layout}
        return layout

    def _chosen_index(self, table: Table, name: str) -> int:
        header, names = self.chosen[name], [header.name for header in table.headers]
        found = [n for n, other in enumerate(names) if other == header] or [
            n for n, other in enumerate(names) if other.casefold() == header.casefold()
        ]
        if len(found) > 1:
            raise InputError(f"{table.file} has {len(found)} columns named {header}. Rename all but one.")
        if not found:
            raise InputError(f"{table.file}: --column {name}={header} names none of {_listed(table)}.")
        return found[0]


def lacking(table: Table, wanted: Field) -> InputError:
    return InputError(
        f"{table.file} has no {wanted.name} column among {_listed(table)}. Name it with --column "
        f"{wanted.name}=HEADER{f', or give {wanted.instead}' if wanted.instead else ''}."
    )


def _check_headers(table: Table) -> None:
    for header in table.headers:
        if len(header.name) > MAX_HEADER_CHARACTERS or "\0" in header.name:
            raise InputError(
                f"{table.file}: {header.name[:40]!r} is no column name, which is text of at most "
                f"{MAX_HEADER_CHARACTERS} characters. Is the header missing?"
            )


def _candidates(wanted: Field, layout: Layout) -> list[int]:
    headers = {index: layout.table.headers[index] for index in layout.unused()}
    keys = {index: key(header.name) for index, header in headers.items()}
    ucds = {index: header.ucd.lower() for index, header in headers.items()}
    for patterns, said in ((_spellings(wanted, layout.convention), keys), (wanted.ucds, ucds)):
        for pattern in patterns:
            if found := [index for index, text in said.items() if re.fullmatch(pattern, text)]:
                return [index for index in found if "main" in ucds[index]] or found
    return []


def _spellings(wanted: Field, convention: Convention) -> list[str]:
    return [key(wanted.name)] * wanted.plain + [*convention.spellings.get(wanted.name, ()), *wanted.spellings]


def _listed(table: Table, most: int = 30) -> str:
    names = [header.name[:40] for header in table.headers]
    return f"its headers ({', '.join(names[:most])}{', ...' if len(names) > most else ''})"
