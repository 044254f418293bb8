"""Synthetic patients. They exercise the software; results on them say nothing about accuracy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.errors import listing, require
from ecg_lightning.records.record import Annotations, Record

VERSION = 1
"""Raise when the output changes, so that stored simulations are made again."""

# Mean RR interval in seconds; None is the patient's sinus rate.
_RHYTHM_RR_S = {"N": None, "B": None, "AFIB": 0.62, "AFL": 0.44, "SBR": 1.3, "SVTA": 0.36, "VT": 0.38, "NOD": 1.15}
_USUAL_EPISODES = {"AFIB": 0.45, "B": 0.15, "AFL": 0.12, "SBR": 0.12, "SVTA": 0.06, "VT": 0.05, "NOD": 0.05}


@dataclass(frozen=True)
class _Heart:
    """Waves are rows of (height in mV, delay after the R peak in s, width in s), each a Gaussian."""

    sinus_p: np.ndarray
    ectopic_p: np.ndarray
    conducted: np.ndarray
    ventricular: np.ndarray
    sinus_rr_s: float
    ectopy: dict[str, float]

    @staticmethod
    def draw(rng: np.random.Generator) -> "_Heart":
        def vary(*waves: tuple[float, float, float]) -> np.ndarray:
            return np.array(waves) * rng.lognormal(0, (0.3, 0.08, 0.15), (len(waves), 3))

        polarity = rng.choice([1, -1], p=[0.65, 0.35])
        t_wave = (rng.choice([0.28, -0.18], p=[0.85, 0.15]), 0.26, 0.045)
        return _Heart(
            sinus_p=vary((0.13, -0.17, 0.022)),
            ectopic_p=vary((-0.1, -0.13, 0.018)),
            conducted=vary((-0.1, -0.025, 0.008), (1.2, 0, 0.011), (-0.28, 0.028, 0.01), t_wave),
            ventricular=vary((1.4 * polarity, 0, 0.03), (-0.4 * polarity, 0.07, 0.03), (-0.45 * polarity, 0.27, 0.06)),
            sinus_rr_s=rng.uniform(0.65, 1.0),
            ectopy={"A": rng.uniform(0.02, 0.09), "V": rng.uniform(0.02, 0.12), "F": rng.uniform(0.005, 0.04)},
        )

    def waves(self, symbol: str, rhythm: str) -> np.ndarray:
        if symbol == "V":
            return self.ventricular
        if symbol == "F":
            return np.vstack([self.sinus_p, self.conducted * (0.55, 1, 1), self.ventricular * (0.45, 1, 0.8)])
        if rhythm in ("AFIB", "AFL", "NOD"):
            return self.conducted
        return np.vstack([self.ectopic_p if symbol == "A" else self.sinus_p, self.conducted])


def simulate(
    seed: int | Sequence[int],
    duration_s: float = 120,
    rate_hz: float = 360,
    rhythms: Sequence[str] | None = None,
    noise: float = 1,
) -> Record:
    """One patient, with N, A, V and F beats. The seed decides shape, rate, ectopy, episodes and noise.

    Args:
        rhythms: Rhythms that share the time equally, in this order, out of N, AFIB, AFL, SBR, SVTA, VT, NOD
            and B (bigeminy). By default, sinus rhythm with random episodes of the others.
        noise: Scales baseline wander, muscle noise and mains hum.
    """
    unknown = set(rhythms or ()) - set(_RHYTHM_RR_S)
    require(not unknown, f"Cannot simulate {listing(sorted(unknown))}. Choose from {listing(_RHYTHM_RR_S)}.")
    rng = np.random.default_rng(seed)
    heart = _Heart.draw(rng)
    if rhythms:
        episodes = [(duration_s * number / len(rhythms), name) for number, name in enumerate(rhythms)]
    else:
        episodes = list(_random_episodes(rng, duration_s))
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    signal = noise * _noise(rng, time_s)
    ends_s = [start_s for start_s, _ in episodes[1:]] + [duration_s]
    peaks, symbols = [], []
    beat_s = rng.uniform(0.15, 0.6)
    for (start_s, rhythm), end_s in zip(episodes, ends_s, strict=True):
        span = slice(round(start_s * rate_hz), round(end_s * rate_hz))
        signal[span] += _atrial_activity(rng, rhythm, time_s[span])
        for symbol, interval_s in _beats(rng, heart, rhythm):
            if beat_s >= min(end_s, duration_s - 0.05):
                break
            peak = round(beat_s * rate_hz)
            near = slice(max(0, peak - round(0.35 * rate_hz)), peak + round(0.6 * rate_hz))
            height, delay_s, width_s = heart.waves(symbol, rhythm).T[:, :, None]
            shape = height * np.exp(-0.5 * ((time_s[near] - peak / rate_hz - delay_s) / width_s) ** 2)
            signal[near] += shape.sum(axis=0) * (1 + 0.06 * np.sin(1.6 * beat_s))
            peaks.append(peak)
            symbols.append(symbol)
            beat_s += interval_s
    onsets = np.array([round(start_s * rate_hz) for start_s, _ in episodes])
    return Record(
        "simulated",
        signal.astype(np.float32),
        rate_hz,
        "MLII",
        Annotations(np.array(peaks, np.int64), np.array(symbols, str)),
        Annotations(onsets, np.array([name for _, name in episodes])),
    )


def _random_episodes(rng: np.random.Generator, duration_s: float) -> Iterator[tuple[float, str]]:
    start_s = 0.0
    while start_s < duration_s:
        yield start_s, "N"
        start_s += rng.uniform(30, 90)
        if start_s < duration_s - 1:
            rhythm = str(rng.choice(list(_USUAL_EPISODES), p=list(_USUAL_EPISODES.values())))
            yield start_s, rhythm
            start_s += rng.uniform(11, 16) if rhythm in ("VT", "SVTA") else rng.uniform(20, 50)


def _beats(rng: np.random.Generator, heart: _Heart, rhythm: str) -> Iterator[tuple[str, float]]:
    """Endless beats, each with the time to the next one."""
    rr_s = (_RHYTHM_RR_S[rhythm] or heart.sinus_rr_s) * rng.uniform(0.95, 1.05)
    while True:
        interval_s = rr_s * rng.normal(1, 0.025)
        if rhythm == "AFIB":
            yield "N", max(0.3, rr_s * rng.lognormal(0, 0.25))
        elif rhythm in ("AFL", "SVTA", "VT", "NOD"):
            yield {"SVTA": "A", "VT": "V", "NOD": "j"}.get(rhythm, "N"), interval_s
        else:
            chances = [*heart.ectopy.values(), 1 - sum(heart.ectopy.values())]
            following = "V" if rhythm == "B" else str(rng.choice([*heart.ectopy, "N"], p=chances))
            if following == "N":
                yield "N", interval_s
                continue
            coupling = rng.uniform(0.9, 0.98) if following == "F" else rng.uniform(0.58, 0.75)
            yield "N", interval_s * coupling
            # An atrial beat resets the sinus node; a ventricular one leaves a compensatory pause.
            yield following, interval_s * (1.08 if following == "A" else 2 - coupling)


def _atrial_activity(rng: np.random.Generator, rhythm: str, time_s: np.ndarray) -> np.ndarray | float:
    if rhythm == "AFIB":
        return 0.05 * np.sin(2 * np.pi * rng.uniform(5.5, 8) * time_s + 3 * np.sin(2.1 * time_s))
    if rhythm == "AFL":
        return 0.2 * (4.6 * time_s % 1 - 0.5)
    return 0.0


def _noise(rng: np.random.Generator, time_s: np.ndarray) -> np.ndarray:
    wander = rng.uniform(0.02, 0.2) * np.sin(2 * np.pi * rng.uniform(0.1, 0.35) * time_s + rng.uniform(0, 6))
    bursts = 1 + 2 * (np.sin(2 * np.pi * time_s / rng.uniform(20, 60) + rng.uniform(0, 6)) > 0.95)
    muscle = rng.uniform(0.005, 0.025) * bursts * rng.standard_normal(len(time_s))
    return wander + muscle + rng.uniform(0, 0.015) * np.sin(2 * np.pi * rng.choice([50, 60]) * time_s)
