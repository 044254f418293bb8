"""R peaks by Pan–Tompkins, and pairing them with annotated beats."""

import numpy as np

from ecg_lightning.preprocessing.filters import Butterworth
from ecg_lightning.preprocessing.gaps import bridge_gaps
from ecg_lightning.preprocessing.segmenter import gather
from ecg_lightning.records import Annotations, Record

MATCH_WINDOW_S = 0.15


def pan_tompkins(signal_mv: np.ndarray, rate_hz: float) -> np.ndarray:
    """NeuroKit2's Pan–Tompkins detector. Its filters lag, so each peak is moved back to the largest deflection."""
    import neurokit2

    signal = bridge_gaps(signal_mv)
    if len(signal) < rate_hz or np.ptp(signal) == 0:
        return np.empty(0, np.int64)
    filtered = neurokit2.ecg_clean(signal, rate_hz, method="pantompkins1985")
    late = np.array(neurokit2.ecg_findpeaks(filtered, rate_hz, method="pantompkins1985")["ECG_R_Peaks"], np.int64)
    start = late - round(0.15 * rate_hz)
    deflection = np.abs(Butterworth(3, min(30, rate_hz / 3), order=2)(signal, rate_hz))
    return np.unique((start + gather(deflection, start, round(0.2 * rate_hz)).argmax(axis=1)).clip(0, len(signal) - 1))


def match_beats(reference: np.ndarray, test: np.ndarray, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Pair two ordered lists of positions one to one, and give the paired indices of each.

    Beats pair within `window` samples, inclusive. Going through time, a beat passes over its candidate if the
    next beat on its own side is nearer to it, unless that one has a still nearer candidate of its own.
    """
    ours, theirs = [*reference.tolist(), np.inf, np.inf], [*test.tolist(), np.inf, np.inf]
    pairs, i, j = [], 0, 0
    while i < len(reference) and j < len(test):
        gap, next_gap = abs(ours[i] - theirs[j]), abs(ours[i + 1] - theirs[j + 1])
        reference_first = ours[i] <= theirs[j]
        rival_gap = abs(ours[i + 1] - theirs[j]) if reference_first else abs(theirs[j + 1] - ours[i])
        if gap <= window and (gap < rival_gap or next_gap < rival_gap):
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif reference_first:
            i += 1
        else:
            j += 1
    paired = np.array(pairs, np.int64).reshape(-1, 2)
    return paired[:, 0], paired[:, 1]


def detected_beats(record: Record) -> Annotations:
    """Pan–Tompkins peaks with the labels of the annotated beats they match. False detections have none, and go."""
    peaks = pan_tompkins(record.signal_mv, record.rate_hz)
    annotated, found = match_beats(record.beats.sample, peaks, round(MATCH_WINDOW_S * record.rate_hz))
    return Annotations(peaks[found], record.beats.label[annotated])
