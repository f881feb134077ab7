"""The query parameters of the routes, and their limits."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from marshmallow import Schema, ValidationError, fields, validate, validates_schema

from catalog.db.events import EVENT_TYPES
from catalog.errors import InputError
from catalog.kinds.registry import KIND_NAMES
from catalog.sky.sites import EARTHS_CENTRE
from jobs.asking.nearby import read_observer
from jobs.predict import read_site, read_time

DEFAULT_ROWS, MOST_ROWS = 100, 10_000
MOST_SAMPLES, MOST_TIMES = 2000, 500
WIDEST_RADIUS_ARCSEC, WIDEST_SIGMA_ARCSEC = 36_000, 30
FIRST_SKY_MJD, LAST_SKY_MJD = 33_282, 88_069
"""1950 and 2100. Indexing a date costs each orbit's integration up to it."""
LARGEST_ID = 2**63 - 1
A_TIME = "An MJD, a JD or ISO 8601, in UTC"


class Parsed(fields.String):
    """Text that one of the product's own readers turns into a value."""

    def __init__(self, read: Callable[[str], Any], description: str, example: str, **options: Any) -> None:
        super().__init__(metadata={"description": description, "examples": [example]}, **options)
        self.read = read

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> Any:
        try:
            return self.read(value)
        except InputError as error:
            raise ValidationError(str(error)) from error


def _number(description: str, low: float, high: float, **options: Any) -> fields.Float:
    return fields.Float(validate=validate.Range(low, high), metadata={"description": description}, **options)


def _whole(description: str, low: int, high: int, **options: Any) -> fields.Integer:
    return fields.Integer(
        validate=validate.Range(low, high), metadata={"description": description}, **options
    )


def _choice(description: str, choices: tuple[str, ...], **options: Any) -> fields.String:
    return fields.String(validate=validate.OneOf(choices), metadata={"description": description}, **options)


def _text(description: str) -> fields.String:
    storable = validate.Regexp(r"^[^\x00]+$", error="Must be text, and not empty.")
    return fields.String(validate=storable, metadata={"description": description})


def _site() -> Parsed:
    description = "An MPC code, or LON,LAT,METRES. By default the Earth's centre."
    return Parsed(read_site, description, "I41", load_default=lambda: EARTHS_CENTRE)


def _observer() -> Parsed:
    description = (
        "For a particle, the camera: X,Y,Z in km from its body's centre. By default that of the exposures."
    )
    return Parsed(read_observer, description, "1.3,-1.1,0.5")


def _revision_or_time(text: str) -> int | datetime:
    if text.isascii() and text.isdigit() and len(text) <= 18:
        return int(text)
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError("Give a revision's number, or a time such as 2025-01-31T12:00:00Z.") from None


def _sky_time(text: str) -> float:
    if not FIRST_SKY_MJD <= (mjd := read_time(text)) <= LAST_SKY_MJD:
        raise InputError("The sky is searched from 1950 to 2100.")
    return mjd


class NoParameters(Schema):
    """For a route that takes none, and says so when it is given one."""


class Listing(Schema):
    """In what form."""

    format = _choice("The form of the answer.", ("json", "csv", "votable"), load_default="json")


class Paging(Listing):
    """Which part of a list."""

    limit = _whole("The most items to return.", 1, MOST_ROWS, load_default=DEFAULT_ROWS)
    cursor = _whole("The last page's next_cursor.", 0, LARGEST_ID)


class PagingAsOf(Paging):
    """Which part of a list, as it was when."""

    as_of = Parsed(_revision_or_time, "The catalog as a revision left it, or at an ISO 8601 time.", "1")


class Search(PagingAsOf):
    """Which sources."""

    ra = _number("Right ascension (ICRS) of the cone's centre, in degrees.", -360, 360)
    dec = _number("Declination (ICRS) of the cone's centre, in degrees.", -90, 90)
    radius = _number("Radius of the cone, in arcseconds.", 0, WIDEST_RADIUS_ARCSEC)
    kind = _choice("The kind of object.", KIND_NAMES)
    min_belief = _number("The least probability that the object is real.", 0, 1)
    name = _text("An exact name or id, past or present.")

    @validates_schema
    def whole_cone(self, given: dict[str, Any], **_: Any) -> None:
        if 0 < len(missing := {"ra", "dec", "radius"} - set(given)) < 3:
            raise ValidationError({name: ["A cone needs ra, dec and radius."] for name in missing})


class Feed(Paging):
    """Which events."""

    since = _whole("Only those after this revision.", 0, LARGEST_ID)
    type = _choice("Only those of this type.", EVENT_TYPES)


class Ejections(Paging):
    """Which ejections."""

    body = _text("The small body's name, in any letter case.")
    start = Parsed(read_time, f"Only those from this time on. {A_TIME}.", "58490")
    stop = Parsed(read_time, f"Only those up to this time. {A_TIME}.", "58492")
    min_probability = _number("The least probability that its particles did not coincide by chance.", 0, 1)


class Ephemeris(Listing):
    """When, and from where."""

    time = fields.List(
        Parsed(read_time, f"{A_TIME}.", "60000.25"),
        validate=validate.Length(1, MOST_TIMES),
        metadata={"description": f"{A_TIME}. Repeat it, or give start and stop instead."},
    )
    start = Parsed(read_time, f"The first time. {A_TIME}.", "60000")
    stop = Parsed(read_time, f"The last time. {A_TIME}.", "60010")
    steps = _whole("How many times, spread evenly from start to stop; 11 by default.", 2, MOST_TIMES)
    site = _site()
    observer = _observer()

    @validates_schema
    def one_way(self, given: dict[str, Any], **_: Any) -> None:
        if ("time" in given) == bool({"start", "stop", "steps"} & set(given)):
            raise ValidationError({"time": ["Give either time, or start and stop."]})
        if "time" not in given and (missing := {"start", "stop"} - set(given)):
            raise ValidationError({name: ["A span needs start and stop."] for name in missing})


class Samples(Listing):
    """How many draws, and where to see them."""

    count = _whole("How many draws.", 1, MOST_SAMPLES, load_default=DEFAULT_ROWS)
    time = Parsed(read_time, f"When to give their places; by default at the epoch. {A_TIME}.", "60000.25")
    site = _site()
    observer = _observer()


class Pointing(Schema):
    """A place on the sky at a time, and the exposure that shows it."""

    ra = _number("Right ascension (ICRS, astrometric), in degrees.", -360, 360, required=True)
    dec = _number("Declination (ICRS, astrometric), in degrees.", -90, 90, required=True)
    time = Parsed(_sky_time, f"{A_TIME}, from 1950 to 2100.", "60000.25", required=True)
    site = _site()
    band = _text("The filter.")
    limit_mag = _number("The depth: where the chance of detection has fallen to half its peak.", -5, 40)


class Identify(Listing, Pointing):
    """A detection."""

    sigma = _number("Its error on each axis, in arcseconds.", 1e-4, WIDEST_SIGMA_ARCSEC)
    mag = _number("Its magnitude.", -30, 40)
    mag_err = _number("The error of that.", 1e-4, 10)
    new_density = _number("Detections per square degree that are none of the catalog's objects.", 1e-6, 1e9)


class Field(Paging, Pointing):
    """A circular field."""

    radius = _number("Its radius, in arcseconds.", 0, WIDEST_RADIUS_ARCSEC, required=True)
    kind = _choice("The kind of object.", KIND_NAMES)
    min_probability = _number("The least inside_probability to list.", 0.001, 1, load_default=0.01)
