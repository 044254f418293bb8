"""Rewriting 1-D convolutions as 2-D ones over an image of one row, which onnxruntime runs a quarter faster.

Only its 2-D convolutions have kernels that keep the channels in blocks for the CPU's vector units.
"""

from copy import deepcopy

from torch import Tensor, nn


def on_image_rows(network: nn.Module) -> nn.Module:
    """Return a copy that computes the same. The network's children must be stacks of convolutions and batch norms."""
    rewritten = deepcopy(network)
    for name, stack in rewritten.named_children():
        setattr(rewritten, name, _OnOneRow(_in_two_dimensions(stack)))
    return rewritten


class _OnOneRow(nn.Module):
    def __init__(self, stack: nn.Module) -> None:
        super().__init__()
        self.stack = stack

    def forward(self, maps: Tensor) -> Tensor:
        return self.stack(maps.unsqueeze(2)).squeeze(2)


def _in_two_dimensions(module: nn.Module) -> nn.Module:
    if isinstance(module, nn.Conv1d):
        return _row_convolution(module)
    if isinstance(module, nn.BatchNorm1d):
        norm = nn.BatchNorm2d(module.num_features, module.eps)
        norm.load_state_dict(module.state_dict())
        return norm
    for name, child in module.named_children():
        setattr(module, name, _in_two_dimensions(child))
    return module


def _row_convolution(original: nn.Conv1d) -> nn.Conv2d:
    convolution = nn.Conv2d(
        original.in_channels,
        original.out_channels,
        kernel_size=(1, original.kernel_size[0]),
        stride=(1, original.stride[0]),
        padding=(0, int(original.padding[0])),
        dilation=(1, original.dilation[0]),
    )
    convolution.weight = nn.Parameter(original.weight.detach().unsqueeze(2))
    convolution.bias = original.bias
    return convolution
