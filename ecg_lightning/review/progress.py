"""Counting what a review holds: how much was confirmed and corrected, in all and in each family."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecg_lightning.review.beat_table import ABSENT, DELETED, NO_FAMILY, Check
from ecg_lightning.review.episodes import confirmed_s
from ecg_lightning.review.families import doubtful_first
from ecg_lightning.review.state import State


@dataclass(frozen=True)
class FamilySummary:
    """A family of beats that look alike and come alike.

    Attributes:
        number: What `Family` and `Review.members` take.
        name: What the page calls it. The parts of family `7` are `7.1`, `7.2` and so on.
        size: The number of its beats, with the deleted ones.
        label: The label of most of them, or None if most are deleted.
        counts: The number of its beats with each label.
        confirmed: The number that a person has confirmed or deleted.
        model_label: The class that the model gave them.
        model_confidence: The mean probability of that class.
    """

    number: int
    name: str
    size: int
    label: str | None
    counts: dict[str, int]
    confirmed: int
    model_label: str
    model_confidence: float


def describe_progress(state: State) -> dict[str, Any]:
    """Count the beats of each class, and what a person has confirmed and changed."""
    table = state.beats
    counts = state.is_shown & (table.label >= 0)
    is_of_model = table.model_label != ABSENT

    def beats_with(condition: np.ndarray) -> int:
        return int(np.count_nonzero(counts & condition))

    return {
        "beat_counts": {name: beats_with(table.label == number) for number, name in enumerate(state.classes)},
        "beats_confirmed": beats_with(table.check != Check.NONE.value),
        "beats_confirmed_by_family": beats_with(table.check == Check.FAMILY.value),
        "beats_relabelled": beats_with(is_of_model & (table.label != table.model_label)),
        "beats_added": beats_with(~is_of_model),
        "beats_removed": int(np.count_nonzero(is_of_model & ~counts)),
        "rhythm_confirmed_s": confirmed_s(state.episodes),
    }


def summarise_families(state: State, original: State) -> list[FamilySummary]:
    """List the families in the order of doubt of those that the review began with, which are `original`'s."""
    table = state.beats
    rows = np.flatnonzero(state.is_shown & (table.family != NO_FAMILY))
    if not len(rows):
        return []
    family, confidence = table.family[rows].astype(np.int64), table.model_confidence[rows]
    family_count, column_count = family.max() + 1, len(state.classes) + 1
    cells = family * column_count + table.label[rows] - DELETED
    counts = np.bincount(cells, minlength=family_count * column_count).reshape(family_count, column_count)
    confirmed = np.bincount(family, table.check[rows] != Check.NONE.value)
    total_confidence = np.bincount(family, confidence)
    a_member = np.zeros(family_count, np.int64)
    a_member[family] = rows
    ancestors = original.beats.family[a_member].tolist()
    by_doubt = doubtful_first(family, confidence).tolist()

    summaries = []
    parts_so_far: Counter[int] = Counter()
    for number in sorted(by_doubt, key=ancestors.__getitem__):
        ancestor, size = ancestors[number], int(counts[number].sum())
        parts_so_far[ancestor] += 1
        by_label = zip(state.classes, counts[number, 1:].tolist(), strict=True)
        summary = FamilySummary(
            number=number,
            name=f"{ancestor + 1}" if number == ancestor else f"{ancestor + 1}.{parts_so_far[ancestor]}",
            size=size,
            label=(None, *state.classes)[counts[number].argmax()],
            counts={name: count for name, count in by_label if count},
            confirmed=int(confirmed[number]),
            model_label=state.classes[table.model_label[a_member[number]]],
            model_confidence=float(total_confidence[number] / size),
        )
        summaries.append(summary)
    return summaries
