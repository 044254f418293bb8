"""What was found in a recording."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ecg_lightning.core.intervals import no_spans


@dataclass(frozen=True)
class Beats:
    """The labelled beats of a recording, in order of time.

    Attributes:
        sample: Each beat's position, `[beats]`, counted at the recording's rate.
        label: Each beat's class, `[beats]`.
        confidence: The probability of that class, `[beats]`, from 0 to 1.
    """

    sample: np.ndarray
    label: np.ndarray
    confidence: np.ndarray

    def adding(self, others: "Beats") -> "Beats":
        """Return these beats and some others, in order of time."""
        sample = np.append(self.sample, others.sample)
        order = np.argsort(sample, kind="stable")
        label = np.append(self.label, others.label)
        confidence = np.append(self.confidence, others.confidence)
        return Beats(sample[order], label[order], confidence[order])


@dataclass(frozen=True)
class Episode:
    """A stretch of one rhythm.

    Attributes:
        start_s: Its start, in seconds from the start of the recording.
        end_s: Its end, which is the start of the next episode.
        label: A class of the rhythm model, or one of `VT`, `VF`, `ASYSTOLE` and `UNREADABLE`.
        confidence: The mean probability of that class over the episode. An unreadable stretch has 1.
        may_be_lost_signal: Whether this is an asystole that the signal does not tell from a lost electrode.
    """

    start_s: float
    end_s: float
    label: str
    confidence: float
    may_be_lost_signal: bool = False

    @property
    def duration_s(self) -> float:
        """The episode's length in seconds."""
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Labels:
    """The beats, rhythms and unreadable stretches of one recording.

    Attributes:
        rate_hz: The recording's sampling rate.
        length: The recording's number of samples.
        beats: The beats. None of them lies in an unreadable stretch or in VF or asystole that the waveform model found.
        rhythms: Episodes that cover the whole recording, in order of time.
        unreadable: The start and stop of each unreadable stretch, `[stretches, 2]`, in samples.
        second_lead: The name of the second lead that was read, if any.
        in_second_lead: The stretches whose beats were found in that lead, in the same form as `unreadable`.
        flat_lines: Those of the unreadable stretches in which the signal is exactly level for as long as an asystole.
        unmarked: The stretches that have beats which no one has marked, as after a review gave VF another rhythm.
    """

    rate_hz: float
    length: int
    beats: Beats
    rhythms: list[Episode]
    unreadable: np.ndarray
    second_lead: str | None = None
    in_second_lead: np.ndarray = field(default_factory=no_spans)
    flat_lines: np.ndarray = field(default_factory=no_spans)
    unmarked: np.ndarray = field(default_factory=no_spans)

    @property
    def duration_s(self) -> float:
        """The recording's length in seconds."""
        return self.length / self.rate_hz

    def episodes_of(self, rhythm: str) -> list[Episode]:
        """Return the episodes that have this label, in order of time."""
        return [episode for episode in self.rhythms if episode.label == rhythm]


def spans_of(episodes: Iterable[Episode], rate_hz: float) -> np.ndarray:
    """Return the start and stop of each episode in samples, as `[episodes, 2]`."""
    bounds_s = np.array([(episode.start_s, episode.end_s) for episode in episodes]).reshape(-1, 2)
    return np.round(bounds_s * rate_hz).astype(np.int64)
