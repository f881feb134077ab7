"""Progress on standard error: a bar on a terminal, and an occasional line in a log."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

LOG_EVERY_SECONDS = 5.0


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Show long work as it goes. Call the yielded function with each amount that is done."""
    console = Console(stderr=True)
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
    )
    quiet = not console.is_terminal
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=quiet) as bar:
        task = bar.add_task(label, total=total)
        logged_at = time.monotonic()

        def advance(amount: float) -> None:
            nonlocal logged_at
            bar.advance(task, amount)
            if quiet and time.monotonic() - logged_at > LOG_EVERY_SECONDS:
                logged_at = time.monotonic()
                done = bar.tasks[0]
                amount_done = f"{done.percentage:.0f}%" if total else f"{done.completed:,.0f}"
                logging.getLogger(__name__).info("%s: %s", label, amount_done)

        yield advance
