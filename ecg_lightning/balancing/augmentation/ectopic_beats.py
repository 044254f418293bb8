"""Turning sinus beats into premature atrial and ventricular beats, and into short VT."""

import numpy as np

from ecg_lightning.balancing.augmentation.beat_plan import SHORTEST_RR_S, BeatPlan
from ecg_lightning.balancing.augmentation.beat_shapes import ventricular_shape

# A pair is a range to draw from evenly. A spread is the standard deviation of a logarithm. A coupling is an early
# beat's RR interval over the usual one. A run chance is how likely one ectopic beat is to be followed by another.
_LOG_ONSET_CHANCE = (np.log(0.02), 0.6)  # above 0, every beat that can start a run does: bigeminy

_ATRIAL_RUN_CHANCES = (0, 0, 0, 0.3, 0.75, 0.9)
_ATRIAL_COUPLING = (0.45, 0.9)
_ATRIAL_COUPLING_SPREAD = (0.01, 0.08)
_LATEST_ATRIAL_COUPLING = 0.9
_MEAN_PAUSE_AFTER_ATRIAL = 0.15  # of the RR interval
_SINUS_P_GAIN = (0, 0.9)
_ECTOPIC_P_BEFORE_R_S = (0.1, 0.2)
_ECTOPIC_P_WIDTH_S = (0.012, 0.025)
_ECTOPIC_P_HEIGHT = 0.07  # a standard deviation, in units of the QRS height
_ATRIAL_QRS_SPREAD = 0.12
_ABERRANCY_CHANCE = 0.5
_LARGEST_ABERRANT_SHARE = (0.1, 0.45)

_VENTRICULAR_RUN_CHANCES = (0, 0, 0, 0.2, 0.6)
_VENTRICULAR_COUPLING = (0.5, 0.88)
_VENTRICULAR_COUPLING_SPREAD = 0.04
_VENTRICULAR_SHARE = (0.5, 1.6)  # cut off at 1; below that, some of the normal complex remains
_INTERPOLATION_CHANCE = 0.3
_INTERPOLATED_COUPLING = (0.38, 0.56)
_DELAY_AFTER_INTERPOLATED_S = (0, 0.12)

_VT_BEATS = (3, 16)
_BEATS_BETWEEN_VT = (6, 50)
_VT_RR_S = (0.23, 0.62)
_VT_RR_SPREAD = (0.01, 0.12)
_FIRST_VT_COUPLING = (0.5, 0.9)
_PAUSE_AFTER_VT = (0.8, 1.6)  # of the RR interval
_VT_WIDENING = (1, 1.5)
_VT_HEIGHT_SPREAD = 0.12
_POLYMORPHIC_CHANCE = 0.3
_QRS_END_S = 0.1  # after the R peak
_QT_UNCHANGED_RR_S = 0.7


def add_atrial_beats(plan: BeatPlan, beats: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator) -> None:
    """Make some of these beats come early with another P wave, and reset the sinus node.

    With `shapes`, an array from `beat_shapes` for each patient, some are conducted aberrantly.
    """
    candidates = _choose_in_runs(beats, rng.choice(_ATRIAL_RUN_CHANCES), rng)
    typical_coupling = rng.uniform(*_ATRIAL_COUPLING)
    spread = rng.uniform(*_ATRIAL_COUPLING_SPREAD)
    coupling = typical_coupling * rng.lognormal(0, spread, len(candidates))
    rr_s = np.maximum(plan.rr_s[candidates] * coupling, SHORTEST_RR_S)
    is_early = rr_s < _LATEST_ATRIAL_COUPLING * plan.rr_s[candidates]
    ectopic = candidates[is_early]
    plan.rr_s[ectopic] = rr_s[is_early]
    plan.label[ectopic] = "S"
    plan.p_gain[ectopic] = rng.uniform(*_SINUS_P_GAIN)

    after_runs = np.setdiff1d(ectopic + 1, ectopic)
    plan.rr_s[after_runs] *= 1 + rng.exponential(_MEAN_PAUSE_AFTER_ATRIAL)
    plan.added[ectopic] += _ectopic_p_wave(plan.time_s, rng)
    plan.qrs_gain[ectopic] = rng.lognormal(0, _ATRIAL_QRS_SPREAD)
    if shapes and rng.random() < _ABERRANCY_CHANCE:
        shape = ventricular_shape(plan.time_s, shapes, rng)
        shares = rng.uniform(*_LARGEST_ABERRANT_SHARE) * rng.random(len(ectopic))
        plan.blend(ectopic, shape, shares)


