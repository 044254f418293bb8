"""Finding the beats of VT by their period. They run into each other, so the detector sees no QRS complex in them."""

from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from ecg_lightning.detection.inputs import RATE_HZ, band_passed, upright
from ecg_lightning.preprocessing.filters import rate_ratio
from ecg_lightning.records.recording import Recording
from ecg_lightning.waveform.periods import SHORTEST_PERIOD_S, find_period

_READ_S = 60  # at a time
_MARGIN_S = 2
_PERIOD_WINDOW_S = 3
_REFRACTORY_SHARE = 0.7  # of the period
_LEAST_PROMINENCE = 0.4  # of the median peak's


def find_vt_beats(recording: Recording, start: int, stop: int) -> np.ndarray:
    """Return the position of each beat of a VT that lasts from sample `start` to `stop`."""
    pieces = int(np.ceil((stop - start) / (_READ_S * recording.rate_hz)))
    edges = np.linspace(start, stop, pieces + 1).astype(np.int64)
    peaks = np.concatenate([_in_piece(recording, *piece) for piece in pairwise(edges)])
    is_new = np.diff(peaks, prepend=-np.inf) >= SHORTEST_PERIOD_S * recording.rate_hz
    return peaks[is_new]


def _in_piece(recording: Recording, start: int, stop: int) -> np.ndarray:
    margin = round(_MARGIN_S * recording.rate_hz)
    signal_start = max(0, start - margin)
    signal = band_passed(recording.read(signal_start, min(stop + margin, recording.length)), recording.rate_hz)
    ratio = float(rate_ratio(recording.rate_hz, RATE_HZ))
    first, last = (round((sample - signal_start) * ratio) for sample in (start, stop))
    spread = signal[first:last].std() if last > first else 0
    if not spread:
        return np.empty(0, np.int64)

    signal = upright(signal / spread)
    windows = max(1, round((last - first) / (_PERIOD_WINDOW_S * RATE_HZ)))
    edges = np.linspace(first, last, windows + 1).astype(np.int64)
    peaks = np.concatenate([_in_window(signal, *window) for window in pairwise(edges)])
    return (signal_start + np.round(peaks / ratio).astype(np.int64)).clip(start, stop - 1)


def _in_window(signal: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Take the highest peak of each period. The search reaches past the window, so that its ends are no edges."""
    found = find_period(signal[start:stop])
    period = found.samples if found else 0
    first = max(0, start - _MARGIN_S * RATE_HZ)
    distance = max(_REFRACTORY_SHARE * period, SHORTEST_PERIOD_S * RATE_HZ)
    peaks, measures = find_peaks(signal[first : stop + _MARGIN_S * RATE_HZ], distance=distance, prominence=0)
    peaks += first
    is_inside = (peaks >= start) & (peaks < stop)
    if not is_inside.any():
        return peaks[is_inside]
    prominence = measures["prominences"]
    return peaks[is_inside & (prominence >= _LEAST_PROMINENCE * np.median(prominence[is_inside]))]
