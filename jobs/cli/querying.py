"""The commands that read the catalog: `show`, `sql`, `export` and `status`."""

import json
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Annotated, Literal

import typer

from catalog.errors import InputError
from jobs.cli.context import connection_of, say, warn
from jobs.cli.printing import print_csv, print_json_list, print_section, print_table
from jobs.cli.report import print_source

TABLE_ROWS = 10_000  # A table is held in memory to be aligned; CSV and JSON stream.
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Source = Annotated[str, typer.Argument(metavar="SOURCE", help="An id, such as SKY12 or L34, or a name.")]

app = typer.Typer()


@app.command()
def show(
    ctx: typer.Context,
    source: Source,
    as_json: AsJson = False,
) -> None:
    """Show a source's names, model, hazard, belief and history."""
    from catalog.queries import sources
    from catalog.queries.reading import snapshot

    conn = connection_of(ctx)
    with snapshot(conn):
        linkage = sources.resolve(conn, source)
        found = sources.describe(conn, linkage) | {"history": sources.list_of(conn, linkage, "history").items}
    if as_json:
        say(json.dumps(found, indent=2))
    else:
        print_source(source, found)


@app.command(context_settings={"ignore_unknown_options": True})  # A query may begin with a -- comment.
def sql(
    ctx: typer.Context,
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT statement.")],
    style: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="How to print.")
    ] = "table",
) -> None:
    """Run a read-only query."""
    from catalog.queries.adhoc import run_query
    from catalog.queries.reading import plain, record

    with run_query(connection_of(ctx), query) as (columns, rows):
        if style == "csv":
            print_csv(columns, map(plain, rows))
        elif style == "json":
            if repeated := [name for name in columns if columns.count(name) > 1]:
                raise InputError(f"Two columns are called {repeated[0]!r}. For JSON, rename one with AS.")
            print_json_list(record(dict(zip(columns, row, strict=True))) for row in rows)
        else:
            print_table(columns, map(plain, islice(rows, TABLE_ROWS)))
            if next(rows, None) is not None:
                warn(f"Only the first {TABLE_ROWS:,} rows are shown. --format csv or json gives them all.")


@app.command()
def export(
    ctx: typer.Context,
    what: Annotated[
        str, typer.Argument(metavar="WHAT", help="links, sources, unexplained, ades, mpc80 or tdm.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .csv, .parquet, .fits, .vot or .ecsv file; for ades, .psv or .xml; "
            "for tdm, .tdm or .xml.",
        ),
    ],
    header: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For ades and mpc80: who observed, with what, as TOML."),
    ] = None,
    min_belief: Annotated[
        float | None,
        typer.Option(metavar="P", help="For ades, mpc80 and tdm: the least belief. Default 0.5."),
    ] = None,
    source: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help="For ades, mpc80 and tdm: this object, by id or name. May be repeated."
        ),
    ] = None,
    directions: Annotated[
        Literal["astrometric", "apparent"] | None,
        typer.Option(case_sensitive=False, help="For tdm: as stored (the default), or with aberration."),
    ] = None,
) -> None:
    """Write a table of the catalog to a file, or its objects' observations as ADES, 80 columns or a TDM."""
    for option, given, formats in (
        ("--header", header, ("ades", "mpc80")),
        ("--min-belief", min_belief, ("ades", "mpc80", "tdm")),
        ("--source", source or None, ("ades", "mpc80", "tdm")),
        ("--directions", directions, ("tdm",)),
    ):
        if given is not None and what not in formats:
            raise InputError(f"{option} is for {', '.join(formats)}, not for {what!r}.")
    conn = connection_of(ctx)
    if what == "tdm":
        from catalog.queries.tracking import export_tdm

        done = export_tdm(conn, output, min_belief, source or (), apparent=directions == "apparent")
    elif what in ("ades", "mpc80"):
        from catalog.queries.submission import export_submission

        done = export_submission(conn, what, output, header, min_belief, source or ())
    else:
        from catalog.queries.export import export

        say(f"Wrote {_count(export(conn, what, output), 'row')} to {output}")
        return
    say(f"Wrote {_count(done.observations, 'observation')} of {_count(done.objects, 'object')} to {output}")
    for warning in done.warnings:
        warn(f"Warning: {warning}")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@app.command()
def status(ctx: typer.Context, as_json: AsJson = False) -> None:
    """Show counts, waiting work, workers, failures, the last jobs and the age of the reference data."""
    from catalog.queries.reading import snapshot
    from catalog.queries.status import read_status

    conn = connection_of(ctx)
    with snapshot(conn):
        state = read_status(conn)
    if as_json:
        say(json.dumps(asdict(state), indent=2))
        return
    for name, count in state.counts.items():
        say(f"{name.replace('_', ' '):<14}{count:>14,}")
    print_section("Sources", state.kinds)
    print_section("Backlog, which `skyledger run` or a worker works off", state.backlog)
    print_section("Workers", state.workers)
    print_section("Failing jobs", state.failing_jobs)
    print_section("Watched files that were refused", state.refused_files)
    print_section("Last jobs", state.last_jobs)
    print_section("Reference data", state.reference_data)
