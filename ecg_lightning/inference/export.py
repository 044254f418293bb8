"""ONNX export."""

import io
import json
import warnings
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from ecg_lightning import __version__
from ecg_lightning.core.components import describe
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.files import atomic_path
from ecg_lightning.inference.checkpoint import TrainedModel

EXPORT_FORMAT = 1
_TOLERANCE = 1e-3


class _Exported(nn.Module):
    def __init__(self, model: TrainedModel) -> None:
        super().__init__()
        self.network, self._temperature = model.network.cpu(), model.temperature

    def forward(self, signal: Tensor, aux: Tensor) -> tuple[Tensor, Tensor]:
        logits = self.network(signal, aux) / self._temperature
        return logits.softmax(dim=1), logits


def export_onnx(model: TrainedModel, path: str | Path) -> float:
    """Write the network with a dynamic batch, and return its largest difference from torch in onnxruntime.

    Inputs are `signal` and, if the network reads it, `aux`; outputs are `probabilities` and `logits`.
    """
    try:
        import onnx
        import onnxruntime
    except ImportError as error:
        raise EcgError("Export needs onnx and onnxruntime. Install them: pip install onnx onnxruntime") from error

    module, content = _Exported(model).eval(), io.BytesIO()
    inputs, outputs = ["signal", "aux"], ["probabilities", "logits"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about tracing; the comparison below is the real check
        try:
            # The newer exporter takes a minute on the recurrent networks, and unrolls them.
            axes = {name: {0: "batch"} for name in (*inputs, *outputs)}
            torch.onnx.export(
                module,
                _example(model, 2),
                content,  # type: ignore[arg-type]
                input_names=inputs,
                output_names=outputs,
                dynamic_axes=axes,
                opset_version=17,
                dynamo=False,
            )
        except RuntimeError as error:
            raise EcgError(
                f"{type(model.network).__name__} cannot be exported: {str(error).splitlines()[0]}"
            ) from error
    graph = onnx.load_from_string(content.getvalue())
    metadata = {
        "format": EXPORT_FORMAT,
        "ecg_lightning_version": __version__,
        "classes": model.classes,
        "kind": model.pipeline.segmenter.kind,
        "rate_hz": model.pipeline.rate_hz,
        "preprocessing": describe(model.pipeline),
    }
    onnx.helper.set_model_props(graph, {key: json.dumps(value) for key, value in metadata.items()})
    session = onnxruntime.InferenceSession(graph.SerializeToString(), providers=["CPUExecutionProvider"])
    difference = 0.0
    for batch in (1, 5):
        example = dict(zip(inputs, _example(model, batch), strict=True))
        try:
            (theirs,) = session.run(outputs[:1], {own.name: example[own.name].numpy() for own in session.get_inputs()})
        except Exception as error:  # onnxruntime's errors have no common base
            raise EcgError(
                f"The ONNX model fails on a batch of {batch}, and was not written: {str(error)[:200]}"
            ) from error
        with torch.inference_mode():
            difference = max(
                difference, float(np.nan_to_num(np.abs(theirs - module(**example)[0].numpy()), nan=1).max())
            )
    require(difference < _TOLERANCE, f"The ONNX model differs from torch by {difference:.2g}, and was not written.")
    with atomic_path(Path(path)) as partial:
        partial.write_bytes(graph.SerializeToString())
    return difference


def _example(model: TrainedModel, batch: int) -> tuple[Tensor, Tensor]:
    shape, generator = model.network.shape, torch.Generator().manual_seed(batch)
    signal = torch.randn(batch, shape.channels, shape.length, generator=generator) / 2
    return signal, 0.4 + torch.rand(batch, shape.aux_features, generator=generator) / 2
