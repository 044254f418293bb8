"""What was found in a recording."""

from dataclasses import dataclass

import numpy as np

UNREADABLE = "UNREADABLE"


@dataclass(frozen=True)
class Beats:
    """`sample` counts at the recording's own rate."""

    sample: np.ndarray
    label: np.ndarray
    confidence: np.ndarray


@dataclass(frozen=True)
class Episode:
    """The confidence is the mean over the episode. An unreadable stretch has 1."""

    start_s: float
    end_s: float
    label: str
    confidence: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Labels:
    """`rhythms` covers the whole recording. `unreadable` has rows of (start, stop), in samples."""

    rate_hz: float
    length: int
    beats: Beats
    rhythms: list[Episode]
    unreadable: np.ndarray
