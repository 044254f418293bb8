from types import SimpleNamespace

import numpy as np
import pytest

from ecg_lightning.core.intervals import no_spans
from ecg_lightning.detection import Detection
from ecg_lightning.prediction import revision

CLASSES = ("N", "S", "V")
RATE_HZ = 100


def revised(rr_s, labels):
    """The labels after the revision, given those of a beat model that is 90% sure of each."""
    peaks = np.round(RATE_HZ * np.cumsum(rr_s)).astype(int)
    probabilities = 0.05 + 0.85 * np.eye(3)[[CLASSES.index(label) for label in labels]]
    recording = SimpleNamespace(rate_hz=RATE_HZ, length=peaks[-1] + RATE_HZ)
    found = Detection(peaks, np.ones(len(peaks)), no_spans())
    result = revision.revised(probabilities, SimpleNamespace(classes=CLASSES), [recording], no_spans(), found, [])
    return "".join(CLASSES[number] for number in result.argmax(axis=1))


@pytest.mark.parametrize(("run", "expected"), [("VSVVVSV", "VVVVVVV"), ("SSVSSVS", "SSSSSSS"), ("SVS", "SVS")])
def test_a_short_fast_run_gets_the_class_of_most_of_its_beats(run, expected):
    sinus = "N" * 30
    assert revised([0.8] * 30 + [0.4] * len(run) + [0.8] * 30, sinus + run + sinus) == sinus + expected + sinus


@pytest.mark.parametrize(("first_v_beat", "expected"), [(60, "V"), (52, "S")], ids=["unlike", "like"])
def test_a_long_tachycardia_is_v_only_if_it_is_unlike_the_beats_next_to_it(monkeypatch, first_v_beat, expected):
    def classify(model, recording, peaks):
        return np.eye(3)[np.where(peaks > 80 * first_v_beat, 2, 0)]

    monkeypatch.setattr(revision, "_classify", classify)
    assert revised([0.8] * 60 + [0.4] * 100, "N" * 160) == "N" * 60 + expected * 100
