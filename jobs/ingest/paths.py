"""From what the user names to files that can be read twice: folders are listed, and pipes saved."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from catalog.errors import InputError

_SPOOL = "skyledger-input-"
_STANDARD_INPUT = "standard input"
_LEFTOVERS = re.compile(
    r"(?i)[.~].*|.*(~|\.(part|partial|tmp|crdownload|filepart))|thumbs\.db|desktop\.ini|__macosx|lost\+found"
)
_NOTES = re.compile(r"(?i)(readme|licen[cs]e|md5sums?|sha\d+sums?)(\.\w+)?|.*\.(md|md5|sha256|png|jpe?g|pdf)")


class Inputs(ExitStack):
    """The files of one call. What it saved from pipes goes when it is closed."""

    def __init__(self) -> None:
        super().__init__()
        self.faults: list[InputError] = []

    def files(self, named: Iterable[Path], but: Iterable[Path | None] = ()) -> list[Path]:
        """`but` are files that other options name, which a folder may hold too."""
        others = {path.resolve() for path in but if path}
        found = []
        for path in dict.fromkeys(named):
            if not path.is_dir():
                found.append(self.file(path))
            elif inside := [file for file in files_in(path) if file.resolve() not in others]:
                found += inside
            else:
                self.faults.append(InputError(f"The folder {path} holds no file to load."))
        return found

    def file(self, path: Path) -> Path:
        standard = str(path) == "-"
        if not standard and not path.is_fifo():
            return path
        if standard and sys.stdin.isatty():
            raise InputError("Standard input is a terminal. Pipe a file in, or name it instead of -.")
        try:
            folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix=_SPOOL)))
            saved = folder / (_STANDARD_INPUT if standard else path.name)
            with saved.open("wb") as stream:
                shutil.copyfileobj(
                    sys.stdin.buffer if standard else self.enter_context(path.open("rb")), stream
                )
        except OSError as error:
            raise InputError(
                f"{_STANDARD_INPUT if standard else path} cannot be saved in {tempfile.gettempdir()}: "
                f"{error.strerror}. Name another folder in TMPDIR."
            ) from None
        return saved


def files_in(folder: Path) -> Iterator[Path]:
    """At any depth, by name. Hidden and half-written files, notes and pictures are passed over."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not _LEFTOVERS.fullmatch(name))
        for name in sorted(names):
            path = Path(parent, name)
            if not _LEFTOVERS.fullmatch(name) and not _NOTES.fullmatch(name) and path.is_file():
                yield path


def unspooled(text: str) -> str:
    """Without the folder in which a pipe was saved, which means nothing to the user."""
    return re.sub(rf"{re.escape(tempfile.gettempdir())}/{_SPOOL}\w+/", "", text)
