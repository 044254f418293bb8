"""What the page shows of one family: its beats on top of each other, and each of them in its context."""

import itertools
import math
from typing import Any

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.core.intervals import overlaps
from ecg_lightning.prediction.labels import spans_of
from ecg_lightning.prediction.v_runs import WITHOUT_BEATS
from ecg_lightning.records import Recording
from ecg_lightning.review.state import State
from ecg_lightning.review.web.messages import MembersQuery, ShapeQuery
from ecg_lightning.review.web.traces import trace
from ecg_lightning.review.web.views import describe_beats

_OVERLAID_BEATS = 30
_OVERLAY_S = (1.1, 0.9)  # before and after the beat, so that its neighbours show whether it is early
_CONTEXT_S = (1.8, 1.6)
_COLUMNS = 300
_TIMED_BEATS = 200
_FEWEST_TIMED_BEATS = 3
_NEIGHBOURS = 8  # on either side. Their intervals are the usual ones
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def shape_view(state: State, leads: list[Recording], query: ShapeQuery) -> dict[str, Any]:
    """Return beats from all over the family, and their timing."""
    lead, rows = _lead_and_members(state, leads, query)
    samples = state.beats.sample[rows]
    return {
        "traces": [_around(lead, sample / state.rate_hz, _OVERLAY_S) for sample in _some(samples, _OVERLAID_BEATS)],
        **_timing(state, _some(samples, _TIMED_BEATS)),
    }


def members_view(state: State, leads: list[Recording], query: MembersQuery) -> list[dict[str, Any]]:
    """Return a page of the family's beats, each with its trace and the beats beside it."""
    lead, rows = _lead_and_members(state, leads, query)
    places = np.arange(query.first, min(query.first + query.count, len(rows)))
    if query.order == "doubt":
        shown = rows[np.argsort(state.beats.model_confidence[rows], kind="stable")[places]]
    else:
        shown = np.sort(rows[places * _stride_through(len(rows)) % len(rows)])
    before, after = (round(seconds * state.rate_hz) for seconds in _CONTEXT_S)
    members = []
    for beat in describe_beats(state, shown):
        sample = beat["sample"]
        beside = describe_beats(state, state.rows_between(sample - before, sample + after))
        members.append({"beat": beat, "trace": _around(lead, sample / state.rate_hz, _CONTEXT_S), "beside": beside})
    return members


def _lead_and_members(state: State, leads: list[Recording], query: ShapeQuery) -> tuple[Recording, np.ndarray]:
    require(query.lead < len(leads), f"The recording has {len(leads)} lead(s).")
    rows = state.members(query.family)
    require(len(rows), f"There is no family {query.family}.")
    return leads[query.lead], rows


def _stride_through(count: int) -> int:
    """Return a step that comes to each of so many places once, and spreads any few in a row over all of them."""
    return next(stride for stride in itertools.count(round(count * _GOLDEN_RATIO)) if math.gcd(stride, count) == 1)


def _some(samples: np.ndarray, count: int) -> np.ndarray:
    return samples[np.linspace(0, len(samples) - 1, min(count, len(samples)), dtype=int)]


def _around(lead: Recording, time_s: float, reach_s: tuple[float, float]) -> dict[str, Any]:
    """Return a trace whose time counts from a beat."""
    before_s, after_s = reach_s
    line = trace(lead, time_s - before_s, time_s + after_s, _COLUMNS)
    return {**line, "start_s": float(line["start_s"] - time_s)}


def _timing(state: State, samples: np.ndarray) -> dict[str, float | None]:
    """Return the median interval before the beats, in seconds and as a share of the intervals around them."""
    beats = state.counted_samples
    previous = beats.searchsorted(samples) - 1
    samples, previous = samples[previous >= 0], previous[previous >= 0]
    without_beats = spans_of((episode for episode in state.episodes if episode.label in WITHOUT_BEATS), state.rate_hz)
    is_interval = ~overlaps(beats[previous], samples, without_beats)
    if len(beats) < _FEWEST_TIMED_BEATS or not is_interval.any():
        return {"interval_s": None, "share_of_usual": None}
    samples, previous = samples[is_interval], previous[is_interval]
    intervals = samples - beats[previous]
    # In bigeminy no single interval is usual, but half of any two in a row is.
    around = (previous[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)).clip(0, len(beats) - _FEWEST_TIMED_BEATS)
    usual = np.median(beats[around + 2] - beats[around], axis=1) / 2
    return {
        "interval_s": float(np.median(intervals) / state.rate_hz),
        "share_of_usual": float(np.median(intervals / usual)),
    }
