"""More training beats from altered copies of the training records."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecg_lightning.balancing.base import Balancer, Workshop
from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.core.progress import progress
from ecg_lightning.datamodules import Segments, Synthetic, TrainingSet
from ecg_lightning.preprocessing.filters import resample
from ecg_lightning.preprocessing.noise import NoiseBank, noise_level
from ecg_lightning.preprocessing.prematurity import with_premature_beats
from ecg_lightning.records import Annotations, Record

_EPISODE_S = 20
_IRREGULAR = ("AFIB", "AFL")


@dataclass(frozen=True)
class AlteredRecords(Balancer):
    """Cuts the training beats again from copies of their records: faster or slower, noisy, and with new S beats.

    The whole record is altered before it is cut, so templates and RR features agree with the signal.

    Args:
        copies: Of each record.
        prematurity: The share of copies in which some sinus beats are made premature, and labelled S.
        noisy: The share of copies with episodes of noise, at 0 to 24 dB.
        noise_folder: Holds the records em, ma and bw of the MIT-BIH Noise Stress Test Database, of which the first
            halves are used. Without it, noise is simulated.
        most_per_class: From one copy, so that no patient dominates a class. The majority class gets twice this.
    """

    copies: int = 4
    prematurity: float = 0.5
    noisy: float = 0.5
    noise_folder: Path | None = None
    most_per_class: int = 150

    def __post_init__(self) -> None:
        require_positive(copies=self.copies, most_per_class=self.most_per_class)
        require(0 <= self.prematurity <= 1 and 0 <= self.noisy <= 1, "prematurity and noisy are shares, from 0 to 1.")

    def balance(self, training: TrainingSet, workshop: Workshop) -> TrainingSet:
        real, pipeline = training.real, workshop.pipeline
        require(pipeline.segmenter.kind == "beat", "AlteredRecords works on beats, not on rhythm windows.")
        require(not self.prematurity or {"N", "S"} <= set(real.classes), "prematurity needs the classes N and S.")
        rng, noise = np.random.default_rng(workshop.seed), NoiseBank(pipeline.rate_hz, self.noise_folder)
        limits = self.most_per_class * (1 + (np.arange(len(real.classes)) == real.counts().argmax()))
        signals, auxes, labels = [], [], []
        for info, rows in progress(real.by_record(), "Altering records", "record"):
            record, label = _labelled(workshop.read(info.name), real.select(rows), pipeline.rate_hz)
            for _ in range(self.copies):
                copy, own = self._altered(record, label, real.classes, noise, rng)
                kept = np.concatenate(
                    [rng.permutation(np.flatnonzero(own == n))[:most] for n, most in enumerate(limits)]
                )
                cuts = pipeline.cut(copy.signal_mv, copy.rate_hz, copy.beats.sample)
                signals.append(cuts.signal[kept])
                auxes.append(cuts.aux[kept])
                labels.append(own[kept])
        return training.adding(Synthetic(*map(np.concatenate, (signals, auxes, labels))))

    def _altered(
        self, record: Record, label: np.ndarray, classes: tuple[str, ...], noise: NoiseBank, rng: np.random.Generator
    ) -> tuple[Record, np.ndarray]:
        if rng.random() < self.prematurity:
            rhythm = np.append("", record.rhythms.label)[
                record.rhythms.sample.searchsorted(record.beats.sample, "right")
            ]
            record, made = with_premature_beats(
                record, (label == classes.index("N")) & ~np.isin(rhythm, _IRREGULAR), rng
            )
            label = np.where(made, classes.index("S"), label)
        signal = record.signal_mv.copy()
        if rng.random() < self.noisy:
            episode = round(_EPISODE_S * record.rate_hz)
            level = noise_level(record, snr_db=0)
            for piece in np.split(signal, range(episode, len(signal), episode)):
                kind = rng.choice(["em", "em", "ma", "bw"])
                piece += level * 10 ** (-rng.uniform(0, 24) / 20) * noise.draw(kind, len(piece), rng)
        peaks = np.sort(record.beats.sample + rng.integers(-1, 2, len(label))).clip(0, len(signal) - 1)
        # Claiming another rate plays the record faster or slower.
        rate_hz = record.rate_hz * rng.integers(17, 25) / 20
        return Record(record.name, signal, rate_hz, record.lead, Annotations(peaks, record.beats.label)), label


def _labelled(record: Record, training: Segments, rate_hz: float) -> tuple[Record, np.ndarray]:
    """The record at `rate_hz`, and the class of each beat: -1 unless it is a training beat, so none other is cut."""
    beats = record.beats.select((record.beats.sample >= 0) & (record.beats.sample < len(record.signal_mv)))
    label = np.full(len(beats), -1)
    label[beats.sample.searchsorted(training.sample).clip(0, len(beats) - 1)] = training.label
    signal = resample(np.nan_to_num(record.signal_mv), record.rate_hz, rate_hz)
    beats, rhythms = (
        replace(marks, sample=np.round(marks.sample * rate_hz / record.rate_hz).astype(np.int64))
        for marks in (beats, record.rhythms)
    )
    return Record(record.name, signal, rate_hz, record.lead, beats, rhythms), label
