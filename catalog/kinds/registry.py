"""Every kind of object, by name. A kind's numeric code is imported only when it is asked for."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from catalog.errors import InputError

if TYPE_CHECKING:
    from catalog.kinds.base import Kind

_MODULES = {
    "star": "catalog.kinds.star.kind",
}

KIND_NAMES = tuple(_MODULES)


@cache
def kind_named(name: str) -> "Kind":
    """The kind with this name."""
    if name not in _MODULES:
        raise InputError(f"There is no kind {name!r}. Choose from: {', '.join(KIND_NAMES)}.")
    kind: Kind = import_module(_MODULES[name]).KIND
    return kind
