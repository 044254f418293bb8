"""A beat seen together with the nearby beats that look most like it.

One odd beat may be noise. Ten alike that all come early, and are followed by a pause, are an ectopic focus.

Each beat has two such groups, and belongs to both. Its *similar* beats share its QRS and ST shape. Its *matching*
beats also share its P wave and its timing.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # which imports ndimage when it is first used, so that listing databases stays quick

from ecg_lightning.preprocessing.features.columns import BEAT_FEATURE_LIMIT, Feature, column_number, stack_features
from ecg_lightning.preprocessing.features.measures import centred, correlation, detrended, previous_values, rms
from ecg_lightning.preprocessing.features.nearest import mean_of_nearest
from ecg_lightning.preprocessing.features.templates import RelativeBeats, above_nearby_level
from ecg_lightning.preprocessing.features.timing import local_rr, sinus_rr
from ecg_lightning.preprocessing.features.waves import AFTER, BEFORE, P_WAVE, QRS, RATE_HZ

FEATURES = {
    "similar_rr_vs_local": Feature("The similar beats' mean `rr_vs_local`."),
    "similar_rr_vs_sinus": Feature("The similar beats' mean `rr_vs_sinus`."),
    "similar_pause": Feature("The similar beats' mean log of the interval after a beat over the one before.", gain=4),
    "similar_rr_spread": Feature("The standard deviation of the similar beats' `rr_vs_local`."),
    "similar_p_likeness": Feature("The similar beats' mean `p_likeness`."),
    "distance_to_similar": Feature("Log RMS difference from the similar beats' mean shape.", offset=2.5),
    "similar_qrs_distance": Feature("Log RMS difference of their mean QRS complex from the template's.", offset=2),
    "matching_p_likeness": Feature("Correlation of the matching beats' mean P wave with the template's."),
    "matching_p_distance": Feature("Log RMS difference of those two P waves, above the nearby beats' level."),
    "p_noise": Feature("Log RMS difference of the beat's P wave from the template's, over that P wave's RMS."),
    "rr_vs_near_sinus": Feature("Log of the RR interval over that of the nearest beats that look like sinus.", gain=4),
    "rr_vs_far_sinus": Feature("The same, with sinus beats from ten times as far.", gain=3),
    "compensation": Feature("Log of the mean of the intervals before and after, over the local median.", gain=8),
    "similar_compensation": Feature("The similar beats' mean compensation.", gain=8),
    "similar_compensation_spread": Feature("The standard deviation of the similar beats' compensation.", gain=8),
    "similar_qrs_excess": Feature("`similar_qrs_distance` above the nearby beats' level."),
}
"""The columns of `SimilarBeats.features`, in order."""

_SIMILAR_BEATS = 10
_MATCHING_BEATS = 8

# Beats are compared by every n-th sample of each region. The weights are relative to the QRS complex.
_QRS_STEP = 2
_QRS_POINTS = (QRS.stop - QRS.start) // _QRS_STEP
_ST_SEGMENT = slice(QRS.stop, QRS.stop + 40)
_ST_STEP = 4
_ST_WEIGHT = 0.5
_P_STEP = 3
_P_WEIGHT = 2
_NEXT_RR_WEIGHT = 0.3

# Below its floor, a distance no longer changes its logarithm much.
_SHAPE_DISTANCE_FLOOR = 0.02
_QRS_DISTANCE_FLOOR = 0.03
_P_DISTANCE_FLOOR = 0.003
_DISTANCE_LEVEL_BEATS = 65

_QRS_HALF_WIDTH = 14  # samples
_T_WAVE_FADE = 12  # samples

_NEAR_SINUS_SIGMA = 4  # beats
_FAR_SINUS_SIGMA = 40
_SINUS_QRS_WEIGHT = 2.0
_SINUS_P_WEIGHT = 1.5
_LEAST_SINUS_WEIGHT = 1e-3  # so that a stretch without sinus beats still has a mean


@dataclass(frozen=True)
class SimilarBeats:
    """What each beat's similar and matching beats have in common.

    Attributes:
        difference: The beat minus the template, `[beats, samples]`. The T wave of the beat before, on which an early
            P wave rides, is taken out too.
        matching_difference: The mean of `difference` over the matching beats, which has less noise.
        features: `[beats, FEATURES]`.
    """

    difference: np.ndarray
    matching_difference: np.ndarray
    features: np.ndarray

    def feature(self, name: str) -> np.ndarray:
        """Return one scaled column of `features`, `[beats]`."""
        return self.features[:, column_number(FEATURES, name)]


def compare_with_similar_beats(beats: RelativeBeats) -> SimilarBeats:
    """Find each beat's similar and matching beats, and describe them."""
    log_rr = np.log(beats.rr_s)
    next_log_rr = np.append(log_rr[1:], log_rr[-1])
    pause = next_log_rr - log_rr
    # It is 0 for a full compensatory pause, and negative where the sinus node was reset.
    compensation = np.logaddexp(log_rr, next_log_rr) - np.log(2) - local_rr(log_rr)

    shape = _qrs_and_st_shape(beats.wave)
    difference = _difference_from_template(beats)
    p_difference = detrended(difference[:, P_WAVE])
    template_p_wave = detrended(beats.template[:, P_WAVE])
    p_shape = _P_WEIGHT * p_difference[:, ::_P_STEP]
    shape_and_timing = np.column_stack([shape, p_shape, log_rr, _NEXT_RR_WEIGHT * next_log_rr])
    matching_difference = mean_of_nearest(shape_and_timing, difference, _MATCHING_BEATS)

    measurements = {
        "p_noise": np.log(rms(p_difference) / rms(template_p_wave)),
        "rr_vs_near_sinus": log_rr - _mean_sinus_log_rr(beats, _NEAR_SINUS_SIGMA),
        "rr_vs_far_sinus": log_rr - _mean_sinus_log_rr(beats, _FAR_SINUS_SIGMA),
        "compensation": compensation,
    }
    measurements |= _measure_similar_beats(beats, shape, pause, compensation)
    measurements |= _measure_matching_p_waves(matching_difference, template_p_wave)
    features = stack_features(FEATURES, measurements).clip(-BEAT_FEATURE_LIMIT, BEAT_FEATURE_LIMIT)
    return SimilarBeats(difference, matching_difference, features)


