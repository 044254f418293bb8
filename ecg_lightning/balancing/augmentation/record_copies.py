"""Copies of a record at another rate, and as a lead at another angle would show it."""

from dataclasses import replace

import numpy as np

from ecg_lightning.balancing.augmentation.noise import noise_level
from ecg_lightning.preprocessing.filters import resample
from ecg_lightning.records import Annotations, Record


def at_rate(record: Record, rate_hz: float) -> Record:
    """Resample a record's lead and move its annotations with it. Missing samples become 0."""
    signal_mv = resample(np.nan_to_num(record.signal_mv), record.rate_hz, rate_hz)

    def moved(annotations: Annotations) -> Annotations:
        sample = np.round(annotations.sample * rate_hz / record.rate_hz).astype(np.int64)
        return replace(annotations, sample=sample.clip(0, len(signal_mv) - 1))

    return Record(record.name, signal_mv, rate_hz, record.lead, moved(record.beats), moved(record.rhythms))


def at_another_angle(record: Record, other_lead_mv: np.ndarray, rng: np.random.Generator) -> Record:
    """Mix a record's lead with another of its leads, `[samples]`. A lead is a projection, and so is the mix."""
    size, other_size = (noise_level(replace(record, signal_mv=lead), 0) for lead in (record.signal_mv, other_lead_mv))
    if not other_size:
        return record
    angle = rng.uniform(0, np.pi)
    signal_mv = np.cos(angle) * record.signal_mv + np.sin(angle) * other_lead_mv * size / other_size
    return replace(record, signal_mv=signal_mv.astype(np.float32))
