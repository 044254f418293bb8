"""Running the trained waveform model."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import softmax

from ecg_lightning.core.errors import require
from ecg_lightning.core.shipped import MODELS
from ecg_lightning.detection.inputs import RATE_HZ, PreparedLead, upright
from ecg_lightning.detection.signal_model import SignalModel
from ecg_lightning.preprocessing.filters import rate_ratio
from ecg_lightning.preprocessing.segmenter import gather
from ecg_lightning.runtime.twins import Twins
from ecg_lightning.waveform.classes import STRIDE, Verdicts, Waveform
from ecg_lightning.waveform.periods import find_period

if TYPE_CHECKING:
    from torch import nn

BUNDLED = "waveform-1.pt"

_PIECE = 2**14  # samples that the network reads at a time
_MARGIN = 16 * STRIDE  # on each side of a piece; farther than the network sees
_SWING_SAMPLES = RATE_HZ // 2

_LEAST_VENTRICULAR_PROBABILITY = 0.1
_PERIOD_REACH = 2 * RATE_HZ
_MONOMORPHIC_CORRELATION = 0.7
_SLOWEST_FLUTTER_BPM = 245
_FASTEST_VT_BPM = 300


class WaveformModel(SignalModel):
    """Judges one lead of any rate, gain and polarity. It needs no detected beats.

    Args:
        network: A trained network. `WaveformModel.load()` gives a model with the bundled one.
    """

    @staticmethod
    @cache
    def load(path: Path = MODELS / BUNDLED) -> "WaveformModel":
        """Open a waveform model's file, by default the bundled one. The same path gives the same object again."""
        require(path.is_file(), f"The waveform model {path} does not exist.")
        return WaveformModel(Twins(path, _load_network, kind="waveform"))

    def __call__(self, signal_mv: np.ndarray, rate_hz: float, moments: np.ndarray) -> Verdicts:
        """Judge some moments of a raw signal.

        Args:
            signal_mv: The lead, `[samples]`. Missing samples are NaN.
            rate_hz: Its sampling rate.
            moments: Positions in it, `[moments]`, in samples.
        """
        return self.judge(PreparedLead.of(signal_mv, rate_hz), moments)

    def judge(self, lead: PreparedLead, moments: np.ndarray) -> Verdicts:
        """Do what a call does, for a signal that is already prepared."""
        positions = moments * float(rate_ratio(lead.rate_hz, RATE_HZ))
        signal = lead.normalised
        pieces = [self._judge_piece(signal, start) for start in range(0, len(signal), _PIECE)]
        by_class = np.concatenate(pieces, axis=1)
        judged_positions = STRIDE * np.arange(by_class.shape[1])
        columns = [np.interp(positions, judged_positions, probability) for probability in by_class]
        probabilities = _with_vt_or_vf_by_period(np.column_stack(columns), signal, positions)

        surroundings = gather(lead.filtered_mv, positions.astype(np.int64) - _SWING_SAMPLES // 2, _SWING_SAMPLES)
        return Verdicts(probabilities, np.ptp(surroundings, axis=1))

    def _judge_piece(self, signal: np.ndarray, start: int) -> np.ndarray:
        """Return the probabilities of the steps of the piece that begins at `start`, as `[classes, steps]`."""
        first = max(0, start - _MARGIN)
        with_margins = upright(signal[first : start + _PIECE + _MARGIN])
        probabilities = softmax(self._logits(with_margins, STRIDE), axis=0)
        first_step = (start - first) // STRIDE
        return probabilities[:, first_step : first_step + _PIECE // STRIDE]


def _load_network(path: Path) -> "nn.Module":
    from ecg_lightning.waveform.network import load_waveform_network

    return load_waveform_network(path)


def _with_vt_or_vf_by_period(probabilities: np.ndarray, signal: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Call it VT where one wave repeats too slowly for flutter, and VF where the waves come too fast for VT.

    The network cannot learn this well, because the databases often give both rhythms the same label.
    """
    of_either = probabilities[:, Waveform.VT] + probabilities[:, Waveform.VF]
    for moment in np.flatnonzero(of_either > _LEAST_VENTRICULAR_PROBABILITY):
        middle = int(positions[moment])
        period = find_period(signal[max(0, middle - _PERIOD_REACH) : middle + _PERIOD_REACH])
        if period is None:
            continue
        bpm = 60 * RATE_HZ / period.samples
        if bpm > _FASTEST_VT_BPM:
            probabilities[moment, [Waveform.VT, Waveform.VF]] = 0, of_either[moment]
        elif bpm < _SLOWEST_FLUTTER_BPM and period.correlation >= _MONOMORPHIC_CORRELATION:
            probabilities[moment, [Waveform.VT, Waveform.VF]] = of_either[moment], 0
    return probabilities