def _qrs_and_st_shape(wave: np.ndarray) -> np.ndarray:
    """Return the points by which similar beats are found. The first `_QRS_POINTS` are the QRS complex."""
    qrs = centred(wave[:, QRS])
    st_segment = detrended(wave[:, _ST_SEGMENT])
    return np.hstack([qrs[:, ::_QRS_STEP], _ST_WEIGHT * st_segment[:, ::_ST_STEP]])


def _measure_similar_beats(
    beats: RelativeBeats, shape: np.ndarray, pause: np.ndarray, compensation: np.ndarray
) -> dict[str, np.ndarray]:
    series = {
        "rr_vs_local": beats.feature("rr_vs_local"),
        "rr_vs_sinus": beats.feature("rr_vs_sinus"),
        "p_likeness": beats.feature("p_likeness"),
        "pause": pause,
        "compensation": compensation,
        "rr_vs_local_squared": beats.feature("rr_vs_local") ** 2,
        "compensation_squared": compensation**2,
    }
    # The series and the shape are averaged side by side, so that the beats are searched only once.
    averaged = mean_of_nearest(shape, np.column_stack([*series.values(), shape]), _SIMILAR_BEATS)
    mean = {name: averaged[:, column] for column, name in enumerate(series)}
    mean_shape = averaged[:, len(series) :]

    template_qrs = centred(beats.template[:, QRS])
    template_size = rms(template_qrs)
    qrs_difference = mean_shape[:, :_QRS_POINTS] - template_qrs[:, ::_QRS_STEP]
    qrs_distance = np.log(rms(qrs_difference) / template_size + _QRS_DISTANCE_FLOOR)
    return {
        "similar_rr_vs_local": mean["rr_vs_local"],
        "similar_rr_vs_sinus": mean["rr_vs_sinus"],
        "similar_rr_spread": _standard_deviation(mean["rr_vs_local"], mean["rr_vs_local_squared"]),
        "similar_pause": mean["pause"],
        "similar_compensation": mean["compensation"],
        "similar_compensation_spread": _standard_deviation(mean["compensation"], mean["compensation_squared"]),
        "similar_p_likeness": mean["p_likeness"],
        "distance_to_similar": np.log(rms(shape - mean_shape) / template_size + _SHAPE_DISTANCE_FLOOR),
        "similar_qrs_distance": qrs_distance,
        "similar_qrs_excess": above_nearby_level(qrs_distance, _DISTANCE_LEVEL_BEATS),
    }


