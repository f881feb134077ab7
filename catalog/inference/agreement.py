"""How well a grouping of detections agrees with the truth."""

from dataclasses import dataclass

import numpy as np

from catalog.arrays import NONE, Ints, distinct, group_best

PURE_SHARE = 0.8
FINDABLE_DETECTIONS = 5


@dataclass(frozen=True)
class Agreement:
    """Completeness and purity concern only objects and groups of five detections or more."""

    pair_f: float
    """Pairs together in both, over pairs together in either (Lindegren eq. 44)."""
    completeness: float
    """Objects of which one pure group holds four fifths."""
    purity: float
    """Groups of which four fifths come from one object."""


def agreement(truth: Ints, found: Ints) -> Agreement:
    """Compare each detection's true object with its group. Both are numbered from 0, or are NONE."""
    objects, groups = np.bincount(truth[truth != NONE]), np.bincount(found[found != NONE], minlength=1)
    both = (truth != NONE) & (found != NONE)
    keys, shared = np.unique(truth[both] * len(groups) + found[both], return_counts=True)
    agreed, true, claimed = (int(np.sum(sizes * (sizes - 1) // 2)) for sizes in (shared, objects, groups))

    main = group_best(keys % len(groups), shared.astype(np.float64))
    (owner, group), shared = np.divmod(keys[main], len(groups)), shared[main]
    pure = (shared >= PURE_SHARE * groups[group]) & (groups[group] >= FINDABLE_DETECTIONS)
    whole = distinct(
        owner[pure & (shared >= PURE_SHARE * objects[owner]) & (objects[owner] >= FINDABLE_DETECTIONS)]
    )
    return Agreement(
        pair_f=agreed / max(true + claimed - agreed, 1),
        completeness=len(whole) / max(int(np.sum(objects >= FINDABLE_DETECTIONS)), 1),
        purity=int(pure.sum()) / max(int(np.sum(groups >= FINDABLE_DETECTIONS)), 1),
    )
