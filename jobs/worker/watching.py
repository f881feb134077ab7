"""`worker --watch`: each file that arrives in a folder goes through `ingest`, once."""

import asyncio
import io
import logging
import re
import time
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from psycopg import Connection

from catalog.db.connection import Catalog
from catalog.db.sql import statements
from catalog.errors import CatalogError, InputError
from catalog.settings import Settings
from jobs.worker.arrivals import Arrival, Arrivals, Stamp
from jobs.worker.child import Child

SQL = statements(__file__)
LOOK_SECONDS = 1.0
LOOKING_SHARE = 0.05
"""Of the time, in a large folder. But no pause is longer than `watch.settle_seconds`."""
MOST_FRAMES = 200
"""Frames are measured when this many wait, even if more keep coming."""
_LISTS = re.compile(r"(?i)(.*[._ -])?(exposures|visits)([._ -].*)?")
_BAD_INPUT = 2

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Watch:
    """A folder, and how its files are loaded."""

    folder: Path
    command_line: Callable[[Sequence[str]], int]
    """Runs `skyledger` with these words, and gives its exit code."""
    before: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    """The words before `ingest`, and after it."""


class Watcher:
    """Of the workers that are given one folder, one watches it, and the others stand by."""

    def __init__(self, catalog: Catalog, settings: Settings, watch: Watch) -> None:
        self._catalog, self._settings, self._watch = catalog, settings, watch
        self._key = {"folder": str(watch.folder).encode(errors="replace").decode()}
        self._child = Child()
        self._is_frame: dict[Arrival, bool] = {}
        self._retries: dict[Path, tuple[int, float]] = {}

    async def run(self) -> None:
        try:
            with await asyncio.to_thread(self._catalog.connect) as conn:
                while await asyncio.to_thread(conn.execute(SQL["claim"], self._key).fetchone) == (False,):
                    await asyncio.sleep(self._settings.worker.heartbeat_seconds)
                await self._watch_folder(conn)
        finally:
            self._child.close()

    async def _watch_folder(self, conn: Connection) -> None:
        conn.execute(SQL["forget_refused"], self._key)  # The options may have been mended.
        done = {name: Stamp(*stamp) for name, *stamp in conn.execute(SQL["done"], self._key)}
        arrivals, trouble = Arrivals(self._watch.folder, self._settings.watch.settle_seconds, done), ""
        while True:
            began, batches = time.monotonic(), []
            try:
                batches, trouble = await asyncio.to_thread(self._batches, arrivals, began), ""
            except InputError as error:  # A share that is not mounted, perhaps.
                if trouble != (trouble := str(error)):
                    log.error("%s", trouble)
            pause = max(LOOK_SECONDS, (time.monotonic() - began) / LOOKING_SHARE)
            for batch in batches:
                await self._load(conn, arrivals, batch)
            # Even with no name, this shows that the connection lasts, and the claim with it.
            await asyncio.to_thread(
                conn.execute, SQL["forget_removed"], self._key | {"names": arrivals.take_removed()}
            )
            self._child.close_if_idle()
            await asyncio.sleep(min(pause, self._settings.watch.settle_seconds))

    def _batches(self, arrivals: Arrivals, now: float) -> list[list[Arrival]]:
        """Lists of exposures, then each table, then the frames together once their series has paused."""
        ready = [one for one in arrivals.look(now) if self._retries.get(one.path, (0, now))[1] <= now]
        if not ready:
            return []
        from catalog.formats.frames import holds_frames

        known = self._is_frame
        self._is_frame = {one: known[one] if one in known else holds_frames(one.path) for one in ready}
        tables = sorted((one for one in ready if not self._is_frame[one]), key=lambda one: not _is_list(one))
        frames = [one for one in ready if self._is_frame[one]]
        paused = all(now - one.since >= self._settings.watch.series_seconds for one in frames)
        due = frames and (paused or len(frames) >= MOST_FRAMES)
        return [[one] for one in tables] + ([frames] if due else [])

    async def _load(self, conn: Connection, arrivals: Arrivals, batch: list[Arrival]) -> None:
        watch, paths = self._watch, [str(one.path) for one in batch]
        files = (
            ["--exposures", *paths] if _is_list(batch[0]) and not self._is_frame[batch[0]] else ["--", *paths]
        )
        words = ["--db", self._catalog.url, *watch.before, "ingest", *watch.options, *files]
        try:
            errors = await self._child.call(_ingest, watch.command_line, words)
        except CatalogError as error:  # Not the file's fault, so it is tried again.
            log.error("%s was not loaded, and will be tried again. %s", paths[0], error)
            for one in batch:
                attempts = self._retries.get(one.path, (0, 0))[0]
                wait = self._settings.worker.backoff_seconds(attempts)
                self._retries[one.path] = attempts + 1, time.monotonic() + wait
            await self._record(conn, arrivals, dict.fromkeys(batch, f"{error} It will be tried again."))
            return
        # An error that names no file, such as one in the options, is the refusal of them all.
        general = [error for error in errors if not any(path in error for path in paths)]
        refusals = {
            one: " ".join([e for e in errors if str(one.path) in e] + general) or None for one in batch
        }
        await self._record(conn, arrivals, refusals)
        for one in batch:
            arrivals.mark_done(one)
            self._retries.pop(one.path, None)

    async def _record(
        self, conn: Connection, arrivals: Arrivals, refusals: dict[Arrival, str | None]
    ) -> None:
        rows = {
            "names": [arrivals.name(one.path) for one in refusals],
            "bytes": [one.stamp.bytes for one in refusals],
            "modified": [one.stamp.modified_ns for one in refusals],
            "refusals": [
                text and text.replace("\0", "").encode(errors="replace").decode()
                for text in refusals.values()
            ],
        }
        await asyncio.to_thread(conn.execute, SQL["record"], self._key | rows)


def _is_list(arrival: Arrival) -> bool:
    return bool(_LISTS.fullmatch(arrival.path.name))


def _ingest(command_line: Callable[[Sequence[str]], int], words: Sequence[str]) -> list[str]:
    """In the child. Logs what `ingest` says, and gives its refusals."""
    with redirect_stdout(io.StringIO()) as said, redirect_stderr(io.StringIO()) as warned:
        code = command_line(words)
    for line in said.getvalue().splitlines():
        log.log(logging.DEBUG if line.startswith(" ") and "note:" not in line else logging.INFO, "%s", line)
    remarks, *errors = (part.strip() for part in re.split(r"(?m)^Error: ", warned.getvalue()))
    if code not in (0, _BAD_INPUT):
        raise CatalogError(" ".join(errors) or remarks)
    for line in filter(None, [remarks, *errors]):
        log.warning("%s", line)
    return errors
