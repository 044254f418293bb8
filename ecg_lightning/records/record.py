"""An annotated recording in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

UNLABELLED = ""
"""Among the onsets of rhythms, starts a stretch whose rhythm is not known."""

OUTSIDE_THE_RECORD = "outside the record"
"""The reason for leaving out a label that lies before a record's start or after its end."""

NOT_CONFIRMED = "not confirmed"
"""The reason for leaving out a model's label, when only those that a person has confirmed are asked for."""


@dataclass(frozen=True)
class Annotations:
    """Labels at sample positions, in order of time.

    Args:
        sample: The position of each label, of shape (labels,).
        label: The text of each label, of the same shape.
        confirmed: Whether a person has confirmed each label, where the rest are a model's. None means that the
            labels are people's own.
    """

    sample: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    label: np.ndarray = field(default_factory=lambda: np.empty(0, str))
    confirmed: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.sample)

    @property
    def is_confirmed(self) -> np.ndarray:
        """Whether each label is a person's own or confirmed by one, of shape (labels,)."""
        return np.ones(len(self), bool) if self.confirmed is None else self.confirmed

    def select(self, which: np.ndarray) -> "Annotations":
        """Return the labels that a mask or an array of indices picks."""
        confirmed = None if self.confirmed is None else self.confirmed[which]
        return Annotations(self.sample[which], self.label[which], confirmed)

    def unlabelling(self, labels: Sequence[str]) -> "Annotations":
        """Return the same positions, with `UNLABELLED` in place of these labels."""
        return replace(self, label=np.where(np.isin(self.label, labels), UNLABELLED, self.label))


@dataclass(frozen=True)
class Record:
    """One lead of a recording, with its annotations.

    Args:
        name: The record's name in its database.
        signal_mv: Millivolts, of shape (samples,). Missing samples are NaN.
        rate_hz: The sampling rate.
        lead: The lead's name.
        beats: WFDB beat symbols, such as `N` and `A`.
        rhythms: The onset of each rhythm, named as in the annotation but without the bracket (`AFIB`). A rhythm
            lasts until the next one. An empty name starts a stretch without a label.
        unplaced: The labels in the record's files that could not be placed, each in a few words, by reason.
        notes: Sentences that tell the user what was inferred in reading it.
        other_leads: For a model with several channels, the same record in each of its further leads.
    """

    name: str
    signal_mv: np.ndarray
    rate_hz: float
    lead: str
    beats: Annotations = field(default_factory=Annotations)
    rhythms: Annotations = field(default_factory=Annotations)
    unplaced: dict[str, list[str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    other_leads: tuple["Record", ...] = ()

    def is_confirmed_at(self, samples: np.ndarray, kind: str) -> np.ndarray:
        """Tell for each position whether the nearest `beat`, or the `rhythm` that holds there, is confirmed."""
        labels = self.beats if kind == "beat" else self.rhythms
        if labels.is_confirmed.all():
            return np.ones(len(samples), bool)
        borders = (labels.sample[:-1] + labels.sample[1:]) / 2 if kind == "beat" else labels.sample[1:]
        return labels.is_confirmed[borders.searchsorted(samples, "right")]
