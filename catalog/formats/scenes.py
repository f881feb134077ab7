"""A simulated scene as a folder of CSV files, and of FITS files if it has frames."""

from pathlib import Path

import pyarrow as pa
from pyarrow import csv

from catalog.errors import InputError
from catalog.kinds.simulation import Picture, Scene, Table

FILES = {
    "detections": "detections.csv.gz",
    "exposures": "exposures.csv",
    "truth": "truth.csv.gz",
    "objects": "objects.csv.gz",
}
FRAMES = "frames"
"""The folder of a scene's frames."""


def refuse_to_overwrite(folder: Path) -> None:
    """A user's own detections may well bear one of these names."""
    for name in (*FILES.values(), FRAMES):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already. Remove it, or name another folder.")


def write_scene(scene: Scene, folder: Path) -> list[Path]:
    """Write the tables that it has, and its frames. Returns the frames' files, in order of time."""
    folder.mkdir(parents=True, exist_ok=True)
    for table, name in FILES.items():
        if columns := getattr(scene, table):
            write_table(columns, folder / name)
    return [write_picture(picture, folder / FRAMES) for picture in scene.frames or ()]


def write_picture(picture: Picture, folder: Path) -> Path:
    """Write a FITS file that bears the picture's name."""
    from astropy.io import fits  # Slow to import, and most scenes have no frames.

    folder.mkdir(exist_ok=True)
    path, image = folder / f"{picture.name}.fits", fits.PrimaryHDU(picture.pixels)
    image.header.update(picture.header)
    image.writeto(path, overwrite=True)
    return path


def write_table(table: Table, path: Path) -> None:
    """Write CSV, compressed if the name ends in .gz."""
    with pa.output_stream(str(path)) as stream:
        csv.write_csv(pa.table(table), stream, csv.WriteOptions(quoting_style="none", quoting_header="none"))
