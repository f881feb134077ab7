import errno
import os
import socket

import psycopg
import pytest

from catalog.db.failures import explain
from jobs.ingest import job

NO_SPACE = os.strerror(errno.ENOSPC)


@pytest.mark.parametrize(
    "error",
    [
        OSError(errno.ENOSPC, NO_SPACE),
        psycopg.errors.DiskFull("konnte Datei nicht erweitern"),
        psycopg.OperationalError(f'PANIC:  could not write to file "pg_wal/xlogtemp.7": {NO_SPACE}'),
    ],
)
def test_a_full_disk_is_named(error):
    assert "disk is full" in explain(error)


def test_a_server_that_was_never_reached_is_not_a_lost_connection(tmp_path):
    with pytest.raises(psycopg.OperationalError) as refused:
        psycopg.connect(host=str(tmp_path))
    assert explain(refused.value).startswith("The database failed: ")


@pytest.mark.parametrize("by", ["the server", "the network"])
def test_a_load_that_loses_its_connection_says_so_and_can_be_repeated(cli, conn, monkeypatch, tmp_path, by):
    def cut(own, _):
        if by == "the server":
            conn.execute("SELECT pg_terminate_backend(%s, 60000)", [own.info.backend_pid])
        else:
            with socket.socket(fileno=os.dup(own.fileno())) as line:
                line.shutdown(socket.SHUT_RDWR)

    (path := tmp_path / "night.csv").write_text("mjd,ra,dec\n60000,1,2\n60001,1,2\n")
    with monkeypatch.context() as patch:
        patch.setattr(job, "queue_new_exposures", cut)
        code, answer, message = cli("ingest", path)
    assert (code, "loaded" in answer) == (1, False)
    assert "The connection to the database was lost" in message
    assert conn.execute("SELECT count(*) FROM observations").fetchone() == (0,)
    assert cli("ingest", path).code == cli("db", "check").code == 0
    assert conn.execute("SELECT count(*) FROM observations").fetchone() == (2,)
