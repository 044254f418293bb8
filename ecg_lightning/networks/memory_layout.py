"""Tensor layouts that are safe on every device.

On Apple's MPS, the backward pass of batch norm crashes or gives wrong gradients if its input is channels-last, and
that of an LSTM gives wrong gradients if its input is not contiguous: https://github.com/pytorch/pytorch/issues/175189.
"""

import torch
from torch import Tensor, nn

from ecg_lightning.networks.onnx_lstm import is_exported_as_operator, onnx_lstm_outputs

_CHANNELS_LAST_DEVICES = ("cpu", "cuda")


def image_memory_format(device: torch.device) -> torch.memory_format:
    """Choose the layout of 2-D convolutions: channels-last, which is faster, where it is known to be safe."""
    return torch.channels_last if device.type in _CHANNELS_LAST_DEVICES else torch.contiguous_format


def lstm_outputs(lstm: nn.LSTM, steps: Tensor) -> Tensor:
    """Run an LSTM over `[batch, steps, features]` of any layout, and return `[batch, steps, directions × units]`."""
    if is_exported_as_operator(lstm):
        return onnx_lstm_outputs(lstm, steps)
    outputs, _ = lstm(steps.contiguous())
    return outputs
