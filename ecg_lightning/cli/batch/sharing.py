"""Sharing the cores and the memory among the files of a batch."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ecg_lightning.records.readers.registry import files_of

_BYTES_PER_WORKER = 2**30  # a day-long recording takes well under this
_CONTAINER_MEMORY_LIMIT = Path("/sys/fs/cgroup/memory.max")


def count_cores() -> int:
    """Count the cores that this process may use, which a container or a scheduler may have limited."""
    import joblib

    return joblib.cpu_count()


def default_jobs() -> int:
    """Return how many files to label at once: one for each core, as far as the free memory allows."""
    import psutil

    free_bytes = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # there is no such file, or it says "max"
        free_bytes = min(free_bytes, int(_CONTAINER_MEMORY_LIMIT.read_text()))
    return max(1, min(count_cores(), free_bytes // _BYTES_PER_WORKER))


def share_cores(paths: Sequence[Path], jobs: int, cores: int) -> list[int]:
    """Return the threads for each recording. One that is much of the batch gets more, or all would wait for it."""
    sizes = [_size_bytes(path) for path in paths]
    total = max(1, sum(sizes))
    even_share = max(1, cores // min(jobs, len(paths)))
    return [max(even_share, round(cores * size / total)) for size in sizes]


def _size_bytes(path: Path) -> int:
    try:
        return sum(file.stat().st_size for file in files_of(path))
    except OSError:  # opening it will say what is wrong
        return 0
