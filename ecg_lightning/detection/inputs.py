"""The form in which the detector's and the waveform model's networks read a signal."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.preprocessing.features.measures import running_median
from ecg_lightning.preprocessing.filters import Butterworth, resample
from ecg_lightning.preprocessing.gaps import bridge_gaps, unreadable_spans

RATE_HZ = 100
"""The networks read signals at this rate."""
STRIDE = 8
"""Samples per step of the detector's coarsest layers."""
BLOCK = 2 * RATE_HZ
"""Nearly every block of this many samples holds a beat, so its largest value is a QRS height."""
BAND = Butterworth(1, 40, order=2)
"""The filter that their input has passed."""
MAPS = ("beat", "no_ecg")
"""What the detector's network says of each sample: that a beat is here, and that no ECG is here."""

_HEIGHT_BLOCKS = 15  # half a minute
_TALL_BLOCK_PERCENTILE = 90
_FLAT_BLOCK_SHARE = 1e-3  # of a tall block's height
_POLARITY_LIMIT = 2  # QRS heights; a larger artefact has no more say in the polarity


@dataclass(frozen=True)
class PreparedLead:
    """A raw signal with what both models derive from it, so that it is derived once.

    Attributes:
        length: The raw signal's number of samples.
        rate_hz: Its sampling rate.
        lost: Its gaps and flat lines, as rows of (start, stop).
        filtered_mv: The signal after `band_passed`.
        normalised: The same in QRS heights.
    """

    length: int
    rate_hz: float
    lost: np.ndarray
    filtered_mv: np.ndarray
    normalised: np.ndarray

    @staticmethod
    def of(signal_mv: np.ndarray, rate_hz: float) -> "PreparedLead":
        """Prepare a raw signal, `[samples]`. Missing samples are NaN."""
        filtered_mv = band_passed(signal_mv, rate_hz)
        lost = unreadable_spans(signal_mv, rate_hz)
        return PreparedLead(len(signal_mv), rate_hz, lost, filtered_mv, in_qrs_heights(filtered_mv))


def normalised(signal_mv: np.ndarray, rate_hz: float) -> np.ndarray:
    """Turn a raw signal into the network's input: at `RATE_HZ`, band-passed, and in units of the QRS height."""
    return in_qrs_heights(band_passed(signal_mv, rate_hz))


def band_passed(signal_mv: np.ndarray, rate_hz: float) -> np.ndarray:
    """Bridge a raw signal's gaps, bring it to `RATE_HZ`, and filter it. It stays in mV."""
    return BAND(resample(bridge_gaps(signal_mv), rate_hz, RATE_HZ), RATE_HZ)


def in_qrs_heights(signal: np.ndarray) -> np.ndarray:
    """Divide a `band_passed` signal by the QRS height of the surrounding half minute, so that a pause stays flat."""
    block_starts = np.arange(0, len(signal), BLOCK)
    block_heights = np.maximum.reduceat(np.abs(signal), block_starts)
    # Blocks without any signal would drag the height of their neighbours to zero.
    has_signal = block_heights > _FLAT_BLOCK_SHARE * np.percentile(block_heights, _TALL_BLOCK_PERCENTILE)
    if not has_signal.any():
        return np.zeros(len(signal), np.float32)
    block_centres = block_starts[has_signal] + BLOCK / 2
    usual_heights = running_median(block_heights[has_signal], _HEIGHT_BLOCKS)
    qrs_height = np.interp(np.arange(len(signal)), block_centres, usual_heights)
    return (signal / qrs_height).astype(np.float32)


def upright(signal: np.ndarray) -> np.ndarray:
    """Choose one polarity for a `normalised` signal and its inverse, so that both give exactly the same result."""
    limited = signal.clip(-_POLARITY_LIMIT, _POLARITY_LIMIT)
    skew = (limited * limited * limited).sum()
    return signal if skew >= 0 else -signal
