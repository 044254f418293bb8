"""The intervals between beats, and the heart rate that follows from them."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.intervals import overlaps
from ecg_lightning.prediction.labels import Labels, spans_of
from ecg_lightning.records.rhythms import ASYSTOLE, VF

_INTERVALS_PER_RATE = 8


@dataclass(frozen=True)
class HeartRate:
    """The heart rate through a recording.

    Attributes:
        time_s: The time of each value, `[values]`. There is none in unreadable signal, VF or asystole.
        bpm: The rate at that time, `[values]`, in beats a minute.
    """

    time_s: np.ndarray
    bpm: np.ndarray


def intervals_s(labels: Labels, asystole_up_to_s: float = 0, to_the_end: bool = False) -> np.ndarray:
    """Return the seconds from each beat to the next, `[beats - 1]`.

    An interval across an unreadable or unmarked stretch, VF or asystole is NaN.

    Args:
        labels: What was found in the recording.
        asystole_up_to_s: An asystole up to this length does count as an interval, unless it may be a lost signal.
        to_the_end: Whether to add the time from the last beat to the recording's end, which gives `[beats]`.
    """
    breaks = labels.episodes_of(VF.name)
    for asystole in labels.episodes_of(ASYSTOLE.name):
        if asystole.may_be_lost_signal or asystole.duration_s > asystole_up_to_s:
            breaks.append(asystole)
    spans = np.vstack([labels.unreadable.reshape(-1, 2), labels.unmarked, spans_of(breaks, labels.rate_hz)])

    sample = np.append(labels.beats.sample, labels.length) if to_the_end else labels.beats.sample
    is_interrupted = overlaps(sample[:-1], sample[1:], spans)
    return np.where(is_interrupted, np.nan, np.diff(sample) / labels.rate_hz)


def heart_rate(labels: Labels) -> HeartRate:
    """Measure the rate over every eight intervals in a row, or over all of them if there are fewer."""
    rr_s = intervals_s(labels)
    count = min(_INTERVALS_PER_RATE, len(rr_s))
    if not count:
        return HeartRate(np.empty(0), np.empty(0))
    total_s = np.convolve(rr_s, np.ones(count), "valid")
    bpm = 60 * count / total_s
    middle_beats = np.arange(len(bpm)) + count // 2
    time_s = labels.beats.sample[middle_beats] / labels.rate_hz
    is_known = np.isfinite(bpm)
    return HeartRate(time_s[is_known], bpm[is_known])


def means_between(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return the mean of `values[start:stop]` for each start and stop. NaN is skipped, and the mean of none is NaN."""
    is_known = np.isfinite(values)
    totals = np.append(0, np.cumsum(np.where(is_known, values, 0), dtype=float))
    counts = np.append(0, np.cumsum(is_known))
    starts = starts.clip(0, len(values))
    stops = stops.clip(starts, len(values))
    with np.errstate(invalid="ignore"):
        return (totals[stops] - totals[starts]) / (counts[stops] - counts[starts])
