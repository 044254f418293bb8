"""Working through a recording half an hour at a time, so that memory does not grow with its length."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ecg_lightning.core.allocator import release_free_memory, reusing_freed_memory
from ecg_lightning.core.progress import progress
from ecg_lightning.core.threads import limited_threads, usable_threads
from ecg_lightning.detection import inputs as detector_inputs
from ecg_lightning.preprocessing.filters import rate_ratio
from ecg_lightning.records.recording import Recording

CHUNK_S = 1800
_MOST_SAMPLES = 3_600_000  # half an hour at 2 kHz. A faster recording gets shorter chunks
_MOST_THREADS = 4  # each holds a chunk in memory

T = TypeVar("T")

_side_jobs: ContextVar[list[Callable[[], object]]] = ContextVar("side_jobs")


@dataclass(frozen=True)
class Chunk:
    """A part of a recording, read with a margin on either side. Positions count from the recording's start.

    Attributes:
        signal: The part and its margins, `[samples]`, in mV.
        rate_hz: The recording's sampling rate.
        signal_start: The position of the first sample of `signal`.
        start: The first sample of the part itself.
        stop: The sample after the part's last, where the next chunk's part starts.
    """

    signal: np.ndarray
    rate_hz: float
    signal_start: int
    start: int
    stop: int

    @property
    def signal_stop(self) -> int:
        """The position after the last sample of `signal`."""
        return self.signal_start + len(self.signal)


def map_chunks(work: Callable[[Chunk], T], recording: Recording, margin_s: float, title: str) -> list[T]:
    """Call `work` on every chunk of a recording, several at a time, and return the results in order.

    Args:
        work: What to do with one chunk. It must be safe to call from several threads.
        recording: The recording to divide.
        margin_s: The least that is read on either side of a chunk, where the recording has it.
        title: The title of the progress bar.
    """
    chunk_s = min(CHUNK_S, _MOST_SAMPLES / recording.rate_hz)
    size = _in_whole_strides(chunk_s, recording.rate_hz)
    margin = _in_whole_strides(margin_s, recording.rate_hz)
    starts = range(0, recording.length, size)
    read_lock = threading.Lock()

    def read_and_work(start: int) -> T:
        stop = min(start + size, recording.length)
        signal_start = max(0, start - margin)
        signal_stop = min(stop + margin, recording.length)
        with read_lock:
            signal = recording.read(signal_start, signal_stop)
        return work(Chunk(signal, recording.rate_hz, signal_start, start, stop))

    if len(starts) == 1:
        return [read_and_work(0)]
    with _thread_per_core() as pool:
        side_jobs = _side_jobs.get([])
        while side_jobs:
            pool.submit(side_jobs.pop())
        results = pool.map(read_and_work, starts)
        return list(progress(results, title, "chunk", len(starts)))


def end_stage(recording: Recording) -> None:
    """Release what a stage has freed, or the peaks of a long recording's stages would add up."""
    if recording.duration_s > CHUNK_S:
        release_free_memory()


@contextmanager
def beside_chunks(job: Callable[[], object]) -> Iterator[None]:
    """Have one core do a job while the others start on the chunks, if the block works through several.

    The job may never be done, and its errors are dropped, so it may only prepare what would happen later anyway.
    """
    token = _side_jobs.set([job])
    try:
        yield
    finally:
        _side_jobs.reset(token)


def _in_whole_strides(seconds: float, rate_hz: float) -> int:
    """Count a time in samples, rounded up so that the detector's strides stay in step from chunk to chunk."""
    to_detector_rate = rate_ratio(rate_hz, detector_inputs.RATE_HZ)
    step = to_detector_rate.denominator * detector_inputs.STRIDE
    return math.ceil(seconds * rate_hz / step) * step


@contextmanager
def _thread_per_core() -> Iterator[ThreadPoolExecutor]:
    """Give each chunk one core. All cores on one chunk are slower, because its arrays are too small to share out."""
    pool = ThreadPoolExecutor(min(usable_threads(), _MOST_THREADS))
    with limited_threads(1), threadpool_limits(1, "blas"), reusing_freed_memory():
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
