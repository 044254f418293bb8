"""Statistics of waves and of series, computed for all beats at once. Waves are `[beats, samples]`."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Literal

import numpy as np
import scipy  # which imports ndimage when it is first used, so that listing databases stays quick

_RMS_FLOOR = 1e-3
_MOST_GATHERED = 2**14
_KEPT_MIRRORINGS = 32


def running_percentile(values: np.ndarray, window: int, percentile: float) -> np.ndarray:
    """Return a percentile of the `window` values centred on each value. The series is mirrored at its ends."""
    reach = window // 2
    if len(values) * window <= _MOST_GATHERED:  # for the few beats of a strip, padding and SciPy's checks are slower
        windows = values[_mirrored_windows(len(values), window, "symmetric")]
        windows.sort(axis=1)
        return windows[:, min(int(window * percentile / 100), window - 1)]
    mirrored = np.pad(values, reach, mode="symmetric")
    filtered = scipy.ndimage.percentile_filter(mirrored, percentile, size=window)
    return filtered[reach : reach + len(values)]


def running_median(values: np.ndarray, window: int) -> np.ndarray:
    """Return the median of the `window` values centred on each value. The series is mirrored at its ends."""
    return running_percentile(values, window, percentile=50)


def with_neighbours(features: np.ndarray, reach: int) -> np.ndarray:
    """Turn `[beats, features]` into `[beats, features, 2 * reach + 1]`. The series is mirrored at its ends."""
    window = 2 * reach + 1
    if len(features) * window <= _MOST_GATHERED:
        return features[_mirrored_windows(len(features), window, "reflect")].transpose(0, 2, 1)
    mirrored = np.pad(features, ((reach, reach), (0, 0)), mode="reflect")
    return np.lib.stride_tricks.sliding_window_view(mirrored, window, axis=0)


def previous_values(values: np.ndarray) -> np.ndarray:
    """Return the row before each row. The first row stands in for the one that is missing."""
    return np.concatenate([values[:1], values[:-1]])


def row_medians(rows: np.ndarray) -> np.ndarray:
    """Return the median of each row. For short rows, this sort is several times faster than `np.median`."""
    ordered = np.sort(rows, axis=1)
    width = rows.shape[1]
    return (ordered[:, width // 2] + ordered[:, (width - 1) // 2]) / 2


def nan_quantiles(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Return quantiles over the last axis as `[..., levels]`, ignoring NaN. A row without any number gives 0.

    `np.nanquantile` would loop over the rows in Python.
    """
    if not values.shape[-1]:
        return np.zeros((*values.shape[:-1], len(levels)))
    ordered = np.sort(values, axis=-1)  # NaN sorts last
    counts = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    ranks = np.multiply(counts.clip(min=1) - 1, levels)
    below = np.take_along_axis(ordered, np.floor(ranks).astype(int), axis=-1)
    above = np.take_along_axis(ordered, np.ceil(ranks).astype(int), axis=-1)
    return np.nan_to_num(below + (above - below) * (ranks % 1))


def nan_median(values: np.ndarray) -> np.ndarray:
    """Return the median over the last axis, ignoring NaN. A row without any number gives 0."""
    return nan_quantiles(values, [0.5])[..., 0]


def centred(waves: np.ndarray) -> np.ndarray:
    """Subtract each wave's mean."""
    return waves - waves.sum(axis=1, keepdims=True) / waves.shape[1]


def detrended(waves: np.ndarray) -> np.ndarray:
    """Subtract the straight line that fits each wave best."""
    ramp = _ramp(waves.shape[1])
    slopes = waves @ ramp / (ramp @ ramp)
    return centred(waves) - np.outer(slopes, ramp)


def rms(waves: np.ndarray) -> np.ndarray:
    """Return each wave's root mean square, plus a small floor that makes it safe to divide by and to take logs of."""
    return np.sqrt(_mean_product(waves, waves)) + _RMS_FLOOR


def correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the correlation of each pair of centred waves. The floor of `rms` draws it to 0 for flat ones."""
    return _mean_product(first, second) / (rms(first) * rms(second))


@lru_cache(_KEPT_MIRRORINGS)
def _mirrored_windows(rows: int, window: int, mode: Literal["symmetric", "reflect"]) -> np.ndarray:
    """Return the row numbers of the window around each row, `[rows, window]`, with the ends as `np.pad` makes them."""
    mirrored = np.pad(np.arange(rows), window // 2, mode)
    return np.lib.stride_tricks.sliding_window_view(mirrored, window)[:rows].copy()


@cache
def _ramp(samples: int) -> np.ndarray:
    return np.linspace(-1, 1, samples, dtype=np.float32)


def _mean_product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("bk,bk->b", first, second) / first.shape[1]
