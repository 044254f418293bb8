"""Beats measured against a template, the patient's dominant beat. Only the signal and the beats' positions are used."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
import scipy  # which imports ndimage when it is first used, so that listing databases stays quick

from ecg_lightning.preprocessing.features.columns import BEAT_FEATURE_LIMIT, Feature, column_number, stack_features
from ecg_lightning.preprocessing.features.measures import (
    centred,
    correlation,
    detrended,
    previous_values,
    rms,
    row_medians,
    running_percentile,
)
from ecg_lightning.preprocessing.features.timing import compressed_change, local_rr, sinus_rr
from ecg_lightning.preprocessing.features.waves import AFTER, BEFORE, P_WAVE, QRS, RATE_HZ, ST_T
from ecg_lightning.preprocessing.segmenter import gather, rr_intervals

FEATURES = {
    "rr_vs_local": Feature("Log of the RR interval before the beat over the local median interval.", gain=4),
    "rr_vs_sinus": Feature("Log of that interval over the estimated sinus interval.", gain=3),
    "rr_change": Feature("Compressed log of that interval over the one before it."),
    "rr": Feature("Log of that interval.", gain=2),
    "qrs_likeness": Feature("Correlation of the QRS complex with the template's.", gain=2, offset=-2),
    "qrs_distance": Feature("Log RMS difference from the template's QRS complex, above the nearby beats' level."),
    "qrs_size": Feature("Log of the QRS complex's RMS over the template's.", gain=2),
    "qrs_sharpness": Feature("Log of the QRS complex's RMS slope for its size, over the template's.", gain=3),
    "previous_qrs_likeness": Feature("Correlation of the QRS complex with the previous beat's.", gain=2, offset=-2),
    "p_likeness": Feature("Correlation of the P wave with the template's."),
    "p_distance": Feature("Log RMS difference from the template's P wave, above the nearby beats' level."),
    "t_likeness": Feature("Correlation of the ST segment and T wave with the template's."),
}
"""The columns of `RelativeBeats.features`, in order."""

_BASELINE_STEP = 4  # a window's baseline is the median of every fourth sample
_LARGEST_SHIFT = 8  # samples
_SMALLEST_QRS_HEIGHT = 1e-9  # a flat template is not divided by zero

_BEATS_PER_TEMPLATE = 64
_TEMPLATE_REACH = 96  # further beats on each side that a template is made from
_MEAN_RR_BEATS = 8
_EARLY_SHARE = 0.6  # of the beats, which a template leaves out

_QRS_DISTANCE_FLOOR = 0.05
_DISTANCE_LEVEL_BEATS = 33
_DISTANCE_LEVEL_PERCENTILE = 30


@dataclass(frozen=True)
class RelativeBeats:
    """Beats beside their templates.

    Waves are in units of the template's QRS height, with that QRS upright, so gain and polarity make no difference.

    Attributes:
        wave: The window around each beat, `[beats, samples]`.
        template: The dominant beat at each beat's time, `[beats, samples]`.
        features: `[beats, FEATURES]`.
        rr_s: The interval before each beat, in seconds.
    """

    wave: np.ndarray
    template: np.ndarray
    features: np.ndarray
    rr_s: np.ndarray

    def feature(self, name: str) -> np.ndarray:
        """Return one scaled column of `features`, `[beats]`."""
        return self.features[:, column_number(FEATURES, name)]


_measured: ContextVar[list[tuple[np.ndarray, np.ndarray, RelativeBeats]]] = ContextVar("measured_beats")


@contextmanager
def measuring_beats_once() -> Iterator[None]:
    """Let the segmenters that cut the same beats of the same signal inside this block share their `relative_beats`."""
    token = _measured.set([])
    try:
        yield
    finally:
        _measured.reset(token)


def relative_beats(signal: np.ndarray, peaks: np.ndarray) -> RelativeBeats:
    """Measure at least one beat of a signal at `RATE_HZ` against the template. `peaks` are sample positions."""
    measured = _measured.get([])
    for earlier_signal, earlier_peaks, beats in measured:
        if np.array_equal(peaks, earlier_peaks) and np.array_equal(signal, earlier_signal):
            return beats
    beats = _measure(signal, peaks)
    measured.append((signal, peaks, beats))
    return beats


def _measure(signal: np.ndarray, peaks: np.ndarray) -> RelativeBeats:
    rr_s = rr_intervals(peaks, RATE_HZ)
    template = _templates(_windows(signal, peaks), rr_s)
    wave = _windows(signal, _aligned_peaks(signal, peaks, template))

    unit = _signed_qrs_height(template)[:, None]
    wave = wave / unit
    template = template / unit

    measurements = _timing(rr_s) | _qrs_shape(wave, template) | _p_and_t_shape(wave, template)
    features = stack_features(FEATURES, measurements).clip(-BEAT_FEATURE_LIMIT, BEAT_FEATURE_LIMIT)
    return RelativeBeats(wave, template, features, rr_s)


def above_nearby_level(distance: np.ndarray, window: int) -> np.ndarray:
    """Subtract from each beat's log distance a low percentile of those of the `window` beats around it."""
    return distance - running_percentile(distance, window, _DISTANCE_LEVEL_PERCENTILE)


