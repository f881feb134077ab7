"""Creating, starting and joining the embedded server.

`postgres` is started directly: `pg_ctl` would pass the folder's name through a shell, and looks only ten
times a second to see whether the server is up.
"""

import fcntl
import hashlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import psycopg

from catalog.db.embedded import lifetime
from catalog.db.embedded.account import Account, account_for
from catalog.db.embedded.space import Space
from catalog.errors import NO_ROOM, CatalogError, InputError

NAME = "skyledger"  # of the database, and of the role that owns it, which is no superuser
TAP_ROLE = "skyledger_tap"  # runs the queries of strangers, and may only read the views
TAP_TEMPORARY_FILES = "2GB"  # for the sorts of one such query. Only a superuser can set this, or lift it.
DEFAULT_PORT = 5432  # Without TCP it only names the socket file.
POLL_SECONDS = 0.003


class EmbeddedServer:
    """The server of one catalog folder. All of its files are in a private subfolder, `postgres`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.expanduser().resolve()
        self.home = self.folder / "postgres"
        self.lifetime = lifetime.Lifetime(self.home)
        self._data = self.home / "data"
        self._log = self.home / "server.log"
        self._password = self.home / "password"

    def exists(self) -> bool:
        return os.path.isdir(self._data)  # noqa: PTH112 - Path.is_dir raises for a folder that is closed to us

    def is_running(self) -> bool:
        return self.exists() and self.lifetime.is_running()

    @contextmanager
    def use(self, port: int | None = None) -> Iterator[str]:
        """Keep the server up meanwhile, and give its URL. With a port, it listens on loopback too."""
        space = Space(self.folder, self._log)
        with ExitStack() as stack:
            try:
                self._make_home()
                with self.lifetime.lock("control") as control:
                    stack.callback(self._leave)
                    self._bring_up(control, port)
                    stack.enter_context(self.lifetime.lock("users", fcntl.LOCK_SH))
            except OSError as error:
                if error.errno in NO_ROOM:
                    raise space.complaint() from error
                raise InputError(f"Cannot keep a catalog in {self.folder}: {error.strerror}.") from error
            except CatalogError as error:
                if space.ran_out():
                    raise space.complaint() from error
                raise
            try:
                yield self.url()
            except (psycopg.OperationalError, CatalogError) as error:
                if _is_the_servers(error) and space.ran_out():
                    raise space.complaint() from error
                raise

    def pin(self) -> None:
        """Keep the server up after its last user, until `unpin`."""
        self.lifetime.pin.touch()

    def unpin(self) -> None:
        """Stop the server now or, if commands are using it, after the last."""
        self.lifetime.pin.unlink(missing_ok=True)
        self.lifetime.stop_if_unused()

    def url(self) -> str:
        """The address, password included. Without TCP it is the same from one start to the next."""
        login = f"postgresql://{NAME}:{self._password.read_text().strip()}"
        postmaster = self.lifetime.postmaster() if self.is_running() else None
        if postmaster and postmaster.on_tcp:
            return f"{login}@127.0.0.1:{postmaster.port}/{NAME}?sslmode=disable"
        sockets = postmaster.socket_folder if postmaster else self._socket_folder()
        return f"{login}@/{NAME}?host={quote(str(sockets))}&port={DEFAULT_PORT}"

    def _make_home(self) -> None:
        for folder in reversed((self.folder, *self.folder.parents)):
            if not folder.exists():
                folder.mkdir(exist_ok=True)
                if os.geteuid() == 0:  # The server may have to pass through as another user.
                    folder.chmod(folder.stat().st_mode | 0o011)
        self.home.mkdir(mode=0o700, exist_ok=True)
        found = {path.name for path in self.home.iterdir()}
        if found and "control.lock" not in found:
            raise InputError(f"{self.home} is not Skyledger's. Give --db another folder.")
        self.home.chmod(0o700)
        self.lifetime.make_locks()

    def _leave(self) -> None:
        with suppress(FileNotFoundError, PermissionError):  # The folder is gone, or was never ours.
            self.lifetime.stop_if_unused()

    def _bring_up(self, control: int, port: int | None) -> None:
        postmaster = self._wait_until_ready()
        if postmaster and port and not (postmaster.on_tcp and postmaster.port == port):
            if self.lifetime.is_used():
                raise CatalogError(f"The server must restart to listen on port {port}, but it is in use.")
            self.lifetime.stop()
        elif postmaster:
            return
        account = account_for(self.home)
        if not self.exists():
            self._create(account, control)
        self._start(account, port)

    def _create(self, account: Account, control: int) -> None:
        """Build the data folder under another name, so that a half-made one is never mistaken for it."""
        draft = self._data.with_suffix(".new")
        shutil.rmtree(draft, ignore_errors=True)
        password = secrets.token_hex(24)
        self._password.unlink(missing_ok=True)
        self._password.touch(0o600, exist_ok=False)
        with self._password.open("w") as stream:
            stream.write(password)
            stream.flush()
            os.fsync(stream)
        account.own(self._password)

        def run(program: str, *arguments: str | Path, statements: str = "") -> None:
            # The program inherits `control`: if this command is killed, the next waits for it to end.
            with self._log.open("wb") as log:
                process = account.spawn(
                    program, *arguments, stdin=subprocess.PIPE, stdout=log, stderr=log, pass_fds=[control]
                )
            with process:  # After Ctrl-C too its input ends, or it would hold `control` for ever.
                process.communicate(statements.encode())
            if process.returncode:
                raise self._failure("could not be created")

        run(
            "initdb",
            *("--pgdata", draft, "--username=postgres", "--pwfile", self._password, "--auth=scram-sha-256"),
            *("--encoding=UTF8", "--locale=C", "--locale-provider=builtin", "--builtin-locale=C.UTF-8"),
            "--no-data-checksums",  # With them, the first read of a loaded table logs all of it again.
        )
        with (draft / "postgresql.conf").open("a") as settings:
            settings.write(Path(__file__).with_name("server.conf").read_text())
        run(
            "postgres",
            *("--single", "-D", draft, "-c", "exit_on_error=on", "-c", "log_min_error_statement=panic"),
            "template1",
            statements=f"CREATE ROLE {NAME} LOGIN CREATEDB CREATEROLE PASSWORD '{password}'\n"
            f"ALTER DATABASE postgres RENAME TO {NAME}\n"
            f"ALTER DATABASE {NAME} OWNER TO {NAME}\n"
            f"CREATE ROLE {TAP_ROLE} LOGIN PASSWORD '{password}' ADMIN {NAME}\n"
            f"ALTER ROLE {TAP_ROLE} SET temp_file_limit = '{TAP_TEMPORARY_FILES}'\n"
            f"ALTER ROLE {NAME} SET skyledger.tap_role = {TAP_ROLE}\n",
        )
        draft.rename(self._data)
        home = os.open(self.home, os.O_RDONLY)
        os.fsync(home)
        os.close(home)

    def _start(self, account: Account, port: int | None) -> None:
        self._forget_crashed_server()
        sockets = self._socket_folder()
        shutil.rmtree(sockets, ignore_errors=True)
        sockets.mkdir(mode=0o700)
        account.own(sockets)
        with self.lifetime.lock("running") as running, self._log.open("ab") as log:
            detached: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            watchdog = subprocess.Popen(
                [sys.executable, "-I", "-S", lifetime.__file__, self.home],
                cwd="/",
                start_new_session=True,
                **detached,
            )
            server = account.spawn(
                "postgres",
                *("-D", self._data, "-k", sockets),
                *("-h", "127.0.0.1" if port else "", "-p", str(port or DEFAULT_PORT)),
                pass_fds=[running],
                **detached,
            )
        for child in (watchdog, server):
            threading.Thread(target=child.wait, daemon=True).start()  # leaves no zombie
        if not self._wait_until_ready():
            shutil.rmtree(sockets, ignore_errors=True)
            raise self._failure("did not start")

    def _forget_crashed_server(self) -> None:
        """Clear the pin, and a pid file whose number may by now belong to another process."""
        self.lifetime.pin.unlink(missing_ok=True)
        if postmaster := self.lifetime.postmaster():
            import psutil

            with suppress(psutil.Error):
                process = psutil.Process(postmaster.pid)
                if process.name() == "postgres" and Path(process.cwd()) == self._data:
                    raise CatalogError(f"A server started by hand is using {self._data}. Stop it first.")
        self.lifetime.pid_file.unlink(missing_ok=True)

    def _wait_until_ready(self) -> lifetime.Postmaster | None:
        """The server once it answers, however long recovery takes; None if it is not running, or dies."""
        while self.lifetime.is_running():
            postmaster = self.lifetime.postmaster()
            if postmaster and postmaster.ready:
                if not postmaster.socket_folder.exists():
                    raise CatalogError(
                        f"The server of {self.folder} is running, but its socket in "
                        f"{postmaster.socket_folder} is out of reach. Run `skyledger db stop` first."
                    )
                with socket.socket(socket.AF_UNIX) as probe:
                    if probe.connect_ex(f"{postmaster.socket_folder}/.s.PGSQL.{postmaster.port}") == 0:
                        return postmaster
            time.sleep(POLL_SECONDS)
        return None

    def _socket_folder(self) -> Path:
        """A socket's path may hold only about 100 bytes, so it cannot be in the catalog's folder."""
        digest = hashlib.sha256(self._password.read_bytes() + bytes(self.home)).hexdigest()
        parent = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
        return Path(parent, f"skyledger-{digest[:16]}")

    def _failure(self, what: str) -> CatalogError:
        last_lines = "\n".join(self._log.read_text(errors="replace").strip().splitlines()[-5:])
        return CatalogError(f"The embedded server {what}. The end of {self._log} says:\n{last_lines}")


def _is_the_servers(error: Exception) -> bool:
    return any(isinstance(one, psycopg.OperationalError) for one in (error, error.__cause__))
