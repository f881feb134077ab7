"""How large a table may be. The limits are far above real files, and keep a bad one from filling memory."""

from catalog.errors import InputError

MAX_COLUMNS = 2_000  # the widest survey tables have about a thousand
MAX_TABLES = 10_000  # a search of all of VizieR gives some hundreds
MAX_LINE_CHARACTERS = 1_000_000  # also of a row or a cell, in formats without lines
MAX_LINES_IN_A_CELL = 100  # a quote that stays open for longer is a stray one
MAX_DEPTH = 30  # of XML, YAML and schemas; the standards need about 10
MAX_DESCRIPTION_BYTES = 4_000_000  # of a YAML header or a schema; Gaia's 152 columns take 30,000
MAX_DESCRIPTION_NODES = 200_000  # the values in one, with every alias and reference written out
MAX_WHOLE_BYTES = 1_000_000_000  # of what is held in memory at once
MAX_COPY_BYTES = 20_000_000_000  # of a compressed file that must be unpacked to disk to be read
MAX_EXPANSION = 300  # real tables shrink 3 to 20 times; gzip shrinks blank lines 1,000 times
FREE_BYTES = 32_000_000  # so little does no harm, however well it is compressed


def check_columns(file: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{file} has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Drop some.")


def check_tables(file: str, tables: int) -> None:
    if tables > MAX_TABLES:
        raise InputError(f"{file} has more tables than the limit of {MAX_TABLES:,}. Split it.")


def check_row(file: str, row_bytes: int) -> None:
    if row_bytes > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{file} has a row of {row_bytes:,} bytes; the limit is {MAX_LINE_CHARACTERS:,}. "
            "Drop the columns that hold images or spectra."
        )


def check_depth(file: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(
            f"{file} has a header that is nested deeper than the limit of {MAX_DEPTH}. Save the table flat."
        )


def check_description(file: str, size_bytes: int = 0, nodes: int = 0) -> None:
    if size_bytes > MAX_DESCRIPTION_BYTES or nodes > MAX_DESCRIPTION_NODES:
        raise InputError(
            f"{file} has a header over the limit of {MAX_DESCRIPTION_BYTES:,} bytes or "
            f"{MAX_DESCRIPTION_NODES:,} values. Save the table without its metadata."
        )


def check_whole(file: str, size_bytes: int) -> None:
    if size_bytes > MAX_WHOLE_BYTES:
        raise InputError(
            f"{file} is over the limit of {MAX_WHOLE_BYTES:,} bytes for its format. "
            "Split it, or save a table as CSV."
        )


def most_unpacked(packed_bytes: int) -> int:
    return max(FREE_BYTES, MAX_EXPANSION * packed_bytes)


def check_expansion(file: str, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > most_unpacked(packed_bytes):
        raise InputError(
            f"{file} unpacks to more than the limit of {MAX_EXPANSION} times its size. "
            "If it is sound, save it as CSV without compression."
        )
