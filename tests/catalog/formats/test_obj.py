import gzip

import pytest

from catalog.errors import InputError
from catalog.formats import lines, obj
from catalog.formats.obj import read_shape

SQUARE = "v 1 0 0\nv 0 1 0\nv -1 0 0\nv 0 -1 0\n"


@pytest.fixture
def read(tmp_path):
    def read(content, radius_km=1.0):
        (path := tmp_path / "shape.obj").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_shape(path, radius_km)

    return read


@pytest.mark.parametrize(
    "content",
    [
        SQUARE + "f 1 2 3\nf 1 3 4",
        SQUARE + "f 1 2 3 4\n",
        SQUARE + "vt 0 0\nvn 0 0 1\nf 1/1/1 2//1 3/1 4/1/1 # a quad\n",
        SQUARE + "f -4 -3 -2 -1\n",
        "f 1 2 3 4\n" + SQUARE,
        "\ufeff" + (SQUARE + "g top\n\n  f\t1  2 3 4 \n").replace("\n", "\r\n"),
        b"# B\xe9nnu\r" + (SQUARE + "f 1 2 3 4").replace("\n", " 0.5 0.5 0.5\r").encode(),
        gzip.compress((SQUARE + "f 1 2 3 4").encode(), mtime=0),
    ],
)
def test_every_spelling_gives_the_same_square(read, content):
    vertices, facets = read(content)
    assert vertices.tolist() == [[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]]
    assert facets.tolist() == [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize("block", [10, 1000])
def test_a_negative_index_counts_back_from_its_own_line(read, monkeypatch, block):
    monkeypatch.setattr(lines, "BLOCK_CHARACTERS", block)
    assert read((SQUARE + "f -3 -2 -1\n") * 2)[1].tolist() == [[1, 2, 3], [5, 6, 7]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no faces"),
        (SQUARE, "has no faces"),
        (b"DAS/DSK \0\0\0", "is not plain text"),
        ("v 1 2\n", "line 1: a vertex needs three numbers"),
        (SQUARE + "v 1 nan 2\n", "line 5: a vertex needs three numbers"),
        (SQUARE + "f 1 2\n", "line 5: a face needs three vertices"),
        (SQUARE + "f 1 2 3\nf 0 1 2\n", "line 6: a face names its vertices by whole numbers, from 1"),
        (SQUARE + "f 1 2 5\n", "line 5: the face names a vertex that is not among the 4"),
        (SQUARE + "f 1 2 -5\n", "line 5: the face names a vertex"),
        (SQUARE.replace("1", "1000") + "f 1 2 3\n", "It seems to be in metres"),
        (SQUARE.replace("1", "20") + "f 1 2 3\n", "or correct radii_km"),
        (SQUARE + "f 1 2 3\n" * 11, "over the limit of 10 triangles"),
    ],
)
def test_a_bad_shape_is_named_with_its_fault(read, monkeypatch, content, message):
    monkeypatch.setattr(obj, "MAX_FACETS", 10)
    with pytest.raises(InputError, match=rf"shape\.obj.*{message}"):
        read(content)
