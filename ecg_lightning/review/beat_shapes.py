"""The shape and size of each beat in all leads together, whatever a model makes of it."""

from collections.abc import Sequence

import numpy as np

from ecg_lightning.preprocessing.filters import Butterworth, rate_ratio, resample
from ecg_lightning.preprocessing.gaps import bridge_gaps
from ecg_lightning.preprocessing.segmenter import gather

_RATE_HZ = 250  # every count of samples here is at this rate
_BAND = Butterworth(1, 35, order=2)
_QRS_REACH = 25  # on each side of a beat's mark
_BEFORE = 24  # a shape starts with the QRS complex. P waves and timing are left to the model
_AFTER = 80
_STEP = 2
_SIZE_WEIGHT = 0.5  # of the logarithm of a beat's size, beside its shape of length 1
_TINY = 1e-3  # of a usual QRS complex or of a millivolt, so that a flat lead is not divided by zero


def measure_shapes(leads_mv: Sequence[np.ndarray], rate_hz: float, peaks: np.ndarray) -> np.ndarray:
    """Return the shape of each beat over all leads, and then its size in each, as `[beats, measures]`.

    Args:
        leads_mv: The raw signal of each lead, `[samples]`.
        rate_hz: Their sampling rate.
        peaks: The position of at least one beat, `[beats]`.
    """
    peaks = np.round(peaks * float(rate_ratio(rate_hz, _RATE_HZ))).astype(np.int64)
    leads = [_in_qrs_heights(lead, rate_hz, peaks) for lead in leads_mv]
    starts = _centres(leads, peaks) - _BEFORE
    waves = np.stack([gather(lead, starts, _BEFORE + _AFTER)[:, ::_STEP] for lead in leads], axis=1)
    waves -= waves.mean(axis=2, keepdims=True)
    log_sizes = np.log(np.linalg.norm(waves, axis=2) + _TINY)
    return np.hstack([unit_rows(waves.reshape(len(peaks), -1)), _SIZE_WEIGHT * log_sizes])


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Scale each row to the length 1. A row of zeros stays as it is."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)


def _in_qrs_heights(signal_mv: np.ndarray, rate_hz: float, peaks: np.ndarray) -> np.ndarray:
    """Filter a lead and scale it by its usual QRS complex, so that a small lead counts as much as a large one."""
    signal = _BAND(resample(bridge_gaps(signal_mv), rate_hz, _RATE_HZ), _RATE_HZ).astype(np.float32)
    height = np.median(np.ptp(_around_qrs(signal, peaks), axis=1))
    return signal / max(height, _TINY)


def _centres(leads: Sequence[np.ndarray], peaks: np.ndarray) -> np.ndarray:
    """Move each mark to the middle of its complex's slopes. The detector marks like beats a few samples apart."""
    energy = np.sum([np.gradient(_around_qrs(lead, peaks), axis=1) ** 2 for lead in leads], axis=0)
    offsets = np.arange(-_QRS_REACH, _QRS_REACH + 1)
    shifts = energy @ offsets / (energy.sum(axis=1) + _TINY**2)
    return peaks + np.round(shifts).astype(np.int64)


def _around_qrs(signal: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    return gather(signal, peaks - _QRS_REACH, 2 * _QRS_REACH + 1)
