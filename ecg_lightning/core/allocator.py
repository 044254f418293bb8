"""Deciding when the C library hands freed memory back to the system."""

import ctypes
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The parameters of mallopt(3), as malloc.h numbers them.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_MMAP_MAX = -4

_KEEPING = {_M_MMAP_MAX: 0, _M_TRIM_THRESHOLD: -1}  # no block is mapped on its own, and the heap never shrinks
# glibc raises its two thresholds as large blocks are freed, but not after mallopt. So they are left at their highest.
_USUAL = {_M_MMAP_MAX: 2**16, _M_MMAP_THRESHOLD: 2**25, _M_TRIM_THRESHOLD: 2**26}


class _Process:
    """What all threads share, because the allocator's settings hold for the whole process."""

    is_ours = False
    open_blocks = 0
    lock = threading.Lock()


def allow_tuning() -> None:
    """Let `reusing_freed_memory` set this process's allocator. The commands do, and a program of your own may.

    glibc can neither tell its settings nor return to its first ones, so a library must not change them unasked.
    """
    _Process.is_ours = True


@contextmanager
def reusing_freed_memory() -> Iterator[None]:
    """Keep freed memory in the process while the block runs, so that the next step can use it again.

    glibc returns large blocks to the system as soon as they are freed. A network then has the pages of its activations
    mapped and zeroed anew in every step, which can take a third of the time.

    This does nothing before `allow_tuning`, with another C library, or if the user has tuned glibc's allocator through
    the environment. Blocks may be nested, and may run in several threads.
    """
    if not _Process.is_ours or platform.libc_ver()[0] != "glibc" or _is_tuned_by_user():
        yield
        return
    _count_blocks(+1)
    try:
        yield
    finally:
        _count_blocks(-1)


def release_free_memory() -> None:
    """Give the memory that has been freed back to the system. glibc keeps it for the thread that used it last."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def _is_tuned_by_user() -> bool:
    has_variable = any(name.startswith(("MALLOC_MMAP_", "MALLOC_TRIM_")) for name in os.environ)
    return has_variable or "glibc.malloc." in os.environ.get("GLIBC_TUNABLES", "")


def _count_blocks(change: int) -> None:
    with _Process.lock:
        _Process.open_blocks += change
        _configure(_KEEPING if _Process.open_blocks else _USUAL)


def _configure(settings: dict[int, int]) -> None:
    mallopt = ctypes.CDLL(None).mallopt
    for parameter, value in settings.items():
        mallopt(parameter, value)
