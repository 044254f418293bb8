"""Rhythms full of ventricular couplets, triplets and short runs, made from real beats.

They teach where a VT begins and ends, and that dense ectopy between wide beats is neither VT nor VF.
A pair of numbers is the range of a uniform draw.
"""

from collections.abc import Iterator

import numpy as np

from ecg_lightning.detection.inputs import RATE_HZ, normalised
from ecg_lightning.waveform.classes import Waveform
from ecg_lightning.waveform.training.beat_trains import MADE_AT_HZ, CutBeats, maybe_with_st_shift, train_of
from ecg_lightning.waveform.training.sources import UNKNOWN, Source

_RHYTHMS_PER_RECORD = 14
_SALVOS = 14  # in a rhythm
_V_SHAPES = 2
_WIDE_BASE_CHANCE = 0.5  # that the beats between the salvos are as wide as V beats
_BASE_BPM = (55, 115, 128)  # the least, the likeliest and the most
_BASE_BEATS = (1, 6)
_IRREGULAR_BASE_CHANCE = 0.25  # as in AF
_IRREGULAR_RR_SPREAD = 0.18
_RR_SPREAD = 0.03
_SALVO_BEATS = (1, 1, 2, 2, 2, 3, 3, 3, 4, 5, 6, 8, 11)
_SALVO_BPM = (140, 270)
_SALVO_RR_SPREAD = 0.1
_FIRST_COUPLING = (0.8, 1)  # of the mean of the two rhythms' intervals
_PAUSE = (0.9, 1.5)  # base intervals
_WIDENING = (0.95, 1.5)
_FEWEST_VT_BEATS = 5
_HALF_QRS_S = 0.1


def rhythms_with_salvos(beats: CutBeats, rng: np.random.Generator) -> Iterator[Source]:
    """Yield some rhythms from a record's beats, if it has both wide V beats and conducted ones."""
    if not (len(beats.wide) and len(beats.conducted)):
        return
    for _ in range(_RHYTHMS_PER_RECORD):
        base = rng.choice(beats.wide if rng.random() < _WIDE_BASE_CHANCE else beats.conducted)
        yield _with_salvos(maybe_with_st_shift(base, rng), rng.choice(beats.wide, _V_SHAPES), rng)


def _with_salvos(base: np.ndarray, v_shapes: np.ndarray, rng: np.random.Generator) -> Source:
    base_rr_s = 60 / rng.triangular(*_BASE_BPM)
    base_spread = _IRREGULAR_RR_SPREAD if rng.random() < _IRREGULAR_BASE_CHANCE else _RR_SPREAD
    salvo_rr_s = 60 / rng.uniform(*_SALVO_BPM)
    beats: list[np.ndarray] = []
    rr_s: list[float] = []
    salvos = []
    for _ in range(_SALVOS):
        between = base_rr_s * rng.lognormal(0, base_spread, rng.integers(*_BASE_BEATS))
        between[0] *= rng.uniform(*_PAUSE)
        beats += [base] * len(between)
        rr_s += between.tolist()

        in_salvo = salvo_rr_s * rng.lognormal(0, _SALVO_RR_SPREAD, rng.choice(_SALVO_BEATS))
        in_salvo[0] = (salvo_rr_s + base_rr_s) / 2 * rng.uniform(*_FIRST_COUPLING)
        salvos.append((len(beats), len(in_salvo)))
        beats += [rng.choice(v_shapes)] * len(in_salvo)
        rr_s += in_salvo.tolist()

    signal = normalised(train_of(beats, np.array(rr_s), rng.uniform(*_WIDENING), rng), MADE_AT_HZ)
    return Source(signal, _classes(len(signal), np.cumsum(rr_s), salvos))


def _classes(length: int, peaks_s: np.ndarray, salvos: list[tuple[int, int]]) -> np.ndarray:
    """Label the salvos, of which each is its first beat and its count. One beat short of VT is left open."""
    classes = np.full(length, Waveform.ORGANISED, np.int8)
    for first, count in salvos:
        start = round((peaks_s[first] - _HALF_QRS_S) * RATE_HZ)
        stop = round((peaks_s[first + count - 1] + _HALF_QRS_S) * RATE_HZ)
        if count >= _FEWEST_VT_BEATS:
            classes[start:stop] = Waveform.VT
        elif count == _FEWEST_VT_BEATS - 1:
            classes[start:stop] = UNKNOWN
    return classes
