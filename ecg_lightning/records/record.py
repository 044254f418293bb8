"""A recording in memory."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Annotations:
    """Labels at sample positions, in order of time."""

    sample: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    label: np.ndarray = field(default_factory=lambda: np.empty(0, str))

    def __len__(self) -> int:
        return len(self.sample)

    def select(self, which: np.ndarray) -> "Annotations":
        return Annotations(self.sample[which], self.label[which])


@dataclass(frozen=True)
class Record:
    """One lead. Missing samples are NaN.

    `beats` holds WFDB beat symbols such as `N` and `A`. `rhythms` holds the onset of each rhythm, named as in
    the annotation but without the bracket (`AFIB`); a rhythm lasts until the next one.
    """

    name: str
    signal_mv: np.ndarray
    rate_hz: float
    lead: str
    beats: Annotations = field(default_factory=Annotations)
    rhythms: Annotations = field(default_factory=Annotations)
