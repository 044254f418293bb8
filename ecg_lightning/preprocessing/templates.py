"""Beats measured against the patient's own dominant beat. Only the signal and the beats' positions are used."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ecg_lightning.preprocessing.segmenter import gather, rr_intervals

RATE_HZ = 200
BEFORE, AFTER = 72, 88
"""Samples each side of the R peak, at `RATE_HZ`."""
FEATURES = 12

_P, _QRS, _ST_T = slice(BEFORE - 56, BEFORE - 14), slice(BEFORE - 16, BEFORE + 20), slice(BEFORE + 20, BEFORE + 80)
_LARGEST_SHIFT = 4
_BEATS_PER_TEMPLATE, _TEMPLATE_REACH = 32, 96


@dataclass(frozen=True)
class RelativeBeats:
    """`wave` and `template` are `[beats, samples]`, in units of the template's QRS height, with that QRS upright.

    So gain and polarity make no difference. `features` is `[beats, FEATURES]`; see `_features`.
    """

    wave: np.ndarray
    template: np.ndarray
    features: np.ndarray
    rr_s: np.ndarray


def relative_beats(signal: np.ndarray, peaks: np.ndarray) -> RelativeBeats:
    """For at least one beat of a signal at `RATE_HZ`."""
    rr_s = rr_intervals(peaks, RATE_HZ)
    template = _templates(_windows(signal, peaks), rr_s)
    # Annotators and detectors place a peak a few samples apart, which would look like a change of shape.
    near = gather(signal, peaks - BEFORE + _QRS.start - _LARGEST_SHIFT, _QRS.stop - _QRS.start + 2 * _LARGEST_SHIFT)
    shifted = np.lib.stride_tricks.sliding_window_view(near, _QRS.stop - _QRS.start, axis=1)
    shift = np.einsum("bsk,bk->bs", shifted, _centred(template[:, _QRS])).argmax(axis=1) - _LARGEST_SHIFT
    wave = _windows(signal, peaks + shift)
    qrs = template[:, _QRS]
    unit = (np.where((qrs**3).sum(axis=1) < 0, -1, 1) * np.maximum(np.ptp(qrs, axis=1), 1e-9)).astype(np.float32)
    wave, template = wave / unit[:, None], template / unit[:, None]
    return RelativeBeats(wave, template, _features(wave, template, rr_s), rr_s)


def running(values: np.ndarray, beats: int, percentile: float = 50) -> np.ndarray:
    mirrored = np.pad(values, beats // 2, mode="symmetric")
    return ndimage.percentile_filter(mirrored, percentile, size=beats)[beats // 2 :][: len(values)]


def squashed(wave: np.ndarray) -> np.ndarray:
    """At half the rate, with P waves enlarged and artefacts tamed."""
    return np.arcsinh(2 * (wave[..., ::2] + wave[..., 1::2]))


def _windows(signal: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    windows = gather(signal, peaks - BEFORE, BEFORE + AFTER)
    return windows - np.median(windows[:, ::4], axis=1, keepdims=True)


def _templates(wave: np.ndarray, rr_s: np.ndarray) -> np.ndarray:
    """The running median of the beats that come late. Ectopic beats come early, so it stays clean in bigeminy."""
    lateness = rr_s / np.exp(ndimage.uniform_filter1d(np.log(rr_s), 8))
    template = np.empty_like(wave)
    for first in range(0, len(wave), _BEATS_PER_TEMPLATE):
        near = slice(max(0, first - _TEMPLATE_REACH), first + _BEATS_PER_TEMPLATE + _TEMPLATE_REACH)
        late = lateness[near] >= np.percentile(lateness[near], 60)
        template[first : first + _BEATS_PER_TEMPLATE] = np.median(wave[near][late], axis=0)
    return template


def _centred(wave: np.ndarray) -> np.ndarray:
    return wave - wave.mean(axis=1, keepdims=True)


def _detrended(wave: np.ndarray) -> np.ndarray:
    ramp = np.linspace(-1, 1, wave.shape[1], dtype=np.float32)
    return _centred(wave) - np.outer(wave @ ramp / (ramp @ ramp), ramp)


def _size(wave: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(wave).mean(axis=1)) + 1e-3


def _likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first * second).mean(axis=1) / (_size(first) * _size(second))


def _features(wave: np.ndarray, template: np.ndarray, rr_s: np.ndarray) -> np.ndarray:
    """Each is scaled to be of order 1. The first four are timing, the others shape."""
    qrs, usual_qrs = _centred(wave[:, _QRS]), _centred(template[:, _QRS])
    p, usual_p = _detrended(wave[:, _P]), _detrended(template[:, _P])
    log_rr = np.log(rr_s)
    distance = np.log(_size(qrs - usual_qrs) / _size(usual_qrs) + 0.05)
    p_distance = np.log(_size(p - usual_p))
    columns = (
        4 * (log_rr - running(log_rr, 17)),
        3 * (log_rr - running(log_rr, 65, 80)),  # the sinus interval, also where most beats are premature
        np.arcsinh(10 * np.diff(log_rr, prepend=log_rr[0])),
        2 * log_rr,
        2 * (_likeness(qrs, usual_qrs) - 1),
        distance - running(distance, 33, 30),
        2 * np.log(_size(qrs) / _size(usual_qrs)),
        3 * np.log(_size(np.diff(qrs)) / _size(qrs) * _size(usual_qrs) / _size(np.diff(usual_qrs))),  # width
        2 * (_likeness(qrs, np.vstack([qrs[:1], qrs[:-1]])) - 1),
        _likeness(p, usual_p),
        p_distance - running(p_distance, 33, 30),
        _likeness(_centred(wave[:, _ST_T]), _centred(template[:, _ST_T])),
    )
    return np.column_stack(columns).clip(-5, 5).astype(np.float32)
