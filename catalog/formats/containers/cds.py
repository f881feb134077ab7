"""The machine-readable tables of the journals and the CDS, whose header describes them byte by byte."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from catalog.errors import InputError
from catalog.formats import limits, lines
from catalog.formats.containers.choice import Request, choose
from catalog.formats.table import Header, Table

FORMAT = "CDS table"

_SEXAGESIMAL = {
    Header("RA", "h:m:s", "pos.eq.ra;meta.main"): ("RAh", "RAm", "RAs"),
    Header("DE", "d:m:s", "pos.eq.dec;meta.main"): ("DE-", "DEd", "DEm", "DEs"),
}


def recognises(head: Sequence[str]) -> bool:
    return any(re.match(r"(?i)Byte-by-byte Description of file", line) for line in head)


def read(request: Request, first: bytes, rest: lines.Blocks) -> Table:
    import astropy.table  # slow to import, so only when it is needed

    from catalog.formats.astropy_tables import candidate, columns_of, offline

    file = request.file
    text = lines.joined(file, first, rest).decode()
    if re.search(r"(?m)^File Summary:", text):
        raise InputError(f"{file} is a catalog's ReadMe, without its rows. Export the table from VizieR.")
    limits.check_columns(file, len(re.findall(r"(?m)^ *\d+(?: *- *\d+)? +[AIFE]\d", text[: len(first)])))
    with offline(file, FORMAT):
        found = astropy.table.Table.read(text.rstrip().split("\n"), format="ascii.cds", guess=False)
        columns = columns_of(found)
        for header, parts in _SEXAGESIMAL.items():
            if set(parts) <= set(found.colnames):
                kept = [column for column in columns if column[0].name not in parts]
                columns = [*kept, (header, _joined([found[part] for part in parts]))]
        return choose(request, FORMAT, [candidate(file, FORMAT, "", columns, {})])


def _joined(parts: Sequence[Any]) -> Any:
    """An angle whose sign, degrees, minutes and seconds are columns of their own, as `-0:30:5.5`."""
    *sign, whole, minutes, seconds = (np.ma.filled(np.ma.array(part).astype(str), "") for part in parts)
    text = (sign[0] if sign else "") + whole + ":" + minutes + ":" + seconds
    return np.ma.array(np.strings.rstrip(text, ":"), mask=whole == "")
