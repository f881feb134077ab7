"""A submission in the Astrometry Data Exchange Standard of 2022, as pipe-separated values or as XML."""

from collections.abc import Iterable
from typing import BinaryIO
from xml.sax.saxutils import escape

from catalog.formats.arrays import concatenate
from catalog.formats.submission.fields import FIELDS, Block, Gaps, to_fields
from catalog.formats.submission.text import write_rows, xml_element

VERSION = "2022"
PLACEHOLDER = "UNKNOWN"
PLACEHOLDER_APERTURE_M = 9_999.0
"""The schema insists on a positive number. Nobody will take this one for a fact."""


def write_psv(stream: BinaryIO, blocks: Iterable[Block], gaps: Gaps) -> None:
    stream.write(f"# version={VERSION}\n".encode())
    for block in blocks:
        for group, members in _context(block).items():
            lines = [f"# {group}\n", *(f"! {name} {value}\n" for name, value in members)]
            stream.write("".join(lines).encode())
        stream.write(f"{'|'.join(FIELDS)}\n".encode())
        for seen in block.parts:
            write_rows(
                stream, concatenate(concatenate(*to_fields(block, seen, gaps).values(), between="|"), "\n")
            )


def write_xml(stream: BinaryIO, blocks: Iterable[Block], gaps: Gaps) -> None:
    stream.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<ades version="{VERSION}">\n'.encode())
    for block in blocks:
        stream.write(b"  <obsBlock>\n    <obsContext>\n")
        for group, members in _context(block).items():
            inner = "".join(f"        <{name}>{escape(value)}</{name}>\n" for name, value in members)
            stream.write(f"      <{group}>\n{inner}      </{group}>\n".encode())
        stream.write(b"    </obsContext>\n    <obsData>\n")
        for seen in block.parts:
            fields = to_fields(block, seen, gaps)
            elements = [xml_element(name, text, "        ", "\n") for name, text in fields.items()]
            write_rows(stream, concatenate("      <optical>\n", *elements, "      </optical>\n"))
        stream.write(b"    </obsData>\n  </obsBlock>\n")
    stream.write(b"</ades>\n")


def _context(block: Block) -> dict[str, list[tuple[str, str]]]:
    details = block.details
    groups = {
        "observatory": [("mpcCode", block.station)],
        "submitter": [("name", details.submitter or PLACEHOLDER), ("institution", details.institution)],
        "observers": [("name", name) for name in details.observers],
        "measurers": [("name", name) for name in details.measurers or [PLACEHOLDER]],
        "telescope": [
            ("design", details.design or PLACEHOLDER),
            ("aperture", _short(details.aperture_m or PLACEHOLDER_APERTURE_M)),
            ("detector", details.detector or PLACEHOLDER),
            ("fRatio", _short(details.f_ratio) if details.f_ratio else ""),
        ],
        "software": [("objectDetection", "Skyledger")],
    }
    return {group: [pair for pair in members if pair[1]] for group, members in groups.items() if members}


def _short(number: float) -> str:
    """In the six characters that the standard allows."""
    return f"{round(number, 4):.5g}"
