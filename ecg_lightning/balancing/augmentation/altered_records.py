"""More training beats from altered copies of the training records."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from typing_extensions import override

from ecg_lightning.balancing.augmentation.beat_shapes import shapes_by_record
from ecg_lightning.balancing.augmentation.cutting import cut_at_another_speed, in_strips, with_jitter, with_noise
from ecg_lightning.balancing.augmentation.noise import NoiseBank
from ecg_lightning.balancing.augmentation.record_copies import at_another_angle, at_rate
from ecg_lightning.balancing.augmentation.rhythm_rewriting import rewrite_rhythm
from ecg_lightning.balancing.base import Balancer, BalancerContext
from ecg_lightning.core.errors import EcgError, listing, require, require_positive
from ecg_lightning.core.progress import progress
from ecg_lightning.datamodules import Segments, Synthetic, TrainingSet
from ecg_lightning.records import Record
from ecg_lightning.records.rhythms import AF, ATRIAL_FLUTTER

_NOT_FOR_TRAINING = -1
_NON_SINUS_RHYTHMS = (AF.note, ATRIAL_FLUTTER.note)  # their beats are labelled normal all the same
_MIXED_CHANCE = 0.7
_LOUD_SNR_DB = (2, 24)
_QUIET_SNR_DB = (22, 40)
_MAJORITY_FACTOR = 5


class _LabelledRecord(NamedTuple):
    """`label` has the class number of each of the record's beats. Only training beats have one, so no other is cut."""

    record: Record
    label: np.ndarray


@dataclass(frozen=True)
class AlteredRecords(Balancer):
    """This balancer cuts the training beats again from copies of their records, with other rhythms, noise and speed.

    The whole record is altered before it is cut, so templates and RR features agree with the signal.

    Args:
        copies: Of each record.
        rescripted: The share of copies whose sinus beats get another rhythm: sinus arrhythmia, exercise, AF,
            flutter, S beats and short SVT, or V beats and short VT with the shapes of other training records.
        noisy: The share of copies with loud noise, at 2 to 24 dB. Some of its spikes are cut as beats of the majority
            class, as a detector would mistake them, so that they are not called ectopic.
        noise_folder: Holds the records em, ma and bw of the MIT-BIH Noise Stress Test Database, of which the first
            halves are used. Without it, noise is simulated.
        most_per_class: From one copy, so that no patient dominates a class. The majority class gets five times this.
        mixed_leads: Other leads, in order of preference. If a record has one, most of its copies are a mix of that
            lead and its own, which shows the same beats from another angle.
        strips: The share of copies that are cut as strips of 6 to 60 s. A strip has few beats to compare a beat with,
            and a network that has never met one takes its S beats for V.
    """

    copies: int = 6
    rescripted: float = 0.7
    noisy: float = 0.5
    noise_folder: Path | None = None
    most_per_class: int = 200
    mixed_leads: Sequence[str] = ()
    strips: float = 0.0

    def __post_init__(self) -> None:
        require_positive(copies=self.copies, most_per_class=self.most_per_class)
        are_shares = all(0 <= share <= 1 for share in (self.rescripted, self.noisy, self.strips))
        require(are_shares, "rescripted, noisy and strips are shares, from 0 to 1.")

    @override
    def balance(self, training: TrainingSet, workshop: BalancerContext) -> TrainingSet:
        real = training.real
        pipeline = workshop.pipeline
        require(pipeline.segmenter.kind == "beat", "AlteredRecords works on beats, not on rhythm windows.")
        require(
            pipeline.lead_count == 1,
            "AlteredRecords alters one lead, and cannot serve several `channels`. Use another balancer.",
        )
        require(
            not self.rescripted or {"N", "S", "V"} <= set(real.classes),
            "AlteredRecords needs the classes N, S and V, unless `rescripted` is 0.",
        )
        rng = np.random.default_rng(workshop.seed)
        noise = NoiseBank(pipeline.rate_hz, self.noise_folder)
        shapes = _ventricular_shapes(real, workshop, rng) if self.rescripted else []
        majority = int(real.counts().argmax())
        class_limits = np.full(len(real.classes), self.most_per_class)
        class_limits[majority] *= _MAJORITY_FACTOR

        new_beats = []
        unmixed = []
        for info, rows in progress(real.by_record(), "Altering records", "record"):
            original = _labelled(workshop.read(info.name), real.select(rows), pipeline.rate_hz)
            other_lead_mv = self._other_lead(workshop, info.name, original.record)
            if self.mixed_leads and other_lead_mv is None:
                unmixed.append(info.name)
            for _ in range(self.copies):
                labelled = original
                if other_lead_mv is not None and rng.random() < _MIXED_CHANCE:
                    labelled = labelled._replace(record=at_another_angle(labelled.record, other_lead_mv, rng))
                if rng.random() < self.rescripted:
                    labelled = _with_other_rhythms(labelled, real.classes, shapes, rng)
                snr_range_db = _LOUD_SNR_DB if rng.random() < self.noisy else _QUIET_SNR_DB
                copy = with_noise(labelled.record, labelled.label, noise, snr_range_db, majority, rng)
                copy = with_jitter(copy, pipeline.rate_hz, rng)
                parts = in_strips(copy, pipeline.rate_hz, rng) if rng.random() < self.strips else [copy]
                new_beats.append(cut_at_another_speed(parts, pipeline, class_limits, rng))
        notes = (
            [f"These records have none of `mixed_leads`, and were not mixed: {listing(unmixed)}."] if unmixed else []
        )
        return training.adding(Synthetic.concatenate(new_beats), notes)

    def _other_lead(self, context: BalancerContext, name: str, record: Record) -> np.ndarray | None:
        """Read the first of `mixed_leads` that is not the record's own, at the record's rate, if it has one."""
        for lead in self.mixed_leads:
            with suppress(EcgError):
                other = context.read(name, [lead])
                if other.lead != record.lead:
                    signal_mv = at_rate(other, record.rate_hz).signal_mv
                    return signal_mv if len(signal_mv) == len(record.signal_mv) else None
        return None


