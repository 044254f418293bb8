"""Rhythm windows described by their beats: a few typical waves, the sequence of beats, and summaries."""

from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.intervals import covered
from ecg_lightning.preprocessing.features import templates
from ecg_lightning.preprocessing.features.columns import Feature, stack_features
from ecg_lightning.preprocessing.features.measures import nan_median, nan_quantiles
from ecg_lightning.preprocessing.features.timing import is_same_rr
from ecg_lightning.preprocessing.features.waves import COMPRESSED_LENGTH, COMPRESSED_P_WAVE, compressed
from ecg_lightning.preprocessing.segmenter import Cuts

CHANNELS = ("median", "spread", "oddest")
"""A window's median beat, the beats' median distance from it at each sample, and the beat farthest from it."""

MOST_BEATS = 64
"""The sequence holds a window's first beats, up to this many, and is padded with zeros."""
SEQUENCE_FEATURES = {
    "is_beat": Feature("1 for a beat and 0 for padding."),
    "confidence": Feature("The detector's confidence in the beat.", gain=4, offset=-4),
    **templates.FEATURES,
}
"""The rows of the sequence, in order."""

# Fibrillation is irregular at every lag, also between beats of usual shape. Ectopy is not.
_RR_DIFFERENCES = {
    "rr_change": "successive log intervals",
    "two_beat_rr_change": "log intervals two beats apart",
    "three_beat_rr_change": "log intervals three beats apart",
    "usual_rr_change": "successive log intervals between beats of usual shape",
    "rr_deviation": "a log interval and the window's median",
}
_DIFFERENCE_QUANTILES = {"low": 0.25, "median": 0.5, "high": 0.9}
_RR_QUANTILES = {"shortest_rr": 0, "median_rr": 0.5, "longest_rr": 1}


def _irregularity_features() -> dict[str, Feature]:
    features = {}
    for difference, between in _RR_DIFFERENCES.items():
        for quantile, level in _DIFFERENCE_QUANTILES.items():
            meaning = f"Log of the {level} quantile of the absolute difference between {between}."
            features[f"{quantile}_{difference}"] = Feature(meaning, gain=0.7, offset=2)
    return features


_BEAT_SUMMARIES = _irregularity_features() | {
    "shortest_rr": Feature("Log of the shortest interval.", gain=3, offset=0.7),
    "median_rr": Feature("The median log interval.", gain=3, offset=0.7),
    "longest_rr": Feature("Log of the longest interval.", gain=3, offset=0.7),
    "same_rr": Feature("Log of the share of pairs of intervals that are equal.", offset=1),
    "same_rr_twice": Feature("Log of the share of pairs that are equal and follow an equal pair.", offset=1),
    "p_slope_range": Feature("Log range of the slopes of the median beat's P wave.", offset=2),
    "p_spread": Feature("Log mean of the `spread` channel over the P wave.", offset=2),
    "unusual_share": Feature("The share of beats whose QRS complex is unlike the template's.", gain=3),
    "median_confidence": Feature("The beats' median `confidence`."),
    "median_qrs_likeness": Feature("The beats' median `qrs_likeness`."),
    "median_p_likeness": Feature("The beats' median `p_likeness`."),
    "median_t_likeness": Feature("The beats' median `t_likeness`."),
}
SUMMARIES = _BEAT_SUMMARIES | {"unreadable_share": Feature("The share of the window that is unreadable.", gain=3)}
"""The summaries of a window, in order."""

SEQUENCE_SIZE = len(SEQUENCE_FEATURES) * MOST_BEATS
"""The auxiliary features start with this many, as `[SEQUENCE_FEATURES, MOST_BEATS]`. The `SUMMARIES` follow."""
AUX_FEATURES = SEQUENCE_SIZE + len(SUMMARIES)
"""The number of auxiliary features."""

_FEWEST_BEATS = 3  # the summaries need two intervals
_WINDOWS_PER_BLOCK = 192
_SPREAD_GAIN = 3
_USUAL_QRS_LIKENESS = -0.4  # a correlation of 0.8 before scaling
_LOG_FLOOR = 0.01


