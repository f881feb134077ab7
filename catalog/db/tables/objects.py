"""Objects: hypotheses, their public identities and their fitted models."""

from sqlalchemy import (
    ARRAY,
    REAL,
    BigInteger,
    Boolean,
    CheckConstraint,
    Double,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    text,
)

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
    validity,
)

# In radians a year. A star is fast above about 100 mas a year, and `cone_search` repeats this condition.
STAR_SPEED = "abs(state[3]) + abs(state[4])"
FAST_STAR = text(f"kind = 'star' AND {STAR_SPEED} > 5e-7")
MOVING = text("kind <> 'star' AND ended_in IS NULL")

linkages = Table(
    "linkages",
    metadata,
    identity("Id of the linkage."),
    *validity(),
    bulk_reference(
        "refitted_in", "Id of the revision that last changed its fit, if any.", Integer, null=True
    ),
    column("kind", Text, "The model that explains it, such as star.", ucd="src.class"),
    column("status", Text, "One of current, merged and culled.", ucd="meta.code.status"),
    column("imported", Boolean, "Whether it came from a catalog of known objects."),
    bulk_reference("merged_into", "The linkage that took it over.", null=True),
    column(
        "epoch_mjd",
        Double,
        "Epoch of the state and the position (MJD): TDB for an orbit, else UTC.",
        unit="d",
        ucd="time.epoch",
    ),
    *position("the object at its epoch"),
    column(
        "mag",
        REAL,
        "Mean magnitude in its best-observed band; for an asteroid, the absolute magnitude in that band.",
        unit="mag",
        ucd="phot.mag",
        null=True,
    ),
    column("band", Text, "That band.", ucd="instr.bandpass", null=True),
    column("variability", REAL, "Its own scatter in brightness.", unit="mag", ucd="src.var", null=True),
    column("arc_days", REAL, "Time from its first observation to its last.", unit="d", null=True),
    column(
        "since_mjd", Double, "If its fit began anew, when (MJD, UTC).", unit="d", ucd="time.start", null=True
    ),
    column("state", ARRAY(Double), "Fitted parameters, as its kind defines them."),
    column("covariance", ARRAY(Double), "Covariance of the parameters, row after row."),
    column("fingerprint", BigInteger, "Of a culled linkage, a hash of the observations it held.", null=True),
    CheckConstraint(ON_SKY, "on_sky"),
    CheckConstraint("status IN ('current', 'merged', 'culled')", "status"),
    CheckConstraint("(status = 'current') = (ended_in IS NULL)", "ended"),
    CheckConstraint("(status = 'merged') = (merged_into IS NOT NULL)", "successor"),
    CheckConstraint("NOT (imported AND status = 'culled')", "imported_stay"),
    sky_index("linkages"),
    sky_index("linkages_fast", postgresql_where=FAST_STAR),
    Index("linkages_fast_speed", text(f"({STAR_SPEED})"), postgresql_where=FAST_STAR),
    Index("linkages_moving_epoch", "kind", "epoch_mjd", postgresql_where=MOVING),
    Index("linkages_moving_fit", "kind", text("COALESCE(refitted_in, made_in)"), postgresql_where=MOVING),
    Index("linkages_successor", "merged_into", postgresql_where=text("merged_into IS NOT NULL")),
    Index("linkages_culled", "fingerprint", postgresql_where=text("fingerprint IS NOT NULL")),
    comment="The hypothesis that some observations are one object, with its latest fit.",
)

known_objects = Table(
    "known_objects",
    metadata,
    reference("linkage_id", "linkages", "The linkage that it started.", primary_key=True),
    reference(
        "file_id", "files", "The file that it came from; null for a fit of our own.", Integer, null=True
    ),
    column(
        "epoch_mjd",
        Double,
        "Epoch of the state (MJD): TDB for an orbit, else UTC.",
        unit="d",
        ucd="time.epoch",
    ),
    column("state", ARRAY(Double), "Parameters, as its kind defines them."),
    column("covariance", ARRAY(Double), "Covariance of the parameters, row after row."),
    column("mag", REAL, "Magnitude in the file; for an asteroid, H.", unit="mag", ucd="phot.mag", null=True),
    column("band", Text, "Band of that magnitude.", ucd="instr.bandpass", null=True),
    Index("known_objects_epoch", "epoch_mjd"),
    comment="An imported object as its file gave it, or a fit that was archived: the prior of later fits.",
)

