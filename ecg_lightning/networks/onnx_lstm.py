"""An LSTM written as ONNX's own operator.

torch's exporter reaches the same operator, but first traces the recurrence just to learn the shape of its output.
That takes several times as long as all the rest of an export.
"""

import torch
from torch import Tensor, nn


def is_exported_as_operator(lstm: nn.LSTM) -> bool:
    """Tell whether torch's current ONNX exporter is at work, and this LSTM is of the kind that our networks have."""
    is_exporting = torch.compiler.is_exporting() and torch.onnx.is_in_onnx_export()
    return is_exporting and lstm.num_layers == 1 and lstm.batch_first and lstm.bias and not lstm.proj_size


def onnx_lstm_outputs(lstm: nn.LSTM, steps: Tensor) -> Tensor:
    """Stand for `lstm_outputs` in an export. It computes nothing itself."""
    directions = ("", "_reverse") if lstm.bidirectional else ("",)
    batch_size, length, _ = steps.shape
    input_weights, hidden_weights, input_bias, hidden_bias = (
        torch.stack([_in_onnx_order(getattr(lstm, name + direction)) for direction in directions])
        for name in ("weight_ih_l0", "weight_hh_l0", "bias_ih_l0", "bias_hh_l0")
    )
    by_direction = torch.onnx.ops.symbolic(
        "LSTM",
        (steps.transpose(0, 1), input_weights, hidden_weights, torch.cat([input_bias, hidden_bias], dim=1)),
        {"hidden_size": lstm.hidden_size, "direction": "bidirectional" if lstm.bidirectional else "forward"},
        dtype=steps.dtype,
        shape=(length, len(directions), batch_size, lstm.hidden_size),
    )
    return by_direction.permute(2, 0, 1, 3).flatten(2)


def _in_onnx_order(parameter: Tensor) -> Tensor:
    input_gate, forget_gate, cell_gate, output_gate = parameter.chunk(4)
    return torch.cat([input_gate, output_gate, forget_gate, cell_gate])
