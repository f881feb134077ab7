"""The first schema: sky functions, tables, their guards, and the views that users read."""

from pathlib import Path

from migrations.steps import inherit_view_comments, run_script

revision = "0001"
down_revision = None

SCRIPTS = (
    "sky",
    "tables",
    "guards",
    "whereabouts",
    "views",
    "frames",
    "particles",
    "names",
    "search",
    "history",
    "feed",
    "readers",
    "tap",
)


def upgrade() -> None:
    for script in SCRIPTS:
        run_script(Path(__file__).parent / revision / f"{script}.sql")
    inherit_view_comments()
