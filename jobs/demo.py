"""The demo's sky, delivered as an observatory would deliver it: in instalments."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray
from psycopg import Connection

from catalog.arrays import Ints
from catalog.db.embedded.server import EmbeddedServer
from catalog.db.sql import statements
from catalog.errors import CatalogError, InputError
from catalog.formats.scenes import FILES, write_scene, write_table
from catalog.formats.values import Options
from catalog.inference.agreement import Agreement
from catalog.kinds.registry import KIND_NAMES, kind_named
from catalog.kinds.simulation import Scene
from catalog.queries.truth import score_against
from catalog.settings import Frames
from jobs.ingest.files import Request
from jobs.ingest.frames import ingest_frames
from jobs.ingest.job import ingest
from jobs.ingest.listing import ExposureList

SQL = statements(__file__)
INSTALMENTS = 3


def fresh_folder() -> Path:
    """The demo's own folder, emptied of any earlier demo."""
    folder = platformdirs.user_cache_path("skyledger") / "demo"
    if EmbeddedServer(folder / "catalog").is_running():
        raise CatalogError(f"The last demo's catalog in {folder} is still in use. Stop what uses it first.")
    shutil.rmtree(folder, ignore_errors=True)
    return folder


@dataclass(frozen=True)
class Sky:
    """Every kind's own simulation, side by side."""

    scene: Scene
    kind: NDArray[Any]
    """The simulation that each detection comes from."""
    instalment: Ints
    """When each is delivered. One kind's years may hold all of another's nights, so each is cut apart."""
    pictured: list[Scene]
    """The scenes that come as frames, in the last instalment."""


def simulated_sky() -> Sky:
    scenes = {kind.name: kind.simulate(kind.survey) for kind in map(kind_named, KIND_NAMES) if kind.survey}
    pictured = [scene for scene in scenes.values() if not scene.detections]
    scenes = {name: scene for name, scene in scenes.items() if scene.detections}
    turns = [np.unique_inverse(scene.detections["mjd"])[1] for scene in scenes.values()]
    return Sky(
        Scene.together(list(scenes.values())),
        np.repeat(list(scenes), [len(turn) for turn in turns]),
        np.concatenate([turn * INSTALMENTS // (turn.max() + 1) for turn in turns]),
        pictured,
    )


def deliver(conn: Connection, sky: Sky, folder: Path) -> Iterator[None]:
    """Ingest each kind oldest first, pausing after each instalment so that objects get a history."""
    write_scene(sky.scene, folder)
    listing = ExposureList.read(folder / FILES["exposures"], Options())
    for number in range(INSTALMENTS):
        path, rows = folder / f"instalment{number + 1}.csv", sky.instalment == number
        write_table({name: column[rows] for name, column in sky.scene.detections.items()}, path)
        ingest(conn, path, listing)
        for scene in sky.pictured if number == INSTALMENTS - 1 else ():
            _deliver_frames(conn, write_scene(scene, folder / "pictured"))
        yield


def _deliver_frames(conn: Connection, paths: list[Path]) -> None:
    for outcome in ingest_frames(conn, paths, Request(), Frames()):
        if isinstance(outcome, InputError):
            raise outcome


def scores(conn: Connection, sky: Sky) -> dict[str, Agreement]:
    """Each kind against its truth."""
    ids = sky.scene.detections["id"]
    return {
        name: score_against(conn, sky.scene, ids[sky.kind == name]) for name in KIND_NAMES if name in sky.kind
    }


def sights(conn: Connection) -> dict[str, str]:
    """Ids worth a look: an object of each kind, a merge, a cull, a precovery and a hazard."""
    return dict(conn.execute(SQL["sights"]).fetchall())
