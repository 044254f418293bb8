"""Cutting real beats out of a record, and adding up copies of them to a rhythm that the databases lack."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecg_lightning.detection.inputs import RATE_HZ, normalised
from ecg_lightning.preprocessing.segmenter import gather
from ecg_lightning.records import Record

MADE_AT_HZ = 200
"""The sampling rate of a train."""

BEAT_TIME_S = np.arange(-0.3, 0.5, 1 / RATE_HZ)
"""The time of each sample of a beat, from its peak."""

_TAPER = np.interp(BEAT_TIME_S, (-0.2, -0.12, 0.36, 0.48), (0, 1, 1, 0))
_CLEAR_AFTER_S = 0.55  # the next beat must not lie in the cut
_QRS_REACH_S = 0.1
_SMALLEST_QRS = 0.5  # of the record's usual height
# A QRS complex's frequency is its RMS slope over its RMS height. Between these two, a beat could be of either kind.
_HIGHEST_WIDE_HZ = 7.5
_LOWEST_NARROW_HZ = 8.5
_CONDUCTED_SYMBOLS = ("N", "L", "R")

_ST_SHIFT_CHANCE = 0.6
_ST_SHIFT = (-0.7, 0.7)  # QRS heights
_ST_ONSET_S = (0.03, 0.08)
_ST_END_S = (0.12, 0.26)
_T_WAVE_S = (0.06, 0.16)

_QT_UNCHANGED_RR_S = 0.7
_HEIGHT_SPREAD = (0.02, 0.15)


@dataclass(frozen=True)
class CutBeats:
    """The beats of a record that stand clear of the next one, each kind as `[beats, samples]`.

    Attributes:
        wide: V beats that are plainly wide.
        narrow: Normal beats that are plainly narrow.
        conducted: Normal beats of any width, with those of bundle branch block.
    """

    wide: np.ndarray
    narrow: np.ndarray
    conducted: np.ndarray


def cut_beats(record: Record) -> CutBeats:
    """Cut the beats of a record, at the network's rate and in units of its QRS height."""
    peaks = np.round(record.beats.sample * RATE_HZ / record.rate_hz).astype(np.int64)
    first_samples = peaks + round(BEAT_TIME_S[0] * RATE_HZ)
    beats = gather(normalised(record.signal_mv, record.rate_hz), first_samples, len(BEAT_TIME_S)) * _TAPER
    qrs = beats[:, np.abs(BEAT_TIME_S) <= _QRS_REACH_S]
    is_clear = np.diff(peaks, append=peaks[-1]) > _CLEAR_AFTER_S * RATE_HZ
    is_usable = is_clear & (np.ptp(qrs, axis=1) > _SMALLEST_QRS)
    beats, qrs, symbols = beats[is_usable], qrs[is_usable], record.beats.label[is_usable]

    frequency_hz = np.diff(qrs).std(axis=1) / qrs.std(axis=1) * RATE_HZ / (2 * np.pi)
    return CutBeats(
        wide=beats[(symbols == "V") & (frequency_hz < _HIGHEST_WIDE_HZ)],
        narrow=beats[(symbols == "N") & (frequency_hz > _LOWEST_NARROW_HZ)],
        conducted=beats[np.isin(symbols, _CONDUCTED_SYMBOLS)],
    )


def maybe_with_st_shift(beat: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Often raise or lower a beat's ST segment, as ischaemia does. A narrow beat then looks wide at first sight."""
    if rng.random() >= _ST_SHIFT_CHANCE:
        return beat
    end_s = rng.uniform(*_ST_END_S)
    corners_s = (0, rng.uniform(*_ST_ONSET_S), end_s, end_s + rng.uniform(*_T_WAVE_S))
    return beat + rng.uniform(*_ST_SHIFT) * np.ptp(beat) * np.interp(BEAT_TIME_S, corners_s, (0, 1, 1, 0))


def train_of(beats: Sequence[np.ndarray], rr_s: np.ndarray, widening: float, rng: np.random.Generator) -> np.ndarray:
    """Add up beats to a signal at `MADE_AT_HZ`, which ends at the last one's peak.

    A T wave comes sooner at a higher rate, as by Bazett's formula.

    Args:
        beats: Each beat's samples.
        rr_s: The interval before each, `[beats]`.
        widening: The factor by which every beat is stretched in time.
        rng: Varies the beats' heights.
    """
    peaks_s = np.cumsum(rr_s)
    heights = rng.lognormal(0, rng.uniform(*_HEIGHT_SPREAD), len(beats))
    qt_factors = np.sqrt(np.minimum(1, rr_s / _QT_UNCHANGED_RR_S))
    after_qrs_s = (BEAT_TIME_S - _QRS_REACH_S).clip(min=0)
    time_s = np.arange(0, peaks_s[-1], 1 / MADE_AT_HZ)
    signal = np.zeros(len(time_s))
    for beat, peak_s, height, qt_factor in zip(beats, peaks_s, heights, qt_factors, strict=True):
        beat_time_s = widening * (BEAT_TIME_S - (1 - qt_factor) * after_qrs_s)
        signal += height * np.interp(time_s - peak_s, beat_time_s, beat)
    return signal
