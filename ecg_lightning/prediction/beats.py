"""Deciding which of the detector's beats to believe, and from which lead to take them."""

import numpy as np
from scipy import ndimage

from ecg_lightning.core.intervals import lies_in, merged, overlaps, span_lengths, without
from ecg_lightning.detection import Detection
from ecg_lightning.prediction.steps import Steps
from ecg_lightning.prediction.survey import QUIET_SHARE_OF_QRS, Survey
from ecg_lightning.waveform.classes import Waveform

REFRACTORY_S = 0.2
"""Marks that are closer than this belong to one beat."""

_NO_ECG_SMOOTHING_S = 2
_NO_ECG_PROBABILITY = 0.85
_SHORTEST_NO_ECG_S = 3
_SHORTEST_ISLAND_S = 3

_EVEN_ODDS_CONFIDENCE = 0.7  # a less sure beat speaks against its lead
_EVIDENCE_S = 4
_EVIDENCE_MARGIN = 0.45  # more than one sure beat gives
_SAME_BEAT_S = 0.1  # two leads may mark one beat this far apart
_UNSEEN_BEAT_WEIGHT = 0.1


def believed_beats(lead: Survey) -> Detection:
    """Drop the beats of a lead that the waveform speaks against.

    The detector scales its input by the surrounding seconds, so in a long asystole it takes P waves and ripples for
    beats. It also finds beats in a signal that is no ECG, which is marked unreadable.
    """
    found, steps = lead.detection, lead.steps
    unreadable = merged(np.vstack([found.unreadable, _spans_without_ecg(lead)]))
    unreadable = joined_over_short_islands(unreadable, steps.rate_hz)

    is_ripple = ~lead.shows_qrs() & lead.is_smaller_than(QUIET_SHARE_OF_QRS)
    is_kept = ~is_ripple[steps.at(found.peaks)] & ~lies_in(found.peaks, unreadable)
    return Detection(found.peaks[is_kept], found.confidence[is_kept], unreadable)


def joined_over_short_islands(unreadable: np.ndarray, rate_hz: float) -> np.ndarray:
    """Join two long unreadable stretches if only a few seconds of signal lie between them.

    Args:
        unreadable: The start and stop of each stretch, `[stretches, 2]`, in samples.
        rate_hz: The recording's sampling rate.
    """
    shortest_island = _SHORTEST_ISLAND_S * rate_hz
    long_stretches = unreadable[span_lengths(unreadable) > shortest_island]
    joined = merged(long_stretches, gap=round(shortest_island))
    return merged(np.vstack([unreadable, joined]))


def where_second_is_better(first: Detection, second: Detection, steps: Steps) -> np.ndarray:
    """Return the spans, `[spans, 2]`, in which the second lead's beats are clearly surer, or the only ones."""
    first_evidence, second_evidence = _evidence(first, steps), _evidence(second, steps)
    is_surer = second_evidence > first_evidence + _EVIDENCE_MARGIN
    # Every step that reaches into an unreadable stretch counts, or a sliver of it would be left at its ends.
    half_step = steps.size // 2 + 1
    stands_in = (first_evidence <= 0) | steps.within(merged(first.unreadable + np.array([-half_step, half_step])))
    is_better = (second_evidence > 0) & (is_surer | stands_in)
    return without(steps.spans_of(is_better), second.unreadable)


def covered_by_second(first: Detection, second: Detection, spans: np.ndarray, rate_hz: float) -> Detection:
    """Take the beats in some spans from the second lead, and the others from the first."""
    is_of_first = ~lies_in(first.peaks, spans)
    first_peaks = first.peaks[is_of_first]
    # A beat on the edge of a span may be marked inside it in one lead, and outside it in the other.
    slack = round(_SAME_BEAT_S * rate_hz)
    is_near_span = overlaps(second.peaks - slack, second.peaks + slack, spans)
    is_of_second = is_near_span & (_to_nearest(second.peaks, first_peaks)[0] > REFRACTORY_S * rate_hz)

    peaks = np.append(first_peaks, second.peaks[is_of_second])
    confidence = np.append(first.confidence[is_of_first], second.confidence[is_of_second])
    unreadable = without(first.unreadable, spans)
    is_readable = ~lies_in(peaks, unreadable)
    order = np.argsort(peaks[is_readable])
    return Detection(peaks[is_readable][order], confidence[is_readable][order], unreadable)


def weights_of_lead(peaks: np.ndarray, lead: Detection, rate_hz: float) -> np.ndarray:
    """Say how far a lead's verdict on each of `[beats]` counts: as much as the detector is sure of the beat in it."""
    distance, nearest = _to_nearest(peaks, lead.peaks)
    is_seen = distance <= _SAME_BEAT_S * rate_hz
    weights = np.full(len(peaks), _UNSEEN_BEAT_WEIGHT, np.float32)
    weights[is_seen] = lead.confidence[nearest[is_seen]]
    return weights**2


def _spans_without_ecg(lead: Survey) -> np.ndarray:
    steps = lead.steps
    of_noise = lead.probability(Waveform.NOISE)
    if lead.qrs_height_mv:  # in a lead that is known to hold an ECG, a clear beat shows that the noise lets it through
        of_noise[_is_near_clear_beat(lead)] = 0
    probability = steps.smoothed(of_noise + lead.probability(Waveform.NO_ECG), _NO_ECG_SMOOTHING_S)
    sure_spans = steps.spans_of(probability > _NO_ECG_PROBABILITY)
    shortest = min(_SHORTEST_NO_ECG_S * steps.rate_hz, steps.length / 2)
    cores = sure_spans[span_lengths(sure_spans) >= shortest]
    likely_spans = steps.spans_of(probability > 0.5)
    return likely_spans[overlaps(likely_spans[:, 0], likely_spans[:, 1], cores)]


def _is_near_clear_beat(lead: Survey) -> np.ndarray:
    found, steps = lead.detection, lead.steps
    has_no_beat = np.ones(len(steps), bool)
    has_no_beat[steps.at(found.peaks[found.confidence > _EVEN_ODDS_CONFIDENCE])] = False
    return ~steps.lasting(has_no_beat, _NO_ECG_SMOOTHING_S)


def _evidence(found: Detection, steps: Steps) -> np.ndarray:
    """Add up how far the beats around each step speak for their lead."""
    by_step = np.bincount(steps.at(found.peaks), found.confidence - _EVEN_ODDS_CONFIDENCE, minlength=len(steps))
    return ndimage.convolve1d(by_step, np.ones(steps.in_steps(_EVIDENCE_S)), mode="constant")


def _to_nearest(peaks: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distance from each peak to the nearest of the others, and that one's number."""
    if not len(others):
        return np.full(len(peaks), np.inf), np.zeros(len(peaks), np.int64)
    borders = (others[:-1] + others[1:]) / 2
    nearest = borders.searchsorted(peaks)
    return np.abs(others[nearest] - peaks), nearest