def _windows(signal: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Cut the window around each peak, and subtract its baseline."""
    windows = gather(signal, peaks - BEFORE, BEFORE + AFTER)
    baselines = row_medians(windows[:, ::_BASELINE_STEP])
    return windows - baselines[:, None]


def _templates(wave: np.ndarray, rr_s: np.ndarray) -> np.ndarray:
    """Take the running median of the beats that come late. Ectopic beats come early, so it stays clean in bigeminy."""
    geometric_mean_rr_s = np.exp(scipy.ndimage.uniform_filter1d(np.log(rr_s), _MEAN_RR_BEATS))
    lateness = rr_s / geometric_mean_rr_s
    template = np.empty_like(wave)
    for start in range(0, len(wave), _BEATS_PER_TEMPLATE):
        stop = start + _BEATS_PER_TEMPLATE
        nearby = slice(max(0, start - _TEMPLATE_REACH), stop + _TEMPLATE_REACH)
        ranked = np.sort(lateness[nearby])
        is_late = lateness[nearby] >= ranked[int(_EARLY_SHARE * len(ranked))]
        late_waves = wave[nearby][is_late]
        template[start:stop] = row_medians(late_waves.T)
    return template


def _aligned_peaks(signal: np.ndarray, peaks: np.ndarray, template: np.ndarray) -> np.ndarray:
    """Move each peak to where its QRS complex fits the template's best.

    Annotators and detectors place a peak a few samples apart, which would look like a change of shape.
    """
    qrs_length = QRS.stop - QRS.start
    qrs_starts = peaks - BEFORE + QRS.start
    searched = gather(signal, qrs_starts - _LARGEST_SHIFT, qrs_length + 2 * _LARGEST_SHIFT)
    qrs_at_each_shift = np.lib.stride_tricks.sliding_window_view(searched, qrs_length, axis=1)
    fit = np.einsum("bsk,bk->bs", qrs_at_each_shift, centred(template[:, QRS]))
    return peaks + fit.argmax(axis=1) - _LARGEST_SHIFT


def _signed_qrs_height(template: np.ndarray) -> np.ndarray:
    """Return each template's QRS height, negative where the complex points down."""
    qrs = template[:, QRS]
    height = np.maximum(np.ptp(qrs, axis=1), _SMALLEST_QRS_HEIGHT)
    skew = (qrs * qrs * qrs).sum(axis=1)
    return np.where(skew < 0, -height, height).astype(np.float32)


def _timing(rr_s: np.ndarray) -> dict[str, np.ndarray]:
    log_rr = np.log(rr_s)
    return {
        "rr_vs_local": log_rr - local_rr(log_rr),
        "rr_vs_sinus": log_rr - sinus_rr(log_rr),
        "rr_change": compressed_change(log_rr - previous_values(log_rr)),
        "rr": log_rr,
    }


def _qrs_shape(wave: np.ndarray, template: np.ndarray) -> dict[str, np.ndarray]:
    qrs = centred(wave[:, QRS])
    template_qrs = centred(template[:, QRS])
    size = rms(qrs)
    template_size = rms(template_qrs)
    distance = np.log(rms(qrs - template_qrs) / template_size + _QRS_DISTANCE_FLOOR)
    sharpness = rms(np.diff(qrs)) / size
    template_slope = rms(np.diff(template_qrs))
    return {
        "qrs_likeness": correlation(qrs, template_qrs),
        "qrs_distance": above_nearby_level(distance, _DISTANCE_LEVEL_BEATS),
        "qrs_size": np.log(size / template_size),
        "qrs_sharpness": np.log(sharpness * template_size / template_slope),
        "previous_qrs_likeness": correlation(qrs, previous_values(qrs)),
    }


def _p_and_t_shape(wave: np.ndarray, template: np.ndarray) -> dict[str, np.ndarray]:
    p_wave = detrended(wave[:, P_WAVE])
    template_p_wave = detrended(template[:, P_WAVE])
    p_distance = np.log(rms(p_wave - template_p_wave))
    return {
        "p_likeness": correlation(p_wave, template_p_wave),
        "p_distance": above_nearby_level(p_distance, _DISTANCE_LEVEL_BEATS),
        "t_likeness": correlation(centred(wave[:, ST_T]), centred(template[:, ST_T])),
    }
