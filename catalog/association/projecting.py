"""Where linkages of one kind may show, before any tile is cut."""

from functools import partial

import numpy as np

from catalog.arrays import Floats, Ints
from catalog.compiled import slices
from catalog.kinds.base import Kind, States
from catalog.kinds.registry import kind_named
from catalog.sky.exposures import Exposures
from catalog.spreading import spread

LINKAGES_AT_ONCE = 5000

Places = tuple[Ints, Floats, Floats]
"""For each encounter: the row of its linkage, its direction, and the largest term of its covariance."""


def places(kind: Kind, states: States, exposures: Exposures) -> Places:
    chunks = [(part.start, states[part]) for part in slices(len(states), LINKAGES_AT_ONCE)]
    rows, direction, variance = zip(*spread(partial(_project, kind.name, exposures), chunks), strict=True)
    return np.concatenate(rows), np.concatenate(direction), np.concatenate(variance)


def _project(name: str, exposures: Exposures, chunk: tuple[int, States]) -> Places:
    kind, (first, states) = kind_named(name), chunk
    rows, exposure = kind.sweep(states, exposures)
    predicted = kind.predict(states, rows, exposures, exposure)
    return first + rows, predicted.direction, predicted.covariance.max(axis=1)
