"""The declared schema. The migrations must build exactly this."""

from catalog.db.tables import evidence, fits, frames, hazards, history, inputs, objects, operations, particles
from catalog.db.tables.base import SCHEMA, metadata

__all__ = [
    "SCHEMA",
    "evidence",
    "fits",
    "frames",
    "hazards",
    "history",
    "inputs",
    "metadata",
    "objects",
    "operations",
    "particles",
]
