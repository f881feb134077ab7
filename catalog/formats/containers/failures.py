"""On a damaged file, a library's parser raises nearly any kind of exception. The user gets a sentence."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from catalog.errors import InputError
from catalog.formats.table import Chunk


@contextmanager
def parsing(file: str, format_name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(f"{file} is not valid {format_name} ({cause}). Copy or export it again.") from error


def parsed(file: str, format_name: str, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """The same for chunks. The caller's own warnings and failures, between two of them, are left alone."""
    while True:
        with parsing(file, format_name):
            chunk = next(chunks, None)
        if chunk is None:
            return
        yield chunk
