"""Reading back the labels that `write_outputs` saved."""

import csv
import hashlib
import warnings
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.errors import EcgError
from ecg_lightning.core.files import unescape_formula
from ecg_lightning.prediction.labels import Beats, Episode, Labels, spans_of
from ecg_lightning.records.recording import Recording
from ecg_lightning.records.rhythms import UNREADABLE

_EXCERPTS = 16
_EXCERPT_S = 2
_LONGEST_READ_WHOLE_S = 120
_STEPS_PER_MV = 1000

TIME_DECIMALS = 3
"""Those of `<name>.rhythm.csv`. Episodes meet exactly only if all their ends are rounded alike."""


def fingerprint_of(recording: Recording) -> str:
    """Hash a lead's rate, its length and a few excerpts, which tells it from another without reading all of it."""
    digest = hashlib.sha256(f"{recording.rate_hz:.6g} {recording.length}".encode())
    size = min(recording.length, round(_EXCERPT_S * recording.rate_hz))
    # A read costs as much as thousands of samples do, so a strip is read only once.
    whole_mv = recording.read(0, recording.length) if recording.duration_s <= _LONGEST_READ_WHOLE_S else None
    for start in np.unique(np.linspace(0, recording.length - size, _EXCERPTS, dtype=int)).tolist():
        excerpt_mv = recording.read(start, start + size) if whole_mv is None else whole_mv[start : start + size]
        excerpt_mv = np.nan_to_num(excerpt_mv.astype(float))
        digest.update((np.round(excerpt_mv * _STEPS_PER_MV) + 0.0).tobytes())  # adding 0 turns -0 into 0
    return digest.hexdigest()


def spans_beside_the_tables(labels: Labels) -> dict[str, list[list[float]]]:
    """Return what the tables of beats and rhythms do not say of the labels, as starts and ends in seconds."""
    lost = [(episode.start_s, episode.end_s) for episode in labels.rhythms if episode.may_be_lost_signal]
    in_second_lead = (labels.in_second_lead / labels.rate_hz).tolist()
    return {
        key: [[round(start_s, TIME_DECIMALS), round(end_s, TIME_DECIMALS)] for start_s, end_s in spans_s]
        for key, spans_s in (("lost_signal_spans_s", lost), ("second_lead_spans_s", in_second_lead))
    }


def read_labels(out: Path, result: dict[str, Any], recording: Recording) -> Labels:
    """Read the beats and rhythms that belong to a `<name>.json`. Tables that do not add up to it are refused."""
    name = result["name"]
    try:
        beats = _read_beats(out / f"{name}.beats.csv", result, recording.length)
        rhythms = _read_rhythms(out / f"{name}.rhythm.csv", result, recording.duration_s)
    except (ValueError, KeyError, IndexError, TypeError, csv.Error, FileNotFoundError) as error:
        raise EcgError(f"The tables of {name} in {out} are not as ecg-predict wrote them ({error}).") from error
    unreadable = spans_of((episode for episode in rhythms if episode.label == UNREADABLE.name), recording.rate_hz)
    in_second_lead_s = np.reshape(result["second_lead_spans_s"], (-1, 2))
    in_second_lead = np.round(in_second_lead_s * recording.rate_hz).astype(np.int64)
    return Labels(
        recording.rate_hz, recording.length, beats, rhythms, unreadable, result["second_lead"], in_second_lead
    )


def _read_beats(path: Path, result: dict[str, Any], length: int) -> Beats:
    counts = result["beat_counts"]
    columns = [("sample", np.int64), ("label", f"U{max(map(len, counts)) + 1}"), ("confidence", np.float32)]
    with warnings.catch_warnings(action="ignore"):  # of a table without beats
        table = np.loadtxt(
            path, columns, None, ",", skiprows=1, usecols=(0, 2, 3), ndmin=1, encoding="utf-8", quotechar='"'
        )
    cells, numbers = np.unique(table["label"], return_inverse=True)
    labels = np.array([unescape_formula(cell) for cell in cells], str)[numbers]
    beats = Beats(table["sample"].copy(), labels, table["confidence"].copy())
    is_in_order = np.all(np.diff(beats.sample, prepend=-1, append=length) > 0)
    has_counts = all(np.count_nonzero(beats.label == label) == count for label, count in counts.items())
    is_probability = np.all((beats.confidence >= 0) & (beats.confidence <= 1))
    if not (is_in_order and has_counts and is_probability and len(beats.sample) == sum(counts.values())):
        raise ValueError("the beats differ")
    return beats


def _read_rhythms(path: Path, result: dict[str, Any], duration_s: float) -> list[Episode]:
    lost_starts_s = {start_s for start_s, _ in result["lost_signal_spans_s"]}
    episodes = []
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            start_s, end_s = float(row["start_s"]), float(row["end_s"])
            if end_s > start_s:  # rounding can leave nothing of a sliver
                label, confidence = unescape_formula(row["label"]), float(row["confidence"])
                episodes.append(Episode(start_s, end_s, label, confidence, start_s in lost_starts_s))
    has_no_gap = all(first.end_s == second.start_s for first, second in pairwise(episodes))
    is_whole = episodes[0].start_s == 0 and episodes[-1].end_s == round(duration_s, TIME_DECIMALS)
    if not (has_no_gap and is_whole):
        raise ValueError("the rhythms differ")
    return [*episodes[:-1], replace(episodes[-1], end_s=duration_s)]
