"""A catalog that the commands build from a simulated scene, and its score."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from psycopg import Connection
from served import SKYLEDGER

from catalog.db.connection import open_catalog
from catalog.formats.scenes import FILES, write_scene
from catalog.inference.agreement import Agreement
from catalog.kinds.registry import kind_named
from catalog.kinds.simulation import Scene
from catalog.queries.truth import score_against


def simulated(name: str, **changes: float) -> Scene:
    """A kind's usual scene, but for these fields of its survey."""
    kind = kind_named(name)
    return kind.simulate(replace(kind.survey, **changes))


@dataclass(frozen=True)
class Build:
    """The command lines that load two files into a catalog and work them off."""

    catalog: Path
    detections: Path
    exposures: Path
    config: Path | None = None

    @property
    def ingest(self) -> list[object]:
        return self._command("ingest", self.detections, "--exposures", self.exposures)

    @property
    def run(self) -> list[object]:
        return self._command("run")

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        with open_catalog(self.catalog) as catalog, catalog.connect() as conn:
            yield conn

    def score(self, scene: Scene) -> Agreement:
        with self.connect() as conn:
            return score_against(conn, scene)

    def _command(self, *words: object) -> list[object]:
        return [SKYLEDGER, "--db", self.catalog, *(["--config", self.config] if self.config else []), *words]


@contextmanager
def written(scene: Scene, settings: str = "") -> Iterator[Build]:
    """The scene's files, and settings in TOML if there are any, in a temporary folder."""
    with tempfile.TemporaryDirectory() as scratch:
        write_scene(scene, folder := Path(scratch))
        (config := folder / "settings.toml").write_text(settings)
        files = folder / FILES["detections"], folder / FILES["exposures"]
        yield Build(folder / "catalog", *files, config if settings else None)
