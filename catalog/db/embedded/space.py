"""Telling a full disk from other failures of the embedded server.

When the write-ahead log finds no room, PostgreSQL stops at once, and most clients only lose their connection.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from catalog.errors import NO_ROOM, CatalogError

LEAST_FREE_BYTES = 1 << 20
LOG_TAIL_BYTES = 1 << 14


class Space:
    """The disk of a server, and what its log has said since this was made."""

    def __init__(self, folder: Path, log: Path) -> None:
        self._folder, self._log, self._known = folder, log, 0
        with suppress(OSError):
            self._known = log.stat().st_size

    def ran_out(self) -> bool:
        """The log may have had no room to say so, and a crash may have given some room back."""
        with suppress(OSError):
            if shutil.disk_usage(self._folder).free < LEAST_FREE_BYTES:
                return True
            with self._log.open("rb") as log:
                log.seek(max(self._known, self._log.stat().st_size - LOG_TAIL_BYTES))
                news = log.read().decode(errors="replace")
            return any(os.strerror(number) in news for number in NO_ROOM)
        return False

    def complaint(self) -> CatalogError:
        return CatalogError(
            f"The disk that holds {self._folder} is full. What was committed is safe. "
            "Free some space, but delete nothing in that folder, and run the command again."
        )
