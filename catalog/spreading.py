"""Where numeric work runs: in threads, or on a Dask cluster while one is in use."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import TYPE_CHECKING, TypeVar

from catalog.errors import InputError

if TYPE_CHECKING:
    from catalog.cluster.client import Cluster

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_cluster: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)
"""Other threads do not inherit it, so a chunk that spreads again does so where it is."""


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Have this thread's `spread` use the workers of a Dask scheduler. With None it keeps to threads."""
    if address is None:
        yield
        return
    if find_spec("distributed") is None:
        raise InputError("A cluster needs Dask. Install it with: pip install 'skyledger[cluster]'")
    from catalog.cluster.client import Cluster

    with closing(Cluster(address)) as cluster:
        token = _cluster.set(cluster)
        try:
            yield
        finally:
            _cluster.reset(token)


def spread(function: Callable[[Chunk], Result], chunks: Iterable[Chunk]) -> list[Result]:
    """Map a pure function over chunks of work, on the cluster or else on every core.

    It may run on another machine, so it is a module's plain Python function, or a `partial` of one, and it
    changes none of its arguments. What all chunks need belongs in the `partial`, and the rest in the chunks.
    """
    cluster = _cluster.get()
    return in_threads(function, chunks) if cluster is None else cluster.map(function, list(chunks))


def in_threads(
    function: Callable[[Chunk], Result], chunks: Iterable[Chunk], most: int = THREADS
) -> list[Result]:
    """Map over chunks on every core of this machine; or on `most`, where memory is short."""
    work = list(chunks)
    if len(work) < 2:
        return [function(chunk) for chunk in work]
    with ThreadPoolExecutor(min(most, THREADS)) as pool:
        return list(pool.map(function, work))