def add_ventricular_beats(
    plan: BeatPlan, beats: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator
) -> None:
    """Make some of these beats come early, with a shape from `shapes`: an array from `beat_shapes` for each patient.

    The sinus node goes on, so such a beat has a full pause after it, or is interpolated between two sinus beats.
    """
    usual_rr_s = np.median(plan.rr_s[beats])
    has_room_between = usual_rr_s > 2 * SHORTEST_RR_S
    interpolated = has_room_between and rng.random() < _INTERPOLATION_CHANCE
    run_chance = 0 if interpolated else rng.choice(_VENTRICULAR_RUN_CHANCES)
    ectopic = _choose_in_runs(beats, run_chance, rng)
    coupling_range = _INTERPOLATED_COUPLING if interpolated else _VENTRICULAR_COUPLING
    typical_rr_s = rng.uniform(*coupling_range) * usual_rr_s
    rr_s = typical_rr_s * rng.lognormal(0, _VENTRICULAR_COUPLING_SPREAD, len(ectopic))
    early_s = (plan.rr_s[ectopic] - rr_s.clip(min=SHORTEST_RR_S)).clip(min=0)
    plan.label[ectopic] = "V"

    # Before a full pause only the QRS complex moves. Any other beat moves whole, and has no P wave.
    ends_run = ~np.isin(ectopic + 1, ectopic)
    has_pause = ends_run & (not interpolated)
    plan.early_s[ectopic[has_pause]] = early_s[has_pause]
    plan.rr_s[ectopic[~has_pause]] -= early_s[~has_pause]
    plan.p_gain[ectopic[~has_pause]] = 0
    if interpolated:
        delay_s = rng.uniform(*_DELAY_AFTER_INTERPOLATED_S)
        plan.rr_s[ectopic + 1] = (early_s + delay_s).clip(min=SHORTEST_RR_S)

    shape = ventricular_shape(plan.time_s, shapes, rng)
    share = min(1, rng.uniform(*_VENTRICULAR_SHARE))
    plan.blend(ectopic, shape, np.full(len(ectopic), share))


def add_short_vt(plan: BeatPlan, beats: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator) -> None:
    """Turn some runs of these beats into VT of up to 260 a minute, with shapes from `shapes`."""
    position = rng.integers(*_BEATS_BETWEEN_VT)
    while position < len(beats):
        count = rng.integers(*_VT_BEATS)
        run = beats[position : position + count]
        if len(run) == count and run[-1] - run[0] == count - 1:
            _make_vt(plan, run, shapes, rng)
        position += count + rng.integers(*_BEATS_BETWEEN_VT)


def _make_vt(plan: BeatPlan, run: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator) -> None:
    rr_s = rng.uniform(*_VT_RR_S)
    first_rr_s = max(SHORTEST_RR_S, rng.uniform(*_FIRST_VT_COUPLING) * plan.rr_s[run[0]])
    plan.rr_s[run] = rr_s * rng.lognormal(0, rng.uniform(*_VT_RR_SPREAD), len(run))
    plan.rr_s[run[0]] = first_rr_s
    plan.rr_s[run[-1] + 1] *= rng.uniform(*_PAUSE_AFTER_VT)
    plan.label[run] = "V"
    plan.p_gain[run] = 0
    plan.qrs_gain[run] = 0

    # The T wave comes sooner at a higher rate, as by Bazett's formula.
    t_wave_speed = np.sqrt(_QT_UNCHANGED_RR_S / rr_s)
    after_qrs_s = (plan.time_s - _QRS_END_S).clip(min=0)
    shape_time_s = (plan.time_s + (t_wave_speed - 1) * after_qrs_s) / rng.uniform(*_VT_WIDENING)
    first, last = (np.interp(shape_time_s, plan.time_s, ventricular_shape(plan.time_s, shapes, rng)) for _ in range(2))
    is_polymorphic = rng.random() < _POLYMORPHIC_CHANCE
    turn = np.linspace(0, np.pi / 2 if is_polymorphic else 0, len(run))[:, None]
    heights = rng.lognormal(0, _VT_HEIGHT_SPREAD, (len(run), 1))
    plan.added[run] += heights * (np.cos(turn) * first + np.sin(turn) * last)


def _choose_in_runs(beats: np.ndarray, run_chance: float, rng: np.random.Generator) -> np.ndarray:
    """Some of the beats, from rare ones to every other. Each is followed by another with `run_chance`."""
    onset_chance = np.exp(rng.uniform(*_LOG_ONSET_CHANCE))
    draws = rng.random(len(beats))
    chosen: list[int] = []
    for beat, draw in zip(beats.tolist(), draws.tolist(), strict=True):
        follows_chosen = bool(chosen) and chosen[-1] == beat - 1
        chance = run_chance if follows_chosen else onset_chance
        if draw < chance:
            chosen.append(beat)
    return np.array(chosen, int)


def _ectopic_p_wave(time_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A bell of either sign before the QRS complex."""
    from_centre_s = time_s + rng.uniform(*_ECTOPIC_P_BEFORE_R_S)
    width_s = rng.uniform(*_ECTOPIC_P_WIDTH_S)
    bell = np.exp(-0.5 * (from_centre_s / width_s) ** 2)
    return rng.normal(0, _ECTOPIC_P_HEIGHT) * bell
