"""Numba kernels, and the slices of work that they are given."""

import itertools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return cast("Function", numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def routine(function: Function) -> Function:
    """A kernel that makes no array. It is inlined, and spared Numba's counting of references."""
    return cast(
        "Function",
        numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False, forceinline=True)(function),
    )


@routine
def plain(number: int) -> int:
    """A constant as a variable. Numba compiles a function once more for each constant that it is given."""
    return number + 0


def slices(rows: int, size: int) -> list[slice]:
    """Cut rows into even slices of at most `size`; no rows give one empty slice."""
    count = max(1, -(-rows // size))
    return [slice(*ends) for ends in itertools.pairwise(rows * n // count for n in range(count + 1))]


def on_first_compile(tell: Callable[[], None]) -> None:
    """Call `tell` once, when a kernel that is not in the cache starts to compile."""

    class Listener(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: object) -> None:
            if not Listener.told:
                Listener.told = True
                tell()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
