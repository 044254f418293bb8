"""ONNX export of classifiers, and of the networks that read a whole signal."""

from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.export import Dim

from ecg_lightning.datamodules import DataShape
from ecg_lightning.inference.checkpoint import TrainedModel
from ecg_lightning.inference.image_rows import on_image_rows
from ecg_lightning.inference.onnx_files import Signature, write_onnx
from ecg_lightning.networks import Network
from ecg_lightning.runtime.exported_model import classifier_facts

_EXAMPLE_BATCH_SIZES = (2, 1, 5)
_EXAMPLE_STRIDES = (64, 7, 101)
_EXAMPLE_SIGNAL_DEVIATION = 0.5
_EXAMPLE_AUX_RANGE = (0.4, 0.9)  # plausible as RR intervals in seconds


class _CalibratedNetwork(nn.Module):
    """Gives the probabilities and the logits, both after the prior correction and calibration, and the features."""

    def __init__(self, model: TrainedModel, with_features: bool) -> None:
        super().__init__()
        self.network = model.network.cpu()
        self._calibrated = model.calibrated
        self._with_features = with_features

    def forward(self, signal: Tensor, aux: Tensor) -> tuple[Tensor, ...]:
        if not self._with_features:
            return self._verdicts(self.network(signal, aux))
        features = self.network.features(signal, aux)
        has_own_forward = type(self.network).forward is not Network.forward
        logits = self.network(signal, aux) if has_own_forward else self.network.head(features)
        return *self._verdicts(logits), features

    def _verdicts(self, logits: Tensor) -> tuple[Tensor, Tensor]:
        calibrated = self._calibrated(logits)
        return calibrated.softmax(dim=1), calibrated


def export_onnx(model: TrainedModel, path: str | Path, features: bool = False, **facts: Any) -> float:
    """Write the network as an ONNX file with a dynamic batch, after checking it against torch.

    The inputs are `signal [batch, channels, length]` and, if the network reads it, `aux [batch, features]`. The
    outputs are `probabilities` and `logits`, both `[batch, classes]`. The metadata's `channels` names the leads in
    their order, and is null for a model that takes one lead of any name.

    Args:
        model: The model to export.
        path: The file to write.
        features: Add a third output, `features`, which is what the network's head sees.
        **facts: More values for the metadata, which holds each as JSON.

    Returns:
        The largest difference between a probability from onnxruntime and from torch.
    """
    signature = Signature(
        examples=[_example_segments(model.network.shape, size) for size in _EXAMPLE_BATCH_SIZES],
        free_axis=0,
        free_size=Dim("batch"),
        outputs=["probabilities", "logits", "features"] if features else ["probabilities", "logits"],
    )
    facts |= classifier_facts(model.classes, model.pipeline, model.provenance)
    return write_onnx(_CalibratedNetwork(model, features), signature, facts, Path(path))


def export_signal_network(network: nn.Module, stride: int, path: Path, **facts: Any) -> float:
    """Export a network from `signal [1, samples]`, of any multiple of `stride` samples, to `logits`.

    The network must suit `on_image_rows`. It returns the largest difference between a logit of the two engines.
    """
    generator = torch.Generator().manual_seed(0)
    signals = [torch.randn(1, stride * strides, generator=generator) for strides in _EXAMPLE_STRIDES]
    signature = Signature(
        examples=[{"signal": _EXAMPLE_SIGNAL_DEVIATION * signal} for signal in signals],
        free_axis=1,
        free_size=stride * Dim("strides"),
        outputs=["logits"],
    )
    return write_onnx(on_image_rows(network), signature, facts, path)


def _example_segments(shape: DataShape, batch_size: int) -> dict[str, Tensor]:
    generator = torch.Generator().manual_seed(batch_size)
    signal = _EXAMPLE_SIGNAL_DEVIATION * torch.randn(batch_size, shape.channels, shape.length, generator=generator)
    low, high = _EXAMPLE_AUX_RANGE
    aux = low + (high - low) * torch.rand(batch_size, shape.aux_features, generator=generator)
    return {"signal": signal, "aux": aux}
