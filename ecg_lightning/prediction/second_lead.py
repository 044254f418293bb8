"""Asking the models about two leads, and weighing their verdicts."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import softmax

from ecg_lightning.core.intervals import covered, lies_in, merged, no_spans
from ecg_lightning.detection import Detection
from ecg_lightning.prediction.asystole import spans_without_beats
from ecg_lightning.prediction.beats import weights_of_lead
from ecg_lightning.prediction.inputs import ModelInput
from ecg_lightning.prediction.labelling import Probabilities, Windows, classify
from ecg_lightning.prediction.models import Model
from ecg_lightning.records.recording import Recording

_SMALLEST_PROBABILITY = 1e-4  # so that one lead cannot rule a class out


def classify_in_both_leads(
    leads: Sequence[Recording],
    by_lead: Sequence[Detection],
    found: Detection,
    windows: Windows,
    models: Mapping[str, Model],
) -> Probabilities:
    """Average each beat's log probabilities over the leads that show it, and judge each window in the fuller lead.

    So the surer lead prevails. A V beat often looks plainly ventricular in one lead, and nearly normal in the other.

    Args:
        leads: The two leads.
        by_lead: The beats that each shows by itself, and the stretches in which it cannot be read.
        found: The beats to classify, and the stretches that have none.
        windows: The windows to classify.
        models: Models that read any lead, under `beat` and `rhythm`.
    """
    blank_by_lead = [_blank_spans(lead, own, found) for lead, own in zip(leads, by_lead, strict=True)]
    blank_in_windows = [covered(windows.starts, windows.starts + windows.size, blank) for blank in blank_by_lead]
    lead_of_window = np.argmin(blank_in_windows, axis=0)

    of_beats = np.zeros((len(found.peaks), len(models["beat"].classes)), np.float32)
    total_weight = np.zeros((len(found.peaks), 1), np.float32)
    of_windows = np.zeros((len(windows.starts), len(models["rhythm"].classes)), np.float32)
    for number, (lead, own, blank) in enumerate(zip(leads, by_lead, blank_by_lead, strict=True)):
        # Beats cut from a blank stretch would spoil the lead's dominant beat.
        is_shown = ~lies_in(found.peaks, blank)
        shown = Detection(found.peaks[is_shown], found.confidence[is_shown], blank)
        is_own_window = lead_of_window == number
        inputs = {kind: ModelInput(lead, channels=None) for kind in models}
        verdicts = classify(lead, shown, Windows(windows.starts[is_own_window], windows.size), models, inputs)
        weight = weights_of_lead(shown.peaks, own, lead.rate_hz)[:, None]
        of_beats[is_shown] += weight * np.log(verdicts.of_beats + _SMALLEST_PROBABILITY)
        total_weight[is_shown] += weight
        of_windows[is_own_window] = verdicts.of_windows
    return Probabilities(softmax(of_beats / total_weight, axis=1), of_windows)


def _blank_spans(lead: Recording, own: Detection, found: Detection) -> np.ndarray:
    """Return where a lead shows no beats. A beat that it has itself never lies there, so one lead shows each."""
    beatless = spans_without_beats(own.peaks, no_spans(), lead.length, lead.rate_hz)
    return merged(np.vstack([own.unreadable, beatless, found.unreadable]))
