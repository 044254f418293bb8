"""A plan of how to change each beat of a record, and the signal that results from it.

Each beat is taken apart into its P wave and the rest. The plan moves and scales the parts, and they are added up
again, so a stretch that the plan leaves alone comes out as it was.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ecg_lightning.preprocessing.segmenter import gather
from ecg_lightning.records import Annotations, Record

SHORTEST_RR_S = 0.35
"""Outside short VT and SVT, no beat is planned to come sooner than this after another."""
NOT_RELABELLED = ""
"""The label of a beat that the plan does not turn into an ectopic one."""

_WAVE_BEFORE_S = 0.3
_WAVE_AFTER_S = 0.5
_LONGEST_LEAD_IN_S = 0.26  # a beat starts this long before its R peak, so that it holds its P wave
_LONGEST_LEAD_IN_SHARE = 0.45  # of the RR interval, so that it leaves the T wave to the beat before
_BASELINE_WINDOW_S = 0.03
_P_END_S = 0.055  # before the R peak
_P_FADE_S = 0.03
_QRS_REACH_S = 0.06
_SAWTOOTH_HARMONICS = (1, 0.35, 0.12)


class BeatPlan:
    """A plan has a row for each beat of a record. At first it changes nothing.

    Attributes:
        record: The record as it was.
        time_s: The time of each sample of an added wave, from the R peak, `[samples]`.
        rr_s: From when the beat before was due to when this one is due, `[beats]`.
        early_s: How long before it is due the QRS complex comes, while the P wave stays, `[beats]`.
        p_gain: Multiplies the P wave, `[beats]`.
        qrs_gain: Multiplies the QRS complex and the T wave, `[beats]`.
        added: A wave to add around each beat, in units of the record's QRS height, `[beats, samples]`.
        atrial_hz: The rate of the fibrillation or flutter waves that run through each beat, `[beats]`.
        atrial_height: Their amplitude, in units of the record's QRS height, `[beats]`.
        label: `S` or `V` for a beat that is made ectopic, `[beats]`.
    """

    def __init__(self, record: Record) -> None:
        self.record = record
        peaks = record.beats.sample
        self.time_s = wave_offsets(record.rate_hz) / record.rate_hz
        self.rr_s = np.diff(peaks, prepend=peaks[0]) / record.rate_hz
        self.early_s = np.zeros(len(peaks))
        self.p_gain = np.ones(len(peaks))
        self.qrs_gain = np.ones(len(peaks))
        self.added = np.zeros((len(peaks), len(self.time_s)), np.float32)
        self.atrial_hz = np.zeros(len(peaks))
        self.atrial_height = np.zeros(len(peaks))
        self.label = np.full(len(peaks), NOT_RELABELLED)

    def blend(self, beats: np.ndarray, shape: np.ndarray, share: np.ndarray) -> None:
        """Replace a `share [beats]` of these beats' QRS complex and T wave with `shape [samples]`."""
        self.qrs_gain[beats] *= 1 - share
        self.added[beats] += share[:, None] * shape

    def render(self) -> Record:
        """Build the record that the plan describes. It has no rhythm annotations."""
        record = self.record
        peaks = record.beats.sample
        due = peaks[0] + np.cumsum(self._in_samples(self.rr_s))
        new_peaks = due - self._in_samples(self.early_s)
        new_length = len(record.signal_mv) + due[-1] - peaks[-1]

        lead_in = _lead_in(record)
        starts = peaks - lead_in
        baseline_at_starts = _smoothed(record)[starts]
        time = np.arange(len(record.signal_mv))
        waves = record.signal_mv - np.interp(time, starts, baseline_at_starts)
        beat = _beat_of_each_sample(starts, len(time))
        before_peak_s = (peaks[beat] - time) / record.rate_hz
        p_waves = waves * ((before_peak_s - _P_END_S) / _P_FADE_S).clip(0, 1)
        qrs_and_t_waves = waves - p_waves

        signal = np.interp(np.arange(new_length), new_peaks - lead_in, baseline_at_starts)
        _add_at(signal, time + (due - peaks)[beat], p_waves * self.p_gain[beat])
        _add_at(signal, time + (new_peaks - peaks)[beat], qrs_and_t_waves * self.qrs_gain[beat])
        around_new_peaks = new_peaks[:, None] + wave_offsets(record.rate_hz)
        qrs_height_mv = _qrs_height_mv(record)
        _add_at(signal, around_new_peaks.ravel(), qrs_height_mv * self.added.ravel())
        signal += qrs_height_mv * self._atrial_waves(due, new_length)

        labels = np.where(self.label == NOT_RELABELLED, record.beats.label, self.label)
        beats = Annotations(new_peaks, labels)
        return replace(record, signal_mv=signal.astype(np.float32), beats=beats, rhythms=Annotations())

    def _atrial_waves(self, due: np.ndarray, length: int) -> np.ndarray:
        """Draw one rounded sawtooth through all beats, `[length]`. It is flat where no beat asks for it."""
        height = np.interp(np.arange(length), due, self.atrial_height)
        shown = np.flatnonzero(height)
        phase = 2 * np.pi * np.cumsum(np.interp(shown, due, self.atrial_hz)) / self.record.rate_hz
        height[shown] *= sum(gain * np.sin(order * phase) for order, gain in enumerate(_SAWTOOTH_HARMONICS, 1))
        return height

    def _in_samples(self, seconds: np.ndarray) -> np.ndarray:
        return np.round(seconds * self.record.rate_hz).astype(np.int64)


def wave_offsets(rate_hz: float) -> np.ndarray:
    """Return the positions of an added wave's samples, counted from the R peak."""
    return np.arange(-round(_WAVE_BEFORE_S * rate_hz), round(_WAVE_AFTER_S * rate_hz))


def _lead_in(record: Record) -> np.ndarray:
    """How many samples before its R peak each beat starts."""
    rr_samples = np.diff(record.beats.sample, prepend=0)
    return np.minimum(_LONGEST_LEAD_IN_S * record.rate_hz, _LONGEST_LEAD_IN_SHARE * rr_samples).astype(np.int64)


def _smoothed(record: Record) -> np.ndarray:
    window = max(1, round(_BASELINE_WINDOW_S * record.rate_hz))
    return ndimage.uniform_filter1d(record.signal_mv, window)


def _beat_of_each_sample(starts: np.ndarray, length: int) -> np.ndarray:
    """A beat lasts until the next one starts. The first also takes all that comes before it."""
    boundaries = np.concatenate([[0], starts[1:], [length]])
    return np.repeat(np.arange(len(starts)), np.diff(boundaries))


def _qrs_height_mv(record: Record) -> float:
    reach = round(_QRS_REACH_S * record.rate_hz)
    complexes = gather(record.signal_mv, record.beats.sample - reach, 2 * reach)
    return np.median(np.ptp(complexes, axis=1))


def _add_at(signal: np.ndarray, positions: np.ndarray, values: np.ndarray) -> None:
    """Add values at positions that may repeat. Those past the end are dropped."""
    length = len(signal)
    sums = np.bincount(positions.clip(0, length), weights=values, minlength=length + 1)
    signal += sums[:length]
