"""What a release has offered, every later one offers. Additions are free.

Each line of surface.txt is `thing: part, part, ...`. At a release, add what is new to it:

    python tests/releases/test_surface.py
"""

import re
import tempfile
from collections import defaultdict
from dataclasses import fields, is_dataclass
from itertools import chain
from pathlib import Path

import typer

from api.app import open_app
from catalog.db.connection import open_catalog
from catalog.queries.columns import published_views
from catalog.settings import Settings
from catalog.sky.bodies import SmallBody
from jobs.cli.entry import app

RELEASED = Path(__file__).with_name("surface.txt")
PROMISE = """A program written against a release keeps working in every later one, and these were released.
Bring them back, beside whatever replaces them. Do not take them out of surface.txt.
"""
ONLY_FOR_PAGES = ("/static/", "/favicon.ico", "/outlooks/", "/stretches/", "/api/v1/docs/try")
FUNCTIONS = """
    SELECT proname, pg_get_function_identity_arguments(oid), pronargs - pronargdefaults, pronargs,
           coalesce(pg_get_function_result(oid), 'nothing')
    FROM pg_proc WHERE pronamespace = 'skyledger'::regnamespace ORDER BY proname, pronargs"""


def commands(command, name):
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    parts = [f"argument {n}{'...' * (one.nargs == -1)}" for n, one in enumerate(arguments, 1)]
    for option in (one for one in command.params if one not in arguments):
        usage = option.get_help_record(typer.Context(command))[0]
        choices = re.findall(r"[a-z]+(?=\|)|(?<=\|)[a-z]+", usage)
        parts += option.opts + option.secondary_opts + [f"{option.opts[0]}={one}" for one in choices]
    yield f"command {name}", parts
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def settings():
    sections = {one.name: one.type for one in fields(Settings) if is_dataclass(one.type)}
    for name, section in (sections | {"body.NAME": SmallBody}).items():
        yield f"settings [{name}]", [one.name for one in fields(section)]


def routes(catalog):
    """The parameters of /tap and /scs are not listed, since their standards fix them."""
    with open_app(catalog, Settings()) as served:
        described = served.test_client().get("/api/v1/openapi.json").json["paths"]
    for rule in served.url_map.iter_rules():
        path = re.sub(r"<(?:[^>]*:)?(\w+)>", r"{\1}", rule.rule)
        for method in () if path.startswith(ONLY_FOR_PAGES) else rule.methods - {"HEAD", "OPTIONS"}:
            parameters = described.get(path, {}).get(method.lower(), {}).get("parameters", ())
            yield f"route {method} {path}", [one["name"] for one in parameters]


def schema(conn):
    for view in published_views(conn).values():
        yield f"view {view.name}", [f"{column.name} {column.type}" for column in view.columns.values()]
    for name, arguments, least, most, result in conn.execute(FUNCTIONS):
        parts = [f"${n} {argument}" for n, argument in enumerate(arguments.split(", "), 1) if argument]
        parts += [f"takes {count}" for count in range(least, most + 1)]
        parts += [f"gives {one}" for one in re.sub(r"^TABLE\((.*)\)$", r"\1", result).split(", ")]
        yield f"function {name}", parts


def offered(catalog):
    with catalog.connect() as conn:
        command = typer.main.get_command(app)
        return merged(chain(commands(command, "skyledger"), settings(), routes(catalog), schema(conn)))


def released():
    lines = (line.partition(": ") for line in RELEASED.read_text().splitlines())
    return merged((thing, parts.split(", ") if parts else []) for thing, _, parts in lines)


def merged(things):
    surface = defaultdict(list)
    for thing, parts in things:
        surface[thing] += [part for part in parts if part not in surface[thing]]
    return dict(surface)


def lost(before, now):
    gone = [thing for thing in before if thing not in now]
    kept = (thing for thing in before if thing in now)
    return gone + [f"{thing}: {part}" for thing in kept for part in before[thing] if part not in now[thing]]


def test_all_that_was_released_is_still_offered(catalog):
    missing = lost(released(), offered(catalog))
    assert not missing, PROMISE + "\n".join(missing)


def test_a_removal_or_a_new_type_is_a_loss_and_an_addition_is_none(catalog, conn):
    before = offered(catalog)
    conn.execute("""
        CREATE VIEW skyledger.novelty AS SELECT 1 AS one;
        ALTER VIEW skyledger.stars RENAME pmra TO pm_ra;
        ALTER FUNCTION skyledger.star_position RENAME TO place_of_star;
        DROP FUNCTION skyledger.revision_at;
        CREATE FUNCTION skyledger.revision_at(moment timestamptz, exact bool) RETURNS int RETURN 0""")
    assert lost(before, offered(catalog)) == [
        "function star_position",
        "view stars: pmra real",
        "function revision_at: takes 1",
        "function revision_at: gives bigint",
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, open_catalog(folder) as fresh:
        surface = merged(chain(released().items(), offered(fresh).items()))
    lines = (f"{thing}: {', '.join(parts)}" if parts else thing for thing, parts in sorted(surface.items()))
    RELEASED.write_text("".join(f"{line}\n" for line in lines))
