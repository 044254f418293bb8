"""Working through a recording half an hour at a time, so that memory does not grow with its length."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from ecg_lightning.core.progress import progress
from ecg_lightning.preprocessing.filters import rate_ratio
from ecg_lightning.records.recording import Recording

CHUNK_S = 1800
_MOST_THREADS = 4  # each holds a chunk

T = TypeVar("T")


@dataclass(frozen=True)
class Chunk:
    """`signal` runs from `first` to `last`. The chunk's own part is `start` to `stop`; the rest is margin."""

    signal: np.ndarray
    first: int
    start: int
    stop: int
    last: int


def map_chunks(work: Callable[[Chunk], T], recording: Recording, margin_s: float, title: str) -> list[T]:
    grid = rate_ratio(recording.rate_hz, 100).denominator * 8  # keeps the detector's strides in step over chunks
    size, margin = (int(np.ceil(seconds * recording.rate_hz / grid)) * grid for seconds in (CHUNK_S, margin_s))
    starts, reading = range(0, recording.length, size), threading.Lock()

    def read_and_work(start: int) -> T:
        stop = min(start + size, recording.length)
        first, last = max(0, start - margin), min(stop + margin, recording.length)
        with reading:
            signal = recording.read(first, last)
        return work(Chunk(signal, first, start, stop, last))

    if len(starts) == 1:
        return [read_and_work(0)]
    with _threads() as pool:
        return list(progress(pool.map(read_and_work, starts), title, "half hour", len(starts)))


@contextmanager
def _threads() -> Iterator[ThreadPoolExecutor]:
    """A chunk per core. That is faster than all cores on one chunk, whose arrays are too small to share out."""
    cores = torch.get_num_threads()
    pool = ThreadPoolExecutor(min(cores, _MOST_THREADS), initializer=torch.set_num_threads, initargs=(1,))
    try:
        with threadpool_limits(1, "blas"):
            yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(cores)
