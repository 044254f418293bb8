"""The beat detector's network, and its file."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecg_lightning.core.errors import require
from ecg_lightning.detection.inputs import MAPS, STRIDE
from ecg_lightning.inference.bare_networks import with_weights
from ecg_lightning.inference.checkpoint_files import read_checkpoint
from ecg_lightning.networks.blocks import convolution_with_norm, dilated_block

DETECTOR_FORMAT = 1
"""The version of the layout of a detector's file."""

_INPUT_GAIN = 2
_FIRST_CHANNELS = 16
_FINE_CHANNELS = 24
_COARSE_CHANNELS = 32
_FINE_STRIDE = 4
_DILATIONS = (1, 2, 4, 8, 16)
_PRIOR_LOGIT = -2  # beats and noise are both rare


class DetectorNetwork(nn.Module):
    """Marks beats and noise with a small U-Net that sees about 2.7 s each way."""

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(
            convolution_with_norm(1, _FIRST_CHANNELS, kernel_size=9, stride=2),
            nn.ReLU(),
            convolution_with_norm(_FIRST_CHANNELS, _FINE_CHANNELS, kernel_size=5, stride=2),
            nn.ReLU(),
        )
        self.coarse = nn.Sequential(
            convolution_with_norm(_FINE_CHANNELS, _COARSE_CHANNELS, kernel_size=5, stride=2),
            nn.ReLU(),
        )
        for dilation in _DILATIONS:
            self.coarse.append(dilated_block(_COARSE_CHANNELS, dilation))
        self.coarse.append(nn.Conv1d(_COARSE_CHANNELS, _FINE_CHANNELS, kernel_size=1))
        self.verdict = nn.Sequential(
            convolution_with_norm(2 * _FINE_CHANNELS, _FINE_CHANNELS, kernel_size=3),
            nn.ReLU(),
            nn.Conv1d(_FINE_CHANNELS, len(MAPS) * _FINE_STRIDE, kernel_size=3, padding=1),
        )

    def forward(self, signal: Tensor) -> Tensor:
        """Map `normalised` signals `[batch, samples]`, a multiple of `STRIDE`, to logits `[batch, MAPS, samples]`."""
        compressed = torch.asinh(_INPUT_GAIN * signal[:, None])
        fine = self.fine(compressed)
        context = functional.interpolate(self.coarse(fine), scale_factor=STRIDE // _FINE_STRIDE)
        steps = self.verdict(torch.cat([fine, context], dim=1))
        # Each step holds the logits of several successive samples, as channels.
        by_map = steps.unflatten(1, (len(MAPS), _FINE_STRIDE))
        logits = by_map.transpose(2, 3).flatten(2)
        return logits + _PRIOR_LOGIT


def load_detector_network(path: Path) -> DetectorNetwork:
    """Open a detector's torch file."""
    stored = read_checkpoint(path)
    require(stored.get("format") == DETECTOR_FORMAT, f"{path} is not a detector of format {DETECTOR_FORMAT}.")
    return with_weights(DetectorNetwork, stored["state_dict"]).eval()
