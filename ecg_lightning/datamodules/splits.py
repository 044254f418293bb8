"""Ways to part segments into training, validation and test.

A split has its own seed, so that runs with different `seed_everything` are tested on the same segments.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ecg_lightning.core.components import Component
from ecg_lightning.core.errors import listing, require
from ecg_lightning.databases.mitdb import DS1, DS2
from ecg_lightning.datamodules.grouping import deal_patients
from ecg_lightning.datamodules.segments import Segments

RecordNames = Sequence[str | int]


class Parts(NamedTuple):
    """A boolean mask over the segments for each part."""

    train: np.ndarray
    val: np.ndarray
    test: np.ndarray


class Split(Component, ABC):
    name: ClassVar[str] = "custom"
    """Stands in results as `protocol.split`."""
    needs_patients: ClassVar[bool] = False

    @abstractmethod
    def assign(self, segments: Segments) -> Parts:
        """The three parts, which must not overlap."""

    def records(self) -> list[str] | None:
        """The only records to load, all of which must exist; None for whatever the database has."""
        return None

    @property
    def has_test(self) -> bool:
        return True

    def describe(self) -> str:
        return type(self).__name__


@dataclass(frozen=True)
class PatientSplit(Split):
    """No patient is in two parts. Rare classes are spread over the parts as far as patients allow.

    Args:
        test_fraction: The test part's share. With 0, a model to deploy learns from all, and gets no scores. Not used
            with `folds`.
        val_fraction: Validation's share of what is not test.
        folds: The number of folds for cross-validation, or `each` to leave one patient out at a time.
        fold: Which fold is the test part, from 0.
        seed: Another seed deals the patients differently.
    """

    name = "patient"
    needs_patients = True
    test_fraction: float = 0.2
    val_fraction: float = 0.2
    folds: int | Literal["each"] | None = None
    fold: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        _check_settings(self.test_fraction or 0.5, self.val_fraction, self.folds, self.fold, self.seed)

    @property
    def has_test(self) -> bool:
        return bool(self.folds or self.test_fraction)

    def assign(self, segments: Segments) -> Parts:
        patients = np.unique(segments.patient)
        needed = max(3, self.folds) if isinstance(self.folds, int) else 3
        require(
            len(patients) >= needed,
            f"This split by patient needs {needed} patients, or a part would be empty; there are "
            f"{len(patients)} ({listing(patients)}). Add records, or use StratifiedSplit.",
        )
        if self.folds == "each":
            require(self.fold < len(patients), f"fold must be below the number of patients, {len(patients)}.")
            test = segments.patient == patients[self.fold]
        elif self.folds:
            test = deal_patients(segments, [1 / self.folds] * self.folds, self.seed) == self.fold
        elif not self.has_test:
            test = np.zeros(len(segments), bool)
        else:
            rest = 1 - self.test_fraction
            shares = [rest * (1 - self.val_fraction), rest * self.val_fraction, self.test_fraction]
            part = deal_patients(segments, shares, self.seed)
            return Parts(part == 0, part == 1, part == 2)
        return _with_validation_patients(segments, ~test, test, self.val_fraction, self.seed)

    def describe(self) -> str:
        return f"by patient, {_held_out(self.test_fraction, self.folds, self.fold)}"


@dataclass(frozen=True)
class RecordSplit(Split):
    """Named records.

    Args:
        train: Records to train on.
        test: Records to test on.
        val: Records to validate on. By default, some of the training patients are set aside.
        val_fraction: Their share.
        seed: Another seed sets other patients aside.
    """

    name = "records"
    train: RecordNames
    test: RecordNames
    val: RecordNames | None = None
    val_fraction: float = 0.2
    seed: int = 0

    def __post_init__(self) -> None:
        _check_settings(0.5, self.val_fraction, None, 0, self.seed)
        for part in ("train", "test"):
            require(getattr(self, part), f"The split's {part} part is empty: name at least one record.")
        names = self.records()
        repeated = sorted({name for name in names if names.count(name) > 1})
        require(not repeated, f"Record {listing(repeated)} is named twice in the split. Keep it in one part.")

    def records(self) -> list[str]:
        return [str(name) for name in (*self.train, *(self.val or ()), *self.test)]

    def assign(self, segments: Segments) -> Parts:
        train, val, test = (
            np.isin(segments.record, [str(name) for name in names or ()]) for names in (self.train, self.val, self.test)
        )
        if self.val is None and len({info.patient for info in segments.table.records}) == 1:
            # One patient is in every part anyway, as with the Kaggle files.
            val[train] = StratifiedSplit(self.val_fraction, seed=self.seed).assign(segments.select(train)).test
            return Parts(train & ~val, val, test)
        if self.val is None:
            return _with_validation_patients(segments, train, test, self.val_fraction, self.seed)
        return Parts(train, val, test)

    def describe(self) -> str:
        return f"named records, testing on {listing(self.test)}"


class DS1DS2(RecordSplit):
    """MIT-BIH's standard inter-patient split (de Chazal et al. 2004). Validation patients come from DS1.

    Args:
        val: Records of DS1 to validate on. By default they are chosen to balance the classes.
        val_fraction: Their share of DS1.
        seed: Another seed chooses other patients.
    """

    name = "ds1_ds2"

    def __init__(self, val: RecordNames | None = None, val_fraction: float = 0.2, seed: int = 0) -> None:
        set_aside = {str(name) for name in val or ()}
        foreign = sorted(set_aside - set(map(str, DS1)))
        require(not foreign, f"Validation records must come from DS1, and {listing(foreign)} does not.")
        super().__init__([name for name in DS1 if str(name) not in set_aside], DS2, val, val_fraction, seed)

    def describe(self) -> str:
        return "DS1 to DS2, with validation patients from DS1"


@dataclass(frozen=True)
class StratifiedSplit(Split):
    """Segments are dealt at random within each class, as most papers do. Patients are shared between parts.

    Args:
        test_fraction: The test part's share. Not used with `folds`.
        val_fraction: Validation's share of what is not test.
        folds: The number of folds for cross-validation.
        fold: Which fold is the test part, from 0.
        seed: Another seed deals the segments differently.
    """

    name = "stratified"
    test_fraction: float = 0.2
    val_fraction: float = 0.1
    folds: int | None = None
    fold: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        _check_settings(self.test_fraction, self.val_fraction, self.folds, self.fold, self.seed)

    def assign(self, segments: Segments) -> Parts:
        # Not scikit-learn's: it refuses a class with fewer members than there are parts.
        rng = np.random.default_rng(self.seed)
        val, test = np.zeros((2, len(segments)), bool)
        dealt = 0
        for label in range(len(segments.classes)):
            rows = rng.permutation(np.flatnonzero(segments.label == label))
            if self.folds:
                held_out = (dealt + np.arange(len(rows))) % self.folds == self.fold
                dealt += len(rows)
            else:
                held_out = np.arange(len(rows)) < round(self.test_fraction * len(rows))
            test[rows[held_out]] = True
            rest = rng.permutation(rows[~held_out])
            val[rest[: round(self.val_fraction * len(rest))]] = True
        return Parts(~(val | test), val, test)

    def describe(self) -> str:
        return f"stratified over segments, {_held_out(self.test_fraction, self.folds, self.fold)}"


def _check_settings(test_fraction: float, val_fraction: float, folds: int | str | None, fold: int, seed: int) -> None:
    for name, fraction in (("test_fraction", test_fraction), ("val_fraction", val_fraction)):
        require(0 < fraction < 1, f"{name} must be between 0 and 1, not {fraction}, or a part would be empty.")
    require(seed >= 0 and fold >= 0, "A split's seed and fold must be 0 or more.")
    require(folds is not None or fold == 0, f"fold is {fold}, but the number of folds is not set.")
    if isinstance(folds, int):
        require(folds >= 2, f"folds must be 2 or more, not {folds}.")
        require(fold < folds, f"fold counts from 0, so it must be below {folds}, not {fold}.")


def _held_out(test_fraction: float, folds: int | str | None, fold: int) -> str:
    if folds is None:
        return f"{test_fraction:.0%} held out"
    return f"fold {fold} of leave-one-out" if folds == "each" else f"fold {fold} of 0 to {int(folds) - 1}"


def _with_validation_patients(
    segments: Segments, rest: np.ndarray, test: np.ndarray, fraction: float, seed: int
) -> Parts:
    """Part `rest` by patient, without a look at the test segments."""
    candidates = segments.select(rest)
    require(
        len(np.unique(candidates.patient)) >= 2,
        "The validation part is empty: setting a patient aside needs two training patients. Add records.",
    )
    val = np.zeros_like(rest)
    val[rest] = deal_patients(candidates, [1 - fraction, fraction], seed) == 1
    return Parts(rest & ~val, val, test)
