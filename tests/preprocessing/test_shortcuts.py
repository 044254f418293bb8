"""What is written out for speed gives exactly what the libraries give."""

import numpy as np
import pytest
from scipy import ndimage, signal, spatial

from ecg_lightning.preprocessing import Butterworth
from ecg_lightning.preprocessing.features.measures import running_percentile, with_neighbours
from ecg_lightning.preprocessing.features.nearest import mean_of_nearest
from ecg_lightning.preprocessing.features.templates import measuring_beats_once, relative_beats
from ecg_lightning.preprocessing.filters import resample


def noise(*shape, dtype=np.float32):
    return np.random.default_rng(0).normal(size=shape).astype(dtype)


@pytest.mark.parametrize("dtype", [np.float32, float])
@pytest.mark.parametrize("samples", [2, 300, 3000])
def test_filtering_and_resampling(samples, dtype):
    values = noise(samples, dtype=dtype)
    sections = signal.butter(3, (0.5, 40), "bandpass", fs=200, output="sos")
    filtered = signal.sosfiltfilt(sections, values, padtype="even", padlen=min(samples - 1, 400))
    np.testing.assert_array_equal(Butterworth()(values, 200), filtered, strict=True)
    resampled = signal.resample_poly(values - values.mean(), 5, 9, padtype="edge") + values.mean()
    np.testing.assert_array_equal(resample(values, 360, 200), resampled, strict=True)


@pytest.mark.parametrize("beats", [1, 2, 30, 3000])
@pytest.mark.parametrize(("window", "percentile"), [(8, 50), (17, 50), (33, 20), (129, 75), (513, 80), (9, 100)])
def test_running_percentiles(beats, window, percentile):
    values = noise(beats)
    filtered = ndimage.percentile_filter(np.pad(values, window // 2, "symmetric"), percentile, window)
    expected = filtered[window // 2 :][:beats]
    np.testing.assert_array_equal(running_percentile(values, window, percentile), expected, strict=True)


@pytest.mark.parametrize("beats", [1, 5, 3000])
def test_neighbours(beats):
    features = noise(beats, 3)
    mirrored = np.pad(features, ((8, 8), (0, 0)), "reflect")
    expected = np.stack([mirrored[shift : shift + beats] for shift in range(17)], axis=2)
    np.testing.assert_array_equal(with_neighbours(features, 8), expected)


def test_measured_beats_are_shared_only_for_the_same_signal_and_peaks_in_one_block():
    values, peaks = noise(2000), np.arange(100, 2000, 200)
    with measuring_beats_once():
        first = relative_beats(values, peaks)
        assert relative_beats(values.copy(), peaks.copy()) is first
        assert relative_beats(values, peaks + 1) is not first
        assert relative_beats(values[::-1], peaks) is not first
    assert relative_beats(values, peaks) is not first


@pytest.mark.parametrize("beats", [1, 70, 380])
def test_the_mean_of_the_nearest_beats_counts_all_that_tie(beats):
    points = np.round(2 * noise(beats, 3))  # whole numbers, so that many distances are exactly equal
    values = noise(beats, 5)
    distance = spatial.distance.cdist(points, points)
    is_near = distance <= np.sort(distance)[:, [min(10, 1 + beats // 32) - 1]]
    expected = is_near @ values / is_near.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(mean_of_nearest(points, values, 10), expected, atol=1e-5)
