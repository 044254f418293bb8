"""Steps that clean a whole signal, and resampling."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from typing_extensions import override

from ecg_lightning.core.components import Component
from ecg_lightning.core.errors import require, require_positive

_FILTER_PADDING_S = 2
_LARGEST_RATIO_DENOMINATOR = 2000  # the resampling filter grows with the terms of the ratio
_KEPT_DESIGNS = 32
# The low-pass filter that `resample_poly` designs by default.
_RESAMPLING_WINDOW = ("kaiser", 5.0)
_RESAMPLING_LOBES = 10


class Step(Component, ABC):
    """Cleans a whole signal before it is cut into segments."""

    @abstractmethod
    def __call__(self, signal: np.ndarray, rate_hz: float) -> np.ndarray:
        """Map a signal without gaps, `[samples]` in millivolts, to one of the same length and rate."""


@dataclass(frozen=True)
class Butterworth(Step):
    """Runs a Butterworth filter forwards and backwards, so that no wave moves.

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
        if self.low_hz and self.high_hz:
            require(self.low_hz < self.high_hz, "Butterworth's low_hz must be below high_hz.")

    @override
    def __call__(self, signal: np.ndarray, rate_hz: float) -> np.ndarray:
        from scipy.signal import sosfilt

        edges_hz = tuple(edge for edge in (self.low_hz, self.high_hz) if edge)
        require(
            max(edges_hz) < rate_hz / 2,
            f"Butterworth's edge at {max(edges_hz):g} Hz must be below half the rate of {rate_hz:g} Hz.",
        )
        sections, settled_state = _butterworth_design(self.order, edges_hz, self._band_type(), float(rate_hz))
        padding = min(len(signal) - 1, round(_FILTER_PADDING_S * rate_hz))
        # This is `sosfiltfilt` with even padding, which would work out the settled state anew for each signal.
        padded = np.pad(signal, padding, mode="reflect")
        forwards, _ = sosfilt(sections, padded, zi=settled_state * padded[0])
        backwards, _ = sosfilt(sections, forwards[::-1], zi=settled_state * forwards[-1])
        return backwards[::-1][padding : padding + len(signal)]

    def _band_type(self) -> str:
        if self.low_hz is None:
            return "lowpass"
        if self.high_hz is None:
            return "highpass"
        return "bandpass"


@lru_cache(_KEPT_DESIGNS)
def _butterworth_design(order: int, edges_hz: tuple[float, ...], band: str, rate_hz: float) -> tuple[np.ndarray, ...]:
    """Return a filter's sections and their state after a long input of 1. That takes longer than filtering a strip."""
    from scipy.signal import butter, sosfilt_zi

    sections = butter(order, np.squeeze(edges_hz), band, fs=rate_hz, output="sos")
    return sections, sosfilt_zi(sections)


def below_nyquist(edge_hz: float, rate_hz: float) -> float:
    """Lower a filter's edge to a third of the rate if it lies above that, so that the filter suits any signal."""
    return min(edge_hz, rate_hz / 3)


def rate_ratio(from_hz: float, to_hz: float) -> Fraction:
    """Return the ratio of rates that `resample` applies. Positions must be moved by this one, or they drift."""
    return Fraction(to_hz / from_hz).limit_denominator(_LARGEST_RATIO_DENOMINATOR)


def resample(signal: np.ndarray, from_hz: float, to_hz: float) -> np.ndarray:
    """Resample a signal without gaps, `[samples]`, by `rate_ratio`. At a ratio of 1, it is returned without a copy."""
    ratio = rate_ratio(from_hz, to_hz)
    if ratio == 1:
        return signal
    from scipy.signal import resample_poly

    # An offset would leave a ripple, because the filter's phases differ slightly in gain.
    offset = signal.mean()
    taps = _resampling_taps(max(ratio.numerator, ratio.denominator)).astype(offset.dtype)
    return resample_poly(signal - offset, ratio.numerator, ratio.denominator, window=taps, padtype="edge") + offset


@lru_cache(_KEPT_DESIGNS)
def _resampling_taps(factor: int) -> np.ndarray:
    from scipy.signal import firwin

    return firwin(2 * _RESAMPLING_LOBES * factor + 1, 1 / factor, window=_RESAMPLING_WINDOW)
