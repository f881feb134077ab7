"""Enhanced CSV: astropy's header, and then the rows."""

import io
from typing import BinaryIO

from pyarrow import csv

from catalog.queries.files.batches import batches
from catalog.queries.files.described import empty_table
from catalog.queries.files.selection import Selection


def write(stream: BinaryIO, rows: Selection) -> None:
    header = io.StringIO()
    empty_table(rows).write(header, format="ascii.ecsv", delimiter=",")
    stream.write(header.getvalue().encode())
    for batch in batches(rows):
        # Arrow quotes all text, so an id that begins with # does not make its row a comment.
        csv.write_csv(batch, stream, csv.WriteOptions(include_header=False))
