"""The five jobs as Procrastinate's tasks: when they run, and what follows a failure."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, LiteralString, TypeVar

import procrastinate
from procrastinate.jobs import Job
from psycopg import Connection

from catalog.db import queue
from catalog.db.backlog import PARKED
from catalog.db.connection import Catalog, open_catalog
from catalog.db.sql import statements
from catalog.errors import CatalogError
from catalog.kinds.registry import KIND_NAMES
from catalog.settings import Settings
from jobs.worker.child import Child

SQL = statements(__file__)
MISSED_HEARTBEATS = 3
"""A worker that has been silent for this many is dead."""

log = logging.getLogger(__name__)
Result = TypeVar("Result")


@dataclass(frozen=True)
class Orders:
    """What a worker was started with."""

    settings: Settings
    kinds: tuple[str, ...] = ()
    cluster: str | None = None

    @property
    def silence_seconds(self) -> float:
        return MISSED_HEARTBEATS * self.settings.worker.heartbeat_seconds

    def retry_at(self, attempts: int) -> datetime:
        return datetime.now(UTC) + timedelta(seconds=self.settings.worker.backoff_seconds(attempts))


class _Backoff(procrastinate.BaseRetryStrategy):
    """Never gives up: whatever is wrong, the work still waits."""

    def __init__(self, orders: Orders) -> None:
        self._orders = orders

    def get_retry_decision(self, *, exception: BaseException, job: Job) -> procrastinate.RetryDecision:
        failed = isinstance(exception, Exception)  # Otherwise the worker is stopping.
        return procrastinate.RetryDecision(retry_at=self._orders.retry_at(job.attempts if failed else 0))


class Tasks:
    """One worker's side of the queue, for as long as its connection lasts."""

    def __init__(self, catalog: Catalog, conn: Connection, orders: Orders) -> None:
        self._catalog, self._conn, self._orders = catalog, conn, orders
        self._name = f"{socket.gethostname()}:{os.getpid()}"
        self._turn = asyncio.Lock()
        self.child = Child()
        self.app = procrastinate.App(
            connector=procrastinate.PsycopgConnector(
                conninfo=catalog.conninfo, configure=_enter_queue, min_size=1, max_size=2, timeout=5
            )
        )
        for name, cron in {"match": "", **asdict(orders.settings.schedule)}.items():
            task = self.app.task(name=name, pass_context=True, retry=_Backoff(orders))(self._perform)
            if cron:
                self.app.periodic(cron=cron)(task)

    async def keep_house(self) -> None:
        """Report for duty, and pick up what the dead left. This ends only when the database is lost."""
        manager, orders = self.app.job_manager, self._orders
        while True:
            await self._change("report", seconds=orders.silence_seconds)
            await self._change("forget_dead")
            for job in await manager.get_stalled_jobs(seconds_since_heartbeat=orders.silence_seconds):
                log.warning("The worker that was running %s has died. It is queued again.", job.task_name)
                try:
                    await manager.retry_job(job, retry_at=orders.retry_at(job.attempts))
                except procrastinate.exceptions.ConnectorException:
                    log.debug("Another worker has queued it.")
            await self._call_for_matching()
            self.child.close_if_idle()
            await asyncio.sleep(orders.settings.worker.heartbeat_seconds)

    async def sign_off(self) -> None:
        await self._change("sign_off")

    async def _perform(self, context: procrastinate.JobContext, /, timestamp: int = 0) -> None:
        """`timestamp` is the tick of the schedule that called for the job."""
        name, attempts = context.job.task_name, context.job.attempts
        log.debug("%s is called for, by %s.", name, "its schedule" if timestamp else "new work")
        await self._ask(queue.absorb, name)
        if not attempts and await self._ask(queue.is_backing_off, name):
            return
        if not await self._has_work(name):
            await self._ask(queue.clear_failure, name)
            return
        await self._change("begin", job=name)
        try:
            await self.child.call(_run_job, self._catalog.url, name, self._orders)
        except CatalogError as error:
            retry_at = self._orders.retry_at(attempts)
            log.error("%s failed, and is tried again at %s. %s", name, f"{retry_at:%H:%M:%S}", error)
            await self._change("fail", job=name, error=str(error).replace("\0", ""), retry_at=retry_at)
            raise
        finally:
            await self._change("begin", job=None)
        await self._call_for_matching(again=name == "match")

    async def _call_for_matching(self, *, again: bool = False) -> None:
        """The jobs leave work for it too, and it has no schedule."""
        if await self._has_work("match") and (again or not await self._ask(queue.is_called, "match")):
            await self._ask(queue.defer, "match")

    async def _has_work(self, job: str) -> bool:
        """Starting the numeric code takes seconds, and most ticks of a schedule find nothing to do."""
        settings = self._orders.settings
        wanted = {"kinds": list(self._orders.kinds or KIND_NAMES), "belief": settings.loop.cull_below}
        return bool(await self._change("work", job=job, parked=PARKED, bodies=list(settings.body), **wanted))

    async def _change(self, statement: LiteralString, **values: Any) -> int:
        cursor = await self._ask(Connection.execute, SQL[statement], {"name": self._name, **values})
        return cursor.rowcount

    async def _ask(self, function: Callable[..., Result], *arguments: Any) -> Result:
        async with self._turn:
            return await asyncio.to_thread(function, self._conn, *arguments)


async def _enter_queue(conn: Any) -> None:
    await conn.execute(f"SET search_path = {queue.SCHEMA}")
    await conn.commit()


def _run_job(url: str, name: str, orders: Orders) -> None:
    """In the child. The catalog is opened anew, so that one which has been upgraded meanwhile is refused."""
    from catalog.spreading import on_cluster
    from jobs.loop import describe, run_job

    with open_catalog(url) as catalog, catalog.connect() as conn, on_cluster(orders.cluster):
        revision = run_job(conn, name, orders.settings, orders.kinds)
    if revision.number is not None:
        log.info("%s", describe(revision))