@dataclass(frozen=True)
class _WindowBeats:
    """The numbers of each window's first beat, and of the one after its last."""

    start: np.ndarray
    stop: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        return self.stop - self.start

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Turn `[beats, ...]` into `[windows, ..., beats of the fullest window]`, padded with NaN."""
        beat_numbers = self.start[:, None] + np.arange(self.counts.max())
        is_padding = beat_numbers >= self.stop[:, None]
        gathered = values[np.minimum(beat_numbers, len(values) - 1)].astype(np.float32, copy=False)
        gathered[is_padding] = np.nan
        return np.ascontiguousarray(np.moveaxis(gathered, 1, -1))


def describe_windows(
    signal: np.ndarray, span: np.ndarray, peaks: np.ndarray, confidence: np.ndarray, unreadable: np.ndarray
) -> Cuts:
    """Describe windows by their beats. One with fewer than three has only its unreadable share, and zeros.

    Args:
        signal: `[samples]`, at 200 Hz.
        span: The start and stop of each window, `[windows, 2]`.
        peaks: The positions of all the signal's beats.
        confidence: The detector's confidence in each beat, from 0 to 1.
        unreadable: Rows of (start, stop), in order.
    """
    waves = np.zeros((len(span), len(CHANNELS), COMPRESSED_LENGTH), np.float32)
    sequences = np.zeros((len(span), len(SEQUENCE_FEATURES), MOST_BEATS), np.float32)
    summaries = np.zeros((len(span), len(_BEAT_SUMMARIES)), np.float32)

    start, stop = peaks.searchsorted(span).T
    usable = np.flatnonzero(stop - start >= _FEWEST_BEATS)
    if len(usable):
        beats = templates.relative_beats(signal, peaks)
        beat_waves = compressed(beats.wave)
        scaled_confidence = SEQUENCE_FEATURES["confidence"].scaled(confidence)
        is_beat = np.ones(len(peaks))
        beat_features = np.column_stack([is_beat, scaled_confidence, beats.features])
        for first in range(0, len(usable), _WINDOWS_PER_BLOCK):
            rows = usable[first : first + _WINDOWS_PER_BLOCK]
            windows = _WindowBeats(start[rows], stop[rows])
            waves[rows] = _typical_waves(windows.gather(beat_waves))
            first_beats = windows.gather(beat_features)[:, :, :MOST_BEATS]
            sequences[rows, :, : first_beats.shape[2]] = np.nan_to_num(first_beats)
            summaries[rows] = _summarise(windows, beats, scaled_confidence, waves[rows])

    unreadable_share = _scaled_unreadable_share(span.clip(0, len(signal)), unreadable)
    aux = np.column_stack([sequences.reshape(len(span), -1), summaries, unreadable_share])
    return Cuts(waves, aux, span)


def _scaled_unreadable_share(span: np.ndarray, unreadable: np.ndarray) -> np.ndarray:
    start, stop = span.T
    unreadable_samples = covered(start, stop, unreadable)
    samples = np.maximum(stop - start, 1)
    return (SUMMARIES["unreadable_share"].gain * unreadable_samples / samples).astype(np.float32)


def _typical_waves(beat_waves: np.ndarray) -> np.ndarray:
    """Turn `[windows, samples, beats]` into `[windows, CHANNELS, samples]`."""
    median = nan_median(beat_waves).astype(np.float32)
    deviation = np.abs(beat_waves - median[..., None])
    spread = _SPREAD_GAIN * nan_median(deviation)
    oddest_beat = np.nanargmax(deviation.sum(axis=1), axis=1)
    oddest = beat_waves[np.arange(len(beat_waves)), :, oddest_beat]
    return np.stack([median, spread, oddest], axis=1)


def _summarise(
    windows: _WindowBeats, beats: templates.RelativeBeats, scaled_confidence: np.ndarray, waves: np.ndarray
) -> np.ndarray:
    log_rr = windows.gather(np.log(beats.rr_s))[:, 1:]  # the first beat's interval starts before the window
    is_usual = windows.gather(beats.feature("qrs_likeness") > _USUAL_QRS_LIKENESS)
    measurements = {
        "unusual_share": 1 - np.nanmean(is_usual, axis=1),
        "median_confidence": nan_median(windows.gather(scaled_confidence)),
    }
    for name in ("qrs_likeness", "p_likeness", "t_likeness"):
        measurements[f"median_{name}"] = nan_median(windows.gather(beats.feature(name)))
    measurements |= _named_quantiles(log_rr, _RR_QUANTILES)
    measurements |= _irregularity(log_rr, is_usual)
    measurements |= _equal_intervals(log_rr, interval_counts=windows.counts - 1)
    measurements |= _p_wave_shape(waves)
    return stack_features(_BEAT_SUMMARIES, measurements)


def _named_quantiles(values: np.ndarray, levels: dict[str, float]) -> dict[str, np.ndarray]:
    quantiles = nan_quantiles(values, list(levels.values()))
    return dict(zip(levels, quantiles.T, strict=True))


def _irregularity(log_rr: np.ndarray, is_usual: np.ndarray) -> dict[str, np.ndarray]:
    differences = {
        "rr_change": np.diff(log_rr),
        "two_beat_rr_change": log_rr[:, 2:] - log_rr[:, :-2],
        "three_beat_rr_change": log_rr[:, 3:] - log_rr[:, :-3],
        "usual_rr_change": np.diff(_between_usual_beats(log_rr, is_usual)),
        "rr_deviation": log_rr - nan_median(log_rr)[:, None],
    }
    measurements = {}
    for name, difference in differences.items():
        for quantile, size in _named_quantiles(np.abs(difference), _DIFFERENCE_QUANTILES).items():
            measurements[f"{quantile}_{name}"] = np.log(size + _LOG_FLOOR)
    return measurements


def _between_usual_beats(log_rr: np.ndarray, is_usual: np.ndarray) -> np.ndarray:
    """Keep the intervals with a usual beat at both ends, and move them to the front of each row, before the NaN."""
    both_usual = (is_usual[:, :-1] == 1) & (is_usual[:, 1:] == 1)
    kept = np.where(both_usual, log_rr, np.nan)
    kept_first = np.isnan(kept).argsort(axis=1, kind="stable")
    return np.take_along_axis(kept, kept_first, axis=1)


def _equal_intervals(log_rr: np.ndarray, interval_counts: np.ndarray) -> dict[str, np.ndarray]:
    """Compare every interval with every other, and with itself, so that no share is 0."""
    is_equal = is_same_rr(log_rr[:, :, None], log_rr[:, None, :])
    is_equal_twice = is_equal[:, 1:, 1:] & is_equal[:, :-1, :-1]
    return {
        "same_rr": np.log(is_equal.sum(axis=(1, 2)) / interval_counts**2),
        "same_rr_twice": np.log(is_equal_twice.sum(axis=(1, 2)) / (interval_counts - 1) ** 2),
    }


def _p_wave_shape(waves: np.ndarray) -> dict[str, np.ndarray]:
    median = waves[:, CHANNELS.index("median"), COMPRESSED_P_WAVE]
    spread = waves[:, CHANNELS.index("spread"), COMPRESSED_P_WAVE]
    slope_range = np.ptp(np.diff(median), axis=1)
    return {
        "p_slope_range": np.log(slope_range + _LOG_FLOOR),
        "p_spread": np.log(spread.mean(axis=1) + _LOG_FLOOR),
    }
