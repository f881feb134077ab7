"""Named SQL statements, kept in a .sql file beside the module that runs them."""

import re
from pathlib import Path
from typing import LiteralString, cast


def statements(module_file: str) -> dict[str, LiteralString]:
    """Read the module's .sql file, in which a line "-- name: NAME" starts each statement."""
    text = Path(module_file).with_suffix(".sql").read_text(encoding="utf-8")
    parts = re.split(r"^-- name: (\w+)\n", text, flags=re.MULTILINE)
    bodies = (cast("LiteralString", body.strip().removesuffix(";")) for body in parts[2::2])
    return dict(zip(parts[1::2], bodies, strict=True))
