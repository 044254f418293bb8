"""Turning runs of sinus beats into short VT and SVT.

Both are made in the same way and at the same rates, so that only the shape of their beats tells them apart.
A pair of numbers is the range of a uniform draw. A spread is the standard deviation of a logarithm.
"""

from collections.abc import Iterator

import numpy as np

from ecg_lightning.balancing.augmentation.beat_plan import SHORTEST_RR_S, BeatPlan
from ecg_lightning.balancing.augmentation.beat_shapes import beat_shapes, ventricular_shape
from ecg_lightning.balancing.augmentation.ectopic_beats import ectopic_p_wave

_RUN_BEATS = (3, 16)
_BEATS_BETWEEN_RUNS = (6, 50)
_RR_S = (0.23, 0.62)
_RR_SPREAD = (0.01, 0.12)
_FIRST_COUPLING = (0.5, 0.9)  # of the RR interval
_PAUSE_AFTER_RUN = (0.8, 1.6)
_HEIGHT_SPREAD = 0.12
_QRS_END_S = 0.1  # after the R peak
_QT_UNCHANGED_RR_S = 0.7

_VT_WIDENING = (1, 1.5)
_POLYMORPHIC_CHANCE = 0.3

_LATEST_SVT_COUPLING = 0.8
_SVT_WIDENING = (0.95, 1.15)
_SVT_GAIN_SPREAD = 0.2
_MEAN_ABERRANT_SHARE = 0.08


def add_short_vt(plan: BeatPlan, beats: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator) -> None:
    """Turn some runs of these beats into VT of up to 260 a minute, with shapes from `shapes`."""
    for run in _runs(beats, rng):
        rr_s = rng.uniform(*_RR_S)
        time_s = _time_at_rate(plan.time_s, rr_s) / rng.uniform(*_VT_WIDENING)
        first, last = (np.interp(time_s, plan.time_s, ventricular_shape(plan.time_s, shapes, rng)) for _ in range(2))
        is_polymorphic = rng.random() < _POLYMORPHIC_CHANCE
        turn = np.linspace(0, np.pi / 2 if is_polymorphic else 0, len(run))[:, None]
        _replace_run(plan, run, "V", rr_s, np.cos(turn) * first + np.sin(turn) * last, rng)


def add_short_svt(plan: BeatPlan, beats: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator) -> None:
    """Turn some runs of these beats into SVT. They keep their shape, with a trace of one from any `shapes`."""
    for run in _runs(beats, rng):
        rr_s = rng.uniform(*_RR_S)
        if rr_s > _LATEST_SVT_COUPLING * plan.rr_s[run].min():
            continue
        shape = beat_shapes(plan.record, run).mean(axis=0) * rng.lognormal(0, _SVT_GAIN_SPREAD)
        if shapes:
            shape += rng.exponential(_MEAN_ABERRANT_SHARE) * ventricular_shape(plan.time_s, shapes, rng)
        time_s = _time_at_rate(plan.time_s, rr_s) / rng.uniform(*_SVT_WIDENING)
        wave = np.interp(time_s, plan.time_s, shape) + ectopic_p_wave(plan.time_s, rng)
        _replace_run(plan, run, "S", rr_s, wave, rng)


def _runs(beats: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield some runs of consecutive beats, with others between them."""
    position = rng.integers(*_BEATS_BETWEEN_RUNS)
    while position < len(beats):
        count = rng.integers(*_RUN_BEATS)
        run = beats[position : position + count]
        if len(run) == count and run[-1] - run[0] == count - 1:
            yield run
        position += count + rng.integers(*_BEATS_BETWEEN_RUNS)


def _time_at_rate(time_s: np.ndarray, rr_s: float) -> np.ndarray:
    """Return the times at which to read a beat so that its T wave comes sooner, as by Bazett's formula."""
    t_wave_speed = np.sqrt(_QT_UNCHANGED_RR_S / rr_s)
    return time_s + (t_wave_speed - 1) * (time_s - _QRS_END_S).clip(min=0)


def _replace_run(
    plan: BeatPlan, run: np.ndarray, label: str, rr_s: float, waves: np.ndarray, rng: np.random.Generator
) -> None:
    """Put `waves`, which are `[samples]` or `[beats, samples]`, in the place of a run's beats, `rr_s` apart."""
    first_rr_s = max(SHORTEST_RR_S, rng.uniform(*_FIRST_COUPLING) * plan.rr_s[run[0]])
    plan.rr_s[run] = rr_s * rng.lognormal(0, rng.uniform(*_RR_SPREAD), len(run))
    plan.rr_s[run[0]] = first_rr_s
    plan.rr_s[run[-1] + 1] *= rng.uniform(*_PAUSE_AFTER_RUN)
    plan.label[run] = label
    plan.p_gain[run] = 0
    plan.qrs_gain[run] = 0
    plan.added[run] += rng.lognormal(0, _HEIGHT_SPREAD, (len(run), 1)) * waves
