"""Measuring how a signal repeats itself, which VT does and VF does not."""

from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from ecg_lightning.detection.inputs import RATE_HZ

SHORTEST_PERIOD_S = 0.18
"""A little over 300 a minute."""
_LONGEST_PERIOD_S = 0.7
_NEARLY_BEST = 0.7  # of the best autocorrelation. The shortest such lag is the period, and the others its multiples


class Period(NamedTuple):
    """The samples from one wave to the next, and the signal's correlation with itself at that lag."""

    samples: int
    correlation: float


def find_period(signal: np.ndarray) -> Period | None:
    """Measure the period of a few seconds of a band-passed signal at the network's rate, if it has one."""
    by_lag = np.correlate(signal, signal, "full")[len(signal) - 1 :]
    lags, _ = find_peaks(by_lag[: round(_LONGEST_PERIOD_S * RATE_HZ)], height=0)
    if not len(lags):
        return None
    is_nearly_best = by_lag[lags] >= _NEARLY_BEST * by_lag[lags].max()
    lag = int(lags[is_nearly_best][0])
    overlap = 1 - lag / len(signal)
    return Period(lag, float(by_lag[lag] / by_lag[0] / overlap))
