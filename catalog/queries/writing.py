"""Writing a file all or nothing, as exports and backups do."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from catalog.errors import NO_ROOM, CatalogError, InputError

BUFFER_BYTES = 1 << 20


@contextmanager
def replacing(path: Path, *, private: bool = False) -> Iterator[BinaryIO]:
    """A stream whose content takes the file's place only once it is complete.

    A `private` file can be read only by its owner, whatever it replaces.
    """
    target = path.resolve()
    draft = target.parent / f".skyledger-{secrets.token_hex(6)}.part"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file.")
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666)
    except OSError as error:
        raise _no_room(path, error) or InputError(f"Cannot write {path}: {error.strerror}.") from error
    try:
        with os.fdopen(descriptor, "wb", buffering=BUFFER_BYTES) as stream:
            if target.exists() and not private:
                draft.chmod(target.stat().st_mode)
            yield stream
            stream.flush()
            os.fsync(stream)
        draft.replace(target)
    except OSError as error:
        if complaint := _no_room(path, error):
            raise complaint from error
        raise
    finally:
        draft.unlink(missing_ok=True)
    _keep_name(target)


def _no_room(path: Path, error: OSError) -> CatalogError | None:
    if error.errno not in NO_ROOM:
        return None
    return CatalogError(f"Cannot write {path}: its disk is full. Free some space, or name another place.")


def _keep_name(path: Path) -> None:
    """A new name survives a power cut only once its folder is flushed. Not every file system can do that."""
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
