"""How a table is declared. A column's comment is the one source of its meaning, unit and UCD."""

from typing import Any

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Identity, Index, Integer, MetaData, text
from sqlalchemy.types import TypeEngine

SCHEMA = "ledger"

metadata = MetaData(
    schema=SCHEMA,
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ck": "%(table_name)s_%(constraint_name)s",
    },
)

CURRENT = text("ended_in IS NULL")
ENDED = text("ended_in IS NOT NULL")


def column(
    name: str,
    sql_type: type[TypeEngine[Any]] | TypeEngine[Any],
    meaning: str,
    *extras: Any,
    unit: str = "",
    ucd: str = "",
    null: bool = False,
    **options: Any,
) -> Column[Any]:
    """A column whose comment reads "Meaning. [unit] {ucd}"."""
    comment = " ".join(filter(None, [meaning, unit and f"[{unit}]", ucd and f"{{{ucd}}}"]))
    return Column(name, sql_type, *extras, comment=comment, nullable=null, **options)


def identity(meaning: str, sql_type: type[Integer] = BigInteger) -> Column[Any]:
    """A numbered primary key."""
    return column("id", sql_type, meaning, Identity(), ucd="meta.id;meta.main", primary_key=True)


def reference(
    name: str, table: str, meaning: str, sql_type: type[Integer] = BigInteger, **options: Any
) -> Column[Any]:
    """The id of a row of another table, under a foreign key."""
    return column(name, sql_type, meaning, ForeignKey(f"{table}.id"), ucd="meta.id.assoc", **options)


def bulk_reference(
    name: str, meaning: str, sql_type: type[Integer] = BigInteger, **options: Any
) -> Column[Any]:
    """The same where rows come in bulk, and a foreign key would cost nine times the copy.

    `db check` verifies these, and on observations and evidence a trigger does so once per statement.
    """
    return column(name, sql_type, meaning, ucd="meta.id.assoc", autoincrement=False, **options)


def made_in() -> Column[Any]:
    """The revision that wrote a row."""
    return bulk_reference("made_in", "Id of the revision that made this row.", Integer)


def validity() -> list[Column[Any]]:
    """The revisions between which a row held. Such a row is ended, never overwritten."""
    ended = "Id of the revision that ended this row; null while it is current."
    return [made_in(), bulk_reference("ended_in", ended, Integer, null=True)]


def position(of: str, *, null: bool = False) -> list[Column[Any]]:
    """ICRS right ascension and declination."""
    return [
        column("ra", Double, f"Right ascension (ICRS) of {of}.", unit="deg", ucd="pos.eq.ra", null=null),
        column("dec", Double, f"Declination (ICRS) of {of}.", unit="deg", ucd="pos.eq.dec", null=null),
    ]


ON_SKY = 'ra >= 0 AND ra < 360 AND "dec" BETWEEN -90 AND 90'


def sky_index(table: str, **options: Any) -> Index:
    """The index that `sky_cone` searches."""
    # A k-d tree. The default quadtree fails on a point that is just 1e-6 from one of its centres.
    return Index(f"{table}_sky", text('point(ra, "dec") kd_point_ops'), postgresql_using="spgist", **options)
