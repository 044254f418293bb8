"""VT that is too short or too slow for the waveform model, and shows as a run of V beats."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecg_lightning.core.intervals import overlaps, span_lengths
from ecg_lightning.prediction import patterns
from ecg_lightning.prediction.labels import Beats, Episode, spans_of
from ecg_lightning.prediction.rhythms import joined, overlaid
from ecg_lightning.records.rhythms import ASYSTOLE, UNREADABLE, VF, VT

# As the CinC 2015 challenge defines VT.
FEWEST_VT_BEATS = 5
_LONGEST_MEAN_RR_S = 60 / 100

_LONGEST_RR_S = 0.8  # a longer interval ends a run
_HALF_QRS_S = 0.08

WITHOUT_BEATS = (VF.name, ASYSTOLE.name, UNREADABLE.name)
"""The rhythms in which no beat is counted."""


def with_vt_from_runs(episodes: list[Episode], beats: Beats, rate_hz: float) -> list[Episode]:
    """Make every run of five or more V beats at over 100 a minute an episode of VT.

    Args:
        episodes: The rhythms of the whole recording. Those without beats end a run, and stay as they are.
        beats: All its beats.
        rate_hz: Its sampling rate.
    """
    without_beats = [episode for episode in episodes if episode.label in WITHOUT_BEATS]
    rr_s = np.diff(beats.sample) / rate_hz
    is_interrupted = overlaps(beats.sample[:-1], beats.sample[1:], spans_of(without_beats, rate_hz))
    ends_run = is_interrupted | (rr_s > _LONGEST_RR_S)
    runs = patterns.groups(np.where(ends_run, np.nan, rr_s), beats.label == "V")

    of_runs = []
    for first, last in runs[span_lengths(runs) + 1 >= FEWEST_VT_BEATS]:
        mean_rr_s = sliding_window_view(rr_s[first:last], FEWEST_VT_BEATS - 1).mean(axis=1)
        if mean_rr_s.min() < _LONGEST_MEAN_RR_S:
            start_s = max(0.0, int(beats.sample[first]) / rate_hz - _HALF_QRS_S)
            end_s = min(episodes[-1].end_s, int(beats.sample[last]) / rate_hz + _HALF_QRS_S)
            confidence = float(beats.confidence[first : last + 1].mean())
            of_runs.append(Episode(start_s, end_s, VT.name, confidence))
    return joined(overlaid(overlaid(episodes, of_runs), without_beats))
