"""What is done in blocks or by spans, to keep memory flat, gives what the plain way gives."""

import threading

import numpy as np
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from ecg_lightning.core.intervals import between
from ecg_lightning.detection import Detector
from ecg_lightning.prediction import Predictor, chunks
from ecg_lightning.prediction.asystole import spans_without_beats
from ecg_lightning.prediction.steps import Steps
from ecg_lightning.records import Annotations, ReadOptions
from ecg_lightning.records.recording import from_array
from ecg_lightning.records.wfdb_writer import write_annotations

SPANS = st.lists(st.tuples(st.integers(0, 99), st.integers(1, 30)), max_size=4).map(
    lambda rows: np.array(rows, np.int64).reshape(-1, 2).cumsum(axis=1)
)


@given(length=st.integers(1, 100), spans=SPANS)
def test_a_step_is_within_the_spans_that_hold_its_middle(length, spans):
    steps = Steps(rate_hz=22, length=length)
    middles = steps.middles_between(0, length).clip(max=length - 1)
    assert steps.within(spans).tolist() == [any(start <= at < stop for start, stop in spans) for at in middles]


@given(peaks=st.sets(st.integers(0, 129), max_size=12), others=SPANS)
def test_the_spans_without_beats_are_the_long_gaps_between_beats_and_other_spans(peaks, others):
    peaks = np.array(sorted(peaks), np.int64)
    gaps = between(np.vstack([np.column_stack([peaks, peaks + 1]), others]), 130).tolist()
    assert spans_without_beats(peaks, others, 130, rate_hz=2).tolist() == [gap for gap in gaps if gap[1] - gap[0] >= 7]


def test_filters_over_steps_show_no_seams():
    steps = Steps(rate_hz=100, length=32 * 150_000)
    series = np.random.default_rng(0).random(len(steps), np.float32)
    np.testing.assert_allclose(steps.smoothed(series, 6), ndimage.uniform_filter1d(series, 19), atol=1e-6)
    np.testing.assert_array_equal(steps.lasting(series > 0.1, 2), ndimage.minimum_filter1d(series > 0.1, 6))


def test_an_annotation_file_of_many_beats_keeps_every_position(tmp_path):
    samples = np.arange(1, 70_000) * 300
    write_annotations(tmp_path / "a", "pred", Annotations(samples, np.full(len(samples), "N")), Annotations())
    np.testing.assert_array_equal(wfdb.rdann(str(tmp_path / "a"), "pred").sample, samples)


def test_a_predictor_keeps_to_its_threads_and_does_a_side_job_once(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_S", 10)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr("torch.get_num_threads", lambda: 8)
    monkeypatch.setattr("torch.set_num_threads", lambda _: None)
    monkeypatch.delenv("OMP_NUM_THREADS")
    names, jobs = set(), []

    def detector(signal, rate_hz):
        names.add(threading.current_thread().name)
        return Detector.load()(signal, rate_hz)

    with chunks.beside_chunks(lambda: jobs.append("done")):
        Predictor(detector=detector, threads=1)(from_array(np.zeros(6000), ReadOptions(100, unit="mV")))
    assert len(names) == 1
    assert jobs == ["done"]
