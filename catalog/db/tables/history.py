"""What the jobs have done, and what they have yet to do."""

from sqlalchemy import REAL, BigInteger, CheckConstraint, DateTime, Double, Index, Integer, Table, Text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from catalog.db.events import EVENT_TYPES, IN_WORDS
from catalog.db.tables.base import bulk_reference, column, identity, made_in, metadata, position

revisions = Table(
    "revisions",
    metadata,
    identity("Internal id, given when the job starts.", Integer),
    column("number", BigInteger, "Public number, in order of commit.", null=True, unique=True),
    column("job", Text, "The job: ingest, import, match, propose, merge, score or cull."),
    column("started_at", DateTime(timezone=True), "When the job started.", ucd="time.start"),
    column("committed_at", DateTime(timezone=True), "When the job committed.", ucd="time.end", null=True),
    column("settings", JSONB, "The settings and options that the job ran with."),
    column("summary", JSONB, "Counts of what the job changed.", null=True),
    comment="One committed job. A job that changes nothing leaves no revision.",
)

events = Table(
    "events",
    metadata,
    identity("Id of the event."),
    made_in(),
    column("type", Text, f"What happened: {IN_WORDS}."),
    bulk_reference("linkage_id", "The linkage that it happened to."),
    bulk_reference(
        "other_linkage_id", "The linkage that it was merged into, or that it was split from.", null=True
    ),
    column("observations", Integer, "How many observations it concerns.", ucd="meta.number"),
    column("reason", Text, "Why it happened, in words.", null=True),
    CheckConstraint(f"type IN {EVENT_TYPES}", "type"),
    Index("events_linkage", "linkage_id"),
    Index("events_revision", "made_in", "id"),
    comment="One thing that a revision did to a linkage.",
)

backlog = Table(
    "backlog",
    metadata,
    identity("Id of the entry."),
    column("job", Text, "The job that has work to do."),
    column("kind", Text, "The kind that propose has yet to look for, or score to assess.", null=True),
    bulk_reference("exposure_id", "The exposure that waits for the job.", Integer, null=True),
    bulk_reference("linkage_id", "The linkage that waits for the job.", null=True),
    CheckConstraint("num_nonnulls(exposure_id, linkage_id) = 1", "one_subject"),
    Index("backlog_job", "job", "kind"),
    comment="Work that is waiting. It spares every job a scan of the whole catalog.",
)

renewals = Table(
    "renewals",
    metadata,
    identity("Id of the entry. Of two for one source, the later counts."),
    bulk_reference("source_id", "The source that it is for. A job may be merging its linkage."),
    bulk_reference("file_id", "The file that it came from.", Integer),
    column("kind", Text, "The kind of object."),
    column("epoch_mjd", Double, "Epoch of the state (MJD), as in known_objects.", unit="d", ucd="time.epoch"),
    *position("the object at that epoch"),
    column("state", ARRAY(Double), "Parameters, as its kind defines them."),
    column("covariance", ARRAY(Double), "Covariance of the parameters, row after row."),
    column("mag", REAL, "Magnitude in the file.", unit="mag", ucd="phot.mag", null=True),
    column("band", Text, "The band of that magnitude.", ucd="instr.bandpass", null=True),
    Index("renewals_source", "source_id"),
    comment="A newer orbit that was imported while a job ran. The next match puts it in place.",
)
