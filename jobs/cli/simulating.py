"""The commands that make up a sky: `simulate` and `demo`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from catalog.errors import InputError
from catalog.kinds.registry import KIND_NAMES, kind_named
from jobs.cli.context import say, settings_of, warn
from jobs.cli.running import run_loop

app = typer.Typer()

MOST_DETECTIONS = 30_000_000
"""A scene is made in memory, at about 300 bytes for each object and epoch."""


@app.command()
def simulate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of: {', '.join(KIND_NAMES)}.")],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the files.")],
    objects: Annotated[int | None, typer.Option(min=1, help="How many objects.")] = None,
    epochs: Annotated[
        int | None,
        typer.Option(
            min=1, help="How many nights; for satellites, fences; for movers and particles, frames."
        ),
    ] = None,
    crowding: Annotated[
        float | None,
        typer.Option(
            min=1e-9,
            max=1,
            help="Objects in a square whose side is one error; for particles, false detections in it; "
            "for movers, stars to a pixel.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same scene.")] = 0,
) -> None:
    """Write a scene: detections and their exposures, or FITS frames for movers, and the truth behind them."""
    from catalog.formats.scenes import FILES, FRAMES, refuse_to_overwrite, write_scene

    chosen: dict[str, Any] = {"objects": objects, "epochs": epochs, "crowding": crowding, "seed": seed}
    if (usual := kind_named(kind).survey) is None:
        raise InputError(f"There is no simulation of a {kind}.")
    survey = replace(usual, **{name: value for name, value in chosen.items() if value is not None})
    if survey.objects * survey.epochs > MOST_DETECTIONS:
        raise InputError(
            f"--objects times --epochs may be at most {MOST_DETECTIONS:,}. Simulate several scenes."
        )
    if blocking := [path for path in (folder, *folder.parents) if path.is_file()]:
        raise InputError(f"{blocking[0]} is a file. Name a folder for the scene.")
    refuse_to_overwrite(folder)
    scene = kind_named(kind).simulate(survey)
    frames = write_scene(scene, folder)
    made = f"{len(frames):,} frames" if frames else f"{len(scene.detections['id']):,} detections"
    names = [name for table, name in FILES.items() if getattr(scene, table)]
    say(f"Wrote {made} of {survey.objects:,} objects to {folder}:")
    say(f"  {', '.join([f'{FRAMES}/*.fits', *names] if frames else names)}")


@app.command()
def demo(
    ctx: typer.Context,
    serve: Annotated[bool, typer.Option(help="Serve the pages when the catalog is built.")] = True,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to serve on.")] = 8000,
) -> None:
    """Simulate a small sky, build its catalog in a folder of its own, and score it against the truth."""
    import shlex

    from catalog.db.connection import open_catalog
    from jobs import demo

    folder, settings = demo.fresh_folder(), settings_of(ctx)
    with open_catalog(folder / "catalog") as catalog:
        with catalog.connect() as conn:
            sky = demo.simulated_sky()
            warn(f"Simulated {len(sky.kind):,} detections.")
            for _ in demo.deliver(conn, sky, folder):
                run_loop(conn, settings, [])
            scores, sights = demo.scores(conn, sky), demo.sights(conn)
        say("Against the truth, on the objects that can be found:")
        for kind, score in scores.items():
            say(f"  {kind}: " + ", ".join(f"{name} {value:.3f}" for name, value in vars(score).items()))
        where = shlex.quote(str(folder / "catalog"))
        say(f"Ask it yourself: skyledger --db {where} show {sights.get('hazard', 'SKY1')}")
        if serve:
            from api import server

            server.serve(catalog, settings, port=port, ready=lambda at: _point_out(sights, f"{at}sources/"))
        else:
            _point_out(sights, "")


def _point_out(sights: dict[str, str], address: str) -> None:
    say("Worth a look:")
    for what, source in sights.items():
        say(f"  {what:<10} {address}{source}")
