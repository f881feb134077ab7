import subprocess
import sys
from importlib.metadata import version

import pytest

HEAVY = {"alembic", "astropy", "flask", "numba", "numpy", "pyarrow", "scipy", "sqlalchemy"}
LIST_IMPORTS = "import sys; from jobs.cli import main; code = main(); print(code, *sys.modules)"


def imports_of(*words):
    done = subprocess.run([sys.executable, "-c", LIST_IMPORTS, *words], capture_output=True, check=True)
    code, *modules = done.stdout.decode().splitlines()[-1].split()
    assert code == "0"
    return set(modules)


def test_help_imports_nothing_heavy():
    assert not imports_of("--help") & (HEAVY | {"psycopg"})


@pytest.mark.parametrize("words", [("sql", "SELECT 1"), ("show", "SKY1"), ("status",)])
def test_queries_import_nothing_heavy(catalog, small_catalog, words):
    assert not imports_of("--db", catalog.url, *words) & HEAVY


def test_version(command):
    assert command("--version") == (0, f"skyledger {version('skyledger')}\n", "")


def test_bad_usage_exits_with_2(command):
    code, text, message = command("[bold]nothing")
    assert (code, text) == (2, "")
    assert "[bold]nothing" in message


def test_bad_settings_are_reported_before_any_work(command, tmp_path):
    code, _, message = command("--db", tmp_path / "db", "--config", tmp_path / "absent.toml", "status")
    assert code == 2
    assert "absent.toml" in message
    assert not (tmp_path / "db").exists()


def test_a_server_that_is_not_there_exits_with_1(command, tmp_path_factory):
    url = f"postgresql://someone:secret@/sky?host={tmp_path_factory.mktemp('s')}"
    code, _, message = command("--db", url, "status")
    assert code == 1
    assert message.startswith("Error: The database failed: ")
    assert "secret" not in message


@pytest.mark.parametrize("url", ["mysql://me:secret@/sky", "postgresql://me:secret%zz@/sky"])
def test_a_bad_url_is_bad_input(command, url):
    code, _, message = command("--db", url, "status")
    assert code == 2
    assert "postgresql://" in message
    assert "secret" not in message


def test_a_reader_that_stops_early_causes_no_complaint(catalog):
    words = ["--db", catalog.url, "sql", "SELECT generate_series(1, 100000)", "--format", "csv"]
    with subprocess.Popen(
        [sys.executable, "-m", "jobs.cli", *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.readline() == b"generate_series\n"
        process.stdout.close()
        assert process.stderr.read() == b""
