import os
import pwd
import signal
import socket
import stat
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil
import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from catalog.db.connection import open_catalog
from catalog.db.embedded import binaries
from catalog.db.embedded.server import EmbeddedServer
from catalog.errors import CatalogError

SKYLEDGER = [sys.executable, "-m", "jobs.cli"]
only_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root changes user to run PostgreSQL")


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


def eventually(condition):
    for _ in range(3000):
        if condition():
            return True
        time.sleep(0.02)
    return False


def processes_of(server):
    """The server's processes and its watchdog."""
    found = psutil.process_iter(["cmdline"])
    return [one for one in found if any(str(server.home) in word for word in one.info["cmdline"] or [])]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A stopped catalog in a private folder, with a long name that a shell would mangle."""
    private = tmp_path_factory.mktemp("private")
    folder = private / ("long " * 40) / """é "$HOME" `a`, 'b' 100% \\"""
    with open_catalog(folder):
        pass
    assert mode(private) == 0o700
    return EmbeddedServer(folder)


@pytest.fixture
def server(made):
    yield made
    made.unpin()


def test_it_runs_until_the_last_user_leaves(server):
    with server.use() as url:
        with server.use() as same:
            assert same == url
        assert server.is_running()
    assert not server.is_running()
    assert not Path(conninfo_to_dict(url)["host"]).exists()
    assert eventually(lambda: not processes_of(server))


def test_it_is_private_and_durable(server):
    with server.use() as url, psycopg.connect(url) as conn:
        assert mode(server.home) == mode(conninfo_to_dict(url)["host"]) == 0o700
        assert conn.info.server_version // 10_000 == 18
        wanted = ["listen_addresses", "fsync", "synchronous_commit", "full_page_writes", "jit"]
        settings = conn.execute("SELECT current_setting(name) FROM unnest(%s::text[]) name", [wanted])
        assert [value for (value,) in settings] == ["", "on", "on", "on", "off"]
        with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
            psycopg.connect(url, password="wrong", require_auth="scram-sha-256")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_it_stops_when_its_last_command_is_ended(server, ending):
    words = [*SKYLEDGER, "--db", server.folder, "sql", "SELECT pg_sleep(600)"]
    sleeping = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    with subprocess.Popen(words, stderr=subprocess.PIPE) as command:
        with server.use() as url, psycopg.connect(url, autocommit=True) as conn:
            assert eventually(lambda: conn.execute(sleeping).fetchone())
        assert server.is_running()
        command.send_signal(ending)
        assert b"Traceback" not in command.stderr.read()
    assert eventually(lambda: not server.is_running() and not processes_of(server))


@pytest.mark.parametrize("stage", ["data.new", "data", "data/postmaster.pid"])
def test_ctrl_c_while_it_is_made_or_started_leaves_no_process(command, tmp_path, stage):
    server = EmbeddedServer(tmp_path)
    words = [*SKYLEDGER, "--db", tmp_path, "sql", "SELECT pg_sleep(600)"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, start_new_session=True) as first:
        assert eventually((server.home / stage).exists)
        os.killpg(first.pid, signal.SIGINT)  # A terminal signals the whole group.
        assert b"Traceback" not in first.stderr.read()
    assert eventually(lambda: not server.is_running() and not processes_of(server))
    assert command("--db", tmp_path, "db", "check").code == 0


def test_a_shutdown_that_hangs_is_cut_short_and_loses_nothing(server, monkeypatch):
    monkeypatch.setattr("catalog.db.embedded.lifetime.PATIENCE_SECONDS", 0.5)
    with server.use() as url, psycopg.connect(url) as conn:
        conn.execute("CREATE TABLE outlasting AS SELECT 42")
        children = psutil.Process(server.lifetime.postmaster().pid).children()
        [checkpointer] = [child for child in children if "checkpointer" in " ".join(child.cmdline())]
        checkpointer.suspend()
    assert not server.is_running()
    with server.use() as url, psycopg.connect(url) as conn:
        assert conn.execute("TABLE outlasting").fetchall() == [(42,)]


def test_commands_that_race_to_make_a_catalog_all_succeed(tmp_path):
    words = [*SKYLEDGER, "--db", tmp_path, "sql", "SELECT count(*) FROM sources", "--format", "csv"]
    commands = [subprocess.Popen(words, stdout=subprocess.PIPE) for _ in range(3)]
    assert [command.communicate()[0] for command in commands] == [b"count\n0\n"] * 3
    assert not EmbeddedServer(tmp_path).is_running()


def test_a_creation_that_was_killed_is_done_again(command, tmp_path):
    with subprocess.Popen([*SKYLEDGER, "--db", tmp_path, "status"], stdout=subprocess.DEVNULL) as first:
        assert eventually((tmp_path / "postgres" / "data.new").exists)
        first.kill()
    assert command("--db", tmp_path, "db", "check").code == 0


def test_a_commit_survives_a_crash_and_a_stale_pid_file(server):
    with server.use() as url:
        with psycopg.connect(url) as conn:
            conn.execute("CREATE TABLE kept AS SELECT 42")
        os.kill(server.lifetime.postmaster().pid, signal.SIGKILL)
        assert eventually(lambda: not server.is_running())
    _, *rest = server.lifetime.pid_file.read_text().splitlines(keepends=True)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
        server.lifetime.pid_file.write_text("".join([f"{bystander.pid}\n", *rest]))
        with server.use() as url, psycopg.connect(url) as conn:
            assert conn.execute("TABLE kept").fetchall() == [(42,)]
        assert bystander.poll() is None


def test_start_pins_it_and_stop_waits_for_its_users(command, server):
    db = ("--db", server.folder, "db")
    _, url, warning = command(*db, "url")
    assert "not running" in warning
    assert command(*db, "start").stdout == url == command(*db, "url").stdout
    assert command(*db, "check").code == 0
    with psycopg.connect(url.strip()) as conn:
        assert conn.execute("SELECT count(*) FROM sources").fetchone() == (0,)
    with server.use():
        assert "stops after the last command" in command(*db, "stop").stderr
        assert server.is_running()
    assert "not running" in command(*db, "stop").stderr


def test_it_listens_on_tcp_when_asked(command, server):
    start = ("--db", server.folder, "db", "start")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        code, _, message = command(*start, "--port", port)
        assert code == 1
        assert "Address already in use" in message
    with server.use():
        assert "it is in use" in command(*start, "--port", port).stderr
    command(*start)
    with psycopg.connect(command(*start, "--port", port).stdout.strip()) as conn:
        assert (conn.info.host, conn.info.port) == ("127.0.0.1", port)
    assert command("--db", server.folder, "db", "stop").stderr == "Stopped.\n"


def test_places_that_cannot_hold_a_catalog(command, tmp_path):
    (tmp_path / "postgres").mkdir()
    (tmp_path / "postgres" / "notes.txt").touch()
    for place, complaint in [("postgres/notes.txt", "Not a directory"), (".", "is not Skyledger's")]:
        code, _, message = command("--db", tmp_path / place, "status")
        assert code == 2
        assert complaint in message
    assert [path.name for path in (tmp_path / "postgres").iterdir()] == ["notes.txt"]


def test_only_a_folder_is_started_and_stopped(cli, catalog):
    assert cli("db", "start").code == cli("db", "stop").code == 2
    assert cli("db", "url").stdout == f"{catalog.url}\n"


@only_root
def test_without_namespaces_it_runs_as_nobody_from_a_copy_of_private_binaries(monkeypatch, tmp_path):
    for part in (binaries.BUNDLED.parent, binaries.LIBRARIES):
        (tmp_path / part).symlink_to(binaries.installed_packages() / part)
    monkeypatch.setattr(binaries, "installed_packages", lambda: tmp_path)
    monkeypatch.setattr(binaries, "of_the_system", lambda _: None)
    monkeypatch.setenv("PATH", "")  # no unshare
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o711)
        server = EmbeddedServer(Path(scratch, "a catalog"))
        for _ in ("made", "opened again"):
            with open_catalog(server.folder):
                process = psutil.Process(server.lifetime.postmaster().pid)
                assert process.username() == "nobody"
                assert Path(process.cmdline()[0]).is_relative_to(server.home)


@only_root
def test_without_namespaces_a_private_folder_is_refused_and_stays_private(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(CatalogError, match="nobody cannot reach"), EmbeddedServer(tmp_path / "db").use():
        pass
    assert mode(tmp_path) == 0o700


def as_user(uid, attempt):
    """What comes of an attempt in a child process of that user, who may be unable to start this Python."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            os.setgroups([])
            os.setgid(uid)
            os.setuid(uid)
            attempt()
            os.write(writing, b"succeeded")
        except (OSError, psycopg.Error) as error:
            os.write(writing, str(error).encode())
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as outcome:
        os.waitpid(child, 0)
        return outcome.read()


