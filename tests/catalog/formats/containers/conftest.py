import io
import re
from types import SimpleNamespace

import fastavro
import pyarrow.parquet as pq
import pytest

from catalog.formats.opening import open_table


def score(cells):
    return len(
        {re.sub(r" \S+[)\]]$", "", cell.lower()) for cell in cells} & {"id", "mjd", "ra", "dec", "mag"}
    )


@pytest.fixture
def opened(tmp_path):
    """opened(content, **options) gives a file's table, with its cells and headers by name."""

    def opened(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_table(path, score, **options) as table:
            chunks = list(table.chunks)
        return SimpleNamespace(
            format=table.format,
            keywords=table.keywords,
            notes=" ".join(table.notes),
            headers={header.name: header for header in table.headers},
            cells={
                header.name: [cell for chunk in chunks for cell in chunk.columns[n].to_pylist()]
                for n, header in enumerate(table.headers)
            },
            lines=[int(line) for chunk in chunks for line in chunk.line],
            bad={
                int(line): reason.as_py()
                for chunk in chunks
                for line, reason in zip(chunk.malformed.line, chunk.malformed.reason, strict=True)
            },
        )

    return opened


@pytest.fixture
def by_astropy(tmp_path):
    def by_astropy(table, format_name, **options):
        table.write(tmp_path / "saved", format=format_name, overwrite=True, **options)
        return (tmp_path / "saved").read_bytes()

    return by_astropy


@pytest.fixture
def as_parquet():
    def as_parquet(table, **options):
        pq.write_table(table, stream := io.BytesIO(), **options)
        return stream.getvalue()

    return as_parquet


@pytest.fixture
def as_avro():
    def as_avro(schema, records, **options):
        fastavro.writer(stream := io.BytesIO(), schema, records, sync_marker=b"s" * 16, **options)
        return stream.getvalue()

    return as_avro
