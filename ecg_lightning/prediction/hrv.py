"""Heart-rate variability in the time domain, from normal-to-normal (NN) intervals."""

import warnings
from collections.abc import Collection
from types import ModuleType
from typing import Any

import numpy as np

from ecg_lightning.core.intervals import overlaps
from ecg_lightning.prediction.events import SHORTEST_PAUSE_S
from ecg_lightning.prediction.heart_rate import intervals_s
from ecg_lightning.prediction.labels import Labels, spans_of
from ecg_lightning.prediction.patterns import beats_per_interval
from ecg_lightning.records.rhythms import AF, ATRIAL_FLUTTER, JUNCTIONAL, SVT, VT

_NOT_SINUS = {rhythm.name for rhythm in (AF, ATRIAL_FLUTTER, JUNCTIONAL, SVT, VT)}
_LEAST_NN_S = 270  # the usual five minutes, less what their ends and a few ectopic beats take
_FEWEST_DIFFERENCES = 100
_INTERVALS_PER_BLOCK = 4000  # NeuroKit2's time grows with the square of what it is given
_ONE_BIN_MS = 10_000  # spares NeuroKit2 its slow fit to the histogram, which is not reported
_STEPS_PER_MS = 1024  # on a binary grid, rounding cannot make a difference of just 50 ms count as more


def describe_hrv(labels: Labels, rhythm_classes: Collection[str]) -> dict[str, Any]:
    """Return the measures under `hrv`, or else the reason why there are none under `hrv_not_given`."""
    beats_before = np.flatnonzero(_is_nn(labels))
    sample = labels.beats.sample
    nn_ms = 1000 * (sample[beats_before + 1] - sample[beats_before]) / labels.rate_hz
    nn_s = float(nn_ms.sum()) / 1000

    if AF.name not in rhythm_classes:
        reason = "The rhythm model does not look for AF, which would have to be left out."
    elif nn_s < _LEAST_NN_S:
        reason = f"It needs {_LEAST_NN_S} s of normal-to-normal intervals, and the recording has {int(nn_s)} s."
    elif _count_differences(beats_before) < _FEWEST_DIFFERENCES:
        reason = f"Fewer than {_FEWEST_DIFFERENCES} of the normal-to-normal intervals directly follow another."
    else:
        measures = _measure(nn_ms, sample[beats_before + 1] / labels.rate_hz, beats_before)
        return {"hrv": {"nn_intervals": len(nn_ms), "nn_s": nn_s, **measures}, "hrv_not_given": None}
    return {"hrv": None, "hrv_not_given": reason}


def load_neurokit() -> ModuleType:
    """Import NeuroKit2. That takes a second, so it waits until a recording is long enough for the measures."""
    import neurokit2

    return neurokit2


def _is_nn(labels: Labels) -> np.ndarray:
    """Tell for each interval whether it joins two N beats in sinus rhythm, without a pause or a missed beat."""
    rr_s = intervals_s(labels)
    sample = labels.beats.sample
    is_normal = labels.beats.label == "N"
    not_sinus = spans_of((episode for episode in labels.rhythms if episode.label in _NOT_SINUS), labels.rate_hz)
    is_sinus = ~overlaps(sample[:-1], sample[1:], not_sinus)
    is_whole = (rr_s < SHORTEST_PAUSE_S) & (beats_per_interval(rr_s) == 1)
    return is_normal[:-1] & is_normal[1:] & is_sinus & is_whole


def _count_differences(beats_before: np.ndarray) -> int:
    return int((np.diff(beats_before) == 1).sum())


def _measure(nn_ms: np.ndarray, end_s: np.ndarray, beats_before: np.ndarray) -> dict[str, float]:
    """Have NeuroKit2 measure each block of intervals, and pool the blocks."""
    block_count = -(-len(nn_ms) // _INTERVALS_PER_BLOCK)
    blocks = np.array_split(np.arange(len(nn_ms)), block_count)
    sizes = np.array([len(block) for block in blocks])
    differences = [_count_differences(beats_before[block]) for block in blocks]
    means, sds, rmssds, pnn50s = np.transpose([_measure_block(nn_ms[block], end_s[block]) for block in blocks])

    mean = np.average(means, weights=sizes)
    sum_of_squares = np.sum((sizes - 1) * sds**2 + sizes * (means - mean) ** 2)
    return {
        "mean_nn_ms": float(mean),
        "sdnn_ms": float(np.sqrt(sum_of_squares / (len(nn_ms) - 1))),
        "rmssd_ms": float(np.sqrt(np.average(rmssds**2, weights=differences))),
        "pnn50_percent": float(np.average(pnn50s, weights=differences)),
    }


def _measure_block(nn_ms: np.ndarray, end_s: np.ndarray) -> list[float]:
    neurokit2 = load_neurokit()
    # By the times, NeuroKit2 tells which intervals are adjacent, and takes differences only between those.
    intervals = {"RRI": np.round(nn_ms * _STEPS_PER_MS) / _STEPS_PER_MS, "RRI_Time": end_s}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of measures that are not reported, in minutes without NN
        measures = neurokit2.hrv_time(intervals, binsize=_ONE_BIN_MS).iloc[0]
    return [measures[f"HRV_{name}"] for name in ("MeanNN", "SDNN", "RMSSD", "pNN50")]
