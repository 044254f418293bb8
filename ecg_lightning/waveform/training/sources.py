"""Annotated records as the waveform model learns from them: a signal, and the class of each of its samples."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.intervals import runs_of
from ecg_lightning.detection.inputs import RATE_HZ, normalised
from ecg_lightning.records import BEAT_LABELS, Record
from ecg_lightning.waveform.classes import Waveform
from ecg_lightning.waveform.periods import SHORTEST_PERIOD_S, find_period

UNKNOWN = -1
"""The class of a sample that is not learned from."""

SLOWEST_VT_BPM = 135
"""Below this rate, a bundle branch block looks the same as VT, so only the beat model can tell."""

_CLASS_OF_NOTE = {
    "VT": Waveform.VT,
    "VF": Waveform.VF,
    "VFIB": Waveform.VF,
    "VFL": Waveform.VF,
    "ASYS": Waveform.ASYSTOLE,
    # These can hide VT, or look like it.
    "NOISE": UNKNOWN,
    "HGEA": UNKNOWN,
    "IVR": UNKNOWN,
}
_LONGEST_ORGANISED_RR_S = 2.5
_SLOWEST_VT_RR_S = 0.6
_SHORTEST_VT_S = 1  # a shorter run is left to the beat model
_SHORTEST_SURE_RR_S = 0.5  # where every beat is marked N, a faster rhythm may be VT

_REVIEWED_SAMPLES = 4 * RATE_HZ
_LEAST_VT_CORRELATION = 0.6
_SLOWEST_VF_HZ = 2
_MOST_SLOW_POWER = 0.5


@dataclass(frozen=True)
class Source:
    """A signal to cut training windows from.

    Attributes:
        signal: The network's input, `[samples]`.
        classes: The `Waveform` of each sample, or `UNKNOWN`.
    """

    signal: np.ndarray
    classes: np.ndarray


def of_one_class(signal: np.ndarray, rate_hz: float, waveform: Waveform) -> Source:
    """Make a source of a raw signal, `[samples]`, that is the same throughout."""
    network_input = normalised(signal, rate_hz)
    return Source(network_input, np.full(len(network_input), waveform, np.int8))


def from_rhythms(record: Record) -> Source:
    """Label a record whose rhythms are all annotated, as in VFDB."""
    source = of_one_class(record.signal_mv, record.rate_hz, Waveform.ORGANISED)
    _mark_rhythms(source, record)
    _review_vt_and_vf(source)
    return source


def from_classified_beats(record: Record) -> Source:
    """Label a record whose beats have their classes, as in MIT-BIH. A fast run of V beats is VT, marked so or not."""
    source = _organised_between_beats(record, shortest_rr_s=0)
    _mark_rhythms(source, record)
    source.classes[source.classes == Waveform.VT] = Waveform.ORGANISED

    peaks = _at_network_rate(record.beats.sample, record)
    is_ventricular = np.array([BEAT_LABELS[symbol] == "V" for symbol in record.beats.label], bool)
    is_fast = np.diff(peaks) < _SLOWEST_VT_RR_S * RATE_HZ
    for first, last in runs_of(is_ventricular[:-1] & is_ventricular[1:] & is_fast):
        start, stop = peaks[first], peaks[last]
        is_couplet = last - first == 1
        mean_rr_s = (stop - start) / (last - first) / RATE_HZ
        if stop - start >= _SHORTEST_VT_S * RATE_HZ and mean_rr_s < 60 / SLOWEST_VT_BPM:
            source.classes[start:stop] = Waveform.VT
        elif not is_couplet:
            source.classes[start:stop] = UNKNOWN
    return source


def from_unclassified_beats(record: Record) -> Source:
    """Label a record in which VF is marked, but VT need not be, as in CUDB."""
    source = _organised_between_beats(record, _SHORTEST_SURE_RR_S)
    _mark_rhythms(source, record)
    _review_vt_and_vf(source)
    return source


def _organised_between_beats(record: Record, shortest_rr_s: float) -> Source:
    signal = normalised(record.signal_mv, record.rate_hz)
    classes = np.full(len(signal), UNKNOWN, np.int8)
    peaks = _at_network_rate(record.beats.sample, record)
    rr_s = np.diff(peaks) / RATE_HZ
    for first, last in runs_of((rr_s >= shortest_rr_s) & (rr_s <= _LONGEST_ORGANISED_RR_S)):
        classes[peaks[first] : peaks[last]] = Waveform.ORGANISED
    return Source(signal, classes)


def _mark_rhythms(source: Source, record: Record) -> None:
    starts = _at_network_rate(record.rhythms.sample, record)
    stops = np.append(starts, len(source.signal))[1:]
    for start, stop, note in zip(starts, stops, record.rhythms.label, strict=True):
        if note in _CLASS_OF_NOTE:
            source.classes[start:stop] = _CLASS_OF_NOTE[note]


def _review_vt_and_vf(source: Source) -> None:
    """Correct by rule what an annotation holds for minutes, although the waveform changes.

    A VT that has lost its period has become VF. Slow, large waves in either are chest compressions, and are left out.
    """
    is_slow = np.fft.rfftfreq(_REVIEWED_SAMPLES, 1 / RATE_HZ) < _SLOWEST_VF_HZ
    for start in range(0, len(source.signal) - _REVIEWED_SAMPLES, _REVIEWED_SAMPLES):
        signal = source.signal[start : start + _REVIEWED_SAMPLES]
        classes = source.classes[start : start + _REVIEWED_SAMPLES]
        if not np.isin(classes, (Waveform.VT, Waveform.VF)).all():
            continue
        power = np.abs(np.fft.rfft(signal)) ** 2
        if power[is_slow].sum() > _MOST_SLOW_POWER * power.sum():
            classes[:] = UNKNOWN
        elif not _repeats_as_vt_does(signal):
            classes[:] = Waveform.VF


def _repeats_as_vt_does(signal: np.ndarray) -> bool:
    period = find_period(signal)
    return bool(period and period.correlation > _LEAST_VT_CORRELATION and period.samples > SHORTEST_PERIOD_S * RATE_HZ)


def _at_network_rate(samples: np.ndarray, record: Record) -> np.ndarray:
    return np.round(samples * RATE_HZ / record.rate_hz).astype(np.int64).clip(min=0)
