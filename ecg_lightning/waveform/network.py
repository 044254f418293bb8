"""The waveform model's network. It reads the same input as the beat detector's."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecg_lightning.inference.bare_networks import load_network
from ecg_lightning.networks.blocks import convolution_with_norm, dilated_block
from ecg_lightning.waveform.classes import STRIDE, Waveform

_INPUT_GAIN = 2
_LOUDNESS_STEPS = 7  # about two seconds
_QUIETEST_RMS = 0.004  # in QRS heights. A quieter signal is not amplified any further
_STRIDED_LAYERS = ((16, 9), (24, 7), (32, 5), (48, 5), (48, 5))  # filters and kernel size. Each halves the rate
_DILATIONS = (1, 2, 4, 2)


class WaveformNetwork(nn.Module):
    """Classifies every third of a second of a signal, from about 3.5 s on either side of it."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential()
        channels = 2
        for filters, kernel_size in _STRIDED_LAYERS:
            self.layers.extend([convolution_with_norm(channels, filters, kernel_size, stride=2), nn.ReLU()])
            channels = filters
        self.layers.extend(dilated_block(channels, dilation) for dilation in _DILATIONS)
        self.layers.append(nn.Conv1d(channels, len(Waveform), kernel_size=1))

    def forward(self, signal: Tensor) -> Tensor:
        """Map `normalised` signals `[batch, samples]`, a multiple of `STRIDE`, to logits `[batch, classes, steps]`."""
        signal = signal[:, None]
        # The first channel shows that the signal has become small. The second shows what is left of it.
        channels = torch.cat([_INPUT_GAIN * signal, signal / _local_rms(signal)], dim=1)
        return self.layers(torch.asinh(channels))


def load_waveform_network(path: Path) -> WaveformNetwork:
    """Open a waveform model's torch file."""
    return load_network(WaveformNetwork, path).eval()


def _local_rms(signal: Tensor) -> Tensor:
    power = functional.avg_pool1d(signal.square(), STRIDE)
    smoothed = functional.avg_pool1d(power, _LOUDNESS_STEPS, 1, _LOUDNESS_STEPS // 2, count_include_pad=False)
    rms = smoothed.sqrt() + _QUIETEST_RMS
    # As an image of one row, because an export spells the 1-D interpolation out in many slow steps.
    return functional.interpolate(rms.unsqueeze(2), scale_factor=(1, STRIDE), mode="bilinear").squeeze(2)
