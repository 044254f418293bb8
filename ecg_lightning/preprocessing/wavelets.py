"""Wavelet denoising."""

import warnings
from dataclasses import dataclass

import numpy as np

from ecg_lightning.core.errors import require
from ecg_lightning.preprocessing.filters import Step


@dataclass(frozen=True)
class WaveletDenoise(Step):
    """Zeroes the finest detail levels and soft-thresholds the others (Ma et al. 2022).

    The paper gives no threshold. This is the universal one, σ·√(2 ln n), with σ from the finest level.

    Args:
        wavelet: A discrete wavelet of PyWavelets.
        levels: Of the decomposition.
        zeroed_levels: How many of the finest are removed. At 360 Hz, two remove what lies above 45 Hz.
    """

    wavelet: str = "db6"
    levels: int = 5
    zeroed_levels: int = 2

    def __post_init__(self) -> None:
        import pywt

        require(self.wavelet in pywt.wavelist(kind="discrete"), f"'{self.wavelet}' is no discrete wavelet, as db6 is.")
        require(0 <= self.zeroed_levels <= self.levels > 0, "levels must be above 0, and zeroed_levels at most that.")

    def __call__(self, signal: np.ndarray, rate_hz: float) -> np.ndarray:
        import pywt

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Level value")  # a short signal
            coarse, *details = pywt.wavedec(np.array(signal), self.wavelet, level=self.levels)
        threshold = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(signal)))
        kept = self.levels - self.zeroed_levels
        # Not pywt.threshold, which gives NaN for zeros.
        shrunk = [np.sign(level) * np.maximum(np.abs(level) - threshold, 0) for level in details[:kept]]
        cleaned = pywt.waverec([coarse, *shrunk, *map(np.zeros_like, details[kept:])], self.wavelet)
        return cleaned[: len(signal)]
