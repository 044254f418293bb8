"""From the network's two maps of probabilities to beats and spans of noise. Positions count at the network's rate."""

import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks

from ecg_lightning.core.intervals import merged, runs_of, span_lengths
from ecg_lightning.detection.inputs import RATE_HZ
from ecg_lightning.preprocessing.features.measures import running_median
from ecg_lightning.preprocessing.segmenter import gather

# The network is trained to draw a bell of height 1 at each beat.
_BELL_SAMPLES = 7
_BELL_GAIN = 1.5  # brings the mean of a whole bell over those samples to about 1
_CENTROID_REACH = 4  # samples
_REFRACTORY_S = 0.18

_FAINT_STRENGTH = 0.1
_BEAT_STRENGTH = 0.4
_SURE_STRENGTH = 0.9

_FEWEST_BEATS_FOR_A_RHYTHM = 3
_USUAL_RR_BEATS = 9
_EARLIEST_DUE = 0.8  # in usual intervals
_LATEST_DUE = 1.2

_NOISE_SMOOTHING_S = 1
_NOISE_PROBABILITY = 0.5
_SHORTEST_NOISE_S = 2.0
_LONGEST_BREAK_IN_NOISE_S = 2
_NOISE_FRINGE_S = 4.0
_BEAT_CLEARANCE_S = 0.3


def find_beats(beat_map: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sample of each beat, and its strength, which is about 1 for a sure one."""
    # An uncertain position widens and lowers a bell, but keeps its area.
    strength = ndimage.uniform_filter1d(beat_map, _BELL_SAMPLES, mode="constant") * _BELL_GAIN
    padded = np.pad(strength, 1)  # or a peak on the first or last sample would be missed
    padded_peaks, _ = find_peaks(padded, height=_FAINT_STRENGTH, distance=_REFRACTORY_S * RATE_HZ)
    candidates = padded_peaks - 1

    is_beat = strength[candidates] >= _BEAT_STRENGTH
    is_faint = ~is_beat
    is_beat[is_faint] = _is_due(candidates[is_faint], candidates[is_beat])
    beats = candidates[is_beat]
    return beats, strength[beats]


def bell_centres(beat_map: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Return each beat's position to a fraction of a sample, as the centre of mass of its bell."""
    offsets = np.arange(-_CENTROID_REACH, _CENTROID_REACH + 1)
    bells = gather(beat_map, beats - _CENTROID_REACH, len(offsets))
    return beats + bells @ offsets / bells.sum(axis=1)


def find_noise(no_ecg_map: np.ndarray, beats: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """Return the spans that hold noise and no ECG, as rows of (start, stop), given what `find_beats` returned."""
    samples = len(no_ecg_map)
    smoothed = ndimage.uniform_filter1d(no_ecg_map, _NOISE_SMOOTHING_S * RATE_HZ)
    spans = runs_of(smoothed > _NOISE_PROBABILITY)
    shortest = min(_SHORTEST_NOISE_S * RATE_HZ, samples / 2)
    long_spans = spans[span_lengths(spans) >= shortest]
    noise = merged(long_spans, gap=_LONGEST_BREAK_IN_NOISE_S * RATE_HZ)
    return _widened_to_sure_beats(noise, beats[strength >= _SURE_STRENGTH], samples)


def _is_due(faint: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Search back: return whether each faint candidate stands where the rhythm of the beats lacks one."""
    if len(beats) < _FEWEST_BEATS_FOR_A_RHYTHM:
        return np.zeros(len(faint), bool)
    following = beats.searchsorted(faint).clip(1, len(beats) - 1)
    previous = following - 1
    usual_rr = running_median(np.diff(beats), _USUAL_RR_BEATS)[previous]
    to_nearest_beat = np.minimum(faint - beats[previous], beats[following] - faint)
    in_usual_intervals = to_nearest_beat / usual_rr
    return (in_usual_intervals > _EARLIEST_DUE) & (in_usual_intervals < _LATEST_DUE)


def _widened_to_sure_beats(noise: np.ndarray, sure_beats: np.ndarray, samples: int) -> np.ndarray:
    """Widen spans of noise over their fringes, where the network sees doubtful beats in what is still noise."""
    clearance = round(_BEAT_CLEARANCE_S * RATE_HZ)
    fringe = round(_NOISE_FRINGE_S * RATE_HZ)
    # The stretches between sure beats, with one more before the first and after the last.
    stretch_starts = np.append(0, sure_beats + clearance)
    stretch_stops = np.append(sure_beats - clearance, samples)

    start, stop = noise.T
    widened_start = stretch_starts[sure_beats.searchsorted(start)].clip(start - fringe, start)
    widened_stop = stretch_stops[sure_beats.searchsorted(stop)].clip(stop, stop + fringe)
    return np.column_stack([widened_start, widened_stop])
