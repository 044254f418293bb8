from dataclasses import replace

import numpy as np
import pytest

from ecg_lightning.inference import load_model
from ecg_lightning.prediction import chunks
from ecg_lightning.records import ReadOptions
from ecg_lightning.records.recording import from_array
from ecg_lightning.records.simulator import simulate
from ecg_lightning.review.descriptors import DESCRIPTOR_SIZE, describe_beats
from ecg_lightning.review.families import FAMILIES, doubtful_first, find_families, split_family

RATE_HZ = 250


@pytest.fixture(scope="module")
def model():
    return load_model("beats")


def recording_of(signal_mv, second_mv=None):
    first = from_array(signal_mv, ReadOptions(RATE_HZ, lead="1", unit="mV"))
    return first if second_mv is None else replace(first, open_second_lead=lambda: recording_of(second_mv))


def spikes(peaks, heights_mv, length):
    train = np.zeros(length)
    train[peaks] = heights_mv
    noise = np.random.default_rng(0).normal(0, 0.01, length)
    return np.convolve(train, np.hanning(15), "same") + noise


def is_pure(groups, kinds):
    return all(len(set(kinds[groups == group])) == 1 for group in set(groups))


def test_beats_that_differ_only_in_the_second_lead_are_parted_alike_in_every_chunk(model, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_S", 40)
    length = 120 * RATE_HZ
    peaks = np.arange(100, length - 100, 200)
    is_odd = (np.arange(len(peaks)) % 7 == 3) & (peaks > 50 * RATE_HZ)  # the first chunk has none
    recording = recording_of(spikes(peaks, 1, length), spikes(peaks, np.where(is_odd, -1, 1), length))
    descriptors = describe_beats(recording, peaks, model)
    parts = split_family(descriptors)
    assert is_pure(parts, is_odd)
    distances = np.linalg.norm(descriptors[:, None].astype(float) - descriptors, axis=2)
    assert distances[is_odd][:, is_odd].max() < distances[is_odd][:, ~is_odd].min()


def test_a_users_model_parts_v_beats_from_the_others(run):
    record = simulate(0, 120, RATE_HZ)
    is_v = record.beats.label == "V"
    descriptors = describe_beats(recording_of(record.signal_mv), record.beats.sample, load_model(run / "best.ckpt"))
    families = find_families(descriptors, np.full(len(is_v), "N"), np.full(len(is_v), 0.9))
    assert is_pure(families, is_v)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_few_beats_at_the_edges_beside_a_missing_lead_are_one_family_that_can_be_split(model, count):
    signal_mv = simulate(0, 10, RATE_HZ).signal_mv
    peaks = np.array([0, 1000, len(signal_mv) - 1])[:count]
    descriptors = describe_beats(recording_of(signal_mv, np.full(len(signal_mv), np.nan)), peaks, model)
    assert (descriptors.shape, descriptors.dtype) == ((count, DESCRIPTOR_SIZE), np.float16)
    assert np.isfinite(descriptors).all()
    assert find_families(descriptors, np.full(count, "N"), np.ones(count)).tolist() == [0] * count
    assert sorted(split_family(descriptors)) == list(range(count))


def test_a_few_doubtful_beats_among_very_many_get_families_of_their_own_which_come_first():
    descriptors = np.random.default_rng(0).normal(size=(50_000, DESCRIPTOR_SIZE)).astype(np.float16)
    labels = np.where(np.arange(len(descriptors)) < 100, "V", "N")
    is_doubtful = np.arange(len(descriptors)) >= 49_950
    descriptors[is_doubtful, 0] += 15
    confidence = np.where(is_doubtful, 0.5, 0.999)
    families = find_families(descriptors, labels, confidence)
    assert sorted(set(families)) == list(range(FAMILIES))
    assert is_pure(families, labels)
    assert is_pure(families, is_doubtful)
    assert is_doubtful[families == 0].all()
    assert np.array_equal(families, find_families(descriptors, labels, confidence))


def test_beats_that_are_all_alike_stay_one_family():
    descriptors = np.ones((50, DESCRIPTOR_SIZE), np.float16)
    assert not split_family(descriptors).any()
    assert not find_families(descriptors, np.full(50, "N"), np.ones(50)).any()


def test_many_doubtful_beats_come_before_a_lone_one_and_that_before_very_many_sure_ones():
    sizes = [10_000, 1, 50, 5]
    families = np.repeat([0, 2, 3, -1], sizes)
    confidence = np.repeat([0.999, 0.5, 0.7, 0.1], sizes)
    assert doubtful_first(families, confidence).tolist() == [3, 2, 0]