@only_root
@pytest.mark.parametrize("namespaces", [True, False], ids=["in a namespace", "as nobody"])
def test_another_user_cannot_connect(monkeypatch, namespaces):
    stranger = max({*range(2000, 3000)} - {user.pw_uid for user in pwd.getpwall()})
    if not namespaces:
        monkeypatch.setenv("PATH", "")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o755)
        server = EmbeddedServer(Path(scratch))
        assert as_user(stranger, lambda: list(server.folder.iterdir())) == "succeeded"

        with server.use() as url:
            process = psutil.Process(server.lifetime.postmaster().pid)
            assert not process.net_connections("inet")
            assert conninfo_to_dict(url)["password"] not in str([process.cmdline(), process.environ()])
            for attempt in (
                partial(psycopg.connect, url),
                (server.home / "password").read_text,
                (server.home / "server.log").read_text,
                (server.home / "data" / "PG_VERSION").read_text,
            ):
                assert "Permission denied" in as_user(stranger, attempt)

        with server.use(port) as url:
            assert as_user(stranger, partial(psycopg.connect, url)) == "succeeded"
            for role in ("skyledger", "skyledger_tap", "postgres"):
                for password, refusal in [("", "no password supplied"), (role, "authentication failed")]:
                    assert refusal in as_user(
                        stranger, partial(psycopg.connect, url, user=role, password=password)
                    )
