"""Tachycardias made by repeating a real beat, since the databases have few patients with VT and fewer with fast SVT.

Wide V beats make VT, and narrow normal beats make SVT in just the same way, so that only the beat tells them apart.
Wide beats at a lower rate stand for bundle branch block, pacing and escape rhythms.
A pair of numbers is the range of a uniform draw.
"""

from collections.abc import Iterator

import numpy as np

from ecg_lightning.waveform.classes import Waveform
from ecg_lightning.waveform.training.beat_trains import BEAT_TIME_S, MADE_AT_HZ, CutBeats, maybe_with_st_shift, train_of
from ecg_lightning.waveform.training.sources import SLOWEST_VT_BPM, Source, of_one_class

_DURATION_S = 20
_VT_PER_RECORD = 6
_SVT_PER_RECORD = 12
_PACED_PER_KIND = 2

_VT_BPM = (SLOWEST_VT_BPM, 290)
_WIDE_ORGANISED_BPM = (25, 120)
_PACED_BPM = (50, 115)
_SPIKE_HEIGHT = (0.5, 6)
_SPIKES_BEFORE_PEAK_S = ((0.03, 0.09), (0.16, 0.25))
_SVT_BPM = (100, 240)
_VT_WIDENING = (0.95, 1.35)
_RR_SPREAD = (0.003, 0.04)
_IRREGULAR_SVT_CHANCE = 0.3  # as in fast AF
_IRREGULAR_RR_SPREAD = 0.2
_POLYMORPHIC_PER_KIND = 3
_POLYMORPHIC_BPM = (270, 420)
_POLYMORPHIC_RR_SPREAD = (0.05, 0.18)
_TURN_SPREAD = (0.15, 0.7)  # radians a beat


def tachycardias(beats: CutBeats, rng: np.random.Generator) -> Iterator[Source]:
    """Yield some rhythms from a record's wide V beats, and some SVT from its narrow normal beats, if it has any."""
    wide, narrow = beats.wide, beats.narrow
    for beat in rng.permutation(wide)[:_VT_PER_RECORD]:
        signal = _repeated(beat, rng.uniform(*_VT_BPM), rng.uniform(*_RR_SPREAD), rng.uniform(*_VT_WIDENING), rng)
        yield of_one_class(signal, MADE_AT_HZ, Waveform.VT)
        signal = _repeated(beat, rng.uniform(*_WIDE_ORGANISED_BPM), rng.uniform(*_RR_SPREAD), 1, rng)
        yield of_one_class(signal, MADE_AT_HZ, Waveform.ORGANISED)
    for beat in [*rng.permutation(wide)[:_PACED_PER_KIND], *rng.permutation(narrow)[:_PACED_PER_KIND]]:
        signal = _repeated(_with_pacing_spikes(beat, rng), rng.uniform(*_PACED_BPM), min(_RR_SPREAD), 1, rng)
        yield of_one_class(signal, MADE_AT_HZ, Waveform.ORGANISED)
    for beat in rng.permutation(narrow)[:_SVT_PER_RECORD]:
        is_irregular = rng.random() < _IRREGULAR_SVT_CHANCE
        rr_spread = _IRREGULAR_RR_SPREAD if is_irregular else rng.uniform(*_RR_SPREAD)
        signal = _repeated(maybe_with_st_shift(beat, rng), rng.uniform(*_SVT_BPM), rr_spread, 1, rng)
        yield of_one_class(signal, MADE_AT_HZ, Waveform.ORGANISED)


def polymorphic_tachycardias(beats: CutBeats, rng: np.random.Generator) -> Iterator[Source]:
    """Yield VF as it looks in its first minute in some leads: too fast for any conducted rhythm, but still spiky."""
    for of_kind in (beats.wide, beats.conducted):
        if not len(of_kind):
            continue
        for _ in range(_POLYMORPHIC_PER_KIND):
            first, second = rng.choice(of_kind), rng.choice(beats.wide if len(beats.wide) else of_kind)
            rr_s = _intervals(rng.uniform(*_POLYMORPHIC_BPM), rng.uniform(*_POLYMORPHIC_RR_SPREAD), rng)
            angles = np.cumsum(rng.normal(0, rng.uniform(*_TURN_SPREAD), len(rr_s)))
            turning = [np.cos(angle) * first + np.sin(angle) * second for angle in angles]
            yield of_one_class(train_of(turning, rr_s, rng.uniform(*_VT_WIDENING), rng), MADE_AT_HZ, Waveform.VF)


def _with_pacing_spikes(beat: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Add a ventricular spike, and perhaps an atrial one. A monitor can draw them far taller than the beat."""
    paced = beat.copy()
    height = np.exp(rng.uniform(*np.log(_SPIKE_HEIGHT)))
    for before_peak_s in _SPIKES_BEFORE_PEAK_S[: rng.integers(len(_SPIKES_BEFORE_PEAK_S)) + 1]:
        sample = BEAT_TIME_S.searchsorted(-rng.uniform(*before_peak_s))
        paced[sample : sample + 2] += height * rng.choice([-1, 1]) * np.array([1, -rng.random()])
    return paced


def _repeated(beat: np.ndarray, bpm: float, rr_spread: float, widening: float, rng: np.random.Generator) -> np.ndarray:
    rr_s = _intervals(bpm, rr_spread, rng)
    return train_of([beat] * len(rr_s), rr_s, widening, rng)


def _intervals(bpm: float, spread: float, rng: np.random.Generator) -> np.ndarray:
    return 60 / bpm * rng.lognormal(0, spread, round(_DURATION_S * bpm / 60))
