"""Every kind of object, by name. A kind's numeric code is imported only when it is asked for."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from catalog.errors import InputError

if TYPE_CHECKING:
    from catalog.kinds.base import Kind

_MODULES = {
    "star": "catalog.kinds.star.kind",
    "asteroid": "catalog.kinds.asteroid.kind",
    "satellite": "catalog.kinds.satellite.kind",
    "particle": "catalog.kinds.particle.kind",
    "mover": "catalog.kinds.mover.kind",
}

KIND_NAMES = tuple(_MODULES)
"""In the order in which they are looked for."""
TRACK = "mover"
"""The kind that holds what moves until another kind claims it."""


def require_known(names: Iterable[str]) -> None:
    for name in names:
        if name not in _MODULES:
            raise InputError(f"There is no kind {name!r}. Choose from: {', '.join(KIND_NAMES)}.")


@cache
def kind_named(name: str) -> "Kind":
    """The kind with this name."""
    require_known([name])
    kind: Kind = import_module(_MODULES[name]).KIND
    return kind


def stationary_names() -> list[str]:
    return [name for name in KIND_NAMES if kind_named(name).stationary]
