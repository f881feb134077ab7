"""Ephemerides, samples, identifications and fields."""

from typing import Any

from marshmallow import INCLUDE, Schema, fields, post_dump

from api.v1.schemas import described as a
from api.v1.schemas.described import Named


class Place(Schema):
    """Where an object is predicted, with its one-sigma ellipse."""

    ra, dec = a.position("as predicted, astrometric")
    semi_major_arcsec = a.number(
        "The ellipse's longer semi-axis.", "arcsec", "phys.angSize.smajAxis;pos.errorEllipse"
    )
    semi_minor_arcsec = a.number("Its shorter one.", "arcsec", "phys.angSize.sminAxis;pos.errorEllipse")
    position_angle_deg = a.number("Of the longer, from north through east.", "deg", "pos.posAng")
    mag = a.magnitude("How bright it looks.")
    method = a.text("gaussian if this answer comes from the covariance; draws if from samples.")


class Moment(Schema):
    """When."""

    time = a.text("ISO 8601 UTC.")
    mjd = a.mjd("The same as an MJD.")


def _by_axis(description: str, unit: str, ucd: str) -> list[Any]:
    return [a.optional(a.number(description.format(axis), unit, ucd.format(axis))) for axis in "xyz"]


def _flag(description: str, *, null: bool = False) -> Any:
    return a.optional(a.field(fields.Boolean, description, null=null))


def _note() -> Any:
    return a.optional(a.text("Only if a parameter played no part: why not."))


class Flight(Schema):
    """What only a particle has at a time. It has no place while it is on the ground."""

    launched = _flag("Whether a particle has left the ground.")
    landed = _flag("Whether it has come back to it.")
    x_m, y_m, z_m = _by_axis("Its {} from its body's centre, on ICRS axes.", "m", "pos.cartesian.{}")
    vx_m_per_s, vy_m_per_s, vz_m_per_s = _by_axis("Its velocity in {}.", "m/s", "phys.veloc")
    body_distance_m = a.optional(a.number("From its body's centre.", "m", "pos.distance"))
    range_m = a.optional(
        a.number("From the camera; null where the camera's place is unknown.", "m", "pos.distance")
    )
    hidden = _flag("Whether it is behind the body, against it or in its shadow; null likewise.", null=True)


class Motion(Place, Moment):
    """What an object of any kind has at one time."""

    rate_ra_deg_per_day = a.number("Its motion toward east.", "deg/d", "pos.pm;pos.eq.ra")
    rate_dec_deg_per_day = a.number("Its motion toward north.", "deg/d", "pos.pm;pos.eq.dec")
    distance_au = a.number("From the observer; null for a kind without depth.", "AU", "pos.distance")
    draws = a.count("How many draws it sums up.")


class Prediction(Flight, Motion):
    """An object at one time. A particle has a direction only where the camera's place is known."""

    x_err_m, y_err_m, z_err_m = _by_axis("The error of its {}.", "m", "stat.error")
    vx_err_m_per_s, vy_err_m_per_s, vz_err_m_per_s = _by_axis(
        "That of its velocity in {}.", "m/s", "stat.error"
    )
    observer_x_km, observer_y_km, observer_z_km = _by_axis("The camera's {}.", "km", "pos.cartesian.{}")


class Ephemeris(Named):
    """An object's predictions, given that it is real."""

    band = a.text("The band of the magnitudes.", null=True)
    site = a.text(
        "The observatory; null for a track, which is seen from its own, and for a particle.", null=True
    )
    body = a.optional(a.text("Only for a particle: the small body that it is near."))
    note = _note()
    ellipse_sigmas = a.count("The size of the ellipses, in sigmas.")
    items = a.list_of(Prediction, "One for each time.")


class Drawn(Schema):
    """What a draw of any kind has."""

    ra, dec = a.position("at the time asked for, or else at the epoch")
    mag = a.magnitude("How bright it looks at the time asked for; or else its own magnitude.")
    epoch_mjd = a.mjd("The epoch of its parameters, as in the view of its kind.")


class Sample(Flight, Drawn):
    """One draw. It also has the parameters of its kind, as `model` names them."""

    class Meta:
        """OpenAPI allows further fields."""

        unknown = INCLUDE

    @post_dump(pass_original=True)
    def with_model(self, _: Any, original: dict[str, Any], **__: Any) -> dict[str, Any]:
        return original


class Samples(Named):
    """Draws from an object's posterior."""

    band = a.text("The band of the magnitudes.", null=True)
    method = a.text("gaussian if they come from the covariance; draws if from the kind's own sampler.")
    model_units = a.field(fields.Dict, "The units of the parameters.")
    note = _note()
    items = a.list_of(Sample, "Equally likely draws.")


class Candidate(Place, Named):
    """An object that may be at a place."""

    separation = a.number("Of its predicted place from the one given.", "arcsec", "pos.angDistance")
    linkage_id = a.text("Its key in the SQL views.")


class Suspect(Candidate):
    """An object that may have made a detection."""

    probability = a.probability("That the object is real and made the detection.")


class Occupant(Candidate):
    """An object that may be in a field."""

    inside_probability = a.probability("That it is real and inside.")
    detection_probability = a.probability("That it is real, inside and detected.")


class Conditions(Schema):
    """What was assumed of the exposure."""

    like_exposure = a.text("The catalog's exposure that gave what the request did not.", null=True)
    band = a.text("The filter; empty when unknown.")
    limit_mag = a.magnitude("The depth; null if unknown.")
    efficiency = a.probability("The chance of detecting an object well above the limit.")


class Errors(Conditions):
    """What was assumed of the exposure and the detection."""

    sigma = a.number("The detection's error on each axis, in arcseconds.", "arcsec")
    new_density = a.number("Detections per square degree that are none of the catalog's objects.", "deg**-2")


class Identification(Schema):
    """What a detection is. The probabilities sum to one."""

    items = a.list_of(Suspect, "The candidates, likeliest first.")
    new_probability = a.probability("That it is something new, or false.")
    unlisted_probability = a.probability("That it is an object too unlikely to list.")
    assumed = a.field(fields.Nested, "What the answer rests on.", Errors)


class FieldPage(Schema):
    """A part of a field's objects."""

    items = a.list_of(Occupant, "In order of linkage. A page may be short, or empty, and not be the last.")
    next_cursor = a.next_cursor()
    assumed = a.field(fields.Nested, "What the answer rests on.", Conditions)
