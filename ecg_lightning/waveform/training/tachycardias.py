"""Tachycardias made by repeating a real beat, since the databases have few patients with VT and fewer with fast SVT.

Wide V beats make VT, and narrow normal beats make SVT in just the same way, so that only the beat tells them apart.
Wide beats at a lower rate stand for bundle branch block, pacing and escape rhythms.
A pair of numbers is the range of a uniform draw.
"""

from collections.abc import Iterator

import numpy as np

from ecg_lightning.detection.inputs import RATE_HZ, normalised
from ecg_lightning.preprocessing.segmenter import gather
from ecg_lightning.records import Record
from ecg_lightning.waveform.classes import Waveform
from ecg_lightning.waveform.training.sources import SLOWEST_VT_BPM, Source, of_one_class

_DURATION_S = 20
_MADE_AT_HZ = 200
_TACHYCARDIAS_PER_KIND = 6  # from each record
_PACED_PER_KIND = 2

_BEAT_TIME_S = np.arange(-0.3, 0.5, 1 / RATE_HZ)
_TAPER = np.interp(_BEAT_TIME_S, (-0.2, -0.12, 0.36, 0.48), (0, 1, 1, 0))
_CLEAR_AFTER_S = 0.55  # the next beat must not lie in the cut
_QRS_REACH_S = 0.1
_SMALLEST_QRS = 0.5  # of the record's usual height
# A QRS complex's frequency is its RMS slope over its RMS height. Between these two, a beat could be of either kind.
_HIGHEST_WIDE_HZ = 7.5
_LOWEST_NARROW_HZ = 9.5

_VT_BPM = (SLOWEST_VT_BPM, 290)
_WIDE_ORGANISED_BPM = (25, 120)
_PACED_BPM = (50, 115)
_SPIKE_HEIGHT = (0.5, 6)
_SPIKES_BEFORE_PEAK_S = ((0.03, 0.09), (0.16, 0.25))
_SVT_BPM = (100, 240)
_VT_WIDENING = (0.95, 1.35)
_QT_UNCHANGED_RR_S = 0.7
_RR_SPREAD = (0.003, 0.04)
_IRREGULAR_SVT_CHANCE = 0.3  # as in fast AF
_IRREGULAR_RR_SPREAD = 0.2
_HEIGHT_SPREAD = (0.02, 0.15)


def tachycardias(record: Record, rng: np.random.Generator) -> Iterator[Source]:
    """Yield some rhythms from a record's wide V beats, and some SVT from its narrow normal beats, if it has any."""
    peaks = np.round(record.beats.sample * RATE_HZ / record.rate_hz).astype(np.int64)
    first_samples = peaks + round(_BEAT_TIME_S[0] * RATE_HZ)
    beats = gather(normalised(record.signal_mv, record.rate_hz), first_samples, len(_BEAT_TIME_S)) * _TAPER
    qrs = beats[:, np.abs(_BEAT_TIME_S) <= _QRS_REACH_S]
    is_clear = np.diff(peaks, append=peaks[-1]) > _CLEAR_AFTER_S * RATE_HZ
    is_usable = is_clear & (np.ptp(qrs, axis=1) > _SMALLEST_QRS)
    beats, qrs, symbols = beats[is_usable], qrs[is_usable], record.beats.label[is_usable]

    frequency_hz = np.diff(qrs).std(axis=1) / qrs.std(axis=1) * RATE_HZ / (2 * np.pi)
    wide = beats[(symbols == "V") & (frequency_hz < _HIGHEST_WIDE_HZ)]
    narrow = beats[(symbols == "N") & (frequency_hz > _LOWEST_NARROW_HZ)]
    for beat in rng.permutation(wide)[:_TACHYCARDIAS_PER_KIND]:
        signal = _repeated(beat, rng.uniform(*_VT_BPM), rng.uniform(*_RR_SPREAD), rng.uniform(*_VT_WIDENING), rng)
        yield of_one_class(signal, _MADE_AT_HZ, Waveform.VT)
        signal = _repeated(beat, rng.uniform(*_WIDE_ORGANISED_BPM), rng.uniform(*_RR_SPREAD), 1, rng)
        yield of_one_class(signal, _MADE_AT_HZ, Waveform.ORGANISED)
    for beat in [*rng.permutation(wide)[:_PACED_PER_KIND], *rng.permutation(narrow)[:_PACED_PER_KIND]]:
        signal = _repeated(_with_pacing_spikes(beat, rng), rng.uniform(*_PACED_BPM), min(_RR_SPREAD), 1, rng)
        yield of_one_class(signal, _MADE_AT_HZ, Waveform.ORGANISED)
    for beat in rng.permutation(narrow)[:_TACHYCARDIAS_PER_KIND]:
        is_irregular = rng.random() < _IRREGULAR_SVT_CHANCE
        rr_spread = _IRREGULAR_RR_SPREAD if is_irregular else rng.uniform(*_RR_SPREAD)
        signal = _repeated(beat, rng.uniform(*_SVT_BPM), rr_spread, 1, rng)
        yield of_one_class(signal, _MADE_AT_HZ, Waveform.ORGANISED)


def _with_pacing_spikes(beat: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Add a ventricular spike, and perhaps an atrial one. A monitor can draw them far taller than the beat."""
    paced = beat.copy()
    height = np.exp(rng.uniform(*np.log(_SPIKE_HEIGHT)))
    for before_peak_s in _SPIKES_BEFORE_PEAK_S[: rng.integers(len(_SPIKES_BEFORE_PEAK_S)) + 1]:
        sample = _BEAT_TIME_S.searchsorted(-rng.uniform(*before_peak_s))
        paced[sample : sample + 2] += height * rng.choice([-1, 1]) * np.array([1, -rng.random()])
    return paced


def _repeated(beat: np.ndarray, bpm: float, rr_spread: float, widening: float, rng: np.random.Generator) -> np.ndarray:
    """Add up copies of a beat at `_MADE_AT_HZ`. Its T wave comes sooner at a higher rate, as by Bazett's formula."""
    rr_s = 60 / bpm
    qt_factor = np.sqrt(min(1, rr_s / _QT_UNCHANGED_RR_S))
    after_qrs_s = (_BEAT_TIME_S - _QRS_REACH_S).clip(min=0)
    beat_time_s = widening * (_BEAT_TIME_S - (1 - qt_factor) * after_qrs_s)

    count = round(_DURATION_S / rr_s)
    peaks_s = np.cumsum(rr_s * rng.lognormal(0, rr_spread, count))
    heights = rng.lognormal(0, rng.uniform(*_HEIGHT_SPREAD), count)
    time_s = np.arange(0, peaks_s[-1], 1 / _MADE_AT_HZ)
    signal = np.zeros(len(time_s))
    for peak_s, height in zip(peaks_s, heights, strict=True):
        signal += height * np.interp(time_s - peak_s, beat_time_s, beat)
    return signal
