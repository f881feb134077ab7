"""Disks that really fill: a small tmpfs, in a mount namespace that ends with the test."""

import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

MEGABYTE = 1 << 20
MOUNT = 'mount -t tmpfs -o size=160m tmpfs "$0" && echo mounted && exec cat'
COUNTS = "SELECT (SELECT count(*) FROM observations), (SELECT count(*) FROM links) AS links"


class Disk:
    """Only the commands that it runs see it at `path`."""

    def __init__(self, path, holder):
        self.path, self._holder = path, str(holder)
        self.from_outside = Path(f"/proc/{holder}/root{path}")

    def skyledger(self, *words):
        enter = ["nsenter", "--user", "--mount", "--preserve-credentials", "--target", self._holder]
        line = [*enter, f"--wd={Path.cwd()}", sys.executable, "-m", "jobs.cli", *map(str, words)]
        return subprocess.run(line, capture_output=True, text=True, check=False)

    def leave(self, free_bytes):
        """Fill all of it but so much."""
        with (self.from_outside / "filler").open("wb", buffering=0) as filler:
            wanted = shutil.disk_usage(self.from_outside).free - free_bytes
            while wanted > 0:
                wanted -= filler.write(bytes(min(wanted, MEGABYTE)))

    def free(self):
        (self.from_outside / "filler").unlink()


@pytest.fixture
def disk(require, tmp_path):
    require(shutil.which("unshare") and shutil.which("nsenter"), "util-linux")
    (path := tmp_path / "disk").mkdir()
    words = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c", MOUNT, path]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        require(holder.stdout.readline(), "The right to mount in a user namespace")
        yield Disk(path, holder.pid)


def fails_clearly(done):
    assert done.returncode == 1, done
    assert "Traceback" not in done.stderr
    assert "is full" in done.stderr.partition("Error: ")[2], done.stderr
    return True


def test_a_catalog_whose_disk_fills_loses_nothing(disk, command, tmp_path):
    def skyledger(*words):
        return disk.skyledger("--db", disk.path / "catalog", *words)

    def counts():
        assert skyledger("db", "check").returncode == 0
        return tuple(map(int, skyledger("sql", COUNTS, "--format", "csv").stdout.split()[1].split(",")))

    assert command("simulate", "star", tmp_path, "--objects", 1000).code == 0
    (tmp_path / "first.csv").write_text("mjd,ra,dec\n50000,1,2\n50001,1,2\n")
    ingest = "ingest", tmp_path / "detections.csv.gz", "--exposures", tmp_path / "exposures.csv"

    disk.leave(10 * MEGABYTE)
    assert fails_clearly(skyledger("ingest", tmp_path / "first.csv"))
    disk.free()
    assert skyledger("ingest", tmp_path / "first.csv").returncode == 0

    for free_bytes in (0, 2 * MEGABYTE):
        disk.leave(free_bytes)
        assert fails_clearly(skyledger(*ingest))
        disk.free()
    assert counts() == (2, 0)
    assert skyledger(*ingest).returncode == 0

    disk.leave(2 * MEGABYTE)
    assert fails_clearly(skyledger("run"))
    disk.free()
    assert skyledger("run").returncode == 0
    observations, links = counts()
    assert observations == 2 + len(gzip.decompress(ingest[1].read_bytes()).splitlines()[1:])
    assert links > 0.8 * observations
    assert "not running" in skyledger("db", "stop").stderr


@pytest.mark.parametrize(
    "words",
    [
        ("db", "backup", "saved"),
        *(("export", "links", "--output", f"links.{end}") for end in ("csv", "parquet")),
    ],
    ids=lambda words: words[-1],
)
def test_an_output_that_finds_no_room_leaves_the_older_file(disk, catalog, small_catalog, words):
    *words, name = words
    (disk.from_outside / name).write_text("older")
    disk.leave(0)
    assert fails_clearly(done := disk.skyledger("--db", catalog.url, *words, disk.path / name))
    assert f"Cannot write {disk.path / name}" in done.stderr
    disk.free()
    assert {path.name: path.read_text() for path in disk.from_outside.iterdir()} == {name: "older"}