magnitudes = Table(
    "magnitudes",
    metadata,
    bulk_reference("linkage_id", "The linkage.", primary_key=True),
    column("band", Text, "The filter; empty when unknown.", ucd="instr.bandpass", primary_key=True),
    column(
        "mag",
        REAL,
        "Mean magnitude, corrected for misses near the limit; for an asteroid, the absolute one.",
        unit="mag",
        ucd="phot.mag",
    ),
    column("mag_err", REAL, "Error of the mean.", unit="mag", ucd="stat.error;phot.mag"),
    column("observations", Integer, "Magnitudes that went into the mean.", ucd="meta.number"),
    comment="A linkage's brightness in one band.",
)

sources = Table(
    "sources",
    metadata,
    identity("The number in the source's public id, which is SKY and this number."),
    made_in(),
    bulk_reference("linkage_id", "The linkage that bears it now; a merge moves it to the survivor."),
    bulk_reference("merged_into", "The source that stands for it since a merge; null if none.", null=True),
    Index("sources_linkage", "linkage_id"),
    Index("sources_one_per_linkage", "linkage_id", unique=True, postgresql_where=text("merged_into IS NULL")),
    comment="A public identity, given on import or when belief first reaches 0.5. It resolves for ever.",
)

former_bearers = Table(
    "former_bearers",
    metadata,
    column("id", BigInteger, "Rises in order of merging.", Identity(always=True)),
    reference("linkage_id", "linkages", "The linkage that was merged.", primary_key=True),
    reference("source_id", "sources", "The source that it went by until then."),
    Index("former_bearers_source", "source_id", "id"),
    comment="The source that a linkage went by when it was merged. A trigger on sources writes it.",
)

source_names = Table(
    "source_names",
    metadata,
    column("name", Text, "The name.", ucd="meta.id", primary_key=True),
    reference("source_id", "sources", "The source that it was given to."),
    Index("source_names_source", "source_id"),
    Index("source_names_folded", text("lower(name) text_pattern_ops")),
    comment="A name of a source. It stays with its source through merges.",
)

clusters = Table(
    "clusters",
    metadata,
    identity("Id of the cluster."),
    made_in(),
    column("method", Text, "The proposer that formed it."),
    bulk_reference("linkage_id", "The linkage that it started.", null=True),
    column(
        "mjd_utc", Double, "Weighted mean time of its observations (MJD, UTC).", unit="d", ucd="time.epoch"
    ),
    *position("the cluster at that time"),
    column("sigma", REAL, "Error of that place on each axis.", unit="arcsec", ucd="stat.error;pos"),
    column(
        "rate_ra", REAL, "A tracklet's rate toward east.", unit="deg/d", ucd="pos.pm;pos.eq.ra", null=True
    ),
    column("rate_dec", REAL, "Its rate toward north.", unit="deg/d", ucd="pos.pm;pos.eq.dec", null=True),
    column("rate_sigma", REAL, "Error of each rate, independent of the place's.", unit="deg/d", null=True),
    column("observation_ids", ARRAY(BigInteger), "Its observations.", ucd="meta.id.assoc"),
    Index("clusters_linkage", "linkage_id"),
    comment="Observations that a proposer offered; of a moving thing, one night's. Clusters may overlap.",
)

whereabouts = Table(
    "whereabouts",
    metadata,
    bulk_reference("linkage_id", "The linkage.", primary_key=True),
    column("kind", Text, "Its kind."),
    column("first_mjd", Double, "From when the cone holds (MJD).", unit="d", ucd="time.start"),
    column("last_mjd", Double, "Until when it holds; -Infinity if there is none.", unit="d", ucd="time.end"),
    *position("the cone's centre", null=True),
    column("radius", Double, "Radius of the cone.", unit="deg", ucd="pos.angDistance", null=True),
    Index("whereabouts_first", "kind", "first_mjd"),
    Index("whereabouts_last", "kind", "last_mjd"),
    Index("whereabouts_bounds", text('sky_bounds(ra, "dec", radius)'), postgresql_using="gist"),
    comment="Where a current orbit about the Sun stays for some weeks. A trigger on linkages keeps its row.",
)
