"""Revising the bundled beat model's verdicts in the light of the whole recording. A user's model keeps its own."""

from collections.abc import Sequence

import numpy as np

from ecg_lightning.core.intervals import lies_in, overlaps, runs_of, span_lengths
from ecg_lightning.detection import Detection
from ecg_lightning.prediction.labels import Episode, spans_of
from ecg_lightning.prediction.models import Model
from ecg_lightning.prediction.paroxysms import find_paroxysms
from ecg_lightning.prediction.s_decoder import decode_s
from ecg_lightning.preprocessing.segmenter import rr_intervals
from ecg_lightning.records.recording import Recording
from ecg_lightning.records.rhythms import AF

_LONGEST_WITHOUT_DOMINANCE = 32  # beats. A longer tachycardia may have become the dominant beat
_FEWEST_RUN_BEATS = 5
_LONGEST_RR_IN_RUN_S = 0.65
_JUDGED_BEATS = 8
_SURROUNDING_BEATS = 48
_LONGEST_CONTEXT_S = 90
_MARGIN_S = 2
_LEAST_V_PROBABILITY = 0.9  # a fast rate changes the shape of supraventricular beats too
_PAROXYSM_CONFIDENCE = 0.9
_WHOLE_QRS_S = 0.12
_CUT_BEAT_DOUBT = 0.6


def revised(
    probabilities: np.ndarray,
    model: Model,
    leads: Sequence[Recording],
    in_second_lead: np.ndarray,
    found: Detection,
    episodes: list[Episode],
) -> np.ndarray:
    """Return the probabilities, `[beats, classes]`, that hold once all beats are seen together.

    Args:
        probabilities: What the model said of each beat by itself.
        model: The beat model, whose classes include N, S and V.
        leads: The recording's lead, and its second one if it has any.
        in_second_lead: The spans whose beats were found in the second lead.
        found: The beats, and the stretches that have none.
        episodes: The recording's rhythms.
    """
    recording = leads[0]
    peaks = found.peaks
    if not len(peaks):
        return probabilities
    normal, supraventricular, ventricular = (model.classes.index(name) for name in "NSV")
    rr_s = rr_intervals(peaks, recording.rate_hz).astype(np.float32)
    is_after_gap = np.append(False, overlaps(peaks[:-1], peaks[1:], found.unreadable))
    probabilities = decode_s(probabilities, model.classes, rr_s, is_after_gap)
    _unify_short_runs(probabilities, supraventricular, ventricular, rr_s)

    is_in_second_lead = lies_in(peaks, in_second_lead)
    is_ordinary = probabilities[:, ventricular] < 0.5
    paroxysms = find_paroxysms(rr_s, is_after_gap)
    for (start, stop), beats in zip(paroxysms.tolist(), span_lengths(paroxysms), strict=True):
        of_paroxysm = probabilities[start:stop]
        lead = leads[-1] if is_in_second_lead[start:stop].mean() > 0.5 else recording
        if beats > _LONGEST_WITHOUT_DOMINANCE and _is_ventricular(model, lead, peaks, is_ordinary, start, stop):
            _move(of_paroxysm, [normal, supraventricular], ventricular, _PAROXYSM_CONFIDENCE)
        else:
            _move(of_paroxysm, [normal], supraventricular, _PAROXYSM_CONFIDENCE)

    # In AF no beat is due at any time, so none is premature.
    af_spans = spans_of([episode for episode in episodes if episode.label == AF.name], recording.rate_hz)
    _move(probabilities, [supraventricular], normal, lies_in(peaks, af_spans))
    is_v = probabilities.argmax(axis=1) == ventricular
    is_in_run = np.append(False, is_v[:-1]) | np.append(is_v[1:], False)
    _move(probabilities, [ventricular], normal, _CUT_BEAT_DOUBT * (_is_cut(found, recording) & ~is_in_run))
    return probabilities


def _move(probabilities: np.ndarray, sources: list[int], target: int, share: float | np.ndarray) -> None:
    """Move a share of the probability of some classes to another, in place. It is one number, or one a beat."""
    for source in sources:
        moved = share * probabilities[:, source]
        probabilities[:, source] -= moved
        probabilities[:, target] += moved


def _unify_short_runs(probabilities: np.ndarray, supraventricular: int, ventricular: int, rr_s: np.ndarray) -> None:
    """Divide S and V alike for all beats of a short fast run, in place. One run seldom comes from two places."""
    of_ectopy = probabilities[:, supraventricular] + probabilities[:, ventricular]
    runs = runs_of((of_ectopy > 0.5) & (rr_s < _LONGEST_RR_IN_RUN_S))
    beats = span_lengths(runs)
    for start, stop in runs[(beats >= _FEWEST_RUN_BEATS) & (beats <= _LONGEST_WITHOUT_DOMINANCE)].tolist():
        v_share = probabilities[start:stop, ventricular].sum() / of_ectopy[start:stop].sum()
        probabilities[start:stop, ventricular] = v_share * of_ectopy[start:stop]
        probabilities[start:stop, supraventricular] = (1 - v_share) * of_ectopy[start:stop]


def _is_ventricular(
    model: Model, recording: Recording, peaks: np.ndarray, is_ordinary: np.ndarray, start: int, stop: int
) -> bool:
    """Show the model a few beats from each end of a tachycardia among many others, so that those dominate.

    An end does not count if the model then calls the ordinary beats next to it V too. That happens when an escape
    rhythm dominates, beside which the patient's own beats look ventricular.
    """
    onset = np.arange(max(0, start - _SURROUNDING_BEATS), start + _JUDGED_BEATS)
    offset = np.arange(stop - _JUDGED_BEATS, min(stop + _SURROUNDING_BEATS, len(peaks)))
    reach = _LONGEST_CONTEXT_S * recording.rate_hz
    verdicts = []
    for shown, edge in ((onset, start), (offset, stop - 1)):
        shown = shown[np.abs(peaks[shown] - peaks[edge]) < reach]
        if len(shown) < 2 * _JUDGED_BEATS:
            continue
        of_v = _classify(model, recording, peaks[shown])[:, model.classes.index("V")]
        is_in_tachycardia = (shown >= start) & (shown < stop)
        is_control = ~is_in_tachycardia & is_ordinary[shown] & (np.abs(shown - edge) <= _JUDGED_BEATS)
        if (of_v[is_control] > 0.5).sum() <= _JUDGED_BEATS / 2:
            verdicts.append(of_v[is_in_tachycardia].mean())
    return bool(verdicts) and bool(np.mean(verdicts) > _LEAST_V_PROBABILITY)


def _classify(model: Model, recording: Recording, peaks: np.ndarray) -> np.ndarray:
    margin = round(_MARGIN_S * recording.rate_hz)
    start = max(0, peaks[0] - margin)
    signal = recording.read(start, min(recording.length, peaks[-1] + margin))
    cuts = model.pipeline.cut(signal, recording.rate_hz, peaks - start)
    return model.probabilities(cuts.signal, cuts.aux)


def _is_cut(found: Detection, recording: Recording) -> np.ndarray:
    """Tell for each beat whether the recording's start or end takes a part of it, which makes any beat look odd."""
    reach = _WHOLE_QRS_S * recording.rate_hz
    return (found.peaks < reach) | (found.peaks >= recording.length - reach)
