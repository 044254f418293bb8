"""Training the detector on annotated records."""

from collections.abc import Iterable, Iterator

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor
from torch.nn import functional
from typing_extensions import override

from ecg_lightning.balancing.augmentation.beat_shapes import shapes_by_record
from ecg_lightning.balancing.augmentation.noise import NoiseBank
from ecg_lightning.balancing.augmentation.record_copies import at_rate
from ecg_lightning.balancing.augmentation.rhythm_rewriting import with_short_vt
from ecg_lightning.detection.distortions import WINDOW, Distortions
from ecg_lightning.detection.inputs import RATE_HZ, normalised
from ecg_lightning.detection.network import DetectorNetwork
from ecg_lightning.detection.one_cycle import OneCycleTask
from ecg_lightning.records import BEAT_LABELS, Record

_BELL_SIGMA = 2.0  # samples

# A window plays its record faster or slower. A pair of numbers is the range of a uniform draw.
_USUAL_LOG_SPEED = (-0.25, 0.25)
_FAST_CHANCE = 0.1
_FASTEST = 1.7
_FAST_SPEED = (1.2, _FASTEST)
_SPLINE_ORDER = 2
_SPLINE_MARGIN = 3  # samples

_FLUTTER_NOTE = "VFL"
_FLUTTER_CLEARANCE_S = 120
_VENTRICULAR_CLASSES = ("V", "F")
_VENTRICULAR_WEIGHT = 3  # how much more often such a beat is drawn

_COPY_CHANCE = 0.3
_COPY_RATE_HZ = 200

_NO_ECG_LOSS_WEIGHT = 0.1


def with_copies_in_vt(records: Iterable[Record], seed: int = 0) -> list[Record]:
    """Add to some records a copy with many short runs of VT. The databases hold few beats that follow so fast."""
    rng = np.random.default_rng(seed)
    originals = list(records)
    resampled = [at_rate(record, _COPY_RATE_HZ) for record in originals]
    shapes = shapes_by_record(((record, record.beats.label == "V") for record in resampled), rng)
    copied = [
        record for record in resampled if rng.random() < _COPY_CHANCE and _FLUTTER_NOTE not in record.rhythms.label
    ]
    return originals + [with_short_vt(record, record.beats.label == "N", shapes, rng) for record in copied]


class DetectorWindows:
    """Supplies random, distorted windows as `(signal [batch, samples], target [batch, MAPS, samples])`.

    Args:
        records: Records with annotated beats.
        noise: The noise to add, at the network's rate.
        batches: The number of batches in one pass. Every pass draws new windows.
        batch_size: Windows in a batch.
        seed: Decides every draw.
    """

    def __init__(
        self, records: Iterable[Record], noise: NoiseBank, batches: int, batch_size: int = 32, seed: int = 0
    ) -> None:
        # The records are joined end to end, and positions count in the joined signal.
        signals, peaks, anchors = [], [], []
        offset = 0
        for record in records:
            signal = normalised(record.signal_mv, record.rate_hz)
            record_peaks = record.beats.sample * RATE_HZ / record.rate_hz
            signals.append(signal)
            peaks.append(offset + record_peaks)
            anchors.append(offset + _window_anchors(record, record_peaks, len(signal)))
            offset += len(signal)
        self._signal = np.concatenate(signals)
        self._peaks = np.concatenate(peaks)
        self._anchors = np.concatenate(anchors)

        self._batches = batches
        self._batch_size = batch_size
        self._rng = np.random.default_rng(seed)
        self._distort = Distortions(noise, self._rng)

    def __len__(self) -> int:
        return self._batches

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        for _ in range(self._batches):
            windows = [self._draw_window() for _ in range(self._batch_size)]
            signals = np.stack([signal for signal, _ in windows])
            targets = np.stack([target for _, target in windows])
            yield torch.from_numpy(signals).float(), torch.from_numpy(targets).float()

    def _draw_window(self) -> tuple[np.ndarray, np.ndarray]:
        speed = self._draw_speed()
        source_length = WINDOW * speed
        anchor = self._rng.choice(self._anchors)
        start = anchor - self._rng.uniform(0, source_length)
        stop = start + source_length

        source = self._signal[int(start) : int(stop) + _SPLINE_MARGIN]
        positions = start % 1 + np.arange(WINDOW) * speed
        signal = ndimage.map_coordinates(source, [positions], order=_SPLINE_ORDER, mode="nearest")

        first_beat, stop_beat = self._peaks.searchsorted([start, stop])
        peaks = (self._peaks[first_beat:stop_beat] - start) / speed
        return self._distort(signal, _bells(peaks))

    def _draw_speed(self) -> float:
        if self._rng.random() < _FAST_CHANCE:
            return self._rng.uniform(*_FAST_SPEED)
        return np.exp(self._rng.uniform(*_USUAL_LOG_SPEED))


def _window_anchors(record: Record, peaks: np.ndarray, samples: int) -> np.ndarray:
    """Return the peaks around which windows may be drawn, each as many times as its weight."""
    reach = _FASTEST * WINDOW
    is_clear_of_ends = (peaks > reach) & (peaks < samples - reach)

    # Flutter waves are not annotated as beats, so they would be taught as a pause that is not flat.
    flutter_onsets = record.rhythms.sample[record.rhythms.label == _FLUTTER_NOTE] * RATE_HZ / record.rate_hz
    to_flutter = np.abs(peaks[:, None] - flutter_onsets).min(axis=1, initial=np.inf)
    is_usable = is_clear_of_ends & (to_flutter > _FLUTTER_CLEARANCE_S * RATE_HZ)

    is_ventricular = [BEAT_LABELS[symbol] in _VENTRICULAR_CLASSES for symbol in record.beats.label]
    weights = np.where(is_ventricular, _VENTRICULAR_WEIGHT, 1)
    return np.repeat(peaks[is_usable], weights[is_usable])


def _bells(peaks: np.ndarray) -> np.ndarray:
    """Return a window's target for the beat map: a bell of height 1 at each peak."""
    sigmas_from_peak = (np.arange(WINDOW)[:, None] - peaks) / _BELL_SIGMA
    return np.exp(-0.5 * sigmas_from_peak**2).max(axis=1, initial=0)


class DetectorTask(OneCycleTask):
    """Trains a new detector network by cross-entropy on both of its maps.

    Args:
        learning_rate: The rate at the top of the cycle.
    """

    def __init__(self, learning_rate: float = 8e-3) -> None:
        super().__init__(learning_rate)
        self.network = DetectorNetwork()

    @override
    def training_step(self, batch: tuple[Tensor, Tensor], batch_index: int) -> Tensor:
        signal, target = batch
        losses = functional.binary_cross_entropy_with_logits(self.network(signal), target, reduction="none")
        beat_loss, no_ecg_loss = losses.unbind(dim=1)
        return beat_loss.mean() + _NO_ECG_LOSS_WEIGHT * no_ecg_loss.mean()
