"""A simulated scene as a folder of CSV files."""

from pathlib import Path

import pyarrow as pa
from pyarrow import csv

from catalog.errors import InputError
from catalog.kinds.simulation import Scene, Table

FILES = {
    "detections": "detections.csv.gz",
    "exposures": "exposures.csv",
    "truth": "truth.csv.gz",
    "objects": "objects.csv.gz",
}


def refuse_to_overwrite(folder: Path) -> None:
    """A user's own detections may well bear one of these names."""
    for name in FILES.values():
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already. Remove it, or name another folder.")


def write_scene(scene: Scene, folder: Path) -> None:
    """Write the four files."""
    folder.mkdir(parents=True, exist_ok=True)
    for table, name in FILES.items():
        write_table(getattr(scene, table), folder / name)


def write_table(table: Table, path: Path) -> None:
    """Write CSV, compressed if the name ends in .gz."""
    with pa.output_stream(str(path)) as stream:
        csv.write_csv(pa.table(table), stream, csv.WriteOptions(quoting_style="none", quoting_header="none"))
