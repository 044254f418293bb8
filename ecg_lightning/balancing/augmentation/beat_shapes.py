"""The shapes of real V beats, to put into the records of other patients."""

from collections.abc import Iterable

import numpy as np

from ecg_lightning.balancing.augmentation.beat_plan import wave_offsets
from ecg_lightning.preprocessing.segmenter import gather
from ecg_lightning.records import Record

_FEWEST_SHAPES_PER_RECORD = 4
_MOST_SHAPES_PER_RECORD = 40

_BASELINE_BEFORE_R_S = 0.1
_BASELINE_REACH_S = 0.02
_TAPER_TIMES_S = (-0.12, -0.08, 0.32, 0.44)
_TAPER_GAINS = (0, 1, 1, 0)
_SMALLEST_HEIGHT = 1e-6  # a flat wave has none to divide by
_SHAPE_SPEED = (0.9, 1.4)
_SECOND_SHAPE_WEIGHT = 0.4  # a standard deviation
_MEAN_LOG_SHAPE_HEIGHT = 0.1
_SHAPE_HEIGHT_SPREAD = 0.4


def shapes_by_record(marked: Iterable[tuple[Record, np.ndarray]], rng: np.random.Generator) -> list[np.ndarray]:
    """Cut some V beats of each record that has several. A record comes with a mask of its V beats, `[beats]`."""
    shapes = []
    for record, is_ventricular in marked:
        shuffled = rng.permutation(np.flatnonzero(is_ventricular))
        if len(shuffled) >= _FEWEST_SHAPES_PER_RECORD:
            shapes.append(beat_shapes(record, shuffled[:_MOST_SHAPES_PER_RECORD]))
    return shapes


def beat_shapes(record: Record, which: np.ndarray) -> np.ndarray:
    """Cut the beats numbered `which` from the QRS complex on, as `[beats, samples]` with a height of 1."""
    offsets = wave_offsets(record.rate_hz)
    time_s = offsets / record.rate_hz
    waves = gather(record.signal_mv, record.beats.sample[which] + offsets[0], len(offsets))
    is_baseline = np.abs(time_s + _BASELINE_BEFORE_R_S) < _BASELINE_REACH_S
    waves = waves - waves[:, is_baseline].mean(axis=1, keepdims=True)
    waves *= np.interp(time_s, _TAPER_TIMES_S, _TAPER_GAINS)
    heights = np.ptp(waves, axis=1, keepdims=True)
    return waves / np.maximum(heights, _SMALLEST_HEIGHT)


def ventricular_shape(time_s: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Make a V beat as another lead might show it: two real ones, mixed, stretched, scaled and perhaps flipped."""
    first_patient, second_patient = rng.integers(len(shapes), size=2)
    first = _random_row(shapes[first_patient], rng)
    second = _random_row(shapes[second_patient], rng)
    speed = rng.uniform(*_SHAPE_SPEED)
    mixed = first + rng.normal(0, _SECOND_SHAPE_WEIGHT) * second
    wave = np.interp(time_s * speed, time_s, mixed)
    polarity = rng.choice([-1, 1])
    height = rng.lognormal(_MEAN_LOG_SHAPE_HEIGHT, _SHAPE_HEIGHT_SPREAD)
    return wave * polarity * height / max(np.ptp(wave), _SMALLEST_HEIGHT)


def _random_row(rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rows[rng.integers(len(rows))]
