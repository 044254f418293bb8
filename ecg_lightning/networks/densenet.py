"""The DenseNet of Ullah et al. (2022), on beat images and on the signal itself."""

from typing import Any

import torch
from torch import Tensor, nn

from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.datamodules.segments import DataShape
from ecg_lightning.networks.base import Network
from ecg_lightning.networks.beat_image import BeatImage

_LAYERS: dict[int, Any] = {1: (nn.Conv1d, nn.BatchNorm1d, nn.AvgPool1d), 2: (nn.Conv2d, nn.BatchNorm2d, nn.AvgPool2d)}
_BLOCK_DEPTH = 5


class _DenseBlock(nn.Module):
    """As in the paper's text, later layers get the earlier layers' outputs but not the block's input."""

    def __init__(self, dimensions: int, inputs: int, growth: int) -> None:
        super().__init__()
        convolution, norm, _ = _LAYERS[dimensions]
        self.norm = norm(inputs)
        sizes = [inputs, *range(growth, _BLOCK_DEPTH * growth, growth)]
        self.layers = nn.ModuleList(convolution(size, growth, 3, padding=1) for size in sizes)

    def forward(self, maps: Tensor) -> Tensor:
        maps = self.layers[0](self.norm(maps)).relu()
        for layer in self.layers[1:]:
            maps = torch.cat([maps, layer(maps).relu()], dim=1)
        return maps


class _DenseNet(Network):
    def _build(self, dimensions: int, side: int, stem_stride: int) -> None:
        require_positive(stem_stride=stem_stride)
        convolution, norm, pool = _LAYERS[dimensions]
        channels, growth = self.scaled(64), self.scaled(32)
        layers = [convolution(self.shape.channels, channels, 7, stem_stride, padding=3), nn.ReLU()]
        for outputs in map(self.scaled, (128, 128, 64)):
            transition = convolution(_BLOCK_DEPTH * growth, outputs, 1, bias=False)
            layers += [_DenseBlock(dimensions, channels, growth), transition, norm(outputs), nn.ReLU(), pool(2)]
            channels = outputs
        self.body = _initialised(nn.Sequential(*layers, nn.Flatten()))
        last_side = ((side - 1) // stem_stride + 1) // 8
        require(last_side, f"The DenseNet needs an input of at least {8 * stem_stride} points a side, not {side}.")
        self._features = channels * last_side**dimensions
        self.head = self.new_head(len(self.shape.classes))

    def new_head(self, classes: int) -> nn.Module:
        units = self.scaled(512)  # not given in the paper
        return _initialised(nn.Sequential(nn.Linear(self._features, units), nn.ReLU(), nn.Linear(units, classes)))


class DenseNet2D(_DenseNet):
    """Draws each beat, then applies three dense blocks and two linear layers (Ullah et al. 2022).

    The image has one channel where the paper has three: a line drawing gains nothing from colour.

    Args:
        width: Multiplies the filters and units.
        image_size: Pixels a side.
        stem_stride: The paper states 2, but its table of output sizes implies 1, which costs four times as much.
        rotation_deg: In training, images are turned at random by up to this.
        line_width_px: Of the drawn curve.
    """

    def __init__(
        self,
        shape: DataShape,
        width: float = 1.0,
        image_size: int = 128,
        stem_stride: int = 2,
        rotation_deg: float = 6.0,
        line_width_px: float = 1.5,
    ) -> None:
        super().__init__(shape, width)
        self.image = BeatImage(shape.length, image_size, line_width_px, rotation_deg)
        self._build(2, image_size, stem_stride)
        self.body.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        return self.body(self.image(signal))


class DenseNet1D(_DenseNet):
    """The same layers in one dimension, on the signal: the baseline of Ullah et al. (2022).

    Args:
        width: Multiplies the filters and units.
        stem_stride: Of the first convolution.
    """

    def __init__(self, shape: DataShape, width: float = 1.0, stem_stride: int = 2) -> None:
        super().__init__(shape, width)
        self._build(1, shape.length, stem_stride)

    def features(self, signal: Tensor, aux: Tensor) -> Tensor:
        return self.body(signal)


def _initialised(module: nn.Module) -> nn.Module:
    """The paper's section 2.6. Batch norm starts at 1 and 0 anyway."""
    for layer in module.modules():
        if isinstance(layer, nn.Conv1d | nn.Conv2d):
            nn.init.kaiming_normal_(layer.weight)
        elif isinstance(layer, nn.Linear):
            nn.init.xavier_normal_(layer.weight)
            nn.init.zeros_(layer.bias)
    return module
