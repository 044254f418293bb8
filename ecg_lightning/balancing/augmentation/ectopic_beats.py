"""Turning sinus beats into premature atrial and ventricular beats."""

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

_SICK_SINUS_RR_S = (1.1, 2.4)
_SICK_SINUS_SPREAD = (0.02, 0.2)
_SICK_SINUS_COUPLING = (0.28, 0.65)
_SICK_SINUS_RUN_CHANCE = (0.3, 0.9)
_SICK_SINUS_LOG_ONSET_CHANCE = (np.log(0.3), 0.3)

_VENTRICULAR_RUN_CHANCES = (0, 0, 0, 0.2, 0.6)
_VENTRICULAR_COUPLING = (0.5, 0.88)
_VENTRICULAR_COUPLING_SPREAD = 0.04
_VENTRICULAR_SHARE = (0.5, 1.6)  # cut off at 1; below that, some of the normal complex remains
_INTERPOLATION_CHANCE = 0.3
_INTERPOLATED_COUPLING = (0.38, 0.56)
_DELAY_AFTER_INTERPOLATED_S = (0, 0.12)


def add_atrial_beats(plan: BeatPlan, beats: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator) -> None:
    """Make some of these beats come early with another P wave, and reset the sinus node.

    With `shapes`, an array from `beat_shapes` for each patient, some are conducted aberrantly.
    """
    candidates = _choose_in_runs(beats, rng.choice(_ATRIAL_RUN_CHANCES), rng)
    _make_atrial(plan, candidates, rng.uniform(*_ATRIAL_COUPLING), shapes, rng)


def add_sick_sinus(plan: BeatPlan, beats: np.ndarray, shapes: list[np.ndarray], rng: np.random.Generator) -> None:
    """Make these beats very slow, and let runs of atrial beats fill the pauses, so that they may be the majority.

    By its timing alone, this looks like AF or flutter with a varying block, whose beats are normal.
    """
    sinus_rr_s = rng.uniform(*_SICK_SINUS_RR_S)
    candidates = _choose_in_runs(beats, rng.uniform(*_SICK_SINUS_RUN_CHANCE), rng, _SICK_SINUS_LOG_ONSET_CHANCE)
    plan.rr_s[beats] = sinus_rr_s * rng.lognormal(0, rng.uniform(*_SICK_SINUS_SPREAD), len(beats))
    plan.rr_s[candidates] = sinus_rr_s
    _make_atrial(plan, candidates, rng.uniform(*_SICK_SINUS_COUPLING), shapes, rng)


def _make_atrial(
    plan: BeatPlan, candidates: np.ndarray, typical_coupling: float, shapes: list[np.ndarray], rng: np.random.Generator
) -> None:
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
    plan.added[ectopic] += ectopic_p_wave(plan.time_s, rng)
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


def _choose_in_runs(
    beats: np.ndarray,
    run_chance: float,
    rng: np.random.Generator,
    log_onset_chance: tuple[float, float] = _LOG_ONSET_CHANCE,
) -> np.ndarray:
    """Some of the beats, from rare ones to every other. Each is followed by another with `run_chance`."""
    onset_chance = np.exp(rng.uniform(*log_onset_chance))
    draws = rng.random(len(beats))
    chosen: list[int] = []
    for beat, draw in zip(beats.tolist(), draws.tolist(), strict=True):
        follows_chosen = bool(chosen) and chosen[-1] == beat - 1
        chance = run_chance if follows_chosen else onset_chance
        if draw < chance:
            chosen.append(beat)
    return np.array(chosen, int)


def ectopic_p_wave(time_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a bell of either sign before the QRS complex."""
    from_centre_s = time_s + rng.uniform(*_ECTOPIC_P_BEFORE_R_S)
    width_s = rng.uniform(*_ECTOPIC_P_WIDTH_S)
    bell = np.exp(-0.5 * (from_centre_s / width_s) ** 2)
    return rng.normal(0, _ECTOPIC_P_HEIGHT) * bell
