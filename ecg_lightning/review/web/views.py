"""What the page shows of a recording as a whole, and of a window of it. Positions are in samples."""

from typing import Any

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.core.intervals import merged
from ecg_lightning.core.terminal import printable
from ecg_lightning.prediction.events import find_events
from ecg_lightning.prediction.findings import DEFINITIONS, Finding, gather_findings
from ecg_lightning.prediction.heart_rate import heart_rate
from ecg_lightning.prediction.labels import Episode, Labels, spans_of
from ecg_lightning.prediction.v_runs import WITHOUT_BEATS
from ecg_lightning.records import Recording
from ecg_lightning.records.rhythms import ORDINARY, RHYTHMS
from ecg_lightning.reporting.holter_beats import BEAT_COLOURS, BEAT_NAMES
from ecg_lightning.review.beat_table import Check
from ecg_lightning.review.episodes import is_confirmed
from ecg_lightning.review.review import Review
from ecg_lightning.review.state import State
from ecg_lightning.review.web.messages import WindowQuery
from ecg_lightning.review.web.traces import longest_window_s, trace, usual_height_mv

_OVERVIEW_COLUMNS = 900
_LEAST_SURE_LISTED = 100
_CONFIDENCE_DECIMALS = 3


def facts_view(review: Review, leads: list[Recording]) -> dict[str, Any]:
    """Return what does not change during a review."""
    recording = review.recording
    start = recording.start_time
    ordinary = [rhythm.name for rhythm in ORDINARY]
    return {
        "name": printable(review.name),
        "notes": [printable(note) for note in review.notes],
        "rate_hz": recording.rate_hz,
        "length": recording.length,
        "clock_s": 3600 * start.hour + 60 * start.minute + start.second + start.microsecond / 1e6 if start else None,
        "longest_window_s": longest_window_s(leads),
        "leads": [
            {"name": printable(lead.lead), "calibrated": lead.calibrated, "height_mv": usual_height_mv(lead)}
            for lead in leads
        ],
        "beat_classes": [
            {"name": name, "meaning": BEAT_NAMES.get(name, name), "colour": BEAT_COLOURS.get(name)}
            for name in review.state.classes
        ],
        "rhythm_classes": [
            {
                "name": name,
                "is_ordinary": name in ordinary,
                "has_beats": name not in WITHOUT_BEATS,
                "colour": RHYTHMS[name].colour if name in RHYTHMS else None,
            }
            for name in review.baseline.rhythm_classes
        ],
    }


def window_view(state: State, leads: list[Recording], query: WindowQuery) -> dict[str, Any]:
    """Return the traces, beats and rhythms of a stretch."""
    start, stop = query.start, query.stop
    require(start < stop <= state.length, "A window must end after its start, and lie within the recording.")
    limit_s = longest_window_s(leads)
    require(stop - start <= limit_s * state.rate_hz, f"A window of this recording may last {limit_s:.0f} s.")
    return {
        "start": start,
        "stop": stop,
        "traces": [
            trace(lead, start / state.rate_hz, stop / state.rate_hz, query.columns, query.level) for lead in leads
        ],
        "beats": describe_beats(state, state.rows_between(start, stop, with_deleted=True)),
        "rhythms": [_describe_episode(episode, state.rate_hz) for episode in state.rhythms_between(start, stop)],
    }


def describe_beats(state: State, rows: np.ndarray) -> list[dict[str, Any]]:
    """Describe each of some beats. A deleted one has no label, and an added one no label of the model."""
    table = state.beats
    names = dict(enumerate(state.classes))
    confidences = table.model_confidence[rows].astype(float).round(_CONFIDENCE_DECIMALS)
    columns = (table.sample[rows], table.label[rows], table.check[rows], table.family[rows], table.model_label[rows])
    return [
        {
            "sample": sample,
            "label": names.get(label),
            "confirmed": check != Check.NONE,
            "family": family,
            "model_label": names.get(model_label),
            "confidence": confidence,
        }
        for sample, label, check, family, model_label, confidence in zip(
            *(column.tolist() for column in (*columns, confidences)), strict=True
        )
    ]


def least_sure_view(state: State) -> list[dict[str, Any]]:
    """Return the beats of which the model is least sure, in that order, among those not yet checked one by one."""
    rows = np.flatnonzero((state.beats.check != Check.BEAT.value) & (state.beats.label >= 0) & state.is_shown)
    confidence = state.beats.model_confidence[rows]
    if len(rows) > _LEAST_SURE_LISTED:
        is_low = confidence <= np.partition(confidence, _LEAST_SURE_LISTED)[_LEAST_SURE_LISTED]
        rows, confidence = rows[is_low], confidence[is_low]
    return describe_beats(state, rows[np.argsort(confidence, kind="stable")[:_LEAST_SURE_LISTED]])


def overview_view(state: State) -> dict[str, Any]:
    """Return the heart rate, the beats and the rhythms in columns from end to end, and all events by kind."""
    labels = state.labels()
    columns = labels.beats.sample * _OVERVIEW_COLUMNS // state.length
    numbers = state.beats.label[state.counted]
    is_checked = state.beats.check[state.counted] != Check.NONE.value

    def per_column(is_counted: np.ndarray) -> list[int]:
        return np.bincount(columns[is_counted], minlength=_OVERVIEW_COLUMNS).tolist()

    return {
        "rate": _rate_by_column(labels),
        "beats": {name: per_column(numbers == number) for number, name in enumerate(state.classes)},
        "confirmed": per_column(is_checked),
        "rhythms": {
            name: merged(spans_of(labels.episodes_of(name), state.rate_hz)).tolist()
            for name in dict.fromkeys(episode.label for episode in labels.rhythms)
        },
        "findings": [_describe_finding(finding, labels) for finding in gather_findings(find_events(labels))],
    }


def _rate_by_column(labels: Labels) -> dict[str, list[float]]:
    rate = heart_rate(labels)
    columns = (rate.time_s / labels.duration_s * _OVERVIEW_COLUMNS).astype(int)
    firsts = np.flatnonzero(np.diff(columns, prepend=-1))
    sizes = np.diff(firsts, append=len(columns))
    return {
        "time_s": rate.time_s[firsts].tolist(),
        "lowest": np.minimum.reduceat(rate.bpm, firsts).round().tolist(),
        "mean": (np.add.reduceat(rate.bpm, firsts) / sizes).round().tolist(),
        "highest": np.maximum.reduceat(rate.bpm, firsts).round().tolist(),
    }


def _describe_finding(finding: Finding, labels: Labels) -> dict[str, Any]:
    """List each event's start, stop and rate. An event that ends in a beat stops after it."""
    spans_s = np.array([(event.start_s, event.end_s) for event in finding.events])
    starts, ends = np.round(spans_s * labels.rate_hz).astype(np.int64).T
    beats = labels.beats.sample
    stops = ends + beats.searchsorted(ends, "right") - beats.searchsorted(ends)
    rates = [event.bpm and round(event.bpm) for event in finding.events]
    return {
        "name": finding.name,
        "meaning": DEFINITIONS[finding.name],
        "is_grave": finding.is_grave,
        "events": list(zip(starts.tolist(), stops.tolist(), rates, strict=True)),
    }


def _describe_episode(episode: Episode, rate_hz: float) -> dict[str, Any]:
    return {
        "start": round(episode.start_s * rate_hz),
        "stop": round(episode.end_s * rate_hz),
        "label": episode.label,
        "confirmed": is_confirmed(episode),
        "may_be_lost_signal": episode.may_be_lost_signal,
    }
