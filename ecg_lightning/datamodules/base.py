"""From a database to batches."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from typing_extensions import override

from ecg_lightning.core.errors import listing, require, require_positive, suggestion
from ecg_lightning.databases import Database
from ecg_lightning.datamodules import label_warnings
from ecg_lightning.datamodules.cache import load_table
from ecg_lightning.datamodules.crossing import is_crossing
from ecg_lightning.datamodules.loader import BatchSource
from ecg_lightning.datamodules.segments import DataShape, RecordInfo, Segments
from ecg_lightning.datamodules.splits import PatientSplit, RecordNames, Split
from ecg_lightning.datamodules.training_set import TrainingSet
from ecg_lightning.preprocessing import FixedWindow, Pipeline, RhythmWindow, Segmenter, Step
from ecg_lightning.records.labels import ARREST_LABELS
from ecg_lightning.records.lead_sets import leads_for
from ecg_lightning.records.record import NOT_CONFIRMED

log = logging.getLogger(__name__)


class ECGDataModule(BatchSource):
    """Fetches, segments and splits a database. Each of these happens when its result is first asked for.

    Args:
        database: Where the records come from.
        rate_hz: Signals are resampled to this rate.
        preprocessing: Steps applied to the whole signal after resampling.
        segmenter: How segments are cut. By default a FixedWindow, or a RhythmWindow if there are no beats.
        classes: The classes to tell apart. Segments of other classes are left out, and counted. By default,
            all that the label map names.
        label_map: The class of each annotated label; `*` stands for all others. By default the database's.
        split: How segments are parted. By default a PatientSplit.
        records: Use only these records.
        exclude: Leave these records out.
        batch_size: Segments per batch, in each process.
        channels: Leads that are fed to the network together, such as [II, V1], in place of the one that `leads`
            chooses. `V1|V2` is V1 or, failing that, V2.
    """

    def __init__(
        self,
        database: Database,
        rate_hz: float = 250,
        preprocessing: list[Step] | None = None,
        segmenter: Segmenter | None = None,
        classes: Sequence[str] | None = None,
        label_map: Mapping[str, str] | None = None,
        split: Split | None = None,
        records: RecordNames | None = None,
        exclude: RecordNames = (),
        batch_size: int = 64,
        channels: Sequence[str | int] | None = None,
    ) -> None:
        super().__init__()
        require_positive(batch_size=batch_size)
        self._given_database = database
        self._given_channels = None if channels is None else [str(channel) for channel in channels]
        self._given_classes = classes
        self._given_label_map = label_map
        default_segmenter = FixedWindow if database.default_kind() == "beat" else RhythmWindow
        pipeline = Pipeline(float(rate_hz), preprocessing or [], segmenter or default_segmenter(), self._given_channels)
        self._use(pipeline, classes)
        self.split = split or PatientSplit()
        self.was_given_a_split = split is not None
        self.batch_size = batch_size
        self.seed = torch.initial_seed()
        self.warnings: list[str] = []
        self.dropped: Counter[str] = Counter()
        """Segments that the split or the test left out, by reason."""
        self._records = None if records is None else [str(name) for name in records]
        self._exclude = {str(name) for name in exclude}

    def _use(self, pipeline: Pipeline, classes: Sequence[str] | None) -> None:
        self.database = self._given_database
        if pipeline.channels:  # so that reports and balancers read the lead in which the segments were placed
            self.database = self.database.with_leads(leads_for(pipeline.channels[0]))
        self._usual_label_map = dict(self.database.label_map(pipeline.segmenter.kind))
        if self.database.has_free_labels:
            self._usual_label_map |= {note: name for note, name in ARREST_LABELS.items() if name in (classes or ())}
            self._usual_label_map |= {name: name for name in classes or ()}
        self.pipeline = pipeline
        self.label_map = dict(self._given_label_map or self._usual_label_map)
        self.classes = tuple(dict.fromkeys(self.label_map.values()) if classes is None else classes)
        require(len(set(self.classes)) == len(self.classes), f"`classes` names a class twice: {listing(self.classes)}.")
        require(len(self.classes) >= 2, "`classes` needs at least two classes.")

    def adopt(self, pipeline: Pipeline, classes: Sequence[str], keep_own_classes: bool = False) -> None:
        """Cut segments as a trained model needs them, and number its classes as it does, matching by name.

        With `keep_own_classes`, classes that this DataModule was given are kept in place of the model's.
        Channels that it was given stand in for the model's, one for one.
        """
        channels = self._given_channels
        if channels and channels != pipeline.channels:
            taken = ", ".join(pipeline.channels or ["one lead"])
            given = ", ".join(channels)
            require(len(channels) == pipeline.lead_count, f"The model takes {taken}, but `channels` names {given}.")
            self.warn(f"The model was trained on {taken}, and is given {given}.")
            pipeline = replace(pipeline, channels=channels)
        if not keep_own_classes:
            self._given_classes = None
        self._use(pipeline, self._given_classes or classes)
        for derived in ("segments", "parts", "training"):
            self.__dict__.pop(derived, None)

    def require_known_classes(self) -> None:
        """Refuse a class to which no label maps."""
        known = list(dict.fromkeys(self.label_map.values()))
        for name in self._given_classes or ():
            require(
                name in known,
                f"No label maps to the class '{name}'.{suggestion(name, known)} Known: {listing(known, 12)}.",
            )

    @property
    def shape(self) -> DataShape:
        """What a network needs to know about this data."""
        pipeline = self.pipeline
        aux_features = pipeline.segmenter.aux_features
        return DataShape(self.classes, pipeline.length, pipeline.rate_hz, pipeline.segment_channels, aux_features)

    @cached_property
    def records(self) -> list[str]:
        """The records in use. One that was asked for by name must exist; others may be missing."""
        in_split = self.split.records()
        if in_split:
            barred = [name for name in in_split if name in self._exclude or name not in (self._records or in_split)]
            require(not barred, f"The split names record {listing(barred)}, which `records` or `exclude` leaves out.")
        named = in_split or self._records
        if named is None:
            return self._records_on_disk()
        named = sorted(set(named) - self._exclude)
        require(named, "No record is left to use: check `records` and `exclude`.")
        self.database.prepare(named)
        self.database.require_records(named)
        return named

    def _records_on_disk(self) -> list[str]:
        self.database.prepare()
        for warning in self.database.warnings():
            self.warn(warning)
        known = self.database.records()
        unknown = sorted(self._exclude - set(known))
        require(not unknown, f"`exclude` names {listing(unknown)}, which {self.database.title} does not have.")
        wanted = sorted(set(known) - self._exclude)
        present = [name for name in wanted if self.database.has(name)]
        require(present, f"{self.database.folder} holds no complete record of {self.database.title}.")
        expected = max(len(known), self.database.size) - len(self._exclude)
        if len(present) < expected:
            missing = listing(sorted(set(wanted) - set(present)), most=4)
            detail = f"; missing are {missing}" if missing else ""
            self.warn(f"Only {len(present):,} of {expected:,} records are on disk{detail}.")
        return present

    @cached_property
    def segments(self) -> Segments:
        """Every segment of the chosen classes."""
        table = load_table(self.database, self.records, self.pipeline)
        leads = Counter(info.lead for info in table.records)
        if len(leads) > 1:
            log.info("Leads: %s", ", ".join(f"{lead} in {count} record(s)" for lead, count in leads.most_common()))
        symbols, symbol_number, counts = np.unique(table.symbol, return_inverse=True, return_counts=True)
        self._warn_of_labels(table.records, dict(zip(symbols.tolist(), counts.tolist(), strict=True)))
        class_numbers = {name: number for number, name in enumerate(self.classes)}
        label_of_symbol = np.array([class_numbers.get(self._class_of(name), -1) for name in symbols], np.int64)
        label = label_of_symbol[symbol_number]
        index = np.flatnonzero(label >= 0)
        require(
            len(symbols) or not any(NOT_CONFIRMED in info.dropped for info in table.records),
            f"No person has confirmed a {self.pipeline.segmenter.kind} label of these records. Confirm some in "
            "ecg-review, or leave out `confirmed_only`.",
        )
        require(
            len(index),
            f"The records hold no {self.pipeline.segmenter.kind} of the classes {listing(self.classes)}. "
            f"Their labels are: {listing(symbols) or 'none'}. Check `segmenter`, `classes` and `label_map`.",
        )
        return Segments(table, index, label[index], self.classes)

    def _warn_of_labels(self, records: Sequence[RecordInfo], counts: Mapping[str, int]) -> None:
        sentences = label_warnings.reading_notes(records)
        sentences += label_warnings.unplaced_labels(records)
        sentences += label_warnings.unmapped_labels(counts, self.label_map)
        sentences += label_warnings.unmatched_keys(counts, self.label_map, self._usual_label_map)
        if self.database.has_free_labels and not self._given_label_map:
            sentences += label_warnings.labels_taken_as_others(counts, self.label_map)
        for sentence in sentences:
            self.warn(sentence)

    def other_classes(self) -> dict[str, int]:
        """Return how many segments were left out because their class is not among `classes`."""
        counts: Counter[str] = Counter()
        for symbol, count in zip(*np.unique(self.segments.table.symbol, return_counts=True), strict=True):
            counts[self._class_of(symbol)] += int(count)
        return {name: count for name, count in counts.items() if name not in self.classes}

    def count_by_class(self, counts: np.ndarray) -> dict[str, int]:
        """Return a count for each class, by the class's name."""
        return dict(zip(self.classes, counts.tolist(), strict=True))

    def facts(self, split: str, description: str) -> dict[str, Any]:
        """Return what results say about this data, under a protocol that is called `split` and described so."""
        records = self.segments.table.records
        dropped = Counter({f"of class {name}": count for name, count in self.other_classes().items()})
        dropped.update(self.dropped)
        for info in records:
            dropped.update(info.dropped)
        return {
            "title": self.database.title,
            "split": split,
            "description": description,
            "records": len(records),
            "padded": sum(info.padded for info in records),
            "dropped": {reason: count for reason, count in dropped.items() if count},
            "warnings": list(self.warnings),
        }

    @cached_property
    def parts(self) -> dict[str, Segments]:  # type: ignore[override]
        """The segments for `train`, `val` and `test`."""
        self.require_known_classes()
        require(
            not (self.split.needs_patients and self.database.mixes_patients),
            f"{self.database.title} cannot be split by patient: the files do not say whose each beat is. Use "
            "StratifiedSplit, or MITDBDataModule with the KaggleBeat segmenter.",
        )
        masks = self.split.assign(self.segments)
        require(np.sum(masks, axis=0).max() <= 1, f"The split ({self.split.describe()}) put a segment in two parts.")
        parts = {name: self.segments.select(mask) for name, mask in masks._asdict().items()}
        if self.pipeline.segmenter.kind == "rhythm":
            parts["val"] = self._apart_from(parts["val"], masks.test)
            parts["train"] = self._apart_from(parts["train"], masks.test | masks.val)
        for name, part in parts.items():
            require(
                len(part) or (name == "test" and not self.split.has_test),
                f"The {name} part of the split ({self.split.describe()}) is empty: it has no segment of the "
                f"classes {listing(self.classes)}. Change the split's records or fractions.",
            )
        shared = np.intersect1d(self.segments.patient[masks.train | masks.val], parts["test"].patient)
        if len(shared):
            log.warning("The split shares %d patient(s) between training and test: %s.", len(shared), listing(shared))
        unlearnable = [name for name, count in zip(self.classes, parts["train"].counts(), strict=True) if not count]
        if unlearnable:
            self.warn(f"The training part has no segment of {listing(unlearnable)}, so the model cannot learn it.")
        return parts

    def _apart_from(self, windows: Segments, others: np.ndarray) -> Segments:
        """The windows that share no sample with the masked ones."""
        crossing = is_crossing(windows, self.segments.select(others))
        self.dropped["overlapping another part"] += int(crossing.sum())
        return windows.select(~crossing)

    @cached_property
    def training(self) -> TrainingSet:  # type: ignore[override]
        """What training batches are drawn from. A balancer's result is assigned here."""
        return TrainingSet(self.parts["train"])

    @override
    def prepare_data(self) -> None:
        """Download the records that are missing, and cut their segments into the cache."""
        _ = self.segments

    @override
    def setup(self, stage: str = "fit") -> None:
        """Split the segments."""
        _ = self.parts

    def _class_of(self, symbol: str) -> str:
        return self.label_map.get(symbol) or self.label_map.get("*") or f"unmapped {symbol}"

    def warn(self, message: str) -> None:
        """Log a warning now, and keep it for the results."""
        if message not in self.warnings:
            log.warning(message)
            self.warnings.append(message)
