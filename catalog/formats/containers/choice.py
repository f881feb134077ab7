"""Which of a file's tables is meant."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from catalog.errors import InputError
from catalog.formats.limits import check_columns
from catalog.formats.table import Chunk, Header, HeaderScore, Table

_MOST_RIVALS = 5  # among more tables with positions, one known column more or less says nothing
_LISTED = 8


@dataclass(frozen=True)
class Request:
    """What the caller wants of a file."""

    file: str
    score: HeaderScore
    table: str | None = None  # a name, or a number from 1


@dataclass(frozen=True)
class Candidate:
    """One table of a file. Its rows are read only if it is chosen."""

    name: str
    headers: Sequence[Header]
    has_rows: bool
    chunks: Callable[[], Iterator[Chunk]]
    keywords: Mapping[str, str] = field(default_factory=dict)


def choose(request: Request, format_name: str, tables: Sequence[Candidate], counts_in: str = "row") -> Table:
    """The table that is named, or else the one with most known columns. Tables that are alike are one."""
    if not tables:
        raise InputError(f"{request.file} holds no table. Did the query or program that made it fail?")
    numbers = range(len(tables)) if request.table is None else _named(request, tables)
    alike: dict[tuple[Header, ...], list[int]] = defaultdict(list)
    for number in [number for number in numbers if tables[number].has_rows] or numbers:
        alike[tuple(replace(header, description="") for header in tables[number].headers)].append(number)
    chosen = _best(request, tables, list(alike.values()))
    parts, notes = [tables[number] for number in chosen], []
    check_columns(request.file, len(parts[0].headers))
    if len(chosen) > 1:
        notes.append(
            f"{len(chosen)} tables with the same columns are read as one: {_listed(tables, chosen)}. "
            "To read one alone, give --table."
        )
    if request.table is None and len(alike) > 1:
        notes.append(
            f"Of the file's {len(tables)} tables, only {_listed(tables, chosen)} "
            f"{'are' if len(chosen) > 1 else 'is'} read. Choose another with --table."
        )
    chunks = _in_turn(parts, renumber=counts_in == "row")
    return Table(
        request.file, format_name, parts[0].headers, chunks, counts_in, notes=notes, keywords=_agreed(parts)
    )


def _named(request: Request, tables: Sequence[Candidate]) -> Sequence[int]:
    wanted, every = (request.table or "").strip().casefold(), range(len(tables))
    found = [n for n in every if wanted == str(n + 1)] or [
        n for n in every if wanted == tables[n].name.casefold()
    ]
    if not found:
        raise InputError(
            f"{request.file}: --table {request.table} names none of its tables: {_listed(tables, every)}."
        )
    return found


def _best(request: Request, tables: Sequence[Candidate], groups: Sequence[list[int]]) -> list[int]:
    scores = [request.score([header.name for header in tables[group[0]].headers]) for group in groups]
    ranked = [group for _, group in sorted(zip(scores, groups, strict=True), key=lambda pair: -pair[0])]
    tied, usable = scores.count(max(scores)), sum(score > 1 for score in scores)
    if tied == 1 and usable <= _MOST_RIVALS:
        return ranked[0]
    rivals = [number for group in ranked[: max(tied, usable)] for number in group]
    raise InputError(
        f"{request.file} has {len(rivals)} tables that could be meant: {_listed(tables, rivals)}. "
        f"Choose one by its name or number, as in --table {rivals[0] + 1}."
    )


def _listed(tables: Sequence[Candidate], numbers: Sequence[int]) -> str:
    names = [f"{n + 1} ({tables[n].name[:60]})" if tables[n].name else str(n + 1) for n in numbers[:_LISTED]]
    return ", ".join(names) + (", ..." if len(numbers) > _LISTED else "")


def _agreed(parts: Sequence[Candidate]) -> dict[str, str]:
    """What holds for every part: the time of one chip must not be given to the rows of another exposure."""
    every = {name: value for part in parts for name, value in part.keywords.items()}
    return {
        name: value
        for name, value in every.items()
        if all(part.keywords.get(name, value) == value for part in parts)
    }


def _in_turn(parts: Sequence[Candidate], renumber: bool) -> Iterator[Chunk]:
    rows = 0
    for part in parts:
        above = rows if renumber else 0
        for chunk in part.chunks():
            rows += len(chunk.line)
            yield replace(chunk, line=chunk.line + above)
