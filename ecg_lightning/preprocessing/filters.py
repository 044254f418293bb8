"""Steps that clean a whole signal."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ecg_lightning.core.components import Component
from ecg_lightning.core.errors import require, require_positive


class Step(Component, ABC):
    """Maps a signal without gaps to one of the same length and rate."""

    @abstractmethod
    def __call__(self, signal: np.ndarray, rate_hz: float) -> np.ndarray: ...


@dataclass(frozen=True)
class Butterworth(Step):
    """A Butterworth filter, run forwards and backwards so that no wave moves.

    Args:
        low_hz: Slower components are removed. Null makes a low-pass filter.
        high_hz: Faster components are removed. Null makes a high-pass filter.
        order: The order of one pass.
    """

    low_hz: float | None = 0.5
    high_hz: float | None = 40.0
    order: int = 3

    def __post_init__(self) -> None:
        require_positive(low_hz=self.low_hz, high_hz=self.high_hz, order=self.order)
        require(self.low_hz or self.high_hz, "Butterworth needs low_hz, high_hz or both.")
        require((self.low_hz or 0) < (self.high_hz or np.inf), "Butterworth's low_hz must be below high_hz.")

    def __call__(self, signal: np.ndarray, rate_hz: float) -> np.ndarray:
        from scipy.signal import butter, sosfiltfilt

        edges = [edge for edge in (self.low_hz, self.high_hz) if edge]
        require(
            edges[-1] < rate_hz / 2,
            f"Butterworth's edge at {edges[-1]:g} Hz must be below half the rate of {rate_hz:g} Hz.",
        )
        kind = "bandpass" if len(edges) == 2 else "highpass" if self.low_hz else "lowpass"
        sections = butter(self.order, np.squeeze(edges), kind, fs=rate_hz, output="sos")
        return sosfiltfilt(sections, signal, padtype="even", padlen=min(len(signal) - 1, round(2 * rate_hz)))


def rate_ratio(from_hz: float, to_hz: float) -> Fraction:
    """The ratio that `resample` applies. Positions must be moved by this one, or they drift."""
    return Fraction(to_hz / from_hz).limit_denominator(2000)


def resample(signal: np.ndarray, from_hz: float, to_hz: float) -> np.ndarray:
    ratio = rate_ratio(from_hz, to_hz)
    if ratio == 1:
        return signal
    from scipy.signal import resample_poly

    # An offset would leave a ripple, because the filter's phases differ slightly in gain.
    offset = signal.mean()
    return resample_poly(signal - offset, ratio.numerator, ratio.denominator, padtype="edge") + offset
