"""A VOTable around its rows, piece by piece.

astropy's writer would hold the whole table in arrays first, and has no place for a remark after the rows,
which is where TAP says that they were cut short.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from catalog.queries.columns import Column


class Info(NamedTuple):
    """An INFO element of a VOTable."""

    name: str
    value: str
    text: str = ""


class Datatype(NamedTuple):
    """How a VOTable declares the values of a column."""

    datatype: str
    arraysize: str = ""
    xtype: str = ""


ASCII = "ascii"  # No SQL type: for the text that a standard wants as `char`, which holds nothing else.
NUMBERS = {
    "smallint": "short",
    "integer": "int",
    "bigint": "long",
    "real": "float",
    "double precision": "double",
    "numeric": "double",
}
DATATYPES = {
    **{sql_type: Datatype(name) for sql_type, name in NUMBERS.items()},
    **{f"{sql_type}[]": Datatype(name, "*") for sql_type, name in NUMBERS.items()},
    "boolean": Datatype("boolean"),
    "timestamp with time zone": Datatype("char", "*", "timestamp"),
    "timestamp without time zone": Datatype("char", "*", "timestamp"),
    "point": Datatype("double", "2", "point"),
    "circle": Datatype("double", "3", "circle"),
    ASCII: Datatype("char", "*"),
}
TEXT = Datatype("unicodeChar", "*")

# XML cannot hold a control character, even escaped. Each is written as its picture: ␀, ␁ and so on.
XML_ESCAPES = {
    **{code: chr(0x2400 + code) for code in range(0x20)},
    **dict.fromkeys([*range(0xD800, 0xE000), 0xFFFE, 0xFFFF], "\N{REPLACEMENT CHARACTER}"),
    **{ord(character): f"&#{ord(character)};" for character in "\t\n\r"},
    **str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}),
}

ICRS = '<COOSYS ID="icrs" system="ICRS"/>\n'
MJD = '<TIMESYS ID="{0}" timeorigin="MJD-origin" timescale="{1}" refposition="TOPOCENTER"/>\n'


def datatype_of(column: Column) -> Datatype:
    return DATATYPES.get(column.type, TEXT)


def document(
    columns: Sequence[Column],
    rows: Iterable[str] | None,
    before: Iterable[Info] = (),
    after: Iterable[Info] = (),
    *,
    with_systems: bool = False,
) -> Iterator[str]:
    """A VOTable 1.4 of rows that are TR elements already, or of no data. Without columns it has no table.

    `with_systems` ties each column to the frame or time scale that its description names.
    """
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">\n<RESOURCE type="results">\n'
    yield from map(info_element, before)
    systems = [(column.frame or column.time_scale).lower() if with_systems else "" for column in columns]
    for system in sorted(set(systems) - {""}):
        yield ICRS if system == "icrs" else MJD.format(system, system.upper())
    if columns:
        yield "<TABLE>\n"
        yield from map(_field, columns, systems)
        if rows is not None:
            yield "<DATA><TABLEDATA>\n"
            yield from rows
            yield "</TABLEDATA></DATA>\n"
        yield "</TABLE>\n"
    yield from map(info_element, after)
    yield "</RESOURCE>\n</VOTABLE>\n"


def xml_text(text: str) -> str:
    """Any text, made fit to stand in an element or in an attribute."""
    return text.translate(XML_ESCAPES)


def info_element(info: Info) -> str:
    return f'<INFO{_attributes(name=info.name)} value="{xml_text(info.value)}">{xml_text(info.text)}</INFO>\n'


def _field(column: Column, system: str) -> str:
    declared = _attributes(**datatype_of(column)._asdict(), unit=column.unit, ucd=column.ucd, ref=system)
    description = f"<DESCRIPTION>{xml_text(column.meaning)}</DESCRIPTION>" if column.meaning else ""
    return f"<FIELD{_attributes(name=column.name)}{declared}>{description}</FIELD>\n"


def _attributes(**values: str) -> str:
    return "".join(f' {name}="{xml_text(value)}"' for name, value in values.items() if value)
