"""Which files of a folder are new, and fully written."""

import fcntl
import os
import signal
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from jobs.ingest.paths import files_in


class Stamp(NamedTuple):
    """What changes when a file is written."""

    bytes: int
    modified_ns: int


@dataclass(frozen=True)
class Arrival:
    """A file as it has been since some moment, by a monotonic clock."""

    path: Path
    stamp: Stamp
    since: float


class Arrivals:
    """Remembers each look at the folder. Other machines' clocks may be wrong, so only changes count."""

    def __init__(self, folder: Path, settle_seconds: float, done: dict[str, Stamp]) -> None:
        self._folder, self._settle_seconds, self._done = folder, settle_seconds, done
        self._seen: dict[Path, Arrival] = {}
        self._removed: list[str] = []

    def name(self, path: Path) -> str:
        """As it is stored. A name on disk need not be valid text."""
        return os.fsencode(path.relative_to(self._folder)).decode(errors="backslashreplace")

    def look(self, now: float) -> list[Arrival]:
        """Those that have not been dealt with, have stopped changing and are not open for writing."""
        seen, absent = {}, set(self._done)
        for path in files_in(self._folder):
            stamp, before = stamp_of(path), self._seen.get(path)
            absent.discard(self.name(path))
            if stamp and stamp.bytes and stamp != self._done.get(self.name(path)):
                seen[path] = before if before and before.stamp == stamp else Arrival(path, stamp, now)
        self._removed += absent | {self.name(path) for path in self._seen.keys() - seen if not path.exists()}
        self._seen, self._done = (
            seen,
            {name: stamp for name, stamp in self._done.items() if name not in absent},
        )
        settled = (
            one for one in seen.values() if now - one.since >= self._settle_seconds and one.since < now
        )
        return [one for one in settled if not _is_being_written(one.path)]

    def take_removed(self) -> list[str]:
        """The names that have gone since this was last asked."""
        removed, self._removed = self._removed, []
        return removed

    def mark_done(self, arrival: Arrival) -> None:
        self._done[self.name(arrival.path)] = arrival.stamp


def stamp_of(path: Path) -> Stamp | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return Stamp(found.st_size, found.st_mtime_ns)


def _is_being_written(path: Path) -> bool:
    """Linux refuses a read lease on a file that is open for writing. Only its owner or root may ask."""
    try:
        with path.open("rb") as stream:
            fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)  # Harmless, if a writer comes meanwhile.
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return _is_local(path)
    except (OSError, AttributeError):
        pass
    return False


def _is_local(path: Path) -> bool:
    """A network's file system refuses leases for other reasons too."""
    import psutil

    mounts = [mount for mount in psutil.disk_partitions(all=True) if path.is_relative_to(mount.mountpoint)]
    kind = max(mounts, key=lambda mount: len(mount.mountpoint)).fstype if mounts else ""
    return not kind.startswith(("nfs", "cifs", "smb"))
