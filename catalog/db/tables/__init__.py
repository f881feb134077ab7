"""The declared schema. The migrations must build exactly this."""

from catalog.db.tables import evidence, history, inputs, objects
from catalog.db.tables.base import SCHEMA, metadata

__all__ = ["SCHEMA", "evidence", "history", "inputs", "metadata", "objects"]
