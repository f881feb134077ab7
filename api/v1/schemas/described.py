"""Described fields. A unit and a UCD also go into the columns of a VOTable."""

from typing import Any

from marshmallow import Schema, fields


def field(
    kind: type[fields.Field[Any]], description: str, *inner: Any, null: bool = False, **more: str
) -> Any:
    metadata = {"description": description} | {f"x-{key}": value for key, value in more.items() if value}
    return kind(*inner, required=True, allow_none=null, metadata=metadata)


def optional(declared: Any) -> Any:
    """One that only some answers have. A table has its column only if its items do."""
    declared.required = False
    return declared


def text(description: str, *, null: bool = False, ucd: str = "") -> Any:
    return field(fields.String, description, null=null, ucd=ucd)


def count(description: str, *, null: bool = False) -> Any:
    return field(fields.Integer, description, null=null)


def number(description: str, unit: str = "", ucd: str = "") -> Any:
    return field(fields.Float, description, null=True, unit=unit, ucd=ucd)


def probability(description: str) -> Any:
    return number(description, ucd="stat.probability")


def mjd(description: str) -> Any:
    return number(description, "d", "time.epoch")


def magnitude(description: str) -> Any:
    return number(description, "mag", "phot.mag")


def position(which: str) -> tuple[Any, Any]:
    return (
        number(f"Right ascension (ICRS) {which}, in degrees.", "deg", "pos.eq.ra;meta.main"),
        number(f"Declination (ICRS) {which}, in degrees.", "deg", "pos.eq.dec;meta.main"),
    )


def list_of(item: type[Schema], description: str) -> Any:
    return field(fields.List, description, fields.Nested(item))


def next_cursor() -> Any:
    return text("Pass it as cursor for the next page; null on the last.", null=True)


def page_of(item: type[Schema]) -> type[Schema]:
    declared = {"items": list_of(item, "This part of the list."), "next_cursor": next_cursor()}
    return Schema.from_dict(declared, name=f"{item.__name__}Page")


class Named(Schema):
    """Which object."""

    source = text("Its id: SKY12, or L34 for a linkage that is not a source.", ucd="meta.id;meta.main")
    names = field(fields.List, "Its names.", fields.String())
    kind = text("The model that explains it.")
    belief = probability("The probability that the object is real.")
