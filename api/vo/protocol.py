"""What the services share (DALI 1.1): reading parameters, cutting a result short, and writing documents."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from flask import Response, request
from jinja2 import Environment, PackageLoader, StrictUndefined

from api.tabular import VOTABLE_TYPE, as_votable
from catalog.errors import InputError
from catalog.queries.columns import Column
from catalog.queries.votable import Info, xml_text

# Every value is escaped. Jinja's own escaping would let through control characters, which break XML.
TEMPLATES = Environment(
    loader=PackageLoader("api.vo"),
    finalize=lambda value: xml_text(str(value)),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Cut:
    """The first rows of a result. Once they are read, it knows whether there were more."""

    def __init__(self, rows: Iterable[Sequence[Any]], most: int) -> None:
        self._rows, self._most, self._overflowed = rows, most, False

    def __iter__(self) -> Iterator[Sequence[Any]]:
        for count, row in enumerate(self._rows):
            if count < self._most:
                yield row
            else:
                self._overflowed = True

    def votable(self, columns: Sequence[Column]) -> Iterator[str]:
        return as_votable(columns, self, [Info("QUERY_STATUS", "OK")], self._overflow())

    def _overflow(self) -> Iterator[Info]:
        if self._overflowed:
            yield Info("QUERY_STATUS", "OVERFLOW", f"The result was cut at {self._most:,} rows.")


def values_of(name: str) -> list[str]:
    """All that the request gives for a parameter, in the URL or the form. The case of its name is free."""
    return [value for key, values in request.values.lists() if key.upper() == name for value in values]


def parameters(*names: str) -> dict[str, str]:
    """Those of these that the request gives. The standards have any others ignored."""
    given = {name: values for name in names if (values := values_of(name))}
    for name, values in given.items():
        if len(set(values)) > 1:
            raise InputError(f"{name} is given more than once.")
    return {name: values[0] for name, values in given.items()}


def whole_number(given: Mapping[str, str], name: str, default: int, most: int, least: int = 0) -> int:
    """A parameter that asks for an amount. Who asks for more than the most gets the most."""
    if name not in given:
        return default
    if not re.fullmatch(r"\s*[+-]?[0-9]{1,30}\s*", given[name]) or int(given[name]) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {given[name][:40]!r}.")
    return min(int(given[name]), most)


def document(template: str, mimetype: str = "text/xml", **values: Any) -> Response:
    return Response(TEMPLATES.get_template(template).render(values), mimetype=mimetype)


def error_document(message: str, status: int) -> Response:
    text = "".join(as_votable([], [], [Info("QUERY_STATUS", "ERROR", message)]))
    return Response(text, status, content_type=VOTABLE_TYPE)
