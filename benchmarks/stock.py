"""Debian's own PostgreSQL in a temporary folder, on a socket there."""

import os
import pwd
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg


def installed() -> list[Path]:
    """The folders of programs of each version that Skyledger supports, oldest first."""
    found = (path.parent for path in Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return sorted(path for path in found if float(path.parent.name) >= 15)


@contextmanager
def stock_server(binaries: Path, *settings: str) -> Iterator[str]:
    """The URL of a database for its owner, `astronomer`. The superuser is `admin`."""
    nobody = pwd.getpwnam("nobody")
    account = {"user": nobody.pw_uid, "group": nobody.pw_gid} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chown(folder, account.get("user", -1), account.get("group", -1))

        def run(program: str, *words: str) -> None:
            command = [binaries / program, "-D", "data", *words]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL, **account)

        run("initdb", "--username=admin", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        options = " ".join([f"-k {folder} -h '' -p 5432", *(f"-c {setting}" for setting in settings)])
        run("pg_ctl", "start", "--log=log", "-o", options)
        try:
            with psycopg.connect(host=folder, port=5432, user="admin", dbname="postgres") as admin:
                admin.autocommit = True
                admin.execute("CREATE ROLE astronomer LOGIN")
                admin.execute("CREATE DATABASE sky OWNER astronomer")
            yield f"postgresql://astronomer@/sky?host={folder}&port=5432"
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
