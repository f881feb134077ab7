"""The commands that bring data in: `ingest` and `import`."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from catalog.errors import InputError
from jobs.cli.context import connection_of, say, settings_of, warn
from jobs.ingest.paths import Inputs, unspooled

if TYPE_CHECKING:
    from catalog.formats.kernels import Kernels
    from catalog.sky.bodies import SmallBody
    from jobs.ingest.files import Report

app = typer.Typer()

LIST_PREFIX = "exposures."

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="NAME=HEADER", help="Read a plain column from this header; NAME= for none."
    ),
]
EncodingOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The encoding of text that is not Unicode, such as cp1252.")
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--unit", metavar="NAME=UNIT", help="The unit of a plain column, as in ra=hours or sigma=mas."
    ),
]
TableOption = Annotated[
    str | None, typer.Option(metavar="NAME|NUMBER", help="Which table to read, of a file that has several.")
]
DateOrderOption = Annotated[
    Literal["dmy", "mdy"] | None,
    typer.Option(case_sensitive=False, help="Whether 01/02/2024 has its day or its month first."),
]
DryRunOption = Annotated[
    bool, typer.Option("--dry-run", help="Say what would be loaded, and change nothing.")
]
StrictOption = Annotated[bool, typer.Option("--strict", help="Refuse a file that has a bad row.")]
P = TypeVar("P", Path, Path | None)


@app.command()
def ingest(
    ctx: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...",
            help="Tables, astrometry, alerts or FITS frames; folders of them; or - for standard input.",
        ),
    ] = None,
    exposures: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A list of exposures, with footprints and depths.")
    ] = None,
    site: Annotated[
        str | None, typer.Option(metavar="CODE|LON,LAT,METRES", help="The site of rows that name none.")
    ] = None,
    sigma: Annotated[
        float | None, typer.Option(metavar="ARCSEC", help="The error per axis of rows that state none.")
    ] = None,
    column: ColumnOption = None,
    unit: UnitOption = None,
    table: TableOption = None,
    wcs: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A header with the plate solution of a frame or its table."),
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="WHEN", help="The time of a table without times.")
    ] = None,
    time_scale: Annotated[
        Literal["utc", "tai", "tt", "tdb"] | None,
        typer.Option(case_sensitive=False, help="The scale of the times, if it is not UTC."),
    ] = None,
    time_at: Annotated[
        Literal["start", "middle"] | None,
        typer.Option(help="Which moment of the exposure the times give, if it is not the middle."),
    ] = None,
    exptime: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The length of exposures that state only a start.")
    ] = None,
    date_order: DateOrderOption = None,
    directions: Annotated[
        Literal["astrometric", "apparent"] | None,
        typer.Option(
            case_sensitive=False,
            help="Astrometric, as measured against stars (the default), or apparent: with aberration.",
        ),
    ] = None,
    use_labels: Annotated[
        bool, typer.Option("--use-labels", help="Rows with the same label start as one object.")
    ] = False,
    kernel: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A SPICE kernel or meta-kernel that places the camera. Repeatable."
        ),
    ] = None,
    body: Annotated[
        str | None, typer.Option(metavar="NAME[=ID]", help="With --kernel: the small body, and its NAIF id.")
    ] = None,
    camera: Annotated[
        str | None, typer.Option(metavar="SPACECRAFT", help="With --kernel: the camera's NAIF name or id.")
    ] = None,
    encoding: EncodingOption = None,
    dry_run: DryRunOption = False,
    strict: StrictOption = False,
) -> None:
    """Load tables of detections, or find the detections in frames."""
    from catalog.formats.detections import DETECTION_FIELDS
    from catalog.formats.exposures import EXPOSURE_FIELDS
    from catalog.formats.frames import holds_frames
    from catalog.formats.table_header import read_solution
    from catalog.formats.values import Options
    from jobs.ingest import job
    from jobs.ingest.files import Request
    from jobs.ingest.listing import ExposureList

    if not files and not exposures:
        raise InputError("Name a file of detections or a frame, or an exposure list with --exposures FILE.")
    names = [field.name for field in DETECTION_FIELDS]
    names += [LIST_PREFIX + field.name for field in EXPOSURE_FIELDS if exposures]
    options = Options(
        columns=_choices("--column", "HEADER", column, names),
        units=_choices("--unit", "UNIT", unit, names),
        encoding=encoding,
        site=site,
        sigma_arcsec=sigma,
        time=time,
        time_scale=time_scale,
        time_at=time_at,
        seconds=exptime,
        date_order=date_order,
        directions=directions,
        table=table,
        wcs=read_solution(wcs) if wcs else None,
    )
    inputs = ctx.with_resource(Inputs())
    paths = inputs.files(files or [], but=[exposures, wcs, *(kernel or [])])
    settings = settings_of(ctx)
    kernels = _kernels(ctx, kernel, body, camera, settings.bodies, apparent=directions == "apparent")
    request = Request(
        options.choosing_among(DETECTION_FIELDS), strict, dry_run, use_labels, settings.bodies, kernels
    )
    list_options = options.choosing_among(EXPOSURE_FIELDS, LIST_PREFIX)
    listing = ExposureList.read(inputs.file(exposures), list_options) if exposures else None
    conn = connection_of(ctx)
    # Naming a column asks for the table, where a file has an image too.
    frames = [] if request.options.columns or table else [path for path in paths if holds_frames(path)]
    framed = set(frames)
    tables: list[Path | None] = [path for path in paths if path not in framed]
    outcomes = _each(tables or [None] * bool(listing), lambda path: job.ingest(conn, path, listing, request))
    if frames:
        from jobs.ingest.frames import ingest_frames

        outcomes = chain(outcomes, ingest_frames(conn, frames, request, settings.frames, listing))
    _tell_all(chain(outcomes, inputs.faults), dry_run=dry_run)


@app.command("import")
def import_(
    ctx: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Star tables such as Gaia's, MPCORB.DAT, TLE or OMM."),
    ],
    epoch: Annotated[
        float | None,
        typer.Option(metavar="YEAR", help="When the stars' positions hold, if the table does not say."),
    ] = None,
    column: ColumnOption = None,
    unit: UnitOption = None,
    table: TableOption = None,
    date_order: DateOrderOption = None,
    encoding: EncodingOption = None,
    dry_run: DryRunOption = False,
    strict: StrictOption = False,
) -> None:
    """Load catalogs of known stars, asteroids and satellites."""
    from catalog.formats.known import STAR_FIELDS
    from catalog.formats.values import Options
    from jobs.ingest.files import Request
    from jobs.ingest.known import import_known

    names = [field.name for field in STAR_FIELDS]
    options = Options(
        columns=_choices("--column", "HEADER", column, names),
        units=_choices("--unit", "UNIT", unit, names),
        encoding=encoding,
        epoch_year=epoch,
        date_order=date_order,
        table=table,
    )
    inputs = ctx.with_resource(Inputs())
    paths = inputs.files(files)
    conn = connection_of(ctx)
    request = Request(options, strict, dry_run)
    outcomes = _each(paths, lambda path: [import_known(conn, path, request)])
    _tell_all(chain(outcomes, inputs.faults), dry_run=dry_run)


def _kernels(
    ctx: typer.Context,
    files: list[Path] | None,
    body: str | None,
    camera: str | None,
    bodies: Mapping[str, "SmallBody"],
    *,
    apparent: bool,
) -> "Kernels | None":
    """Loaded until the command ends."""
    from catalog.formats.kernels import open_kernels
    from jobs.geometry import unknown_bodies

    given = {"--kernel FILE": files, "--body NAME": body, "--camera SPACECRAFT": camera}
    if not any(given.values()):
        return None
    if not (files and body and camera):
        missing = " and ".join(option for option, value in given.items() if not value)
        raise InputError(f"Geometry from SPICE kernels also needs {missing}.")
    kernels = ctx.with_resource(open_kernels(files, body, camera, apparent=apparent))
    if kernels.body_name not in bodies:
        raise InputError(unknown_bodies([kernels.body_name], bodies))
    return kernels


def _choices(option: str, value: str, given: list[str] | None, names: Collection[str]) -> dict[str, str]:
    chosen = {}
    for choice in given or []:
        name, equals, header = (part.strip() for part in choice.partition("="))
        if not equals or name.lower() not in names:
            raise InputError(f"{option} {choice} is not NAME={value}, with NAME one of {', '.join(names)}.")
        chosen[name.lower()] = header
    return chosen


def _each(paths: Sequence[P], load: Callable[[P], list["Report"]]) -> Iterator["Report | InputError"]:
    """An unusable file does not stop the others. A list that they share is reported once."""
    told_of_list = False
    for path in paths:
        try:
            reports = load(path)
        except InputError as error:
            yield error
        else:
            yield from reports[-1:] if told_of_list else reports
            told_of_list = True


def _tell_all(outcomes: Iterable["Report | InputError"], *, dry_run: bool) -> None:
    """A fault that several files share is told once."""
    faults: set[str] = set()
    for outcome in outcomes:
        if not isinstance(outcome, InputError):
            _tell(outcome, dry_run=dry_run)
        elif str(outcome) not in faults:
            warn(f"Error: {unspooled(str(outcome))}")
            faults.add(str(outcome))
    if faults:
        raise typer.Exit(2)


def _tell(report: "Report", *, dry_run: bool) -> None:
    loaded = f"{report.loaded:,} {report.holds} {'would be loaded' if dry_run else 'loaded'}"
    say(f"{report.file}: {loaded}, {report.repeated:,} repeated, {report.set_aside:,} set aside")
    for what, value in report.understood.items():
        say(f"  {what.replace('_', ' ') + ':':12}{value}")
    for note in report.notes:
        say(f"  {'note:':12}{note}")
    for reject in report.first_rejects:
        warn(f"Set aside: {report.file}, {reject}.")
    if report.set_aside > len(report.first_rejects) and not dry_run:
        warn('To see them all: skyledger sql "SELECT * FROM rejected_rows"')
