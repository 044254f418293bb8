"""The rhythms of a review: a list of episodes without a gap, each of which a person may have confirmed."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ecg_lightning.prediction.labels import Episode
from ecg_lightning.prediction.rhythms import joined


@dataclass(frozen=True)
class ConfirmedEpisode(Episode):
    """An episode that a person has set or confirmed."""


def is_confirmed(episode: Episode) -> bool:
    """Tell whether a person has set or confirmed an episode."""
    return isinstance(episode, ConfirmedEpisode)


def confirmed(episode: Episode) -> ConfirmedEpisode:
    """Return the same episode as a person's, of which there is no doubt."""
    return ConfirmedEpisode(episode.start_s, episode.end_s, episode.label, 1.0, episode.may_be_lost_signal)


def confirmed_s(episodes: Sequence[Episode]) -> float:
    """Add up the time of the episodes that a person has set or confirmed."""
    return sum(episode.duration_s for episode in episodes if is_confirmed(episode))


def touched_by(episodes: Sequence[Episode], start_s: float, end_s: float) -> slice:
    """Return the part of the list whose episodes reach into a stretch of time."""
    first = bisect_right(episodes, start_s, key=lambda episode: episode.end_s)
    stop = bisect_left(episodes, end_s, key=lambda episode: episode.start_s)
    return slice(first, stop)


def clipped(episodes: Sequence[Episode], start_s: float, end_s: float) -> list[Episode]:
    """Return what lies of the episodes within a stretch of time."""
    return [
        replace(episode, start_s=max(episode.start_s, start_s), end_s=min(episode.end_s, end_s))
        for episode in episodes[touched_by(episodes, start_s, end_s)]
    ]


def tidied(episodes: Sequence[Episode]) -> list[Episode]:
    """Join neighbours that say the same, unless only one of them is confirmed."""
    return [episode for _, alike in groupby(episodes, is_confirmed) for episode in joined(list(alike))]
