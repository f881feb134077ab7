"""Which boxes overlap which, in any number of dimensions: a k-d tree for places and rates together.

A box is a row of its low corner and then its high corner.
"""

from typing import NamedTuple

import numpy as np

from catalog.arrays import NONE, Floats, Ints, group_starts
from catalog.compiled import kernel, routine

Box = Floats | tuple[float, ...]
"""A tuple has a length that the compiler knows, which makes a search much faster."""

LEAF_SIZE = 8
DEEPEST = 64
"""Each cut halves its entries, so a search's stack never holds more nodes than this."""


class BoxTree(NamedTuple):
    """Node n, for each group n, is the root of that group's tree."""

    order: Ints
    """The row that each entry had when it was given."""
    boxes: Floats
    nodes: Ints
    """Rows of (first entry, end, first child)."""
    bounds: Floats


def around(centre: Floats, half_width: Floats) -> Floats:
    """Boxes from their centres and half widths."""
    return np.hstack([centre - half_width, centre + half_width])


def box_tree(boxes: Floats, scale: Floats, group: Ints, groups: int) -> BoxTree:
    """Index the boxes. `scale` makes the axes comparable: it is about 1 over the width of a query."""
    order = np.argsort(group, kind="stable")
    nodes, bounds = _grow(boxes, scale, order, group_starts(group, groups))
    return BoxTree(order, boxes.take(order, axis=0), nodes, bounds)


def overlaps(tree: BoxTree, queries: Floats, group: Ints) -> tuple[Ints, Ints]:
    """The rows of the query and of the entry in each overlapping pair of one group, in order of query."""
    capacity = 4 * len(queries)
    while True:
        query, entry = np.empty((2, capacity), dtype=np.int64)
        found = _search_all(tree, queries, group, np.empty(DEEPEST, dtype=np.int64), query, entry)
        if found <= capacity:
            return query[:found], entry[:found]
        capacity = found


@kernel
def _grow(boxes: Floats, scale: Floats, order: Ints, starts: Ints) -> tuple[Ints, Floats]:
    """Cut each node at the median of its longest side, which reorders `order`."""
    axes, count = len(scale), len(starts) - 1
    nodes = np.empty((count + 4 * len(order) // LEAF_SIZE + 1, 3), dtype=np.int64)
    bounds = np.empty((len(nodes), 2 * axes))
    for root in range(count):
        nodes[root, 0], nodes[root, 1] = starts[root], starts[root + 1]
    node = 0
    while node < count:
        first, end, longest, side = nodes[node, 0], nodes[node, 1], 0, -np.inf
        for axis in range(axes):
            low, high, last_low = np.inf, -np.inf, -np.inf
            for row in order[first:end]:
                low, last_low = min(low, boxes[row, axis]), max(last_low, boxes[row, axis])
                high = max(high, boxes[row, axes + axis])
            bounds[node, axis], bounds[node, axes + axis] = low, high
            if (last_low - low) * scale[axis] > side:
                longest, side = axis, (last_low - low) * scale[axis]
        nodes[node, 2] = NONE
        if end - first > LEAF_SIZE:
            cut = (first + end) // 2
            _select(boxes, longest, order, first, end, cut)
            nodes[node, 2] = count
            nodes[count, 0], nodes[count, 1], nodes[count + 1, 0], nodes[count + 1, 1] = first, cut, cut, end
            count += 2
        node += 1
    return nodes[:count], bounds[:count]


@routine
def _select(boxes: Floats, axis: int, order: Ints, first: int, end: int, cut: int) -> None:
    """Hoare's selection: put the entries that are lowest along an axis before `cut`."""
    last = end - 1
    while first < last:
        pivot, i, j = boxes[order[cut], axis], first, last
        while i <= j:
            while boxes[order[i], axis] < pivot:
                i += 1
            while boxes[order[j], axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        first, last = (i if j < cut else first), (j if cut < i else last)


@routine
def search(tree: BoxTree, group: int, query: Box, stack: Ints, found: Ints, count: int) -> int:
    """Write the entries that overlap one box into `found` from `count` on, as far as they fit. Count all."""
    stack[0], depth = group, 1
    while depth:
        depth -= 1
        node = stack[depth]
        if not _meets(tree.bounds, node, query):
            continue
        if tree.nodes[node, 2] != NONE:
            stack[depth], stack[depth + 1] = tree.nodes[node, 2] + 1, tree.nodes[node, 2]
            depth += 2
            continue
        for entry in range(tree.nodes[node, 0], tree.nodes[node, 1]):
            if _meets(tree.boxes, entry, query):
                if count < len(found):
                    found[count] = tree.order[entry]
                count += 1
    return count


@routine
def _meets(boxes: Floats, row: int, query: Box) -> bool:
    axes, meets = len(query) // 2, True
    for axis in range(axes):
        meets &= (boxes[row, axis] <= query[axes + axis]) & (boxes[row, axes + axis] >= query[axis])
    return meets


@routine
def _search_all(tree: BoxTree, queries: Floats, group: Ints, stack: Ints, query: Ints, entry: Ints) -> int:
    count = 0
    for row in range(len(queries)):
        before, count = count, search(tree, group[row], queries[row], stack, entry, count)
        for pair in range(before, min(count, len(query))):
            query[pair] = row
    return count
