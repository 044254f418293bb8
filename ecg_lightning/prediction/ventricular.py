"""Finding the stretches of VT and VF from the waveform model's verdicts on one lead or two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.intervals import covered, merged, overlaps, span_lengths, without
from ecg_lightning.prediction.survey import FINEST_VF_MV, Survey
from ecg_lightning.waveform.classes import Waveform

_SMALLEST_SHARE_OF_QRS = 0.12  # anything finer is asystole, as ripples of an open electrode can look like VF
_SIZE_S = 2
_EDGE_PROBABILITY = 0.5
_CORE_PROBABILITY = 0.93
_CORE_S = 2
_LASTING_PROBABILITY = 0.7  # artefacts that look a little like VT do not keep it up
_LASTING_S = 12
_LONGEST_BREAK_S = 1
_KIND_SMOOTHING_S = 6
_SHORTEST_VF_S = 4  # as the CinC 2015 challenge defines it
_LONGEST_FLUTTER_S = 60
_LONGEST_BREAK_IN_VF_S = 60
_CLEARLY_ORGANISED = 0.8
_SHORTEST_RECOVERY_S = 1.5


@dataclass(frozen=True)
class VentricularSpans:
    """Where the waveform shows VT or VF.

    Attributes:
        vt: The spans of VT, `[spans, 2]`, in samples.
        vf: The spans of VF.
        probability: The probability of either, `[steps]`.
    """

    vt: np.ndarray
    vf: np.ndarray
    probability: np.ndarray


def find_ventricular_spans(leads: Sequence[Survey]) -> VentricularSpans:
    """Find the stretches in which VT or VF is likely throughout and sure for a few seconds, and tell the two apart."""
    steps = leads[0].steps
    of_vt, of_vf = _mean_over_leads(leads)
    of_either = of_vt + of_vf

    likely = merged(steps.spans_of(of_either > _EDGE_PROBABILITY), gap=round(_LONGEST_BREAK_S * steps.rate_hz))
    is_sure = steps.smoothed(of_either, _CORE_S) > _CORE_PROBABILITY
    is_lasting = steps.smoothed(of_either, _LASTING_S) > _LASTING_PROBABILITY
    cores = steps.spans_of(is_sure | is_lasting)
    either = likely[overlaps(likely[:, 0], likely[:, 1], cores)]

    is_either = steps.within(either)
    looks_like_vf = steps.smoothed(is_either * (of_vf - of_vt), _KIND_SMOOTHING_S) > 0
    vf = steps.spans_of(is_either & looks_like_vf)
    vf = vf[span_lengths(vf) >= min(_SHORTEST_VF_S * steps.rate_hz, steps.length)]
    vf = _joined_over_breaks(_with_adjoining_flutter(vf, either, steps.rate_hz), either, leads)
    return VentricularSpans(without(either, vf), vf, of_either)


def _with_adjoining_flutter(vf: np.ndarray, either: np.ndarray, rate_hz: float) -> np.ndarray:
    """Add the short regular stretches that lead into VF or interrupt it. They are flutter, and part of it."""
    regular = without(either, vf)
    starts, stops = regular.T
    is_short = span_lengths(regular) < _LONGEST_FLUTTER_S * rate_hz
    return merged(np.vstack([vf, regular[is_short & overlaps(starts - 1, stops + 1, vf)]]))


def _joined_over_breaks(vf: np.ndarray, either: np.ndarray, leads: Sequence[Survey]) -> np.ndarray:
    """Join stretches of VF unless a heartbeat or a gap lies between them. VF seldom stops by itself."""
    steps = leads[0].steps
    ends_vf = np.logical_and.reduce([steps.within(lead.lost) for lead in leads])
    for lead in leads:
        ends_vf |= lead.probability(Waveform.ORGANISED) > _CLEARLY_ORGANISED
    ends_vf |= steps.within(without(either, vf))
    breaks = np.column_stack([vf[:-1, 1], vf[1:, 0]])
    is_short = span_lengths(breaks) <= _LONGEST_BREAK_IN_VF_S * steps.rate_hz
    is_unbroken = covered(breaks[:, 0], breaks[:, 1], steps.spans_of(ends_vf)) < _SHORTEST_RECOVERY_S * steps.rate_hz
    return merged(np.vstack([vf, breaks[is_short & is_unbroken]]))


def _mean_over_leads(leads: Sequence[Survey]) -> tuple[np.ndarray, np.ndarray]:
    """Average the probabilities of VT and of VF over the leads that show a heart. The others abstain."""
    steps = leads[0].steps
    of_vt, of_vf, votes = (np.zeros(len(steps), np.float32) for _ in range(3))
    for lead in leads:
        has_signal = ~_is_too_fine(lead) & ~steps.within(lead.lost)
        of_vt += has_signal * lead.probability(Waveform.VT)
        of_vf += has_signal * lead.probability(Waveform.VF)
        votes += has_signal * lead.probability(Waveform.ORGANISED, Waveform.VT, Waveform.VF)
    voters = np.maximum(votes, 1, out=votes)
    of_vt /= voters
    of_vf /= voters
    return of_vt, of_vf


def _is_too_fine(lead: Survey) -> np.ndarray:
    is_small = lead.is_smaller_than(_SMALLEST_SHARE_OF_QRS)
    if lead.recording.calibrated:
        is_small &= lead.verdicts.swing_mv < FINEST_VF_MV
    return lead.steps.lasting(is_small, _SIZE_S)
