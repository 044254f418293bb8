"""Keeping the episodes of VT in step with the beats that a person has relabelled."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ecg_lightning.prediction.labels import Episode, spans_of
from ecg_lightning.prediction.rhythms import overlaid
from ecg_lightning.prediction.saved_labels import TIME_DECIMALS
from ecg_lightning.prediction.v_runs import WITHOUT_BEATS, with_vt_from_runs
from ecg_lightning.records.rhythms import NON_AF, VT
from ecg_lightning.review.beat_table import Check
from ecg_lightning.review.episodes import clipped, is_confirmed, tidied

if TYPE_CHECKING:
    from ecg_lightning.review.state import State


def with_vt_following_beats(episodes: list[Episode], state: "State", rows: np.ndarray) -> list[Episode]:
    """Withdraw the model's VT where a person took V beats away, and add VT where a person's V beats make a run.

    Without this, a report could list a VT among beats that are all N, or deny one in a fast run of V beats.

    Args:
        episodes: The stored episodes of some time.
        state: The review's state.
        rows: The beats of that time in order, also the deleted ones.
    """
    table = state.beats
    checked = rows[table.check[rows] != Check.NONE]
    if not len(checked) or "V" not in state.classes:
        return episodes
    v = state.classes.index("V")
    taken_away = checked[(table.model_label[checked] == v) & (table.label[checked] != v)]
    of_model = [episode for episode in episodes if episode.label == VT.name and not is_confirmed(episode)]
    withdrawn = _holding(of_model, table.sample[taken_away], state.rate_hz)
    remaining = _without(episodes, set(withdrawn))

    runs = _runs(remaining, state, rows[table.label[rows] >= 0])
    decided = np.sort(np.append(table.sample[checked], _samples_in(withdrawn, table.sample[rows], state.rate_hz)))
    new = _holding(runs, decided, state.rate_hz)
    if not new:
        return tidied(remaining)
    standing = [episode for episode in remaining if episode.label == VT.name]
    return tidied(overlaid(overlaid(remaining, new), standing))


def _holding(episodes: list[Episode], samples: np.ndarray, rate_hz: float) -> list[Episode]:
    """Return the episodes in which one of the samples lies. The samples are in order."""
    first, stop = samples.searchsorted(spans_of(episodes, rate_hz)).T
    return [episodes[number] for number in np.flatnonzero(stop > first)]


def _samples_in(episodes: list[Episode], samples: np.ndarray, rate_hz: float) -> np.ndarray:
    bounds = samples.searchsorted(spans_of(episodes, rate_hz))
    return np.concatenate([samples[:0], *(samples[first:stop] for first, stop in bounds)])


def _without(episodes: list[Episode], withdrawn: set[Episode]) -> list[Episode]:
    """Give the time of each withdrawn episode to the last rhythm with beats before it, or else the first after it."""
    can_go_on = [episode.label not in (VT.name, *WITHOUT_BEATS) for episode in episodes]
    going_on = episodes[can_go_on.index(True)] if any(can_go_on) else Episode(0, 0, NON_AF.name, 1.0)
    remaining = []
    for episode, goes_on in zip(episodes, can_go_on, strict=True):
        if goes_on:
            going_on = episode
        if episode.label == VT.name and episode in withdrawn:
            remaining.append(Episode(episode.start_s, episode.end_s, going_on.label, going_on.confidence))
        else:
            remaining.append(episode)
    return remaining


def _runs(episodes: list[Episode], state: "State", rows: np.ndarray) -> list[Episode]:
    """Find the runs that `ecg-predict` would call VT, if it were shown these beats."""
    start_s, end_s = episodes[0].start_s, episodes[-1].end_s
    without_beats = [episode for episode in episodes if episode.label in WITHOUT_BEATS]
    blank = overlaid([Episode(start_s, end_s, NON_AF.name, 1.0)], without_beats)
    found = with_vt_from_runs(blank, state.beats_at(rows), state.rate_hz)
    runs = [
        replace(run, start_s=round(run.start_s, TIME_DECIMALS), end_s=round(run.end_s, TIME_DECIMALS))
        for run in found
        if run.label == VT.name
    ]
    return clipped(runs, start_s, end_s)
