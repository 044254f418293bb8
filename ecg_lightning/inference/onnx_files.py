"""Turning a torch module into an ONNX file, which is written only if it computes what torch does."""

import io
import json
import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ecg_lightning import __version__
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.files import atomic_path
from ecg_lightning.runtime.graph import BLANK_CHECKSUM, CHECKSUM_KEY, EXPORT_FORMAT, VERSION_KEY, Graph, with_checksum

log = logging.getLogger(__name__)

_OPSET = 18  # the oldest that torch's exporter writes
_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Signature:
    """What a module takes and gives.

    Attributes:
        examples: Its inputs by name, several times. The first set is traced. The others have other sizes, so that a
            size that was fixed by mistake shows.
        free_axis: The axis, of all inputs and outputs, whose size may vary.
        free_size: A `torch.export.Dim` for the size of that axis in the inputs.
        outputs: The names of its outputs. The first is compared between torch and onnxruntime.
    """

    examples: Sequence[dict[str, Tensor]]
    free_axis: int
    free_size: Any
    outputs: Sequence[str]


def write_onnx(module: nn.Module, signature: Signature, facts: Mapping[str, Any], path: Path) -> float:
    """Export a module with `facts` as its metadata, and return its largest difference from torch."""
    require(
        find_spec("onnx") and find_spec("onnxscript"),
        "Export needs onnx and onnxscript. Install them: pip install onnx onnxscript",
    )
    import onnx

    model = _converted(module.eval(), signature)
    _drop_unread_inputs(model.graph)
    _drop_debugging_notes(model.graph)
    facts = {"format": EXPORT_FORMAT, VERSION_KEY: __version__, CHECKSUM_KEY: BLANK_CHECKSUM, **facts}
    onnx.helper.set_model_props(model, {name: json.dumps(value) for name, value in facts.items()})

    content = with_checksum(model.SerializeToString())
    graph = Graph(content, f"for {path}, which was not written,")
    difference = max(_difference(graph, module, example) for example in signature.examples[1:])
    require(difference < _TOLERANCE, f"The ONNX model differs from torch by {difference:.2g}, and was not written.")
    with atomic_path(path) as partial:
        partial.write_bytes(content)
    return difference


def _converted(module: nn.Module, signature: Signature) -> Any:
    """Return the module as a `ModelProto`. A user's network may branch on its values, which only tracing allows."""
    try:
        return _by_current_exporter(module, signature)
    except torch.onnx.OnnxExporterError as error:
        cause = _first_line(error.__cause__ or error)
        log.warning("torch's current exporter cannot export this network (%s), so its older one traces it.", cause)
    try:
        return _by_tracing(module, signature)
    except RuntimeError as error:
        raise EcgError(f"The network cannot be exported: {_first_line(error)}") from error


def _by_current_exporter(module: nn.Module, signature: Signature) -> Any:
    inputs = signature.examples[0]
    with _quietly(), torch.no_grad():
        program = torch.onnx.export(
            module,
            tuple(inputs.values()),
            input_names=list(inputs),
            output_names=signature.outputs,
            dynamic_shapes=[{signature.free_axis: signature.free_size} for _ in inputs],
            opset_version=_OPSET,
            custom_translation_table={torch.ops.aten.asinh.default: _asinh},
            verbose=False,
        )
    assert program is not None
    return program.model_proto


def _asinh(values: Any) -> Any:
    """Write asinh with a logarithm, which onnxruntime computes several times faster than its own Asinh."""
    from onnxscript import opset18 as op

    one = op.CastLike(1.0, values)  # type: ignore[type-var]
    size = op.Log(op.Add(op.Abs(values), op.Sqrt(op.Add(op.Mul(values, values), one))))
    return op.Mul(op.Sign(values), size)


def _by_tracing(module: nn.Module, signature: Signature) -> Any:
    import onnx

    inputs = signature.examples[0]
    content = io.BytesIO()
    with _quietly():
        torch.onnx.export(
            module,
            tuple(inputs.values()),
            content,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=signature.outputs,
            dynamic_axes={name: {signature.free_axis: "batch"} for name in (*inputs, *signature.outputs)},
            opset_version=_OPSET,
            dynamo=False,
        )
    return onnx.load_from_string(content.getvalue())


@contextmanager
def _quietly() -> Iterator[None]:
    """Hide the exporters' remarks on their own workings. The comparison with torch is the real check."""
    disabled_level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            yield
    finally:
        logging.disable(disabled_level)


def _drop_unread_inputs(graph: Any) -> None:
    """Spare the file's users an input such as `aux`, if the network does not read it."""
    read = {name for node in _nodes_in(graph) for name in node.input}
    for unread in [given for given in graph.input if given.name not in read]:
        graph.input.remove(unread)


def _drop_debugging_notes(graph: Any) -> None:
    """The exporter notes the source of each node, with the paths of this machine."""
    for part in (graph, *_nodes_in(graph), *graph.input, *graph.output, *graph.value_info, *graph.initializer):
        part.ClearField("metadata_props")


def _nodes_in(graph: Any) -> Iterator[Any]:
    """Yield every node, also those inside branches and loops."""
    for node in graph.node:
        yield node
        for attribute in node.attribute:
            yield from _nodes_in(attribute.g)


def _difference(graph: Graph, module: nn.Module, inputs: dict[str, Tensor]) -> float:
    """Return the largest difference between onnxruntime's first output and torch's. A NaN counts as 1."""
    from_onnx = graph.run(graph.output_names[0], **{name: tensor.numpy() for name, tensor in inputs.items()})
    with torch.inference_mode():
        outputs = module(*inputs.values())
    from_torch = outputs[0] if isinstance(outputs, tuple) else outputs
    return float(np.nan_to_num(np.abs(from_onnx - from_torch.numpy()), nan=1).max())


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0]
