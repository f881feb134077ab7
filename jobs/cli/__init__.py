"""The `skyledger` command. Each module holds one group of commands.

A command imports what it needs inside its body, so that `--help` and queries start quickly.
"""

from jobs.cli.entry import main

__all__ = ["main"]
