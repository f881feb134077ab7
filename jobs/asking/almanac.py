"""An index of moving objects by time and place.

No index can hold for all times, so time is cut into blocks. The first question about a block follows each
object into it once. Later ones search that page, and follow only what has been fitted since.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from psycopg import Connection

from catalog.arrays import Columns, Floats, Ints
from catalog.compiled import slices
from catalog.db.sql import statements
from catalog.errors import BusyError
from catalog.kinds.base import Kind
from catalog.kinds.registry import KIND_NAMES, kind_named
from catalog.queries.envelopes import envelopes
from catalog.queries.status import last_revision
from catalog.settings import Settings
from catalog.sky.directions import chord
from catalog.sky.neighbours import BallIndex
from jobs.job import Job, reader
from jobs.posteriors import Posteriors
from jobs.tiles.read import living

SQL = statements(__file__)

PATIENCE_SECONDS = 20.0
BUILDERS, MOST_WAITING = 2, 32
MOST_PAGES, MOST_ENTRIES = 500, 5_000_000
"""An entry takes about 120 bytes."""
OBJECTS_AT_ONCE = 5_000


@dataclass(frozen=True)
class Balls(Columns):
    """Where linkages stay during a block."""

    id: Ints
    centre: Floats
    radius: Floats


@dataclass(frozen=True)
class Page:
    """One kind in one block of time, as a revision left it. It may still list what has ended since."""

    kind: Kind
    block: int
    revision: int | None = None
    balls: Balls = field(default_factory=lambda: Balls(np.empty(0, np.int64), np.empty((0, 3)), np.empty(0)))

    @cached_property
    def index(self) -> BallIndex:
        return BallIndex(self.balls.centre, self.balls.radius)

    def near(self, job: Job, centre: Floats, radius: float) -> Ints:
        """The linkages that may be in a cone, in order of id. The job must not be older than the page."""
        page = self.updated(job)
        return np.sort(page.balls.id[page.index.overlaps(centre[None], chord(np.array([radius])))[1]])

    def updated(self, job: Job, check: Callable[[], None] = lambda: None) -> "Page":
        """The page as of the job's snapshot. `check` may raise between chunks."""
        if (revision := last_revision(job.conn)) == self.revision:
            return self
        reach = self.kind.reach(job.settings)
        middle, half = (self.block + 0.5) * reach.block_days, reach.block_days / 2
        span = {"first": middle - half - reach.life_days, "last": middle + half + reach.life_days}
        if self.revision is None:
            ids = living(job, self.kind, **span)
        else:
            ids = job.fetch(SQL["fitted_since"], kind=self.kind.name, since=self.revision, **span)["id"]
        if not len(ids):
            same = Page(self.kind, self.block, revision, self.balls)
            vars(same)["index"] = self.index
            return same
        parts = [self.balls[~np.isin(self.balls.id, ids)]]
        for part in slices(len(ids), OBJECTS_AT_ONCE):
            check()
            states = Posteriors(job, self.kind, ids[part]).fitted.states
            balls = Balls(ids[part], *envelopes(self.kind, states, middle, half))
            parts.append(balls[np.isfinite(balls.radius)])
        return Page(self.kind, self.block, revision, Balls.join(parts))


class Almanac:
    """The pages that were asked for lately. Threads share it, and a page is built by one at a time."""

    def __init__(self, reading: Callable[[], AbstractContextManager[Connection]], settings: Settings) -> None:
        """`reading` opens a snapshot."""
        self._reading, self._settings = reading, settings
        self._pages: OrderedDict[tuple[str, int], Page] = OrderedDict()
        self._building: dict[tuple[str, int], Future[Page]] = {}
        self._builders = ThreadPoolExecutor(BUILDERS, "almanac")
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._builders.shutdown(cancel_futures=True)

    def pages(self, mjd_utc: float) -> list[Page]:
        """A page for each kind that moves on the sky. Ask before opening the snapshot that searches them."""
        with self._reading() as conn:
            revision = last_revision(conn)
        moving = [kind for kind in map(kind_named, KIND_NAMES) if not (kind.stationary or kind.near_body)]
        wanted = [Page(kind, int(mjd_utc // kind.reach(self._settings).block_days)) for kind in moving]
        coming = [self._order(page, revision) for page in wanted]
        if wait(coming, PATIENCE_SECONDS).not_done:
            raise BusyError("The moving objects are being indexed for this date. Ask again in a moment.")
        return [page.result() for page in coming]

    def _order(self, blank: Page, revision: int) -> Future[Page]:
        key = blank.kind.name, blank.block
        with self._lock:
            page = self._pages.get(key, blank)
            if page.revision is not None and page.revision >= revision:
                self._pages.move_to_end(key)
                ready = Future[Page]()
                ready.set_result(page)
                return ready
            if key not in self._building:
                if len(self._building) >= MOST_WAITING:
                    raise BusyError("Too many dates are being indexed at once. Ask again in a moment.")
                self._building[key] = self._builders.submit(self._build, key, page)
            return self._building[key]

    def _build(self, key: tuple[str, int], old: Page) -> Page:
        page = None
        try:
            with self._reading() as conn:
                page = old.updated(reader(conn, self._settings), self._stop_if_closed)
            return page
        finally:
            with self._lock:
                del self._building[key]
                if page is not None:
                    self._keep(key, page)

    def _keep(self, key: tuple[str, int], page: Page) -> None:
        self._pages[key] = page
        self._pages.move_to_end(key)
        while len(self._pages) > len(KIND_NAMES) and (
            len(self._pages) > MOST_PAGES
            or sum(len(one.balls) for one in self._pages.values()) > MOST_ENTRIES
        ):
            self._pages.popitem(last=False)

    def _stop_if_closed(self) -> None:
        if self._closed:
            raise BusyError("The server is stopping.")
