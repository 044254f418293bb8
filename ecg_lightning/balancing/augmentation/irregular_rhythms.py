"""Rhythms that are irregular although no beat is ectopic."""

import numpy as np

from ecg_lightning.balancing.augmentation.beat_plan import SHORTEST_RR_S, BeatPlan

# A pair is a range to draw from evenly. A spread is the standard deviation of a logarithm.
_BEATS_PER_BREATH = (3.5, 12)
_BREATH_SPREAD = 0.3
_SWAY_JITTER = 0.3  # of the breath's amplitude
_DRIFT_CHANCE = 0.4
_LOG_DRIFT = (-0.5, 0.3)
_FAST_AND_SLOW_RR_S = (0.5, 0.9)
_FAST_AND_SLOW_SWAY = (0.2, 1)  # a fast heart sways little
_DEPTH_PER_PAUSE_CHANCE = 6
_PAUSE_FACTOR = (1.3, 2.1)
_SHORTEST_SINUS_RR_S = 0.42

_AF_TYPICAL_DELAY_S = (0.08, 0.7)  # beyond the shortest RR interval
_AF_DELAY_SPREAD = (0.25, 0.7)
_AF_LONGEST_RR_S = 2.2
_F_WAVE_HZ = (4.5, 7.5)
_F_WAVE_DEVIATION_HZ = 0.8
_MEAN_F_WAVE_HEIGHT = 0.025  # of the QRS height
_F_WAVE_SPREAD = 0.4

_FLUTTER_HZ = (4, 5.6)
_FLUTTER_HEIGHT = (0.015, 0.12)
_CONDUCTION_RATIOS = (2, 3, 4, 5)
_RATIO_CONCENTRATION = 0.6  # below 1, one or two ratios prevail in a patient
_LONGEST_CONDUCTION_DELAY_S = (0.02, 0.15)

_EFFORT_RR_S = (0.36, 0.6)
_RAMP_SHARE = (0.08, 0.5)  # of the beats


def add_sinus_arrhythmia(plan: BeatPlan, beats: np.ndarray, depth: float, rng: np.random.Generator) -> None:
    """Make the rate of these beats follow the breath, drift, and pause now and then.

    `depth` is the largest change that breathing makes to the logarithm of the RR interval.
    """
    count = len(beats)
    uneven_time = np.cumsum(rng.lognormal(0, _BREATH_SPREAD, count))
    breath = np.sin(uneven_time * 2 * np.pi / rng.uniform(*_BEATS_PER_BREATH))

    arch = np.sin(np.linspace(0, np.pi, count))
    log_drift = rng.uniform(*_LOG_DRIFT) * arch
    rr_s = plan.rr_s[beats]
    if rng.random() < _DRIFT_CHANCE:
        rr_s *= np.exp(log_drift)

    sway = breath + _SWAY_JITTER * rng.normal(size=count)
    damping = np.interp(rr_s, _FAST_AND_SLOW_RR_S, _FAST_AND_SLOW_SWAY)
    rr_s *= np.exp(depth * sway * damping)

    is_pause = rng.random(count) < depth / _DEPTH_PER_PAUSE_CHANCE
    rr_s *= np.where(is_pause, rng.uniform(*_PAUSE_FACTOR, count), 1)
    plan.rr_s[beats] = rr_s.clip(min=_SHORTEST_SINUS_RR_S)


def add_atrial_fibrillation(plan: BeatPlan, beats: np.ndarray, rng: np.random.Generator) -> None:
    """Make these beats come at random, with f waves in place of P waves. They stay normal, as annotators label them."""
    count = len(beats)
    typical_delay_s = rng.uniform(*_AF_TYPICAL_DELAY_S)
    spread = rng.uniform(*_AF_DELAY_SPREAD)
    delay_s = typical_delay_s * rng.lognormal(0, spread, count)
    plan.rr_s[beats] = (SHORTEST_RR_S + delay_s).clip(max=_AF_LONGEST_RR_S)
    plan.p_gain[beats] = 0

    plan.atrial_hz[beats] = rng.normal(rng.uniform(*_F_WAVE_HZ), _F_WAVE_DEVIATION_HZ, count)
    typical_height = rng.choice([-1, 1]) * rng.exponential(_MEAN_F_WAVE_HEIGHT)
    plan.atrial_height[beats] = typical_height * rng.lognormal(0, _F_WAVE_SPREAD, count)


def add_atrial_flutter(plan: BeatPlan, beats: np.ndarray, rng: np.random.Generator) -> None:
    """Put flutter waves in place of P waves, of which every second to fifth is conducted. The beats stay normal."""
    count = len(beats)
    flutter_hz = rng.uniform(*_FLUTTER_HZ)
    chances = rng.dirichlet(np.full(len(_CONDUCTION_RATIOS), _RATIO_CONCENTRATION))
    ratios = rng.choice(_CONDUCTION_RATIOS, count, p=chances)
    # The AV node needs longer to conduct after a short interval.
    delay_s = rng.uniform(*_LONGEST_CONDUCTION_DELAY_S) * rng.random(count) * min(_CONDUCTION_RATIOS) / ratios
    rr_s = ratios / flutter_hz + np.diff(delay_s, prepend=0)
    plan.rr_s[beats] = rr_s.clip(min=SHORTEST_RR_S)
    plan.p_gain[beats] = 0
    plan.atrial_hz[beats] = flutter_hz
    plan.atrial_height[beats] = rng.choice([-1, 1]) * rng.uniform(*_FLUTTER_HEIGHT)


def add_exercise(plan: BeatPlan, beats: np.ndarray, rng: np.random.Generator) -> None:
    """Let the sinus rate of these beats rise smoothly to that of a hard effort, stay there, and fall again."""
    rise, fall = rng.uniform(*_RAMP_SHARE, size=2)
    effort = np.interp(np.linspace(0, 1, len(beats)), (0, rise, 1 - fall, 1), (0, 1, 1, 0))
    speed_up = rng.uniform(*_EFFORT_RR_S) / np.median(plan.rr_s[beats])
    plan.rr_s[beats] = (plan.rr_s[beats] * speed_up**effort).clip(min=SHORTEST_RR_S)
