import numpy as np

from ecg_lightning.detection import Detection, RhythmContext
from ecg_lightning.detection.rhythm_context import _quantiles
from ecg_lightning.records.simulator import simulate


def test_quantiles_are_numpys():
    values = np.random.default_rng(0).normal(size=(5, 9))
    values[values > 0.8] = np.nan
    np.testing.assert_allclose(_quantiles(values, 0, 0.3, 1), np.nanquantile(values, [0, 0.3, 1], axis=1).T)
    assert _quantiles(np.full((1, 4), np.nan), 0.5).tolist() == [[0]]


def test_a_window_does_not_depend_on_those_cut_with_it():
    record, segmenter = simulate(3, 120, 200), RhythmContext(window_s=10)
    peaks = record.beats.sample[(record.beats.sample < 9000) | (record.beats.sample > 12000)]
    found, anchors = Detection(peaks, np.ones(len(peaks)), np.array([[9000, 12000]])), np.arange(0, 22000, 200)
    together = segmenter.cut_detected(record.signal_mv, 200, anchors, found)
    assert np.isfinite(together.aux).all()
    for row in range(0, len(anchors), 7):
        alone = segmenter.cut_detected(record.signal_mv, 200, anchors[[row]], found)
        np.testing.assert_allclose(alone.aux[0], together.aux[row], atol=1e-5)
        np.testing.assert_allclose(alone.signal[0], together.signal[row], atol=1e-5)
