import itertools

import pytest


@pytest.fixture
def table(tmp_path):
    """table(header, rows) writes a CSV file; a row is a line, or a sequence of cells."""
    serial = itertools.count(1)

    def table(header, rows):
        path = tmp_path / f"table{next(serial)}.csv"
        lines = [row if isinstance(row, str) else ",".join(map(str, row)) for row in rows]
        path.write_text("\n".join([header, *lines, ""]))
        return path

    return table


@pytest.fixture
def ask(conn):
    return lambda query: conn.execute(query).fetchall()


@pytest.fixture
def load(cli):
    """load(*words) runs `ingest`, which must succeed, and gives its summary."""

    def load(*words):
        code, stdout, stderr = cli("ingest", *words)
        assert code == 0, stderr
        return stdout

    return load
