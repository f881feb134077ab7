"""What was measured in the pixels of frames. Only ingest writes these tables."""

from sqlalchemy import ARRAY, REAL, BigInteger, Boolean, Double, Index, Integer, LargeBinary, Table, Text

from catalog.db.tables.base import bulk_reference, column, identity, made_in, metadata, reference

frames = Table(
    "frames",
    metadata,
    reference("exposure_id", "exposures", "The exposure that it is.", Integer, primary_key=True),
    reference("file_id", "files", "The file that it came from.", Integer),
    column("extension", Integer, "Its place in that file; the primary image is 0."),
    column("camera", Text, "The sensor, as the header describes it.", ucd="meta.id;instr.det"),
    column("width", Integer, "Columns of pixels.", ucd="meta.number"),
    column("height", Integer, "Rows of pixels.", ucd="meta.number"),
    column("seconds", REAL, "Length of the exposure.", unit="s", ucd="time.duration;obs.exposure", null=True),
    column("pixel_scale", REAL, "Side of the central pixel.", unit="arcsec", ucd="pos.wcs.scale"),
    column("fwhm", REAL, "Width of a point at half its peak.", unit="arcsec", ucd="instr.obsty.seeing"),
    column("star_trail", REAL, "Length of the stars' trails.", unit="arcsec", ucd="phys.angSize"),
    column("sky", REAL, "Usual level of a pixel, in counts.", ucd="instr.skyLevel"),
    column("noise", REAL, "Usual noise of a pixel, in counts.", ucd="instr.det.noise"),
    column(
        "zero_point",
        REAL,
        "Magnitude of one count a second; null if the frame's magnitudes are instrumental.",
        unit="mag",
        ucd="phot.mag;arith.zp",
        null=True,
    ),
    column(
        "limit_instrumental_mag",
        REAL,
        "Instrumental magnitude of a point that is detected half the time.",
        unit="mag",
        ucd="phot.mag;stat.max",
    ),
    column("false_density", REAL, "Detections that noise alone makes.", unit="deg**-2", ucd="src.density"),
    column("flattening", Text, "How its background was removed: median or planes."),
    bulk_reference(
        "sequence_id", "The first exposure of its sequence; null for a single frame.", Integer, null=True
    ),
    column("stacked", Boolean, "Whether it was searched for faint events against the rest of its sequence."),
    column("shift", REAL, "How far registration moved its centre.", unit="arcsec", null=True),
    column("scatter", REAL, "Of its stars about those of its sequence, per axis.", unit="arcsec", null=True),
    Index("frames_sequence", "sequence_id"),
    comment="An exposure that came as pixels, and what was measured of it.",
)

spots = Table(
    "spots",
    metadata,
    bulk_reference("observation_id", "The detection.", primary_key=True),
    column("x", REAL, "Column; the first pixel's centre is 1.", unit="pix", ucd="pos.cartesian.x;instr.det"),
    column("y", REAL, "Row; the first pixel's centre is 1.", unit="pix", ucd="pos.cartesian.y;instr.det"),
    column("instrumental_mag", REAL, "-2.5 log10 of its counts a second.", unit="mag", ucd="phot.mag;instr"),
    column("snr", REAL, "Its signal over its noise.", ucd="stat.snr"),
    column("quality", REAL, "From 1, likely false, to 5, surely real.", ucd="meta.code.qual"),
    column("trail_length", REAL, "Length of its trail.", unit="arcsec", ucd="phys.angSize"),
    column(
        "trail_angle", REAL, "From north through east, under 180.", unit="deg", ucd="pos.posAng", null=True
    ),
    column("saturated", Boolean, "Whether it holds a saturated or bad pixel.", ucd="meta.code"),
    column("event_score", REAL, "If only its sequence showed it, how rare such a rise is.", null=True),
    column("cutout_binning", Integer, "Pixels of the frame along one pixel of the cutout."),
    column(
        "cutout",
        LargeBinary,
        "A square of bytes around it, row after row from the lowest y. The sky is dark and the scale asinh.",
    ),
    comment="How a detection looked in its frame.",
)

frame_tracks = Table(
    "frame_tracks",
    metadata,
    identity("Id of the track."),
    made_in(),
    bulk_reference("sequence_id", "The first exposure of its sequence.", Integer),
    column("data_support", REAL, "Log odds from the places and brightness of its detections."),
    column("trail_support", REAL, "Log odds from their trails, given its speed."),
    column("temperature_support", REAL, "Log odds from their being wider than a hot pixel."),
    column("direction_support", REAL, "Log odds from its not moving as a hot pixel would."),
    column("observation_ids", ARRAY(BigInteger), "Its observations.", ucd="meta.id.assoc"),
    Index("frame_tracks_sequence", "sequence_id"),
    comment="A straight track through a sequence of frames, which propose offers as a mover.",
)

suspect_pixels = Table(
    "suspect_pixels",
    metadata,
    column("camera", Text, "The sensor, as in frames.", primary_key=True),
    column("x", Integer, "Column, from 1.", primary_key=True),
    column("y", Integer, "Row, from 1.", primary_key=True),
    column("frames", Integer, "The frames in which it stood out alone.", ucd="meta.number"),
    column("last_mjd", Double, "The latest of them (MJD, UTC).", unit="d", ucd="time.epoch"),
    comment="A pixel that has stood out alone. One that does so again and again is hot, and is patched.",
)
