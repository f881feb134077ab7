"""Who uses the embedded server, and stopping it after the last of them.

Three file locks hold the whole state. The kernel releases a lock however its holder ends, so none goes stale.

    control   exclusive while a command creates, starts, joins or stops the server
    users     shared by every command that uses the server
    running   exclusive, inherited by the server's own processes

Run as a script, this is the watchdog that stops the server when its last user was killed.
It imports the standard library alone, so that the watchdog starts at once and stays small.
"""

import fcntl
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

WATCH_INTERVAL_SECONDS = 0.25
PATIENCE_SECONDS = 30.0
"""For a clean shutdown. Asked for during a recovery that fails, as on a full disk, it never ends."""


class Postmaster(NamedTuple):
    """What a server says of itself in `postmaster.pid`."""

    pid: int
    port: int
    socket_folder: Path
    on_tcp: bool
    ready: bool


class Lifetime:
    """The locks, the pin and the process of the server whose files are in `home`."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self.pin = home / "pinned"
        self.pid_file = home / "data" / "postmaster.pid"

    def make_locks(self) -> None:
        """Apart from `lock`, so that the watchdog never writes in a folder that is being deleted."""
        for name in ("control", "users", "running"):
            with suppress(FileExistsError):
                (self.home / f"{name}.lock").touch(exist_ok=False)

    @contextmanager
    def lock(self, name: str, operation: int = fcntl.LOCK_EX) -> Iterator[int]:
        """Hold a lock, and give its descriptor. A child that inherits the descriptor keeps the lock."""
        descriptor = os.open(self.home / f"{name}.lock", os.O_RDONLY)
        try:
            fcntl.flock(descriptor, operation)
            yield descriptor
        finally:
            os.close(descriptor)

    def is_running(self) -> bool:
        return self._would_wait("running", fcntl.LOCK_SH)

    def is_used(self) -> bool:
        return self._would_wait("users", fcntl.LOCK_EX)

    def postmaster(self) -> Postmaster | None:
        """None until the server has written all of its file."""
        try:
            # Counted from the end, because the second line is a path and may hold line breaks.
            pid, *_, port, sockets, address, _, status = self.pid_file.read_bytes().splitlines()
            ready = status.strip() == b"ready"
            return Postmaster(int(pid), int(port), Path(os.fsdecode(sockets)), bool(address), ready)
        except (FileNotFoundError, ValueError):
            return None

    def stop(self) -> None:
        """Shut down, cleanly if it will, and wait for the last process. The caller holds `control`."""
        if self.is_running() and (postmaster := self.postmaster()):
            gone = self._going()
            # PostgreSQL's "fast" shutdown, then its "immediate" one, after which it recovers from its log.
            for request, patience in (signal.SIGINT, PATIENCE_SECONDS), (signal.SIGQUIT, None):
                if gone.is_alive():
                    with suppress(ProcessLookupError):
                        os.kill(postmaster.pid, request)
                    gone.join(patience)
            shutil.rmtree(postmaster.socket_folder, ignore_errors=True)

    def stop_if_unused(self) -> None:
        with self.lock("control"):
            if not self.pin.exists() and not self.is_used():
                self.stop()

    def watch(self) -> None:
        """Return when the server has gone, stopping it first if nobody is left to do so."""
        gone = self._going()
        while gone.is_alive():
            time.sleep(WATCH_INTERVAL_SECONDS)
            self.stop_if_unused()

    def _going(self) -> threading.Thread:
        """A thread that ends with the server's last process."""
        (thread := threading.Thread(target=self._wait_until_stopped, daemon=True)).start()
        return thread

    def _wait_until_stopped(self) -> None:
        with self.lock("running", fcntl.LOCK_SH):
            pass

    def _would_wait(self, name: str, operation: int) -> bool:
        try:
            with self.lock(name, operation | fcntl.LOCK_NB):
                return False
        except BlockingIOError:
            return True


if __name__ == "__main__":
    with suppress(FileNotFoundError):  # The folder was deleted; PostgreSQL notices and stops by itself.
        Lifetime(Path(sys.argv[1])).watch()
