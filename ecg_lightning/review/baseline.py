"""What a review starts from: its own copy of the model's output, with the beats in families."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ecg_lightning.prediction.labels import Labels
from ecg_lightning.records import AAMI_CLASSES
from ecg_lightning.records.rhythms import AF, ASYSTOLE, ATRIAL_FLUTTER, SVT, UNREADABLE, VF, VT
from ecg_lightning.review.beat_table import BeatTable
from ecg_lightning.review.families import find_families
from ecg_lightning.review.state import State

_ALWAYS_OFFERED = tuple(rhythm.name for rhythm in (AF, ATRIAL_FLUTTER, SVT, VT, VF, ASYSTOLE, UNREADABLE))


@dataclass(frozen=True)
class Baseline:
    """The labels before any decision.

    Attributes:
        facts: What the model's `<name>.json` says of the recording and the models.
        state: The model's beats and rhythms.
        in_second_lead: The stretches whose beats were found in the second lead, `[stretches, 2]`, in samples.
    """

    facts: dict[str, Any]
    state: State
    in_second_lead: np.ndarray

    @staticmethod
    def of(facts: dict[str, Any], labels: Labels, descriptors: np.ndarray) -> "Baseline":
        """Group the model's beats, given what `describe_beats` made of them."""
        beats = labels.beats
        classes = _beat_classes(facts["models"]["beat"]["classes"])
        numbers = np.zeros(len(beats.sample), np.int16)
        for number, name in enumerate(classes):
            numbers[beats.label == name] = number
        confidence = beats.confidence.astype(np.float32)
        families = find_families(descriptors, beats.label, confidence)
        table = BeatTable.of_model(beats.sample, numbers, confidence, families)
        state = State.of_model(labels.rate_hz, labels.length, classes, table, labels.rhythms)
        return Baseline(facts, state, labels.in_second_lead)

    @property
    def rhythm_classes(self) -> tuple[str, ...]:
        """The rhythms that a person can set. Those of the model that no other model adds come first."""
        of_model = [name for name in self.facts["models"]["rhythm"]["classes"] if name not in _ALWAYS_OFFERED]
        return (*of_model, *_ALWAYS_OFFERED)


def _beat_classes(of_model: list[str]) -> tuple[str, ...]:
    """Offer all of AAMI's classes beside a model that knows some. Any model's beats can be those of VT."""
    if set(of_model) <= set(AAMI_CLASSES):
        return AAMI_CLASSES
    return tuple(dict.fromkeys([*of_model, "V"]))
