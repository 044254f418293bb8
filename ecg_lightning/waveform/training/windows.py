"""Drawing the waveform model's training windows, and spoiling them as real recordings are spoilt.

Signals are at the network's rate, in units of the QRS height. A pair of numbers is the range of a uniform draw.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor

from ecg_lightning.detection.inputs import RATE_HZ
from ecg_lightning.waveform.classes import STRIDE, Waveform
from ecg_lightning.waveform.training.other_signals import oscillation
from ecg_lightning.waveform.training.sources import Source

WINDOW = 32 * STRIDE
"""Samples in a training window."""
_TIME = np.arange(WINDOW)

_SPLINE_ORDER = 2
_SPLINE_MARGIN = 3  # samples
_MOST_WEIGHTED_SAMPLES = 120 * RATE_HZ  # a patient with more of a class than this is not drawn more often

_CHANGE_CHANCE = 0.35  # that a stretch of the window comes from another source
_CHANGED_SAMPLES = (3 * RATE_HZ, WINDOW)
_VT_RUN_SAMPLES = (120, 450)
_RAMP_SAMPLES = 8
_CHANGE_GAIN_SPREAD = 0.5
_GAIN_SPREAD = 0.35

_QUIET_CHANCE = 0.12  # that a changed stretch is a quiet line
_QUIET_LEVEL = (0.002, 0.1)
_P_WAVE_LEVEL = (0.03, 0.25)
_FADE_CHANCE = 0.08  # that an organised rhythm becomes small for a stretch, as under a loose electrode
_FADED_GAIN = (0.03, 0.4)

_NOISE_CHANCE = 0.55
_BURST_CHANCE = 0.4
_ORGANISED_NOISE_LEVEL = (0.05, 1.1)
_OTHER_NOISE_LEVEL = (0.03, 0.5)
_OSCILLATION_CHANCE = 0.12
_OSCILLATION_LEVEL = (0.1, 0.45)
_TALL_T_CHANCE = 0.15
_TALL_T_GAIN = (0.5, 2.5)
_TALL_T_SMOOTHING = 4  # samples
_CLIPPING_CHANCE = 0.05
_CLIPPING_LEVEL = (0.4, 1)


class Pool:
    """The stretches of one class in some sources.

    Args:
        sources: Those without the class are passed by.
        waveform: The class.
        speeds: The range of speeds at which they are played.
    """

    def __init__(self, sources: Sequence[Source], waveform: Waveform, speeds: tuple[float, float] = (0.8, 1.2)) -> None:
        self.waveform = waveform
        self._speeds = speeds
        self._sources = []
        self._anchors = []
        for source in sources:
            anchors = STRIDE * np.flatnonzero(source.classes[::STRIDE] == waveform)
            if len(anchors) and len(source.signal) > WINDOW * max(speeds) + _SPLINE_MARGIN:
                self._sources.append(source)
                self._anchors.append(anchors)
        samples = np.array([STRIDE * len(anchors) for anchors in self._anchors])
        self._cumulative_weights = np.cumsum(np.sqrt(samples.clip(max=_MOST_WEIGHTED_SAMPLES)))

    def draw(self, rng: np.random.Generator) -> Source:
        """Cut a window that holds some of the class, at another speed and either polarity."""
        number = self._cumulative_weights.searchsorted(rng.uniform(0, self._cumulative_weights[-1]))
        source, anchors = self._sources[number], self._anchors[number]
        speed = rng.uniform(*self._speeds)
        length = int(WINDOW * speed) + _SPLINE_MARGIN
        anchor = anchors[rng.integers(len(anchors))]
        start = min(max(anchor - rng.integers(length), 0), len(source.signal) - length)

        positions = _TIME * speed
        piece = source.signal[start : start + length]
        signal = ndimage.map_coordinates(piece, [positions], order=_SPLINE_ORDER, mode="nearest")
        polarity = 1 if rng.random() < 0.5 else -1
        return Source(polarity * signal, source.classes[start + positions.astype(int)])


@dataclass(frozen=True)
class Share:
    """A pool, and how often it is drawn from in relation to the others."""

    pool: Pool
    weight: float


class WaveformWindows:
    """Supplies random windows as `(signal [batch, samples], classes [batch, steps])`.

    Args:
        shares: Where the windows come from.
        noise: The noise that is added to them.
        batches: The number of batches in one pass. Every pass draws new windows.
        batch_size: Windows in a batch.
        seed: Decides every draw.
    """

    def __init__(self, shares: Sequence[Share], noise: Pool, batches: int, batch_size: int = 48, seed: int = 0) -> None:
        self._pools = [share.pool for share in shares]
        self._cumulative_weights = np.cumsum([share.weight for share in shares])
        self._noise = noise
        self._batches = batches
        self._batch_size = batch_size
        self._rng = np.random.default_rng(seed)

    def __len__(self) -> int:
        return self._batches

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        for _ in range(self._batches):
            windows = [self._draw_window() for _ in range(self._batch_size)]
            signals = np.stack([window.signal for window in windows])
            classes = np.stack([window.classes[::STRIDE] for window in windows])
            yield torch.from_numpy(signals).float(), torch.from_numpy(classes).long()

    def _draw_window(self) -> Source:
        rng = self._rng
        window = self._spoilt(self._draw_pool())
        if rng.random() < _CHANGE_CHANCE:
            other = self._draw_change()
            is_vt = other.classes[WINDOW // 2] == Waveform.VT
            share = self._stretch(_VT_RUN_SAMPLES if is_vt else _CHANGED_SAMPLES)
            signal = window.signal + share * (other.signal - window.signal)
            window = Source(signal, np.where(share > 0.5, other.classes, window.classes))
        return Source(window.signal * rng.lognormal(0, _GAIN_SPREAD), window.classes)

    def _draw_pool(self) -> Pool:
        draw = self._rng.uniform(0, self._cumulative_weights[-1])
        return self._pools[self._cumulative_weights.searchsorted(draw)]

    def _draw_change(self) -> Source:
        """Draw what the signal turns into. It keeps the scale of what came before, so an asystole is small."""
        rng = self._rng
        if rng.random() < _QUIET_CHANCE:
            signal = self._log_uniform(_QUIET_LEVEL) * self._noise.draw(rng).signal
            return Source(signal, np.full(WINDOW, Waveform.ASYSTOLE))
        pool = self._draw_pool()
        other = self._spoilt(pool)
        is_asystole = pool.waveform == Waveform.ASYSTOLE
        gain = self._log_uniform(_P_WAVE_LEVEL) if is_asystole else rng.lognormal(0, _CHANGE_GAIN_SPREAD)
        return Source(gain * other.signal, other.classes)

    def _spoilt(self, pool: Pool) -> Source:
        rng = self._rng
        window = pool.draw(rng)
        signal = window.signal
        is_organised = bool((window.classes == Waveform.ORGANISED).all())
        if is_organised:
            signal = self._with_mimics(signal)
        if rng.random() < _NOISE_CHANCE and pool.waveform != Waveform.NO_ECG:
            level = self._log_uniform(_ORGANISED_NOISE_LEVEL if is_organised else _OTHER_NOISE_LEVEL)
            signal = signal + level * self._burst() * self._noise.draw(rng).signal
        if rng.random() < _CLIPPING_CHANCE:
            limit = rng.uniform(*_CLIPPING_LEVEL)
            signal = signal.clip(-limit, limit) / limit
        if is_organised and rng.random() < _FADE_CHANCE:
            signal = signal * self._log_uniform(_FADED_GAIN) ** self._stretch(_CHANGED_SAMPLES)
        return Source(signal, window.classes)

    def _with_mimics(self, signal: np.ndarray) -> np.ndarray:
        """Add what makes an ordinary rhythm look like VT. Its QRS complexes still march through."""
        rng = self._rng
        if rng.random() < _TALL_T_CHANCE:
            signal = signal + rng.uniform(*_TALL_T_GAIN) * ndimage.gaussian_filter1d(signal, _TALL_T_SMOOTHING)
        if rng.random() < _OSCILLATION_CHANCE:
            signal = signal + rng.uniform(*_OSCILLATION_LEVEL) * self._burst() * oscillation(WINDOW, RATE_HZ, rng)
        return signal

    def _burst(self) -> np.ndarray | float:
        return self._stretch((RATE_HZ, WINDOW)) if self._rng.random() < _BURST_CHANCE else 1.0

    def _stretch(self, samples: tuple[int, int]) -> np.ndarray:
        """Draw an envelope that is 1 over one stretch and 0 elsewhere. Half of the stretch may lie outside."""
        length = self._rng.uniform(*samples)
        from_centre = np.abs(_TIME - self._rng.uniform(0, WINDOW))
        return (length / 2 - from_centre).clip(0, _RAMP_SAMPLES) / _RAMP_SAMPLES

    def _log_uniform(self, bounds: tuple[float, float]) -> float:
        low, high = bounds
        return low * (high / low) ** self._rng.random()
