"""How many cores a piece of work may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def usable_threads() -> int:
    """Count the cores that this process may run on, within `OMP_NUM_THREADS`, torch's setting and `limited_threads`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    outermost_level = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    of_environment = int(outermost_level) if outermost_level.isdecimal() else None
    of_torch = sys.modules["torch"].get_num_threads() if "torch" in sys.modules else None
    return min(filter(None, (cores, of_environment, of_torch, _limit.get())), default=1)


@contextmanager
def limited_threads(most: int | None) -> Iterator[None]:
    """Keep `usable_threads` to this many inside the block, and torch too if it is in use. None sets no limit."""
    torch = sys.modules.get("torch") if most else None
    token = _limit.set(most or _limit.get())
    if torch:
        of_torch = torch.get_num_threads()
        torch.set_num_threads(usable_threads())
    try:
        yield
    finally:
        _limit.reset(token)
        if torch:
            torch.set_num_threads(of_torch)
