"""The third stage: joining the verdicts on overlapping windows into episodes of rhythm."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ecg_lightning.core.intervals import overlaps
from ecg_lightning.prediction.labelling import Windows
from ecg_lightning.prediction.labels import Episode
from ecg_lightning.records.recording import Recording
from ecg_lightning.records.rhythms import UNREADABLE

_SLICES_PER_WINDOW = 8
_SLICES_PER_BLOCK = 2**15  # blending takes some thirty numbers a slice
_WINDOWS_PER_SIDE = 2  # so that the four windows that cover a moment all count
_WEIGHT_DECAY_PER_WINDOW = 4  # a window's weight falls by a factor of e for each quarter of its length


def find_episodes(
    recording: Recording, unreadable: np.ndarray, windows: Windows, probabilities: np.ndarray, classes: Sequence[str]
) -> list[Episode]:
    """Divide a whole recording into episodes.

    The recording is cut into short slices. Each readable slice takes the verdict of the windows around it, of which
    the nearer ones count more. Neighbouring slices with the same verdict form an episode.

    Args:
        recording: The recording, for its length and rate.
        unreadable: The start and stop of each unreadable stretch, `[stretches, 2]`, in samples.
        windows: The windows that the rhythm model judged.
        probabilities: Its probabilities, `[windows, classes]`.
        classes: The names of its classes.
    """
    if not len(windows.starts):
        return [Episode(0.0, recording.duration_s, UNREADABLE.name, 1.0)]
    edges = _slice_edges(recording.length, windows.size, unreadable)
    starts, stops = edges[:-1], edges[1:]
    blocks = np.array_split((starts + stops) / 2, math.ceil(len(starts) / _SLICES_PER_BLOCK))
    blended = np.concatenate([_blend_windows(moments, windows, probabilities) for moments in blocks])

    names = [*classes, UNREADABLE.name]
    is_unreadable = overlaps(starts, stops, unreadable)
    verdict = np.where(is_unreadable, len(names) - 1, blended.argmax(axis=1))
    confidence = np.where(is_unreadable, 1, blended.max(axis=1))

    starts_episode = np.append(True, verdict[1:] != verdict[:-1])
    first_slices = np.flatnonzero(starts_episode)
    bounds = np.append(starts[first_slices], recording.length)
    mean_confidence = np.add.reduceat(confidence * (stops - starts), first_slices) / np.diff(bounds)
    bounds_s = (bounds / recording.rate_hz).tolist()
    return [
        Episode(bounds_s[number], bounds_s[number + 1], names[verdict[first]], float(mean_confidence[number]))
        for number, first in enumerate(first_slices)
    ]


def _slice_edges(length: int, window_size: int, unreadable: np.ndarray) -> np.ndarray:
    """Cut at even steps and at the ends of unreadable stretches, so that no slice is partly readable."""
    step = max(1, window_size // _SLICES_PER_WINDOW)
    even_edges = np.append(np.arange(0, length, step), length)
    return np.union1d(even_edges, unreadable.ravel())


def _blend_windows(moments: np.ndarray, windows: Windows, probabilities: np.ndarray) -> np.ndarray:
    """Average the probabilities of the windows nearest to each moment, giving `[moments, classes]`."""
    centres = windows.starts + windows.size / 2
    next_window = centres.searchsorted(moments)
    offsets = np.arange(-_WINDOWS_PER_SIDE, _WINDOWS_PER_SIDE)
    nearest = (next_window[:, None] + offsets).clip(0, len(centres) - 1)
    distance = np.abs(centres[nearest] - moments[:, None]) / windows.size
    # Counting from the closest window keeps the weights from vanishing where all are far away.
    extra_distance = distance - distance.min(axis=1, keepdims=True)
    weights = np.exp(-_WEIGHT_DECAY_PER_WINDOW * extra_distance)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.einsum("mw,mwc->mc", weights, probabilities[nearest])


def overlaid(episodes: list[Episode], on_top: list[Episode]) -> list[Episode]:
    """Put some episodes in place of whatever the others say of their time. Both lists are in order of time."""
    free_starts = np.array([0, *(episode.end_s for episode in on_top)])
    free_ends = np.array([*(episode.start_s for episode in on_top), np.inf])
    remnants = []
    for episode in episodes:
        free = slice(free_ends.searchsorted(episode.start_s, "right"), free_starts.searchsorted(episode.end_s))
        for free_start, free_end in zip(free_starts[free].tolist(), free_ends[free].tolist(), strict=True):
            remnant = replace(episode, start_s=max(episode.start_s, free_start), end_s=min(episode.end_s, free_end))
            if remnant.duration_s > 0:
                remnants.append(remnant)
    return sorted(remnants + on_top, key=lambda episode: episode.start_s)


def joined(episodes: list[Episode]) -> list[Episode]:
    """Make one episode of neighbours that say the same."""
    groups = groupby(episodes, lambda episode: (episode.label, episode.may_be_lost_signal))
    return [_as_one(list(neighbours)) for _, neighbours in groups]


def _as_one(neighbours: list[Episode]) -> Episode:
    if len(neighbours) == 1:
        return neighbours[0]
    confidences = [episode.confidence for episode in neighbours]
    durations_s = [episode.duration_s for episode in neighbours]
    mean_confidence = float(np.average(confidences, weights=durations_s))
    return replace(neighbours[0], end_s=neighbours[-1].end_s, confidence=mean_confidence)
