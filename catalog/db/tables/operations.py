"""What the workers are doing, and what has gone wrong for them. No result rests on these."""

from sqlalchemy import BigInteger, DateTime, Integer, Table, Text

from catalog.db.tables.base import column, metadata

_MOMENT = DateTime(timezone=True)

workers = Table(
    "workers",
    metadata,
    column("name", Text, "Its host and process id.", primary_key=True),
    column("started_at", _MOMENT, "When it connected."),
    column("expires_at", _MOMENT, "When it counts as dead, unless it reports again."),
    column("job", Text, "The job that it is running.", null=True),
    column("job_started_at", _MOMENT, "When it began that job.", null=True),
    comment="A running `skyledger worker`.",
)

failures = Table(
    "failures",
    metadata,
    column("job", Text, "The job.", primary_key=True),
    column("attempts", Integer, "How many times in a row it has failed."),
    column("failed_at", _MOMENT, "When it last failed."),
    column("retry_at", _MOMENT, "When a worker will try again."),
    column("error", Text, "Why it last failed."),
    comment="A job whose last attempt by a worker failed.",
)

deliveries = Table(
    "deliveries",
    metadata,
    column("folder", Text, "The watched folder.", primary_key=True),
    column("name", Text, "The file's path in it.", primary_key=True),
    column("bytes", BigInteger, "Its size when it was read.", unit="byte"),
    column("modified_ns", BigInteger, "When it had last been written, since 1970.", unit="ns"),
    column("read_at", _MOMENT, "When it was read."),
    column("refusal", Text, "Why it was not loaded; null if it was.", null=True),
    comment="A file in a watched folder that has been dealt with.",
)
