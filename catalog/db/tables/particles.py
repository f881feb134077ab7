"""Particles near a small body, and the ejections that launch them."""

from sqlalchemy import REAL, CheckConstraint, Double, Index, Integer, Table, Text

from catalog.db.tables.base import CURRENT, bulk_reference, column, identity, metadata, validity

particle_fits = Table(
    "particle_fits",
    metadata,
    bulk_reference("linkage_id", "The linkage.", primary_key=True),
    column("body", Text, "The body that it is near.", ucd="meta.id"),
    *(
        column(axis, REAL, f"Its {axis} from the body's centre.", unit="m", ucd=f"pos.cartesian.{axis}")
        for axis in "xyz"
    ),
    *(column(f"v{axis}", REAL, f"Its velocity in {axis}.", unit="m/s", ucd="phys.veloc") for axis in "xyz"),
    column("position_err", REAL, "Error of its place, all axes together.", unit="m", ucd="stat.error"),
    column("velocity_err", REAL, "Error of its velocity, all axes together.", unit="m/s", ucd="stat.error"),
    column("area_to_mass", REAL, "Area over mass, times the reflectivity.", unit="m**2/kg"),
    column("area_to_mass_err", REAL, "Its error.", unit="m**2/kg", ucd="stat.error"),
    column("fate", Text, "The likeliest of falling, bound and escaping.", ucd="meta.code.class"),
    column("falling_probability", REAL, "That it lands within two days.", ucd="stat.probability"),
    column("escaping_probability", REAL, "That it leaves the body for good.", ucd="stat.probability"),
    column("launch_probability", REAL, "That its track reaches back to the surface.", ucd="stat.probability"),
    column(
        "launch_mjd", Double, "When it left the surface (MJD, UTC).", unit="d", ucd="time.start", null=True
    ),
    column("launch_time_err", REAL, "Error of that time.", unit="s", ucd="stat.error;time", null=True),
    column("launch_lon", REAL, "East longitude of its launch.", unit="deg", ucd="pos.bodyrc.lon", null=True),
    column("launch_lat", REAL, "Latitude of its launch.", unit="deg", ucd="pos.bodyrc.lat", null=True),
    column(
        "launch_place_err", REAL, "Error of that place, per axis.", unit="deg", ucd="stat.error", null=True
    ),
    column("launch_speed", REAL, "Its inertial speed then.", unit="m/s", ucd="phys.veloc", null=True),
    CheckConstraint("fate IN ('falling', 'bound', 'escaping')", "fate"),
    Index("particle_fits_launch", "body", "launch_mjd"),
    comment="A particle's state at its last observation, on ICRS axes; its launch and its fate.",
)

ejections = Table(
    "ejections",
    metadata,
    identity("Id of the ejection. It stays while most of its particles do.", Integer),
    *validity(),
    column("body", Text, "The body that it left.", ucd="meta.id"),
    column("mjd_utc", Double, "When it happened (MJD, UTC).", unit="d", ucd="time.epoch"),
    column("time_err", REAL, "Error of that time.", unit="s", ucd="stat.error;time"),
    column("lon", REAL, "East longitude of its site.", unit="deg", ucd="pos.bodyrc.lon"),
    column("lat", REAL, "Latitude of its site.", unit="deg", ucd="pos.bodyrc.lat"),
    column("place_err", REAL, "Error of that site, per axis.", unit="deg", ucd="stat.error"),
    column("probability", REAL, "That its particles did not coincide by chance.", ucd="stat.probability"),
    Index("ejections_time", "body", "mjd_utc", postgresql_where=CURRENT),
    comment="Particles that left one site at one time. Its figures are rewritten as they improve.",
)

ejected = Table(
    "ejected",
    metadata,
    bulk_reference("linkage_id", "The particle.", primary_key=True),
    bulk_reference("ejection_id", "The current ejection that launched it.", Integer),
    column("probability", REAL, "That it belongs, if both are real.", ucd="stat.probability"),
    Index("ejected_ejection", "ejection_id"),
    comment="A particle's place in an ejection.",
)
