"""The shape of a small body, from a Wavefront OBJ file."""

import gzip
import io
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Bools, Floats, Ints, spans
from catalog.errors import InputError
from catalog.formats.arrays import flags, numbers_among
from catalog.formats.limits import MAX_WHOLE_BYTES
from catalog.formats.lines import Records, read_blocks
from catalog.formats.opening import reading_errors

MAX_FACETS = 5_000_000
"""Triangles. Tracing takes about 200 bytes for each."""
SIZE_LEEWAY = 3.0
"""A shape may be so many times larger or smaller than its body's radius. More is a slip of units."""
_REMEDY = "Give a Wavefront OBJ file, whose lines are like 'v 0.1 0.2 0.3' and 'f 1 2 3'."


def read_shape(path: Path, radius_km: float) -> tuple[Floats, Ints]:
    """The vertices in km, and each triangle's three rows of them. A polygon becomes a fan of triangles."""
    vertices, facets, lines = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], [np.empty(0, np.int64)]
    size = 0
    with reading_errors(path), path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        # Only comments and names may be other than ASCII, and neither is read.
        for first_line, block in read_blocks(str(path), io.TextIOWrapper(stream, "utf-8-sig", "replace")):
            if b"\0" in block:
                raise InputError(f"{path} is not plain text. {_REMEDY}")
            records = Records(block, first_line)
            records.text = pc.utf8_trim_whitespace(pc.replace_substring_regex(records.text, "#.*", ""))
            is_vertex, is_face = records.matching(r"^v(\s|$)"), records.matching(r"^f(\s|$)")
            above = sum(map(len, vertices)) + np.cumsum(is_vertex)[is_face]
            vertices.append(_vertices(path, records.text.filter(is_vertex), records.line[is_vertex]))
            triangles, face = _triangles(path, records.text.filter(is_face), records.line[is_face], above)
            facets.append(triangles)
            lines.append(records.line[is_face][face])
            if (size := size + len(block)) > MAX_WHOLE_BYTES or sum(map(len, facets)) > MAX_FACETS:
                raise InputError(
                    f"{path} is over the limit of {MAX_FACETS:,} triangles or {MAX_WHOLE_BYTES:,} bytes. "
                    "Give a coarser shape."
                )
    points, corners = np.concatenate(vertices), np.concatenate(facets)
    if not len(corners):
        raise InputError(f"{path} has no faces. {_REMEDY}")
    lost = ((corners < 0) | (corners >= len(points))).any(axis=1)
    _refuse(
        path, np.concatenate(lines), lost, f"the face names a vertex that is not among the {len(points):,}"
    )
    _check_size(path, points, radius_km)
    return points, corners


def _vertices(path: Path, text: pa.Array, line: Ints) -> Floats:
    """A weight or a colour may follow the coordinates."""
    words = pc.list_slice(pc.utf8_split_whitespace(text), 1, 4)
    _refuse(path, line, pc.list_value_length(words).to_numpy() < 3, "a vertex needs three numbers")
    points = numbers_among(words.flatten()).reshape(-1, 3)
    _refuse(path, line, ~np.isfinite(points).all(axis=1), "a vertex needs three numbers")
    return points


def _triangles(path: Path, text: pa.Array, line: Ints, above: Ints) -> tuple[Ints, Ints]:
    """With the face that each is of. A negative index counts back among the vertices `above` its face."""
    words = pc.list_slice(pc.utf8_split_whitespace(pc.replace_substring_regex(text, r"/\S*", "")), 1)
    count = pc.list_value_length(words).to_numpy().astype(np.int64)
    _refuse(path, line, count < 3, "a face needs three vertices or more")
    flat, owner = words.flatten(), np.repeat(np.arange(len(count)), count)
    whole = flags(pc.match_substring_regex(flat, r"^-?0*[1-9]\d{0,15}$"))
    _refuse(path, line[owner], ~whole, "a face names its vertices by whole numbers, from 1")
    index = pc.cast(flat, pa.int64()).to_numpy()
    index = np.where(index < 0, above[owner] + index, index - 1)
    first = np.cumsum(count) - count
    face, second = spans(first + 1, first + count - 1)
    return np.column_stack([index[first[face]], index[second], index[second + 1]]), face


def _check_size(path: Path, points: Floats, radius_km: float) -> None:
    ratio = float(np.median(np.linalg.norm(points, axis=1))) / radius_km
    if not 1 / SIZE_LEEWAY < ratio < SIZE_LEEWAY:
        remedy = (
            "It seems to be in metres; divide its vertices by 1000."
            if 1 / SIZE_LEEWAY < ratio / 1000 < SIZE_LEEWAY
            else "Give a shape of this body in km from its centre, or correct radii_km."
        )
        raise InputError(
            f"{path} has a radius of {ratio * radius_km:.4g}, and its body {radius_km:.4g} km. {remedy}"
        )


def _refuse(path: Path, line: Ints, bad: Bools | np.bool_, problem: str) -> None:
    if bad.any():
        raise InputError(
            f"{path}, line {line[bad.argmax()]}: {problem}. Correct it, or export the shape again."
        )
