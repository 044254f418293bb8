"""Cutting training beats from a copy of a record, as a detector and a user's file would present them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecg_lightning.balancing.augmentation.noise import NoiseBank, is_clear_of_beats, noise_episodes, noise_spikes
from ecg_lightning.datamodules import Synthetic
from ecg_lightning.preprocessing import Pipeline
from ecg_lightning.records import Record

_SHARE_OF_SPIKES_CUT = 0.5
_PEAK_JITTER_S = 0.01
_SHORTEST_STRIP_S = 6
_LONGEST_STRIP_S = 60
# Speeds are counted in whole twentieths of the normal one.
_NORMAL_SPEED = 20
_SLOWEST_SPEED = 17
_FASTEST_SPEED = 24


class Copy(NamedTuple):
    """An altered signal, and the position and class number of each peak to cut, in any order."""

    signal_mv: np.ndarray
    peaks: np.ndarray
    label: np.ndarray


def with_noise(
    record: Record,
    label: np.ndarray,
    noise: NoiseBank,
    snr_range_db: tuple[float, float],
    spike_label: int,
    rng: np.random.Generator,
) -> Copy:
    """Add noise to a record whose beats have the classes `label`, and count some of its spikes as `spike_label`."""
    noise_mv = noise_episodes(record, noise, snr_range_db, rng)
    spikes = noise_spikes(noise_mv, record)
    is_drawn = rng.random(len(spikes)) < _SHARE_OF_SPIKES_CUT
    false_peaks = spikes[is_drawn & is_clear_of_beats(spikes, record)]
    return Copy(
        signal_mv=record.signal_mv + noise_mv,
        peaks=np.append(record.beats.sample, false_peaks),
        label=np.append(label, np.full(len(false_peaks), spike_label)),
    )


def with_jitter(copy: Copy, rate_hz: float, rng: np.random.Generator) -> Copy:
    """Move each peak by a few milliseconds."""
    jitter = round(_PEAK_JITTER_S * rate_hz)
    peaks = copy.peaks + rng.integers(-jitter, jitter + 1, len(copy.peaks))
    return copy._replace(peaks=peaks.clip(0, len(copy.signal_mv) - 1))


def in_strips(copy: Copy, rate_hz: float, rng: np.random.Generator) -> list[Copy]:
    """Divide a copy into short strips, and leave out those without a peak."""
    length = len(copy.signal_mv)
    shortest = round(_SHORTEST_STRIP_S * rate_hz)
    lengths_s = np.exp(rng.uniform(np.log(_SHORTEST_STRIP_S), np.log(_LONGEST_STRIP_S), length // shortest))
    cuts = np.cumsum(np.round(lengths_s * rate_hz).astype(np.int64))
    strips = []
    for start, stop in pairwise([0, *cuts[cuts <= length - shortest], length]):
        is_inside = (copy.peaks >= start) & (copy.peaks < stop)
        if is_inside.any():
            strips.append(Copy(copy.signal_mv[start:stop], copy.peaks[is_inside] - start, copy.label[is_inside]))
    return strips


def cut_at_another_speed(
    parts: Sequence[Copy], pipeline: Pipeline, class_limits: np.ndarray, rng: np.random.Generator
) -> Synthetic:
    """Cut every peak, since beats are described by their neighbours, and keep some of each class at random.

    Args:
        parts: A whole copy or its strips, at the pipeline's rate. Each is cut by itself.
        pipeline: What cleans and cuts them.
        class_limits: The most beats to keep of each class, `[classes]`.
        rng: The source of all chance.
    """
    # Claiming another rate plays the record faster or slower.
    speed = rng.integers(_SLOWEST_SPEED, _FASTEST_SPEED + 1)
    claimed_rate_hz = pipeline.rate_hz * speed / _NORMAL_SPEED
    beats = Synthetic.concatenate([_cut(part, pipeline, claimed_rate_hz) for part in parts])
    kept_of_each_class = []
    for number, limit in enumerate(class_limits):
        shuffled = rng.permutation(np.flatnonzero(beats.label == number))
        kept_of_each_class.append(shuffled[:limit])
    kept = np.concatenate(kept_of_each_class)
    return Synthetic(beats.signal[kept], beats.aux[kept], beats.label[kept])


def _cut(copy: Copy, pipeline: Pipeline, rate_hz: float) -> Synthetic:
    in_time_order = np.argsort(copy.peaks, kind="stable")
    cuts = pipeline.cut(copy.signal_mv, rate_hz, copy.peaks[in_time_order])
    return Synthetic(cuts.signal, cuts.aux, copy.label[in_time_order])
