"""Which balls overlap which: a k-d tree whose entries and queries each have a radius and a group.

SciPy's tree has one radius per query and returns Python lists, which costs more than the search.
"""

import numpy as np

from catalog.arrays import NONE, Floats, Ints, group_starts
from catalog.compiled import kernel
from catalog.sky.cells import cell_of

LEAF_SIZE = 8


class BallIndex:
    """Balls about points near the unit sphere. Radii are chords, which small angles equal."""

    def __init__(self, centres: Floats, radii: Floats, group: Ints | None = None, groups: int = 1) -> None:
        """Index the balls. A query finds only those of its own group."""
        group = np.zeros(len(centres), dtype=np.int64) if group is None else group
        cells = cell_of(centres)
        in_order = np.all((np.diff(group) > 0) | ((np.diff(group) == 0) & (np.diff(cells) >= 0)))
        self._order = np.arange(len(cells)) if in_order else np.lexsort((cells, group))
        self._balls = np.column_stack([centres, radii]).take(self._order, axis=0)
        self._nodes = _split(cells[self._order], group_starts(group, groups))
        self._boxes = _bound(self._nodes, self._balls)

    def overlaps(self, centres: Floats, radii: Floats, group: Ints | None = None) -> tuple[Ints, Ints]:
        """The rows of the query and of the entry in each overlapping pair, in order of query."""
        group = np.zeros(len(centres), dtype=np.int64) if group is None else group
        queries = np.column_stack([centres, radii])
        pairs = _search(self._nodes, self._boxes, self._balls, queries, group)
        return pairs[:, 0].copy(), self._order[pairs[:, 1]]


@kernel
def _split(cells: Ints, starts: Ints) -> Ints:
    """Rows of (first entry, end, first child), with a root for each group. Cuts follow cell walls."""
    count = len(starts) - 1
    nodes = np.empty((count + 2 * len(cells), 3), dtype=np.int64)
    for root in range(count):
        nodes[root, 0], nodes[root, 1] = starts[root], starts[root + 1]
    node = 0
    while node < count:
        first, end = nodes[node, 0], nodes[node, 1]
        nodes[node, 2] = NONE
        if end - first > LEAF_SIZE:
            cut = (first + end) // 2
            differing = cells[first] ^ cells[end - 1]
            if differing:
                wall = 1
                while wall <= differing >> 1:
                    wall <<= 1
                cut = first + 1
                while not cells[cut] & wall:
                    cut += 1
            nodes[node, 2] = count
            nodes[count, 0], nodes[count, 1], nodes[count + 1, 0], nodes[count + 1, 1] = first, cut, cut, end
            count += 2
        node += 1
    return nodes[:count].copy()


@kernel
def _bound(nodes: Ints, balls: Floats) -> Floats:
    """The low and the high corner of the box around each node's balls."""
    boxes = np.empty((len(nodes), 6))
    for node in range(len(nodes) - 1, -1, -1):
        child = nodes[node, 2]
        for axis in range(3):
            low, high = np.inf, -np.inf
            if child == NONE:
                for n in range(nodes[node, 0], nodes[node, 1]):
                    low = min(low, balls[n, axis] - balls[n, 3])
                    high = max(high, balls[n, axis] + balls[n, 3])
            else:
                low = min(boxes[child, axis], boxes[child + 1, axis])
                high = max(boxes[child, axis + 3], boxes[child + 1, axis + 3])
            boxes[node, axis], boxes[node, axis + 3] = low, high
    return boxes


@kernel
def _search(nodes: Ints, boxes: Floats, balls: Floats, queries: Floats, group: Ints) -> Ints:
    capacity = 8 * len(queries)
    while True:
        pairs = np.empty((capacity, 2), dtype=np.int64)
        found = _fill(pairs, nodes, boxes, balls, queries, group)
        if found <= capacity:
            return pairs[:found]
        capacity = found


@kernel
def _fill(pairs: Ints, nodes: Ints, boxes: Floats, balls: Floats, queries: Floats, group: Ints) -> int:
    """Write as many pairs as fit, and count them all."""
    stack = np.empty(128, dtype=np.int64)
    found = 0
    for query in range(len(queries)):
        x, y, z, radius = queries[query, 0], queries[query, 1], queries[query, 2], queries[query, 3]
        stack[0], depth = group[query], 1
        while depth:
            depth -= 1
            node = stack[depth]
            if nodes[node, 2] != NONE:
                for child in (nodes[node, 2] + 1, nodes[node, 2]):
                    # Counting the tests in, where `if` would branch on each, spares mispredictions.
                    above = (x + radius >= boxes[child, 0]) & (y + radius >= boxes[child, 1])
                    below = (x - radius <= boxes[child, 3]) & (y - radius <= boxes[child, 4])
                    level = (z + radius >= boxes[child, 2]) & (z - radius <= boxes[child, 5])
                    stack[depth] = child
                    depth += above & below & level
                continue
            for n in range(nodes[node, 0], nodes[node, 1]):
                distance2 = (balls[n, 0] - x) ** 2 + (balls[n, 1] - y) ** 2 + (balls[n, 2] - z) ** 2
                if distance2 <= (radius + balls[n, 3]) ** 2:
                    if found < len(pairs):
                        pairs[found, 0], pairs[found, 1] = query, n
                    found += 1
    return found
