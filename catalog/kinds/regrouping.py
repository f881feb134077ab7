"""What a kind is given, and gives back, if it divides all tracklets among its objects at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from catalog.arrays import Bools, Columns, Floats, Groups, Ints
from catalog.kinds.base import Pool, States
from catalog.settings import Settings


@dataclass(frozen=True)
class Holdings:
    """Who holds a pool's tracklets now. `states` and `known` have a row for each linkage of one kind."""

    holder: Ints
    """For each tracklet, such a row or NONE."""
    open: Bools
    """For each tracklet, whether its rivals are in view, so that another linkage may take it."""
    states: States
    known: States


@dataclass(frozen=True)
class Resumptions(Columns):
    """Objects whose orbit broke off, each with the group that carries it on."""

    old: Ints
    """A group, or NONE for an imported object that has none."""
    imported: Ints
    """Then its row of `Holdings.known`."""
    new: Ints
    mjd: Floats
    push: Floats
    """The change of velocity then, in m/s; 0 if the orbits join without one."""

    @classmethod
    def none(cls) -> Resumptions:
        rows, reals = np.empty(0, dtype=np.int64), np.empty(0)
        return cls(rows, rows, rows, reals, reals)


@dataclass(frozen=True)
class Regrouping:
    """Disjoint groups of a pool's detections, with the doubts that the other ways to group them leave."""

    method: str
    """As a `Proposer`'s: what the view `clusters` says of the new groups."""
    groups: Groups
    states: States
    imported: Ints
    """For each group its row of `Holdings.known`, or NONE."""
    doubt: Floats
    """For each group, the probability that it is not one object."""
    share: Floats
    """For each member, the probability that its tracklet belongs, if the object is real."""
    resumptions: Resumptions


class Regrouper(Protocol):
    """Divides tracklets among objects all at once, where proposers would offer one cluster at a time."""

    def __call__(self, pool: Pool, held: Holdings, settings: Settings) -> Regrouping: ...
