"""How sure the models are that a channel holds an ECG. `records.lead_choice` asks this where names do not tell."""

from collections.abc import Sequence

import numpy as np

from ecg_lightning.core.intervals import span_lengths
from ecg_lightning.detection.detector import Detector
from ecg_lightning.detection.inputs import PreparedLead
from ecg_lightning.waveform.classes import Waveform
from ecg_lightning.waveform.model import WaveformModel

_SLOWEST_BEATS_PER_S = 0.5
_JUDGED_MOMENTS = 20
_VENTRICULAR_SCORE = 0.72  # enough to be read, but less than clear beats score


def sureness(excerpts: Sequence[np.ndarray], rate_hz: float) -> float:
    """Return a score from 0 to 1: the mean confidence in the beats, times the share of the signal that is readable.

    VT and VF have no clear beats, so they are scored by the waveform model.

    Args:
        excerpts: Stretches of one channel, each `[samples]`, at any scale. Missing samples are NaN.
        rate_hz: Their sampling rate.
    """
    scores = [_score(excerpt, rate_hz) for excerpt in excerpts]
    better_half = sorted(scores)[len(scores) // 2 :]  # the electrodes may be off for a part of the recording
    return float(np.mean(better_half))


def _score(excerpt: np.ndarray, rate_hz: float) -> float:
    present = excerpt[np.isfinite(excerpt)]
    if not len(present) or not np.ptp(present):
        return 0.0
    scaled = (excerpt - np.median(present)) / np.ptp(present)
    lead = PreparedLead.of(scaled, rate_hz)
    return max(_by_beats(lead), _by_waveform(lead))


def _by_waveform(lead: PreparedLead) -> float:
    moments = np.linspace(0, lead.length - 1, _JUDGED_MOMENTS)
    probabilities = WaveformModel.load().judge(lead, moments).probabilities.mean(axis=0)
    return float(_VENTRICULAR_SCORE * (probabilities[Waveform.VT] + probabilities[Waveform.VF]))


def _by_beats(lead: PreparedLead) -> float:
    found = Detector.load().detect(lead)
    # A few sure spikes are no heartbeat, so the beats that are lacking count as 0.
    due_beats = max(len(found.peaks), _SLOWEST_BEATS_PER_S * lead.length / lead.rate_hz)
    readable_share = 1 - span_lengths(found.unreadable).sum() / lead.length
    return float(found.confidence.sum() / due_beats * readable_share)
