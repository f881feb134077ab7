"""What every route shares: strict parameters, a described answer, and lists as tables."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any
from urllib.parse import urlencode

from flask import Request, Response, request
from flask_smorest import Blueprint, abort
from marshmallow import RAISE, Schema, ValidationError, fields
from webargs.flaskparser import FlaskParser

from api.png import PNG_TYPE
from api.tabular import CSV_TYPE, VOTABLE_TYPE, as_csv, as_votable
from api.v1.parameters import NoParameters
from catalog.errors import CulledError, InputError, NotFoundError
from catalog.queries.columns import Column
from catalog.queries.reading import Record
from catalog.queries.votable import Info

SOURCE = "/api/v1/sources/<path:source>"  # A path, because a comet's name holds a slash.
PROBLEMS = {
    404: "Nothing has this id or name.",
    410: "The object was culled, and has no model to ask.",
    422: "A parameter is bad, unknown, repeated or past its limit. `errors` names it.",
    503: "The database does not answer, the query took too long, or an index is still being built.",
}
SQL_TYPES = {fields.Float: "double precision", fields.Integer: "bigint", fields.Boolean: "boolean"}
PICTURE_SECONDS = 600
"""A picture never changes, but another catalog may come to be served at the same address."""

View = Callable[..., Record]
Picture = Callable[..., bytes]


class _Parser(FlaskParser):  # type: ignore[misc]
    """webargs would take the first of two values, and say nothing."""

    def load_querystring(self, req: Request, schema: Schema) -> Any:
        lists = {
            field.data_key or name for name, field in schema.fields.items() if isinstance(field, fields.List)
        }
        if twice := [name for name, values in req.args.lists() if len(values) > 1 and name not in lists]:
            raise ValidationError({name: ["Give it once."] for name in twice})
        return super().load_querystring(req, schema)


class Routes(Blueprint):  # type: ignore[misc]
    """A group of routes."""

    ARGUMENTS_PARSER = _Parser()

    def offer(
        self, path: str, parameters: type[Schema], answer: type[Schema], *problems: int
    ) -> Callable[[View], View]:
        """Declare a route. If it has the parameter `format`, its answer's `items` also come as a table."""

        def declare(view: View) -> View:
            @wraps(view)
            def formatted(**given: Any) -> Record | Response:
                wanted, found = given.pop("format", "json"), view(**given)
                return found if wanted == "json" else _table(view.__name__, wanted, answer, found)

            route = self.response(200, answer)(formatted)
            if "format" in parameters().fields:
                tables = {form: {"schema": {"type": "string"}} for form in ("text/csv", VOTABLE_TYPE)}
                route = self.doc(responses={200: {"content": tables}})(route)
            self._add(path, route, parameters, problems)
            return view

        return declare

    def offer_picture(self, path: str, *problems: int) -> Callable[[Picture], Picture]:
        """Declare a route that answers with a PNG, which a browser may keep."""

        def declare(view: Picture) -> Picture:
            @wraps(view)
            def kept(**given: Any) -> Response:
                response = Response(view(**given), content_type=PNG_TYPE)
                response.cache_control.max_age = PICTURE_SECONDS
                response.add_etag()
                response.make_conditional(request)
                return response

            route = self.response(200, {"type": "string", "format": "binary"}, content_type=PNG_TYPE)(kept)
            self._add(path, route, NoParameters, problems)
            return view

        return declare

    def _add(self, path: str, route: Any, parameters: type[Schema], problems: Sequence[int]) -> None:
        for code in (*problems, 422, 503):
            route = self.alt_response(code, schema="Error", description=PROBLEMS[code])(route)
        self.get(path)(self.arguments(parameters, location="query", unknown=RAISE, as_kwargs=True)(route))


@contextmanager
def blaming(parameter: str) -> Iterator[None]:
    """Name this parameter in the refusal of any bad input."""
    try:
        yield
    except (NotFoundError, CulledError):
        raise
    except InputError as error:
        abort(422, errors={"query": {parameter: [str(error)]}})


def _table(name: str, form: str, answer: type[Schema], found: Record) -> Response:
    """What else the answer holds goes into a VOTable's INFO, and the next page into the header `Link`."""
    schema = answer()
    rest = schema.dump(found)
    items, listed = rest.pop("items"), schema.fields["items"]
    assert isinstance(listed, fields.List) and isinstance(listed.inner, fields.Nested)  # noqa: PT018
    had = {
        key: one
        for key, one in listed.inner.schema.fields.items()
        if one.required or (items and key in items[0])
    }
    columns = [*_columns(had), *found.get("more_columns", ())]
    rows = ([item.get(column.name) for column in columns] for item in items)
    if form == "csv":
        response = Response("".join(as_csv(columns, rows)), content_type=f"{CSV_TYPE};charset=utf-8")
    else:
        infos = [Info(key, _text(value)) for key, value in rest.items() if value is not None]
        response = Response("".join(as_votable(columns, rows, infos)), content_type=VOTABLE_TYPE)
    response.headers["Content-Disposition"] = (
        f"attachment; filename={name}.{'csv' if form == 'csv' else 'vot'}"
    )
    if cursor := rest.get("next_cursor"):
        response.headers["Link"] = f'<?{urlencode({**request.args, "cursor": cursor})}>; rel="next"'
    return response


def _columns(declared: Mapping[str, fields.Field[Any]]) -> Sequence[Column]:
    def sql_type(field: fields.Field[Any]) -> str:
        if isinstance(field, fields.List):
            return "text[]" if isinstance(field.inner, fields.String) else "json"
        return SQL_TYPES.get(type(field), "text")

    return [
        Column(
            name,
            sql_type(field),
            *(field.metadata.get(key, "") for key in ("description", "x-unit", "x-ucd")),
        )
        for name, field in declared.items()
    ]


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