def _measure_matching_p_waves(matching_difference: np.ndarray, template_p_wave: np.ndarray) -> dict[str, np.ndarray]:
    p_difference = detrended(matching_difference[:, P_WAVE])
    p_distance = np.log(rms(p_difference) + _P_DISTANCE_FLOOR)
    return {
        "matching_p_likeness": correlation(p_difference + template_p_wave, template_p_wave),
        "matching_p_distance": above_nearby_level(p_distance, _DISTANCE_LEVEL_BEATS),
    }


def _standard_deviation(mean: np.ndarray, mean_square: np.ndarray) -> np.ndarray:
    variance = mean_square - mean**2
    return np.sqrt(variance.clip(min=0))  # rounding can take it below 0


def _difference_from_template(beats: RelativeBeats) -> np.ndarray:
    """Subtract the template from each beat, and the previous beat's T wave from the time before its QRS complex."""
    t_wave = beats.template[:, BEFORE + _QRS_HALF_WIDTH :]
    samples_left = np.arange(AFTER - _QRS_HALF_WIDTH)[::-1]
    fade_out = np.minimum(1, samples_left / _T_WAVE_FADE).astype(np.float32)
    t_wave = t_wave * fade_out

    in_beat = _previous_t_wave(t_wave, beats.rr_s)
    in_template = _previous_t_wave(t_wave, sinus_rr(beats.rr_s))  # at a fast rate, the template holds one too
    difference = beats.wave - beats.template
    difference[:, : BEFORE - _QRS_HALF_WIDTH] -= in_beat - in_template
    return difference


def _previous_t_wave(t_wave: np.ndarray, rr_s: np.ndarray) -> np.ndarray:
    """Return what the T wave of a beat `rr_s` earlier adds to the samples before each QRS complex."""
    rr_samples = np.round(rr_s * RATE_HZ).astype(int)
    since_previous_peak = rr_samples[:, None] + np.arange(-BEFORE, -_QRS_HALF_WIDTH)
    position_in_t_wave = (since_previous_peak - _QRS_HALF_WIDTH).clip(0, t_wave.shape[1] - 1)
    return np.take_along_axis(t_wave, position_in_t_wave, axis=1)


def _mean_sinus_log_rr(beats: RelativeBeats, sigma_beats: float) -> np.ndarray:
    """Return a Gaussian running mean of the log intervals whose two beats both look like sinus beats."""
    qrs_score = _SINUS_QRS_WEIGHT * beats.feature("qrs_likeness")
    p_penalty = _SINUS_P_WEIGHT * beats.feature("p_distance").clip(min=0)
    beat_weight = np.exp(qrs_score - p_penalty) + _LEAST_SINUS_WEIGHT
    interval_weight = (beat_weight * previous_values(beat_weight)).astype(float)
    weighted_sum = scipy.ndimage.gaussian_filter1d(interval_weight * np.log(beats.rr_s), sigma_beats)
    total_weight = scipy.ndimage.gaussian_filter1d(interval_weight, sigma_beats)
    return weighted_sum / total_weight
