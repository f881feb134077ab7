"""Time and memory of commands, with every process that they start, PostgreSQL's included."""

import contextlib
import ctypes
import os
import resource
import shlex
import subprocess
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

COST_HEADINGS = f"{'wall s':>8}{'CPU s':>8}{'peak GB':>9}"
_BECOME_SUBREAPER = 36


@dataclass(frozen=True)
class Cost:
    """What some commands took, one after the other."""

    seconds: float
    cpu_seconds: float
    peak_bytes: int
    warnings: str
    """What they wrote to standard error."""

    @property
    def compiled(self) -> bool:
        """Whether a job met a kernel for the first time, which spoils the figures."""
        return "Compiling" in self.warnings

    def __str__(self) -> str:
        """The cells under COST_HEADINGS."""
        return f"{self.seconds:8.1f}{self.cpu_seconds:8.1f}{self.peak_bytes / 1e9:9.2f}"


def measure(*commands: Sequence[object], folder: Path | None = None) -> Cost:
    """Run the commands in turn. Needs Linux, where we can adopt the servers that they leave behind."""
    ctypes.CDLL(None).prctl(_BECOME_SUBREAPER, 1, 0, 0, 0)
    done, peaks = threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.2):
            peaks.append(sum(map(_memory, psutil.Process().children(recursive=True))))

    watcher = threading.Thread(target=watch)
    cpu, start = _children_cpu(), time.perf_counter()
    watcher.start()
    try:
        warnings = "".join(_run(command, folder) for command in commands)
        seconds = time.perf_counter() - start
    finally:
        done.set()
        watcher.join()
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    return Cost(seconds, _children_cpu() - cpu, max(peaks), warnings)


def _run(command: Sequence[object], folder: Path | None) -> str:
    words = [str(word) for word in command]
    outcome = subprocess.run(words, cwd=folder, check=False, capture_output=True, text=True, errors="replace")
    if outcome.returncode:
        raise SystemExit(f"{shlex.join(words)} failed with status {outcome.returncode}:\n{outcome.stderr}")
    return outcome.stderr


def _memory(process: psutil.Process) -> int:
    """Proportional size, so that PostgreSQL's shared buffers count once."""
    try:
        return int(process.memory_full_info().pss)
    except psutil.Error:
        return 0


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