def _labelled(record: Record, training: Segments, rate_hz: float) -> _LabelledRecord:
    """The record at `rate_hz`, with the classes of those of its beats that are in `training`."""
    is_inside = (record.beats.sample >= 0) & (record.beats.sample < len(record.signal_mv))
    beats = record.beats.select(is_inside)
    training_beats = beats.sample.searchsorted(training.sample).clip(0, len(beats) - 1)
    label = np.full(len(beats), _NOT_FOR_TRAINING)
    label[training_beats] = training.label
    return _LabelledRecord(at_rate(replace(record, beats=beats), rate_hz), label)


def _ventricular_shapes(real: Segments, context: BalancerContext, rng: np.random.Generator) -> list[np.ndarray]:
    ventricular = real.select(real.label == real.classes.index("V"))
    records = (
        _labelled(context.read(info.name), ventricular.select(rows), context.pipeline.rate_hz)
        for info, rows in ventricular.by_record()
    )
    return shapes_by_record(((record, label != _NOT_FOR_TRAINING) for record, label in records), rng)


def _with_other_rhythms(
    original: _LabelledRecord, classes: tuple[str, ...], shapes: list[np.ndarray], rng: np.random.Generator
) -> _LabelledRecord:
    is_normal = original.label == classes.index("N")
    is_sinus = is_normal & ~np.isin(_rhythm_at_beats(original.record), _NON_SINUS_RHYTHMS)
    record, new_class = rewrite_rhythm(original.record, is_sinus, shapes, rng)
    label = original.label.copy()
    for name in ("S", "V"):
        label[new_class == name] = classes.index(name)
    return _LabelledRecord(record, label)


def _rhythm_at_beats(record: Record) -> np.ndarray:
    """The annotated rhythm at each beat, or an empty string before the first annotation."""
    onsets_so_far = record.rhythms.sample.searchsorted(record.beats.sample, "right")
    return np.append("", record.rhythms.label)[onsets_so_far]
