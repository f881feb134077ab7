"""The query parameters of the routes, and their limits."""

from typing import Any

from marshmallow import Schema, ValidationError, fields, validate, validates_schema

from catalog.kinds.registry import KIND_NAMES

DEFAULT_ROWS = 100
MOST_ROWS = 1000
WIDEST_RADIUS_ARCSEC = 36_000
CONE = ("ra", "dec", "radius_arcsec")


def _number(description: str, low: float, high: float, **options: Any) -> fields.Float:
    return fields.Float(validate=validate.Range(low, high), metadata={"description": description}, **options)


class NoParameters(Schema):
    """For a route that takes none, and says so when it is given one."""


class Paging(Schema):
    """Which part of a list."""

    limit = fields.Integer(
        load_default=DEFAULT_ROWS,
        validate=validate.Range(1, MOST_ROWS),
        metadata={"description": "The most items to return."},
    )
    cursor = fields.Integer(
        validate=validate.Range(0, 2**63 - 1), metadata={"description": "The last page's next_cursor."}
    )


class Search(Paging):
    """Which sources."""

    ra = _number("Right ascension (ICRS) of the cone's centre, in degrees.", -360, 360)
    dec = _number("Declination (ICRS) of the cone's centre, in degrees.", -90, 90)
    radius_arcsec = _number("Radius of the cone, in arcseconds.", 0, WIDEST_RADIUS_ARCSEC, data_key="radius")
    kind = fields.String(validate=validate.OneOf(KIND_NAMES), metadata={"description": "The kind of object."})
    min_belief = _number("The least probability that the object is real.", 0, 1)
    name = fields.String(
        validate=validate.Regexp(r"^[^\x00]+$", error="Must be text, and not empty."),
        metadata={"description": "An exact name or id, past or present."},
    )

    @validates_schema
    def whole_cone(self, given: dict[str, Any], **_: Any) -> None:
        missing = [self.fields[name].data_key or name for name in CONE if name not in given]
        if 0 < len(missing) < len(CONE):
            raise ValidationError({name: ["A cone needs ra, dec and radius."] for name in missing})
