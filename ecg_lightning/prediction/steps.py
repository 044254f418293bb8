"""The even steps of time at which the waveform of a recording is judged."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ecg_lightning.core.intervals import merged, runs_of

_STEP_S = 0.32
_STEPS_PER_BLOCK = 2**16


@dataclass(frozen=True)
class Steps:
    """Divides a recording into steps of about a third of a second. The last one may be shorter.

    Attributes:
        rate_hz: The recording's sampling rate.
        length: Its number of samples.
    """

    rate_hz: float
    length: int

    @property
    def size(self) -> int:
        """The number of samples in a step."""
        return round(_STEP_S * self.rate_hz)

    def __len__(self) -> int:
        return math.ceil(self.length / self.size)

    def middles_between(self, start: int, stop: int) -> np.ndarray:
        """Return the middle sample of each step that begins from sample `start` to before `stop`."""
        first_start = math.ceil(start / self.size) * self.size
        return np.arange(first_start, stop, self.size) + self.size // 2

    def at(self, samples: np.ndarray) -> np.ndarray:
        """Return the number of the step that holds each sample."""
        return samples // self.size

    def between(self, start: int, stop: int) -> slice:
        """Return the steps that hold the samples from `start` to before `stop`."""
        return slice(start // self.size, math.ceil(stop / self.size))

    def in_steps(self, seconds: float) -> int:
        """Count a time in whole steps, and at least one."""
        return max(1, round(seconds * self.rate_hz / self.size))

    def smoothed(self, series: np.ndarray, seconds: float) -> np.ndarray:
        """Return the running mean of a series, `[steps]`, over that time."""
        odd_count = self.in_steps(seconds) | 1
        return _in_blocks(ndimage.uniform_filter1d, series.astype(np.float32, copy=False), odd_count)

    def lasting(self, mask: np.ndarray, seconds: float) -> np.ndarray:
        """Tell for each step whether a mask, `[steps]`, holds for all that time around it."""
        return _in_blocks(ndimage.minimum_filter1d, mask, self.in_steps(seconds))

    def within(self, spans: np.ndarray) -> np.ndarray:
        """Tell for each step whether its middle lies in one of some spans of samples, `[spans, 2]`."""
        edges = merged(spans).ravel()
        middles_before = np.ceil((edges - self.size // 2) / self.size).clip(0, len(self) - 1).astype(np.int64)
        # The last step may be short, and then its last sample stands for its middle.
        last_middle = min((len(self) - 1) * self.size + self.size // 2, self.length - 1)
        middles_before += edges > last_middle
        run_lengths = np.diff(middles_before, prepend=0, append=len(self))
        return np.repeat(np.arange(len(run_lengths)) % 2 == 1, run_lengths)

    def spans_of(self, mask: np.ndarray) -> np.ndarray:
        """Return the span of samples of each run of True in a mask of `[steps]`, as `[runs, 2]`."""
        return (runs_of(mask) * self.size).clip(max=self.length)


def _in_blocks(run_filter: Callable[[np.ndarray, int], np.ndarray], series: np.ndarray, window: int) -> np.ndarray:
    """Run one of SciPy's filters, which would hold two copies of the whole series in 64 bits."""
    filtered = np.empty_like(series)
    for start in range(0, len(series), _STEPS_PER_BLOCK):
        first = max(0, start - window)
        with_margins = run_filter(series[first : start + _STEPS_PER_BLOCK + window], window)
        filtered[start : start + _STEPS_PER_BLOCK] = with_margins[start - first :][:_STEPS_PER_BLOCK]
    return filtered
