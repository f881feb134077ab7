"""What was observed. Only ingest and import write these tables."""

from sqlalchemy import (
    ARRAY,
    REAL,
    BigInteger,
    Boolean,
    CheckConstraint,
    Double,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB

from catalog.db.tables.base import (
    ON_SKY,
    bulk_reference,
    column,
    identity,
    made_in,
    metadata,
    position,
    reference,
    sky_index,
)

files = Table(
    "files",
    metadata,
    identity("Id of the file.", Integer),
    made_in(),
    column("name", Text, "The file's name as it was given.", ucd="meta.id;meta.file"),
    column("digest", Text, "SHA-256 of the file's content and the options it was read with.", unique=True),
    column("understood", JSONB, "How the file was read: its format, columns, time scale and site."),
    column("loaded", BigInteger, "Rows that were new.", ucd="meta.number"),
    column("repeated", BigInteger, "Rows that the catalog already held.", ucd="meta.number"),
    column("set_aside", BigInteger, "Rows that could not be used.", ucd="meta.number"),
    comment="One file of detections, exposures or known objects.",
)

rejected_rows = Table(
    "rejected_rows",
    metadata,
    reference("file_id", "files", "The file.", Integer),
    column("line", BigInteger, "Line of a text file, or row of a binary table, from 1."),
    column("reason", Text, "Why the row could not be used."),
    column("content", Text, "The row as it was read."),
    Index("rejected_rows_file", "file_id", "line"),
    comment="One row of a file that was set aside.",
)

sites = Table(
    "sites",
    metadata,
    column("code", Text, "MPC code, or LON,LAT,METRES as given.", ucd="meta.code;obs", primary_key=True),
    column("name", Text, "Name of the observatory.", null=True),
    column("longitude", Double, "East longitude; null for a site that moves.", unit="deg", null=True),
    column("rho_cos", Double, "Distance from the Earth's axis, in equatorial radii.", null=True),
    column("rho_sin", Double, "Height above the equator's plane, in equatorial radii.", null=True),
    comment="One observatory that has reported an exposure. 500 is the geocentre.",
)

exposures = Table(
    "exposures",
    metadata,
    identity("Id of the exposure.", Integer),
    made_in(),
    column("name", Text, "The user's name for the exposure.", ucd="meta.id;obs", null=True),
    column("mjd_utc", Double, "Middle of the exposure (MJD, UTC).", unit="d", ucd="time.epoch"),
    column("site", Text, "The observatory.", ForeignKey("sites.code"), ucd="meta.code;obs"),
    column("band", Text, "The filter; empty when unknown.", ucd="instr.bandpass"),
    *position("the centre of a cone around the footprint", null=True),
    column("radius", Double, "Radius of that cone.", unit="deg", ucd="phys.angSize", null=True),
    column(
        "corners",
        ARRAY(Double),
        "A polygonal footprint as ra, dec, ra, dec and so on; null when the footprint is the cone.",
        unit="deg",
        ucd="pos.outline",
        null=True,
    ),
    column("area", Double, "Area of the footprint.", unit="deg**2", ucd="phys.angArea", null=True),
    column(
        "limit_mag",
        REAL,
        "Magnitude at which the chance of detection has fallen to half its peak.",
        unit="mag",
        ucd="phot.mag;stat.max",
        null=True,
    ),
    column("listed", Boolean, "Whether an exposure list gave it.", server_default=text("false")),
    column("footprint_inferred", Boolean, "Whether the footprint was inferred from the detections."),
    column("depth_inferred", Boolean, "Whether the limiting magnitude was left to be inferred."),
    column("counts_misses", Boolean, "False for a list of chosen targets, silent on the sky between them."),
    column("detections", Integer, "Observations loaded so far.", ucd="meta.number"),
    column(
        "body",
        Text,
        "The small body that the camera is near, or earth for a spacecraft's astrometry.",
        null=True,
    ),
    column(
        "observer_km", ARRAY(Double), "The camera from that body's centre (ICRS axes).", unit="km", null=True
    ),
    column("sun_km", ARRAY(Double), "The Sun from that body (ICRS axes).", unit="km", null=True),
    CheckConstraint(ON_SKY, "on_sky"),
    CheckConstraint("radius BETWEEN 0 AND 180 AND area > 0", "extent"),
    CheckConstraint('detections = 0 OR num_nulls(ra, "dec", radius, area) = 0', "has_footprint"),
    Index("exposures_time", "mjd_utc"),
    Index("exposures_name", "name", postgresql_using="hash"),
    Index("exposures_bounds", text('sky_bounds(ra, "dec", radius)'), postgresql_using="gist"),
    comment="One look at the sky.",
)

observations = Table(
    "observations",
    metadata,
    identity("Id of the observation."),
    column("cell", BigInteger, "Sky cell, by which the jobs read tiles."),
    column("mjd_utc", Double, "Time of the detection (MJD, UTC).", unit="d", ucd="time.epoch"),
    *position("the detection"),
    bulk_reference("exposure_id", "The exposure that it was made in.", Integer),
    bulk_reference("file_id", "The file that it came from.", Integer),
    column("sigma_ra", REAL, "Error toward east.", unit="arcsec", ucd="stat.error;pos.eq.ra", null=True),
    column("sigma_dec", REAL, "Error toward north.", unit="arcsec", ucd="stat.error;pos.eq.dec", null=True),
    column("corr", REAL, "Correlation of the two errors.", ucd="stat.correlation", null=True),
    column("mag", REAL, "Magnitude in the exposure's band.", unit="mag", ucd="phot.mag", null=True),
    column("mag_err", REAL, "Error of the magnitude.", unit="mag", ucd="stat.error;phot.mag", null=True),
    column("name", Text, "The user's id for the detection.", ucd="meta.id", null=True),
    column("label", Text, "A designation that came with the detection.", ucd="meta.id.cross", null=True),
    column("extra", JSONB, "The file's other columns, by header.", null=True),
    CheckConstraint(ON_SKY, "on_sky"),
    CheckConstraint("sigma_ra > 0 AND sigma_dec > 0 AND abs(corr) < 1 AND mag_err > 0", "errors"),
    Index("observations_window", "exposure_id", "cell"),
    sky_index("observations"),
    comment="One detection. It is never edited or deleted.",
)
