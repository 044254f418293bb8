"""Giving a record's sinus beats other rhythms, to make patients that the training set lacks."""

import numpy as np

from ecg_lightning.balancing.augmentation.beat_plan import SHORTEST_RR_S, BeatPlan
from ecg_lightning.balancing.augmentation.ectopic_beats import add_atrial_beats, add_sick_sinus, add_ventricular_beats
from ecg_lightning.balancing.augmentation.irregular_rhythms import (
    add_atrial_fibrillation,
    add_atrial_flutter,
    add_exercise,
    add_sinus_arrhythmia,
)
from ecg_lightning.balancing.augmentation.short_tachycardias import add_short_svt, add_short_vt
from ecg_lightning.records import Record

_STRETCH_BEATS = 160
_FEWEST_STEADY_BEATS = 8
_LONGEST_STEADY_RR_S = 2
_LARGEST_STEADY_CHANGE = 0.2  # of the RR interval, from one beat to the next

_PATTERN_CHANCES = {
    "atrial": 0.32,
    "sick sinus": 0.06,
    "ventricular": 0.2,
    "fibrillation": 0.16,
    "flutter": 0.08,
    "sinus": 0.18,
}
_EXERCISE_CHANCE = 0.12
_SINUS_ARRHYTHMIA_DEPTH = (0.04, 0.22)
_MEAN_BACKGROUND_DEPTH = 0.02  # of the sinus arrhythmia under ectopic beats
_STRAY_VENTRICULAR_CHANCE = 0.3  # in a stretch of fibrillation, flutter or sinus arrhythmia
_RUNS_CHANCE = 0.25  # that a stretch has its ectopic beats as short VT or SVT


def rewrite_rhythm(
    record: Record, is_sinus: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator
) -> tuple[Record, np.ndarray]:
    """Give a record another pattern every few minutes: ectopic beats, AF, flutter, or sinus arrhythmia.

    Args:
        record: It keeps the number and order of its beats.
        is_sinus: Which beats may be changed, `[beats]`.
        shapes: Ventricular beats from `beat_shapes`, an array for each patient. Without any, no beat is made one.
        rng: The source of all chance.

    Returns:
        The new record, and for each beat `S` or `V` if it was made one, or else an empty string.
    """
    plan = BeatPlan(record)
    steady = np.flatnonzero(_is_steady(plan.rr_s, is_sinus))
    for first in range(0, len(record.beats), _STRETCH_BEATS):
        beats = steady[(steady >= first) & (steady < first + _STRETCH_BEATS)]
        pattern = rng.choice(list(_PATTERN_CHANCES), p=list(_PATTERN_CHANCES.values()))
        if len(beats) >= _FEWEST_STEADY_BEATS:
            _add_pattern(plan, beats, pattern, shapes, rng)
    return plan.render(), plan.label


def with_short_vt(record: Record, is_sinus: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator) -> Record:
    """Put many short runs of VT into a record, and change nothing else. The arguments are those of `rewrite_rhythm`."""
    plan = BeatPlan(record)
    add_short_vt(plan, np.flatnonzero(_is_steady(plan.rr_s, is_sinus)), shapes, rng)
    return plan.render()


def _is_steady(rr_s: np.ndarray, is_sinus: np.ndarray) -> np.ndarray:
    """Which beats are sinus beats between sinus beats, at an even and ordinary rate."""
    has_sinus_neighbours = np.roll(is_sinus, 1) & np.roll(is_sinus, -1)
    has_sinus_neighbours[-1] = False  # no beat follows the last
    is_even = np.abs(rr_s - np.roll(rr_s, 1)) < _LARGEST_STEADY_CHANGE * rr_s
    is_ordinary = (rr_s > SHORTEST_RR_S) & (rr_s < _LONGEST_STEADY_RR_S)
    return is_sinus & has_sinus_neighbours & is_even & is_ordinary


def _add_pattern(
    plan: BeatPlan, beats: np.ndarray, pattern: str, shapes: list[np.ndarray], rng: np.random.Generator
) -> None:
    if pattern == "sick sinus":
        add_sick_sinus(plan, beats, shapes, rng)
        return
    if rng.random() < _EXERCISE_CHANCE:
        add_exercise(plan, beats, rng)
    if pattern == "fibrillation":
        add_atrial_fibrillation(plan, beats, rng)
    elif pattern == "flutter":
        add_atrial_flutter(plan, beats, rng)
    elif pattern == "sinus":
        add_sinus_arrhythmia(plan, beats, rng.uniform(*_SINUS_ARRHYTHMIA_DEPTH), rng)
    else:
        add_sinus_arrhythmia(plan, beats, rng.exponential(_MEAN_BACKGROUND_DEPTH), rng)

    has_runs = rng.random() < _RUNS_CHANCE
    if pattern == "atrial":
        add_beats = add_short_svt if has_runs else add_atrial_beats
        add_beats(plan, beats, shapes, rng)
    elif shapes and (pattern == "ventricular" or rng.random() < _STRAY_VENTRICULAR_CHANCE):
        add_beats = add_short_vt if has_runs else add_ventricular_beats
        add_beats(plan, beats, shapes, rng)
