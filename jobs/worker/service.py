"""A worker's life: one session after another, each as long as the database can be reached."""

import asyncio
import logging
import signal
import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

import procrastinate.exceptions
import psycopg

from catalog.db import queue
from catalog.db.connection import Catalog, open_catalog
from catalog.db.failures import explain
from catalog.errors import CatalogError, InputError, VersionError
from jobs.worker.tasks import Orders, Tasks
from jobs.worker.watching import Watch, Watcher

LONGEST_PAUSE_SECONDS = 60
"""Between attempts to reach the database."""
_LOST = (psycopg.Error, procrastinate.exceptions.ConnectorException, CatalogError, InputError, OSError)

log = logging.getLogger(__name__)


def work(target: str | None, orders: Orders, watch: Watch | None = None) -> None:
    """Until Ctrl-C or SIGTERM.

    A catalog that cannot be opened at the start is an error. Later it is waited for, and opening it again
    restarts an embedded server that has died.
    """
    for library in ("procrastinate", "psycopg.pool"):  # They would repeat each failure, with a traceback.
        logging.getLogger(library).setLevel(
            logging.NOTSET if log.isEnabledFor(logging.DEBUG) else logging.CRITICAL
        )
    misses: int | None = None
    with suppress(KeyboardInterrupt):
        while True:
            try:
                with open_catalog(target) as catalog, catalog.connect() as conn:
                    queue.build(conn)
                    misses = 0
                    log.info("The worker is running%s.", f", and watches {watch.folder}" if watch else "")
                    if asyncio.run(_session(catalog, conn, orders, watch)):
                        break
            except _LOST as error:
                if misses is None or isinstance(error, VersionError):
                    raise
                log.error("The worker will connect again. %s", explain(error) or error.__cause__ or error)
            misses = (misses or 0) + 1
            time.sleep(min(orders.settings.worker.backoff_seconds(misses - 1), LONGEST_PAUSE_SECONDS))
    log.info("The worker has stopped.")


async def _session(catalog: Catalog, conn: psycopg.Connection, orders: Orders, watch: Watch | None) -> bool:
    """Whether it ended because the worker was told to stop."""
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stopping.set)
    tasks = Tasks(catalog, conn, orders)
    try:
        async with tasks.app.open_async():
            queued = tasks.app.run_worker_async(
                delete_jobs="always",
                install_signal_handlers=False,
                shutdown_graceful_timeout=0,
                fetch_job_polling_interval=min(orders.settings.worker.heartbeat_seconds, 5),
                update_heartbeat_interval=orders.settings.worker.heartbeat_seconds,
                stalled_worker_timeout=orders.silence_seconds,
            )
            watching = [Watcher(catalog, orders.settings, watch).run()] if watch else []
            await _until_one_ends(stopping.wait(), tasks.keep_house(), queued, *watching)
        await tasks.sign_off()
    except _LOST:
        if not stopping.is_set():
            raise
    finally:
        tasks.child.close()
        loop.remove_signal_handler(signal.SIGTERM)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    return stopping.is_set()


async def _until_one_ends(*duties: Coroutine[Any, Any, Any]) -> None:
    running = [asyncio.create_task(duty) for duty in duties]
    done, _ = await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
    for task in running:
        task.cancel()
    await asyncio.gather(*running, return_exceptions=True)
    done.pop().result()
