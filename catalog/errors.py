"""The failures that a user is told about in a sentence, without a traceback."""

import errno
from collections.abc import Sequence

NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
"""The disk is full, or the user's share of it."""
NAMES_SHOWN = 10


class CatalogError(Exception):
    """The catalog or its server cannot do what was asked."""


class InputError(Exception):
    """A file, an option or a query is wrong. The message names the cause and the remedy."""


class BusyError(CatalogError):
    """The answer is not ready yet. The same question will do later."""


class VersionError(CatalogError):
    """The catalog's schema is not this release's."""


class CulledError(InputError):
    """The object is no longer believed, so it has no model to ask."""


class NotFoundError(InputError):
    """Nothing in the catalog has this id or name."""


def listed(names: Sequence[str]) -> str:
    """The first few names, quoted so that a user's text cannot pass for ours, and a count of the rest."""
    rest = len(names) - NAMES_SHOWN
    return ", ".join(map(repr, names[:NAMES_SHOWN])) + (f" and {rest:,} more" if rest > 0 else "")
