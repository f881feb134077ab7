"""The command `predict`."""

import json
import math
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from jobs.cli.context import connection_of, say, settings_of, warn
from jobs.cli.printing import print_table, printable
from jobs.cli.querying import AsJson, Source

AT = "--at"
COLUMNS = {
    "ra": ("ra", ".7f"),
    "dec": ("dec", ".7f"),
    "major": ("semi_major_arcsec", ".3f"),
    "minor": ("semi_minor_arcsec", ".3f"),
    "angle": ("position_angle_deg", ".1f"),
    "rate_ra": ("rate_ra_deg_per_day", ".6g"),
    "rate_dec": ("rate_dec_deg_per_day", ".6g"),
    "mag": ("mag", ".2f"),
    "au": ("distance_au", ".6g"),
}
"""Each heading's key and format."""
FLIGHT_COLUMNS = {
    **{axis: (f"{axis}_m", ".2f") for axis in "xyz"},
    "error": ("position_err", ".2g"),
    **{f"v{axis}": (f"v{axis}_m_per_s", ".5f") for axis in "xyz"},
    "v_error": ("velocity_err", ".2g"),
    "distance": ("body_distance_m", ".1f"),
}
CAMERA_COLUMNS = {name: how for name, how in COLUMNS.items() if name != "au"} | {"range": ("range_m", ".1f")}
ELLIPSE = "The ellipse is one sigma: semi-axes in arcsec, and degrees from north through east."

app = typer.Typer()


class _ManyTimes(TyperCommand):
    """An option takes a fixed number of values, so `--at A B` is read as `--at A --at B`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words: list[str] = []
        for word in args:
            follows_a_time = words[-2:-1] == [AT] or "".join(words[-1:]).startswith(f"{AT}=")
            words += [AT, word] if follows_a_time and word[:1].isdigit() else [word]
        return super().parse_args(ctx, words)


@app.command(cls=_ManyTimes)
def predict(
    ctx: typer.Context,
    source: Source,
    at: Annotated[
        list[str], typer.Option(AT, metavar="TIME...", help="Up to 1,000 times in UTC: MJD, JD or ISO 8601.")
    ],
    site: Annotated[
        str | None,
        typer.Option(metavar="CODE|LON,LAT,METRES", help="The observer. Default 500, the Earth's centre."),
    ] = None,
    observer: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y,Z",
            help="For a particle, the camera: km from its body's centre. Default: that of the exposures.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Predict a source's position, error ellipse, rates and magnitude."""
    from catalog.queries.reading import snapshot
    from jobs import predict as ephemeris
    from jobs.asking.nearby import read_observer

    mjd_utc, station = ephemeris.read_times(at), ephemeris.read_site(site)
    camera = None if observer is None else read_observer(observer)
    conn = connection_of(ctx)
    with snapshot(conn):
        found = ephemeris.predict(conn, settings_of(ctx), source, mjd_utc, station, observer=camera)
    if "note" in found:
        warn(found["note"])
    if as_json:
        say(json.dumps(found, indent=2))
    elif "body" in found:
        _print_flight(found)
    else:
        _print(found)


def _print(found: dict[str, Any]) -> None:
    rows = found["predictions"]
    where = f"site {found['site']}" if found["site"] else "the site that observed it"
    say(f"{found['source']}: {found['kind']}, belief {found['belief']:.4f}, as seen from {where}\n")
    shown = {name: how for name, how in COLUMNS.items() if any(row[how[0]] is not None for row in rows)}
    methods = [f"{row['draws']} draws" if row["draws"] else "Gaussian" for row in rows]
    _print_rows(rows, shown, "from", methods)
    band = f" The magnitude is in {found['band']!r}." if found["band"] else ""
    say(f"\nPositions are astrometric, in ICRS degrees; rates are degrees a day on the sky.{band}")
    say(ELLIPSE)


def _print_flight(found: dict[str, Any]) -> None:
    rows = [row | _errors(row) for row in found["predictions"]]
    body = printable(found["body"].title())
    say(f"{found['source']}: {found['kind']}, belief {found['belief']:.4f}, near {body}\n")
    states = [
        "landed" if row["landed"] else "in flight" if row["launched"] else "not launched" for row in rows
    ]
    _print_rows(rows, FLIGHT_COLUMNS, "state", states)
    say("\nMetres and m/s from the body's centre, on ICRS axes. An error is one sigma, all axes together.")
    if sighted := [row for row in rows if row["ra"] is not None]:
        say("\nFrom the camera")
        _print_rows(
            sighted, CAMERA_COLUMNS, "view", ["hidden" if row["hidden"] else "clear" for row in sighted]
        )
        say("\nDirections are in ICRS degrees, rates in degrees a day, and the range in metres.")
        say(ELLIPSE)
    if any(row["observer_x_km"] is None for row in rows):
        say("A time with no exposures close by has no direction. Give the camera as --observer X,Y,Z.")


def _errors(row: dict[str, Any]) -> dict[str, float | None]:
    keys = {"position_err": "{}_err_m", "velocity_err": "v{}_err_m_per_s"}
    return {
        name: None if row["x_m"] is None else math.hypot(*(row[key.format(axis)] for axis in "xyz"))
        for name, key in keys.items()
    }


def _print_rows(
    rows: list[dict[str, Any]], shown: dict[str, tuple[str, str]], heading: str, words: list[str]
) -> None:
    """Each row's time, its numbers, and a word about it."""

    def numbers(row: dict[str, Any]) -> list[float | None]:
        return [None if row[key] is None else float(format(row[key], style)) for key, style in shown.values()]

    print_table(
        ["time", *shown, heading],
        [[row["time"], *numbers(row), word] for row, word in zip(rows, words, strict=True)],
    )
