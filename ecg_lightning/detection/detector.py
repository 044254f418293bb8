"""Running the trained detector."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.core.intervals import lies_in, merged
from ecg_lightning.core.shipped import MODELS
from ecg_lightning.detection.decoding import bell_centres, find_beats, find_noise
from ecg_lightning.detection.inputs import MAPS, RATE_HZ, STRIDE, PreparedLead, upright
from ecg_lightning.detection.signal_model import SignalModel
from ecg_lightning.preprocessing.filters import rate_ratio
from ecg_lightning.runtime.twins import Twins

if TYPE_CHECKING:
    from torch import nn

BUNDLED = "detector-1.pt"
"""Checkpoints with a RhythmContext depend on this file. New weights get a new name, and this one stays."""
NEWEST = "detector-2.pt"
"""The file that prediction uses. It also finds the beats of fast runs."""

_PIECE = 2**14  # samples that the network reads at a time
_MARGIN = 40 * STRIDE  # on each side of a piece; farther than the network sees


@dataclass(frozen=True)
class Detection:
    """What the detector found in a signal. Positions count at that signal's rate.

    Attributes:
        peaks: The sample of each beat, in order. None lies in an unreadable stretch.
        confidence: The confidence in each beat, from 0 to 1.
        unreadable: Rows of (start, stop): gaps, flat lines, and noise without an ECG.
    """

    peaks: np.ndarray
    confidence: np.ndarray
    unreadable: np.ndarray

    def part(self, start: int, stop: int, ratio: float = 1) -> "Detection":
        """Return what lies from sample `start` to `stop`, counted from `start` and at `ratio` times the rate."""
        first_beat, stop_beat = self.peaks.searchsorted([start, stop])
        span_starts, span_stops = self.unreadable.T
        reaches_in = (span_stops > start) & (span_starts < stop)
        unreadable = self.unreadable[reaches_in].clip(start, stop)
        return Detection(
            peaks=_nearest_samples((self.peaks[first_beat:stop_beat] - start) * ratio),
            confidence=self.confidence[first_beat:stop_beat],
            unreadable=_nearest_samples((unreadable - start) * ratio),
        )


class Detector(SignalModel):
    """Finds beats in one lead of any rate, gain and polarity.

    Args:
        network: A trained network. `Detector.load()` gives a detector with the bundled one.
    """

    @staticmethod
    @cache
    def load(path: Path = MODELS / BUNDLED) -> "Detector":
        """Open a detector's file, by default the first bundled one. The same path gives the same object again.

        If the file's ONNX export lies beside it, as the bundled one's does, that is run, and torch is not imported.
        """
        require(path.is_file(), f"The beat detector {path} does not exist.")
        return Detector(Twins(path, _load_network, kind="detector"))

    def __call__(self, signal_mv: np.ndarray, rate_hz: float) -> Detection:
        """Find the beats and the unreadable stretches of a raw signal, `[samples]`. Missing samples are NaN."""
        return self.detect(PreparedLead.of(signal_mv, rate_hz))

    def detect(self, lead: PreparedLead) -> Detection:
        """Do what a call does, for a signal that is already prepared."""
        beat_map, no_ecg_map = self._probability_maps(lead.normalised)
        beats, strength = find_beats(beat_map)
        centres = bell_centres(beat_map, beats)
        noise = find_noise(no_ecg_map, beats, strength)

        ratio = float(rate_ratio(lead.rate_hz, RATE_HZ))
        peaks = _nearest_samples(centres / ratio).clip(0, lead.length - 1)
        noise = _nearest_samples(noise / ratio).clip(0, lead.length)

        unreadable = merged(np.vstack([noise, lead.lost]))
        is_readable = ~lies_in(peaks, unreadable)
        return Detection(peaks[is_readable], strength[is_readable].clip(0, 1), unreadable)

    def _probability_maps(self, signal: np.ndarray) -> np.ndarray:
        """Run the network over a normalised signal, piece by piece, and return `[MAPS, samples]`."""
        maps = np.empty((len(MAPS), len(signal)), np.float32)
        for start in range(0, len(signal), _PIECE):
            stop = min(start + _PIECE, len(signal))
            first = max(0, start - _MARGIN)
            with_margins = _sigmoid(self._logits(upright(signal[first : stop + _MARGIN]), STRIDE))
            maps[:, start:stop] = with_margins[:, start - first : stop - first]
        return maps


def _load_network(path: Path) -> "nn.Module":
    from ecg_lightning.detection.network import load_detector_network

    return load_detector_network(path)


def _sigmoid(logits: np.ndarray) -> np.ndarray:
    """NumPy's tanh uses the CPU's vector units, and SciPy's `expit` does not."""
    return (1 + np.tanh(logits / 2)) / 2


def _nearest_samples(positions: np.ndarray) -> np.ndarray:
    return np.round(positions).astype(np.int64)
