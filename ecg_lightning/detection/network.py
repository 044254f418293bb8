"""The beat detector's network, and the form of its input."""

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor, nn
from torch.nn import functional

from ecg_lightning.networks.blocks import Residual, convolution_with_norm
from ecg_lightning.preprocessing.filters import Butterworth, resample
from ecg_lightning.preprocessing.gaps import bridge_gaps

RATE_HZ = 100
STRIDE = 8
BLOCK = 2 * RATE_HZ
"""Nearly every block of this many samples holds a beat, so its largest value is a QRS height."""
BAND = Butterworth(1, 40, order=2)


def normalised(signal_mv: np.ndarray, rate_hz: float) -> np.ndarray:
    """At `RATE_HZ`, band-passed, in units of the QRS height of the surrounding half minute. So a pause stays flat."""
    signal = BAND(resample(bridge_gaps(signal_mv), rate_hz, RATE_HZ), RATE_HZ)
    starts = np.arange(0, len(signal), BLOCK)
    peaks = np.maximum.reduceat(np.abs(signal), starts)
    # Blocks without any signal would drag the height of their neighbours to zero.
    alive = peaks > 1e-3 * np.percentile(peaks, 90)
    if not alive.any():
        return np.zeros(len(signal), np.float32)
    heights = ndimage.median_filter(np.pad(peaks[alive], 7, mode="symmetric"), 15)[7:-7]
    return (signal / np.interp(np.arange(len(signal)), starts[alive] + BLOCK / 2, heights)).astype(np.float32)


class DetectorNetwork(nn.Module):
    """A small U-Net that sees about 2.7 s each way.

    Maps `[batch, samples]`, a multiple of `STRIDE`, to logits `[batch, 2, samples]`: a beat is here; no ECG is here.
    """

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(
            *(convolution_with_norm(1, 16, 9, stride=2), nn.ReLU()),
            *(convolution_with_norm(16, 24, 5, stride=2), nn.ReLU()),
        )
        self.coarse = nn.Sequential(convolution_with_norm(24, 32, 5, stride=2), nn.ReLU())
        for dilation in (1, 2, 4, 8, 16):
            wide = nn.Conv1d(32, 32, 3, padding=dilation, dilation=dilation, bias=False)
            self.coarse.append(Residual(nn.Sequential(wide, nn.BatchNorm1d(32), nn.ReLU()), 32, 32))
        self.coarse.append(nn.Conv1d(32, 24, 1))
        self.verdict = nn.Sequential(convolution_with_norm(48, 24, 3), nn.ReLU(), nn.Conv1d(24, 2 * 4, 3, padding=1))

    def forward(self, signal: Tensor) -> Tensor:
        fine = self.fine(torch.asinh(2 * signal[:, None]))
        maps = self.verdict(torch.cat([fine, functional.interpolate(self.coarse(fine), scale_factor=2)], dim=1))
        return maps.unflatten(1, (2, 4)).transpose(2, 3).flatten(2) - 2  # both are rare
