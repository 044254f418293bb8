import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecg_lightning.core import EcgError
from ecg_lightning.datamodules import DS1DS2, PatientSplit, RecordSplit, StratifiedSplit
from tests.helpers import segments_of


def cohort(patients, seed=0):
    rng = np.random.default_rng(seed)
    patient = np.repeat(np.arange(patients), rng.integers(1, 40, patients))
    return segments_of(rng.choice(3, len(patient), p=[0.9, 0.07, 0.03]), patient)


@given(st.integers(3, 25), st.integers(0, 99), st.sampled_from([None, 2, 3, "each"]))
def test_no_patient_is_in_two_parts_and_no_part_is_empty(patients, seed, folds):
    segments = cohort(patients + (folds == 2) * 5, seed)
    parts = PatientSplit(folds=folds, seed=seed).assign(segments)
    groups = [set(segments.patient[mask]) for mask in parts]
    assert all(groups)
    assert sum(map(len, groups)) == len(set(segments.patient))
    assert (np.sum(parts, axis=0) == 1).all()


@pytest.mark.parametrize("split", [PatientSplit, StratifiedSplit])
def test_the_folds_test_each_segment_once(split):
    tests = [split(folds=5, fold=fold).assign(cohort(20)).test for fold in range(5)]
    assert (np.sum(tests, axis=0) == 1).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_class_of_few_patients_reaches_every_part(seed):
    patient = np.repeat(np.arange(30), 20)
    label = np.where((patient < 3) & (np.arange(600) % 2 == 0), 1, 0)
    label[patient == 29] = 2
    parts = PatientSplit(seed=seed).assign(segments_of(label, patient))
    assert [(label[mask] == 1).sum() for mask in parts] == [10, 10, 10]
    assert (label[parts.train] == 2).sum() == 20


def test_stratified_keeps_class_shares_and_accepts_a_class_of_one():
    segments = segments_of([0] * 1000 + [1] * 100 + [2])
    parts = StratifiedSplit().assign(segments)
    assert [segments.select(mask).counts().tolist() for mask in parts] == [[720, 72, 1], [80, 8, 0], [200, 20, 0]]


def test_named_records_take_validation_from_training_patients():
    segments = cohort(6)
    parts = RecordSplit(train=[0, 1, 2], test=["3"]).assign(segments)
    assert set(segments.record[parts.test]) == {"3"}
    assert set(segments.record[parts.train | parts.val]) == {"0", "1", "2"}
    assert not set(segments.record[parts.train]) & set(segments.record[parts.val])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: DS1DS2(val=[100]), "must come from DS1"),
        (lambda: RecordSplit([1, 2], [2]), "2 is named twice"),
        (lambda: RecordSplit([1, 2], []), "test part is empty"),
        (lambda: PatientSplit(folds=5, fold=5), "below 5"),
        (lambda: StratifiedSplit(val_fraction=0), "would be empty"),
        (lambda: PatientSplit().assign(cohort(2)), "needs 3 patients"),
    ],
)
def test_a_leaky_or_empty_split_is_refused(build, cause):
    with pytest.raises(EcgError, match=cause):
        build()
