"""Where the log goes: to standard error, with times if it is a worker's."""

import logging
import time

_OURS = ("api", "catalog", "jobs")


def configure(level: int, *, stamped: bool = False) -> None:
    """The level is for Skyledger's own loggers. Libraries are heard from their warnings up."""
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    logging.basicConfig(format="%(message)s", level=max(level, logging.WARNING))
    for handler in logging.getLogger().handlers if stamped else ():
        handler.setFormatter(formatter)
    for name in _OURS:
        logging.getLogger(name).setLevel(level)


def level() -> int:
    return logging.getLogger("jobs").getEffectiveLevel()
