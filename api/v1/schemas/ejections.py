"""An ejection from a small body, and its particles."""

from marshmallow import Schema

from api.v1.schemas import described as a


class Ejection(Schema):
    """Particles that left one site of a small body at one time."""

    ejection_id = a.text("Its id, which stays while most of its particles do.", ucd="meta.id;meta.main")
    body = a.text("The body that they left.")
    mjd = a.mjd("When it happened, in UTC.")
    launch_time = a.text("The same in ISO 8601, to the second.")
    time_err = a.number("The error of that, in seconds.", "s", "stat.error;time")
    lon = a.number("East longitude of its site, in degrees.", "deg", "pos.bodyrc.lon")
    lat = a.number("Latitude of its site, in degrees.", "deg", "pos.bodyrc.lat")
    place_err = a.number("The error of that site on each axis, in degrees.", "deg", "stat.error")
    probability = a.probability("That its particles did not coincide by chance.")
    n_particles = a.count("How many of its particles are sources.")
    revision = a.count("The revision that found it.")


class Membership(Ejection):
    """The ejection that launched a particle."""

    ejection_probability = a.probability("That the particle belongs, if both are real.")


class Ejected(Schema):
    """A particle of an ejection. Its launch is that of its own track alone."""

    source = a.text("Its id.", ucd="meta.id;meta.main")
    belief = a.probability("The probability that it is real.")
    ejection_probability = a.probability("That it belongs, if both are real.")
    launch_mjd = a.mjd("When it left the surface, in UTC.")
    launch_time_err = a.number("The error of that, in seconds.", "s", "stat.error;time")
    launch_lon = a.number("East longitude of its launch, in degrees.", "deg", "pos.bodyrc.lon")
    launch_lat = a.number("Latitude of its launch, in degrees.", "deg", "pos.bodyrc.lat")
    launch_place_err = a.number("The error of that place on each axis, in degrees.", "deg", "stat.error")
    launch_speed = a.number("Its inertial speed then, in m/s.", "m/s", "phys.veloc")
    area_to_mass = a.number("Its area over its mass, times the reflectivity.", "m**2/kg")
    fate = a.text("The likeliest of falling, bound and escaping.")
    mag = a.magnitude("Its magnitude at 1 km and zero phase.")
    n_observations = a.count("Observations linked to it.")
    linkage_id = a.text("Its key in the SQL views.")


class EjectionInFull(Ejection):
    """An ejection with its particles."""

    items = a.list_of(Ejected, "Its particles.")
