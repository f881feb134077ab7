"""A map over the workers of a Dask scheduler.

A function's large arrays are tasks of their own, known by their content. So a tile is sent once, however many
chunks and maps use it, and the scheduler can give it to another worker when one dies.
"""

import asyncio
import hashlib
import logging
import pickle
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any, TypeVar

import dask
from dask.utils import parse_timedelta
from distributed import Client, Future, KilledWorker
from distributed.comm.addressing import get_address_host_port

from catalog.cluster import tasks
from catalog.errors import CatalogError, InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

LARGE_BYTES = 1 << 18
"""A smaller array is cheaper to send again than to track."""
LONE_BYTES = 1 << 23
"""A map of one chunk gains no speed. It is sent while that is cheap, so a small trial proves a cluster."""
KEPT_MAPS = 8
"""An array stays on the cluster until so many maps have gone by without it."""
POLL_SECONDS = 0.5


class Cluster:
    """A connection to a scheduler. It waits for that, or for a worker, as long as Dask waits to connect."""

    def __init__(self, address: str) -> None:
        try:
            get_address_host_port(address)
        except (ValueError, NotImplementedError):
            raise InputError(
                f"{address!r} is not the address of a Dask scheduler. Give it as tcp://HOST:PORT."
            ) from None
        self._address, self._maps = address, 0
        self._patience = float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))
        self._held: dict[bytes, tuple[Future, int]] = {}
        """By digest: each array on the cluster, and the last map that used it."""
        # It would log, with tracebacks, the failures that are told here in a sentence.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=self._patience, set_as_default=False, name="skyledger")
        except (OSError, RuntimeError, TypeError) as error:
            raise CatalogError(
                f"No Dask scheduler answers at {address}: {error}. Start it, or leave out --cluster."
            ) from error
        try:
            with self._explained():
                self._wait(self._require_release)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._held.clear()
        with suppress(OSError):
            self._client.close(timeout=2)

    def map(self, function: Callable[[Chunk], Result], chunks: list[Chunk]) -> list[Result]:
        """The result of each chunk, in order."""
        large: list[memoryview] = []

        def is_small(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes >= LARGE_BYTES:
                large.append(buffer.raw())
            return buffer.raw().nbytes < LARGE_BYTES

        packed = pickle.dumps(function, tasks.PROTOCOL, buffer_callback=is_small)
        parts = [pickle.dumps(chunk, tasks.PROTOCOL) for chunk in chunks]
        if len(parts) < 2 and (not parts or sum(map(len, [packed, *large, *parts])) > LONE_BYTES):
            return [function(chunk) for chunk in chunks]

        with self._explained(), dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            shared = self._client.submit(bytes, packed, key=_key("function"))
            buffers, key = self._send(large), _key(_name(function))
            started = self._client.map(
                partial(tasks.work, list(tasks.releases())),
                *([shared] * len(parts), [buffers] * len(parts), parts),
                key=[f"{key}-{n}" for n in range(len(parts))],
            )
            outcomes = self._wait(partial(self._client.gather, started, asynchronous=True))
        return [_result(outcome) for outcome in outcomes]

    def _send(self, arrays: list[memoryview]) -> list[Future]:
        """Those that are not on the cluster yet are put there."""
        self._maps += 1
        digests = [hashlib.sha256(array).digest() for array in arrays]
        for digest, array in zip(digests, arrays, strict=True):
            if digest in self._held:
                future = self._held[digest][0]
            else:
                future = self._client.submit(tasks.hold, bytes(array), key=_key("array"))
            self._held[digest] = future, self._maps
        self._held = {key: held for key, held in self._held.items() if self._maps - held[1] < KEPT_MAPS}
        return [self._held[digest][0] for digest in digests]

    async def _require_release(self) -> None:
        """Where Skyledger is missing a task could not even say so."""
        while not await self._client.scheduler.ncores():
            await asyncio.sleep(POLL_SECONDS)
        found = await self._client.run(version, "skyledger", on_error="return")
        places = {f"The Dask worker at {worker}": release for worker, release in found.items()}
        try:
            places["The Dask scheduler"] = await self._client.run_on_scheduler(version, "skyledger")
        except PackageNotFoundError as error:
            places["The Dask scheduler"] = error
        for who, release in places.items():
            if isinstance(release, PackageNotFoundError):
                raise tasks.mismatch(who, "skyledger", None, version("skyledger"))
            if isinstance(release, str) and release != version("skyledger"):
                raise tasks.mismatch(who, "skyledger", release, version("skyledger"))

    def _wait(self, request: Callable[[], Any]) -> Any:
        """What an asynchronous request gives. Dask alone would wait for ever for a worker."""
        answer, staffed = self._start(request), time.monotonic()
        try:
            while not futures.wait([answer], POLL_SECONDS).done:
                if self._client.status != "running":
                    raise ConnectionError("the connection was closed")
                if self._start(self._client.scheduler.ncores).result(self._patience):
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > self._patience:
                    raise CatalogError(
                        f"The Dask scheduler at {self._address} has had no worker for {self._patience:g} s. "
                        f"Start one with `dask worker {self._address}`, or leave out --cluster."
                    )
            return answer.result()
        finally:
            answer.cancel()

    def _start(self, request: Callable[[], Any]) -> futures.Future[Any]:
        async def ask() -> Any:
            return await request()

        return asyncio.run_coroutine_threadsafe(ask(), self._client.loop.asyncio_loop)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except CatalogError:
            raise
        except KilledWorker as error:
            raise CatalogError(
                f"{error.allowed_failures + 1} Dask workers in turn died on one chunk of work. They may lack "
                "memory: give them more, or lower loop.tile_observations. The job changed nothing."
            ) from error
        except Exception as error:
            cause = str(error).strip().partition("\n")[0].rstrip(".") or "it does not answer"
            raise CatalogError(
                f"Lost the Dask scheduler at {self._address}: {cause}. "
                "The job changed nothing. Run again once the scheduler is back."
            ) from error


def _name(function: Callable[..., Any]) -> str:
    """What Dask's dashboard calls the tasks, and learns their duration by."""
    return _name(function.func) if isinstance(function, partial) else function.__name__.strip("_")


def _key(name: str) -> str:
    return f"{name}-{uuid.uuid4().hex}"


def _result(outcome: bytes) -> Any:
    result, error = pickle.loads(outcome)
    if error is not None:
        raise error
    return result
